"""What Pyomo's transformations of disjunctions have noted on a model."""

from collections.abc import Iterator
from typing import Any

from pyomo.gdp import Disjunct

from fuzzyopt.modelling import walking


def _records(model: Any, scope: str) -> Iterator[Any]:
    """What a transformation has noted of each Disjunct."""
    for disjunct in walking.entries(model, Disjunct):
        noted = getattr(disjunct.transformation_block, "_private_data", None) or {}
        if scope in noted:
            yield noted[scope]


def transformed_rows(model: Any) -> list[tuple[Any, list[Any]]]:
    """Each row of a Disjunct, with those that replace it."""
    return [item for record in _records(model, "pyomo.gdp") for item in record.transformed_constraints.items()]


def used_big_ms(model: Any) -> list[Any]:
    """Pyomo's maps from a constraint to (M, who gave it, under what key), for each of its two sides."""
    return [record.bigm_src for record in _records(model, "pyomo.gdp.plugins.bigm")]
