"""A user's model made ready to compile, with what is in doubt about it."""

from dataclasses import dataclass
from typing import Any

from fuzzyopt.modelling.checks import check_model


@dataclass(frozen=True)
class Prepared:
    model: Any
    """The user's own model, or a transformed copy whose components keep their names."""
    notes: tuple[str, ...] = ()
    """Warnings that do not bear on the numbers."""
    doubts: tuple[str, ...] = ()
    """Warnings that a fuzzy value may be frozen. With any of them, nothing is called proved or optimal."""


def prepare(model: Any) -> Prepared:
    return Prepared(model, tuple(check_model(model)))
