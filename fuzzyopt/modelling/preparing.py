"""A user's model made ready to compile, with what is in doubt about it."""

from dataclasses import dataclass
from typing import Any

from fuzzyopt.modelling.checks import LOGICAL, check_model, ignored_values
from fuzzyopt.modelling.frozen_values import doubts_of
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.reformulating import has_stale_disjunctions, reformulated


@dataclass(frozen=True)
class Prepared:
    model: Any
    """The user's own model, or a transformed copy whose components keep their names."""
    notes: tuple[str, ...] = ()
    """Warnings that do not bear on the numbers."""
    doubts: tuple[str, ...] = ()
    """Warnings that a fuzzy value may be frozen. With any of them, nothing is called proved or optimal."""


def prepare(model: Any) -> Prepared:
    kinds = check_model(model)
    marked = list(fuzzy_params(model))
    notes, stale = ignored_values(marked), has_stale_disjunctions(model, marked)
    doubts = doubts_of(model, marked)
    ready = reformulated(model, kinds, stale) if stale or kinds & LOGICAL else model
    return Prepared(ready, tuple(notes), tuple(doubts))
