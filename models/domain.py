"""The domain of a model's data.

A value that lies wholly outside the domain is refused when it is read. Where only part of a fuzzy number does, a
constraint on the Params alone marks those scenarios as infeasible, and a sweep flags their levels.
"""

import difflib
from collections.abc import Iterable, Iterator, Sequence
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


def _never_negative(value: Any) -> Any:
    if lowest(value) < 0:
        raise ValueError(f"must not be negative, but is {value!r}")
    return value


def _crisp(value: Any) -> Any:
    if isinstance(value, fo.FuzzyNumber):
        raise ValueError(f"must be one plain number, not {value!r}")
    return value


def _share(value: float) -> float:
    if value > 1:
        raise ValueError(f"must be from 0 to 1, not {value:g}. For a percentage, write {value:g}% or {value / 100:g}")
    return value


_STRICT = AfterValidator(_positive)
Positive = Annotated[fo.Quantity, _STRICT]
NonNegative = Annotated[fo.Quantity, AfterValidator(_non_negative)]
AlwaysPositive = Annotated[fo.Quantity, AfterValidator(_always_positive)]
NeverNegative = Annotated[fo.Quantity, AfterValidator(_never_negative)]
Amount = Annotated[NeverNegative, AfterValidator(_crisp)]
Share = Annotated[Amount, AfterValidator(_share)]
Count = Annotated[int, Field(ge=1)]


def check_names(suppliers: Iterable[Any]) -> None:
    """Refuse a name that two suppliers share."""
    fo.Schema.check_names(suppliers)


def column(*headings: str, required: bool = False, percent: bool | str | None = None, **rules: Any) -> Any:
    """A field that a sheet may also head in other words.

    `percent` is True for a share, so that 40 under "(%)" is 0.4; or else the advice with which "40%" is refused.
    """
    hints: dict[str, Any] = {"headings": list(headings), "percent": percent}
    return Field(... if required else None, json_schema_extra=hints, **rules)


def quoted(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a message."""
    return ", ".join(f"'{name}'" for name in names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def nearest(wrong: str, valid: Sequence[str]) -> str:
    """The end of a message about a name that does not exist."""
    near = difflib.get_close_matches(wrong, valid, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from {quoted(valid)}"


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
            for row in filter(lambda row: hasattr(row, "name"), value):
                yield from _fuzzy_entries(m, row, row.name)
        elif isinstance(value, fo.FuzzyNumber) and lowest(value) <= 0 < highest(value) and hasattr(m, name):
            field = type(record).model_fields[name]
            yield getattr(m, name)[index], value, _STRICT in field.metadata or Positive in get_args(field.annotation)
