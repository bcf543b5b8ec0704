"""Marking constraints as soft. Like fuzzy marks, the tolerances live on the component and survive `clone()`."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import Constraint

from fuzzyopt.errors import InputError, ModelError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.number import FuzzyNumber, as_fuzzy

_MARKS = "_fuzzyopt_tolerances"


def soften(constraint: Any, tolerance: float | FuzzyNumber | Mapping[Any, Any]) -> None:
    """Let a constraint give way by tolerance·(1 − α) in `compromise`. The other verbs keep it hard.

    For an indexed constraint, `tolerance` is a dict by index, or one number for every row. It may be fuzzy.
    """
    component: Any = constraint.parent_component() if hasattr(constraint, "parent_component") else None
    if getattr(component, "ctype", None) is not Constraint:
        raise ModelError(
            f"soften takes a Pyomo Constraint, and '{getattr(constraint, 'name', constraint)}' is not one."
        )
    if not component.is_constructed():
        raise ModelError(f"Constraint '{component.name}' has no rows yet. Soften it after create_instance().")
    rows = list(component) if constraint.is_indexed() else [constraint.index()]
    checked = {}
    for index, value in (tolerance if isinstance(tolerance, Mapping) else dict.fromkeys(rows, tolerance)).items():
        if index not in component:
            raise InputError(f"Constraint '{component.name}' has no row {index!r}. {suggestion(index, map(str, rows))}")
        what = f"The tolerance of '{component[index].name}'"
        fuzzy = as_fuzzy(value) if isinstance(value, (FuzzyNumber, list, tuple)) else None
        low, _ = (checks.finite(end, what) for end in (fuzzy.support if fuzzy else (value, value)))
        if low < 0:
            raise InputError(f"{what} must be 0 or more, not {low:g}.")
        checked[index] = fuzzy or low
    component.__dict__.setdefault(_MARKS, {}).update(checked)


def tolerance_of(row: Any) -> float:
    """How far a constraint may give way; 0 if it is hard."""
    marks = row.parent_component().__dict__.get(_MARKS)
    found = marks.get(row.index(), 0.0) if marks else 0.0
    return sum(found.core) / 2 if isinstance(found, FuzzyNumber) else float(found)


def fuzzy_tolerances(model: Any) -> dict[str, FuzzyNumber]:
    """By the name of the row."""
    marked = ((rows, rows.__dict__.get(_MARKS, {})) for rows in model.component_objects(Constraint, active=True))
    return {
        rows[index].name: number
        for rows, marks in marked
        for index, number in marks.items()
        if isinstance(number, FuzzyNumber) and index in rows
    }
