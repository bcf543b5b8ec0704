"""Bounds on an expression that hold at every point that a verb may reach, in every scenario, by interval arithmetic.

A soft row counts as fully eased. Each row may hold in a scenario of its own, as those with a possibility do.
"""

import math
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr, fbbt
from pyomo.core import ConcreteModel, Constraint, ConstraintList, VarList
from pyomo.core.expr.visitor import replace_expressions

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.soft import Tolerance
from fuzzyopt.reformulations.reformulation import Reformulation, variables_in

_SPARE = 1 / 16  # of a range. With it a big-M never binds, so it takes no multiplier from the limit that sized it.


class Ranges:
    """Pyomo takes a Param at its one value. So each fuzzy Param and each variable gets a stand-in with its range."""

    def __init__(self, work: Reformulation) -> None:
        self._work, self._plan, self._tightened = work, work.request.plan or {}, False
        self._supports = {id(param): number.support for param, number in fuzzy_params(work.model)}
        self._scratch = ConcreteModel()
        self._scratch.x = VarList()
        self._stand_ins: dict[int, Any] = {}

    def of(self, expression: Any) -> tuple[float, float]:
        """The least and greatest value. The model's constraints are drawn on only if the bounds leave it infinite."""
        low, high = self._interval(expression)
        if math.isinf(high - low) and not self._tightened:
            self._tighten()
            return self._interval(expression)
        return low, high

    def big_ms(self, expression: Any) -> tuple[float, float]:
        """A number below 0 and one above it, between which an expression stays."""
        low, high = self.of(expression)
        spare = _SPARE * max((abs(end) for end in (low, high) if math.isfinite(end)), default=0)
        return min(low, 0) - spare, max(high, 0) + spare

    def refusal(self, part: Any, expression: Any) -> ModelError:
        """For an expression whose range is infinite."""
        loose = sorted({v.name for v in variables_in([expression]) if None in self._stand_ins[id(v)].bounds})
        cure = f"Give {listing(loose)} bounds." if loose else "Keep it away from a division by 0."
        name = (self._work.origin(part) or [part])[0].name
        return ModelError(f"'{name}' is modelled with binary variables, which needs it to have a finite range. {cure}")

    def _interval(self, expression: Any) -> tuple[float, float]:
        low, high = compute_bounds_on_expr(self._translated(expression))
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)

    def _translated(self, expression: Any) -> Any:
        for leaf in walking.leaves([expression]):
            if id(leaf) in self._supports or (id(leaf) not in self._stand_ins and walking.is_variable(leaf)):
                ends = self._supports.get(id(leaf)) or self._ends(leaf)
                self._stand_ins[id(leaf)] = self._scratch.x.add()
                self._stand_ins[id(leaf)].bounds = ends
        return replace_expressions(expression, self._stand_ins)

    def _ends(self, variable: Any) -> tuple[float, float]:
        if variable.fixed or variable.name in self._plan:
            return (value := self._plan.get(variable.name, variable.value)), value
        given, domain = walking.bounds(variable), variable.domain.bounds()
        lows = [self._interval(end)[0] for end in (given[0], domain[0]) if end is not None]
        highs = [self._interval(end)[1] for end in (given[1], domain[1]) if end is not None]
        return max(lows, default=-math.inf), min(highs, default=math.inf)

    def _enforced(self, variables: list[Any]) -> bool:
        """A plan that is evaluated may break any row, but for those with recourse and those among helpers alone."""
        work = self._work
        if work.request.plan is None or not variables:
            return bool(variables)
        return any(map(work.adapts, variables)) or all(map(work.origin, variables))

    def _tighten(self) -> None:
        self._tightened = True
        self._scratch.rows = ConstraintList()
        work, tolerances = self._work, self._work.marks[Tolerance]
        for row in work.model.component_data_objects(Constraint, active=True):
            if self._enforced(variables_in([row.expr])):
                lower, body, upper = row.to_bounded_expression()
                give = tolerances[row.name].amount.support[1] if row.name in tolerances else 0
                for sign, end in ((1, lower), (-1, upper)):
                    if end is not None:
                        self._scratch.rows.add(self._translated(sign * (body - end)) >= -give)
        before = [(variable, variable.bounds) for variable in self._scratch.x.values()]
        try:
            fbbt(self._scratch)
        except InfeasibleConstraintException:
            # No scenario is feasible, which the solver will say, so any finite bounds are valid.
            before = [(x, (low or 0, low or 0) if high is None else (high, high)) for x, (low, high) in before]
        else:
            before = [(x, ends) for x, ends in before if None not in ends]
        for variable, ends in before:
            variable.bounds = ends
