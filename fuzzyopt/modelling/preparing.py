"""What is in doubt about a user's model."""

from typing import Any, NamedTuple

from fuzzyopt.modelling.checks import check_model, ignored_values
from fuzzyopt.modelling.frozen_values import doubts_of
from fuzzyopt.modelling.params import fuzzy_params


class Prepared(NamedTuple):
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


def prepare(model: Any) -> Prepared:
    check_model(model)
    marked = list(fuzzy_params(model))
    return Prepared(tuple(ignored_values(marked)), tuple(doubts_of(model, marked)))
