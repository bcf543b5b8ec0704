"""The constraints that a decision presses against, without those that only tie a variable to its switch."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import InequalityExpression, identify_variables

from fuzzyopt.modelling import labels
from fuzzyopt.report.fixed_plan import Pinned
from fuzzyopt.report.layout import Layout
from fuzzyopt.results.plan_result import Decision


@dataclass(frozen=True)
class Binding:
    part: Any
    """A constraint, or a variable at one of its bounds."""
    label: str
    limit: Any
    """The side that the plan presses against, or None if neither side is the limit."""
    multiplier: float = math.nan


def is_linking(row: Any, layout: Layout) -> bool:
    """Whether a constraint is hidden, is switched off by a binary, or has a bare binary for its limit."""
    if layout.hides(row):
        return True
    variables = list(identify_variables(row.expr))
    if len(variables) < 2 or not any(variable.is_binary() for variable in variables):
        return False
    sides = row.expr.args if isinstance(row.expr, InequalityExpression) else ()
    is_off = all(abs(variable.value or 0) < 1e-9 for variable in variables)
    return is_off or any(variable is side and variable.is_binary() for variable in variables for side in sides)


def binding(pinned: Pinned, decision: Decision, layout: Layout) -> list[Binding]:
    """The inequalities with a multiplier, those on whole numbers alone that are met exactly, and bounds reached."""
    priced = {name: pinned.constraints[name] for name in decision.multipliers if name in pinned.constraints}
    has_integers = any(variable.is_integer() for variable in pinned.free.values())
    rows = [
        (row, decision.multipliers.get(name, math.nan))
        for name, row in pinned.constraints.items()
        if not row.equality and not layout.hides(row)
        if name in priced or (has_integers and _counts_to_its_limit(row, pinned))
    ]
    found = [
        Binding(row, labels.label(row), limit_of(row), price) for row, price in rows if not is_linking(row, layout)
    ]
    return [*found, *_bounds(pinned, decision, layout)]


def _counts_to_its_limit(row: Any, pinned: Pinned) -> bool:
    variables = list(identify_variables(row.expr))
    if not variables or not all(variable.is_integer() for variable in variables) or not pinned.is_settled(row.expr):
        return False
    return math.isclose(row.slack(), 0, abs_tol=1e-9 * abs(pyo.value(row.body)))


def limit_of(row: Any) -> Any:
    """The side of an inequality that has no variable, or else the one that has only whole numbers."""
    if not isinstance(row.expr, InequalityExpression):
        return None
    sides = [(side, list(identify_variables(side))) for side in row.expr.args]
    constant = [side for side, variables in sides if not variables]
    counted = [side for side, variables in sides if all(variable.is_integer() for variable in variables)]
    return constant[0] if constant else counted[0] if len(counted) == 1 else None


def _bounds(pinned: Pinned, decision: Decision, layout: Layout) -> Iterator[Binding]:
    """A bound of 0 only says that nothing is bought, so it is left out."""
    for name, variable in pinned.free.items():
        if variable.is_binary() or layout.hides(variable):
            continue
        for word, suffix, bound in (("lower", "lb", variable.lb), ("upper", "ub", variable.ub)):
            price = decision.multipliers.get(f"{name}.{suffix}", math.nan)
            if not math.isnan(price) or (bound and math.isclose(variable.value, bound, rel_tol=1e-9)):
                yield Binding(variable, f"{labels.label(variable)}, {word} bound", getattr(variable, word), price)
