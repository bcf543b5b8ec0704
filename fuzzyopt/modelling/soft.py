"""Marking constraints as soft."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyomo.core import Constraint

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.number import FuzzyNumber, Interval, as_fuzzy
from fuzzyopt.modelling.marks import mark_on, members, put


@dataclass(frozen=True)
class Tolerance:
    amount: FuzzyNumber


def soften(constraint: Any, tolerance: float | FuzzyNumber | Mapping[Any, Any]) -> None:
    """Let a constraint give way by tolerance·(1 − α) in `compromise`. The other verbs keep it hard.

    For an indexed constraint, `tolerance` is a dict by index, or one number for every row. It may be fuzzy.
    """
    rows, component = members(constraint, Constraint, "soften"), constraint.parent_component()
    given = [(row, tolerance) for row in rows]
    if isinstance(tolerance, Mapping):
        for index in (index for index in tolerance if index not in component):
            hint = suggestion(index, map(str, component))
            raise InputError(f"Constraint '{component.name}' has no row {index!r}. {hint}")
        given = [(component[index], value) for index, value in tolerance.items()]
    for row, mark in [(row, _checked(value, f"The tolerance of '{row.name}'")) for row, value in given]:
        put(row, mark)


def _checked(value: Any, what: str) -> Tolerance:
    fuzzy = as_fuzzy(value) if isinstance(value, (FuzzyNumber, list, tuple)) else None
    low, _ = (checks.finite(end, what) for end in (fuzzy.support if fuzzy else (value, value)))
    if low < 0:
        raise InputError(f"{what} must be 0 or more, not {low:g}.")
    return Tolerance(fuzzy or Interval(low, low))


def tolerance_of(row: Any) -> float:
    """How far a constraint may most possibly give way; 0 if it is hard."""
    mark = mark_on(row, Tolerance)
    return sum(mark.amount.core) / 2 if mark else 0.0
