"""The limits that a decision presses against, and those that a plan can break."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import InequalityExpression
from pyomo.gdp import Disjunct

from fuzzyopt.modelling import labels
from fuzzyopt.modelling.leaves import variables_in
from fuzzyopt.report.document import Figure
from fuzzyopt.report.figures import NO_FIGURE, Style
from fuzzyopt.report.plan.fixed_plan import FixedPlan
from fuzzyopt.report.plan.layout import Layout
from fuzzyopt.results.plan_result import Decision, Evaluation
from fuzzyopt.tolerances import BROKEN, FEASIBLE


class Binding(NamedTuple):
    part: Any
    """A constraint, or a variable at one of its bounds."""
    label: str
    limit: Any
    """The side that the plan presses against, or None if neither side is the limit."""
    is_upper: bool
    multiplier: float


class Breach(NamedTuple):
    in_core: bool | None
    """Whether it breaks in a most possible scenario; None if not known. One just met there has the level 1 too."""
    level: float
    label: str
    excess: Figure


def is_linking(row: Any, layout: Layout) -> bool:
    """Whether a constraint is hidden, is switched off by a binary, or has a bare binary for its limit."""
    if layout.hides(row):
        return True
    variables = variables_in(row.expr)
    if len(variables) < 2 or not any(variable.is_binary() for variable in variables):
        return False
    sides = row.expr.args if isinstance(row.expr, InequalityExpression) else ()
    is_off = all(abs(variable.value or 0) < FEASIBLE for variable in variables)
    return is_off or any(variable is side and variable.is_binary() for variable in variables for side in sides)


def binding(fixed: FixedPlan, decision: Decision, layout: Layout) -> list[Binding]:
    """The inequalities with a multiplier, those on whole numbers alone that are met exactly, and bounds reached."""
    priced = {name: fixed.constraints[name] for name in decision.multipliers if name in fixed.constraints}
    has_integers = any(variable.is_integer() for variable in fixed.free.values())
    rows = [
        (row, decision.multipliers.get(name, math.nan))
        for name, row in fixed.constraints.items()
        if not row.equality and not layout.hides(row)
        if name in priced or (has_integers and _counts_to_its_limit(row, fixed))
    ]
    found = [
        Binding(row, labels.label(row), *_limit_of(row), price) for row, price in rows if not is_linking(row, layout)
    ]
    return [*found, *_bounds(fixed, decision, layout)]


def _counts_to_its_limit(row: Any, fixed: FixedPlan) -> bool:
    variables = variables_in(row.expr)
    if not variables or not all(variable.is_integer() for variable in variables) or not fixed.is_settled(row.expr):
        return False
    if row.parent_block().ctype is Disjunct:  # it may not apply
        return False
    return math.isclose(row.slack(), 0, abs_tol=FEASIBLE * abs(pyo.value(row.body)))


def _limit_of(row: Any) -> tuple[Any, bool]:
    """The side of an inequality that has no variable, or else the one with only whole numbers; and if it is a cap."""
    if not isinstance(row.expr, InequalityExpression):
        return None, False
    sides = [(side, variables_in(side)) for side in row.expr.args]
    constant = [side for side, variables in sides if not variables]
    counted = [side for side, variables in sides if all(variable.is_integer() for variable in variables)]
    limit = constant[0] if constant else counted[0] if len(counted) == 1 else None
    return limit, limit is row.expr.args[1]


def _bounds(fixed: FixedPlan, decision: Decision, layout: Layout) -> Iterator[Binding]:
    """A bound of 0 only says that nothing is bought, so it is left out."""
    for name, variable in fixed.free.items():
        if variable.is_binary() or layout.hides(variable):
            continue
        for word, suffix, bound in (("lower", "lb", variable.lb), ("upper", "ub", variable.ub)):
            price = decision.multipliers.get(f"{name}.{suffix}", math.nan)
            if not math.isnan(price) or (bound and math.isclose(variable.value, bound, rel_tol=FEASIBLE)):
                yield Binding(
                    variable, _label(f"{name}.{suffix}", fixed), getattr(variable, word), word == "upper", price
                )


def _label(name: str, fixed: FixedPlan | None) -> str:
    """Of a constraint of any kind, or of a bound, which results name as `x.lb` and `x.ub`."""
    stem, _, suffix = name.rpartition(".")
    if fixed and stem in fixed.variables:
        return f"{labels.label(fixed.variables[stem])}, {'lower' if suffix == 'lb' else 'upper'} bound"
    part = fixed.model.find_component(name) if fixed else None
    return name if part is None else labels.label(part)


def breaches(plan: Evaluation, fixed: FixedPlan | None, layout: Layout) -> list[Breach]:
    """The limits that a plan can break, the most readily broken first. `fixed` may hold another plan of the model."""
    rows = fixed.constraints if fixed else {}
    top = [name for name, level in plan.violations.items() if level >= 1 and name in rows]
    met = _met_in_core(top, fixed.with_plan(plan)) if fixed and top else []
    found = []
    for name, level in plan.violations.items():
        row, excess = rows.get(name), plan.excesses.get(name, 0.0)
        in_core = level >= 1 and (None if fixed is None else name not in met)
        unit = "" if row is None else labels.unit(_limit_of(row)[0])
        cell = Style.fitting([excess], layout.format_of(row), unit).cell(excess) if excess else NO_FIGURE
        found.append(Breach(in_core, level, _label(name, fixed), cell))
    return sorted(found, key=lambda breach: (not breach.in_core, -breach.level))


def _met_in_core(names: list[str], fixed: FixedPlan) -> list[str]:
    """Those that hold in all the most possible scenarios. Constraints on the recourse get the level 1 only if not."""
    overs = []
    for name in names:
        lower, body, upper = (row := fixed.constraints[name]).to_bounded_expression()
        sides = ((-1, lower), (1, upper)) if fixed.is_settled(row.expr) else ()
        overs += [(name, sign * (body - limit)) for sign, limit in sides if limit is not None]
    amounts, excesses = fixed.measure([over for _, over in overs], core=True)[0], getattr(fixed.plan, "excesses", {})
    passed = {n for n, over in overs if id(over) not in amounts or amounts[id(over)].high > BROKEN * excesses.get(n, 0)}
    return [name for name, _ in overs if name not in passed]
