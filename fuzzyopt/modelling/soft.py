"""Marking constraints as soft. Like fuzzy marks, the tolerances live on the component and survive `clone()`."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import Constraint

from fuzzyopt.errors import InputError, ModelError, suggestion
from fuzzyopt.fuzzy import checks

_MARKS = "_fuzzyopt_tolerances"


def soften(constraint: Any, tolerance: float | Mapping[Any, float]) -> None:
    """Let a constraint give way by tolerance·(1 − α) in `compromise`. The other verbs keep it hard.

    For an indexed constraint, `tolerance` is a dict by index, or one number for every row.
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
        checked[index] = checks.finite(value, what)
        if checked[index] < 0:
            raise InputError(f"{what} must be 0 or more, not {value:g}.")
    component.__dict__.setdefault(_MARKS, {}).update(checked)


def tolerance_of(row: Any) -> float:
    """How far a constraint may give way; 0 if it is hard."""
    marks = row.parent_component().__dict__.get(_MARKS)
    return float(marks.get(row.index(), 0.0)) if marks else 0.0
