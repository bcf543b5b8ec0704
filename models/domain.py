"""The domain of a model's data.

A value that lies wholly outside the domain is refused when it is read. Where only part of a fuzzy number does, a
constraint on the Params alone marks those scenarios as infeasible, and a sweep flags their levels.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, get_args

import pyomo.environ as pyo
from pydantic import AfterValidator, Field

import fuzzyopt as fo

MARGIN = 1e-6
"""Pyomo has no strict inequality, so a > b is written a/b ≥ 1 + MARGIN."""


def lowest(value: Any) -> float:
    """The smallest possible value of a crisp or fuzzy quantity."""
    return float(value.support[0] if isinstance(value, fo.FuzzyNumber) else value)


def highest(value: Any) -> float:
    """The largest possible value of a crisp or fuzzy quantity."""
    return float(value.support[1] if isinstance(value, fo.FuzzyNumber) else value)


def _positive(value: Any) -> Any:
    if highest(value) <= 0:
        raise ValueError(f"must be above 0, not {value!r}")
    return value


def _non_negative(value: Any) -> Any:
    if highest(value) < 0 or lowest(value) < highest(value) == 0:
        raise ValueError(f"must not be negative, but is {value!r}")
    return value


def _always_positive(value: Any) -> Any:
    if lowest(value) <= 0:
        raise ValueError(f"must be above 0 at every vertex, not {value!r}")
    return value


_STRICT = AfterValidator(_positive)
Positive = Annotated[fo.Quantity, _STRICT]
NonNegative = Annotated[fo.Quantity, AfterValidator(_non_negative)]
AlwaysPositive = Annotated[fo.Quantity, AfterValidator(_always_positive)]
Count = Annotated[int, Field(ge=1)]


def check_names(suppliers: Iterable[Any]) -> None:
    """Refuse a name that two suppliers share."""
    for name, times in Counter(supplier.name for supplier in suppliers).items():
        if times > 1:
            raise ValueError(f"The supplier name '{name}' is repeated. Give each supplier its own name")


def flag_signs(m: Any, data: Any) -> None:
    """Add a row `valid_sign[name]` for each Param whose fuzzy number can be negative, or 0 where that is barred.

    Each Param must have the name of its key in `data`, or of its column, indexed by the rows' names.
    """
    rows = {}
    for param, value, strict in _fuzzy_entries(m, data):
        if lowest(value) < 0 or (strict and lowest(value) == 0):
            rows[param.name] = param / highest(value) >= (MARGIN if strict else 0)
    if rows:
        m.valid_sign = pyo.Constraint(list(rows), rule=lambda m, name: rows[name])


def _fuzzy_entries(m: Any, record: Any, index: str | None = None) -> Iterator[tuple[Any, Any, bool]]:
    for name, value in vars(record).items():
        if isinstance(value, list):
            for row in value:
                yield from _fuzzy_entries(m, row, row.name)
        elif isinstance(value, fo.FuzzyNumber) and lowest(value) <= 0 < highest(value) and hasattr(m, name):
            field = type(record).model_fields[name]
            yield getattr(m, name)[index], value, _STRICT in field.metadata or Positive in get_args(field.annotation)
