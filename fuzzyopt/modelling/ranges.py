"""Bounds on an expression that hold at every feasible point of every scenario, by interval arithmetic."""

import math
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr, fbbt
from pyomo.core import ConcreteModel, Constraint, ConstraintList, VarList
from pyomo.core.expr.visitor import replace_expressions

from fuzzyopt.modelling import walking


class Ranges:
    """Pyomo takes a Param at its one value. So each fuzzy Param and each variable gets a stand-in with its range."""

    def __init__(self, model: Any, marked: list[tuple[Any, Any]]) -> None:
        self._model, self._tightened = model, False
        self._supports = {id(param): number.support for param, number in marked}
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

    def unbounded(self, expression: Any) -> list[str]:
        """The variables in an expression that lack a bound."""
        found = (leaf for leaf in walking.leaves([expression]) if walking.is_variable(leaf))
        return sorted({leaf.name for leaf in found if None in self._stand_ins[id(leaf)].bounds})

    def _interval(self, expression: Any) -> tuple[float, float]:
        low, high = compute_bounds_on_expr(self._translated(expression))
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)

    def _translated(self, expression: Any) -> Any:
        for leaf in walking.leaves([expression]):
            if id(leaf) not in self._stand_ins and (id(leaf) in self._supports or walking.is_variable(leaf)):
                ends = self._supports.get(id(leaf)) or self._ends(leaf)
                self._stand_ins[id(leaf)] = self._scratch.x.add()
                self._stand_ins[id(leaf)].bounds = ends
        return replace_expressions(expression, self._stand_ins)

    def _ends(self, variable: Any) -> tuple[float, float]:
        if variable.fixed:
            return variable.value, variable.value
        given, domain = walking.bounds(variable), variable.domain.bounds()
        lows = [self._interval(end)[0] for end in (given[0], domain[0]) if end is not None]
        highs = [self._interval(end)[1] for end in (given[1], domain[1]) if end is not None]
        return max(lows, default=-math.inf), min(highs, default=math.inf)

    def _tighten(self) -> None:
        self._tightened = True
        self._scratch.rows = ConstraintList()
        for row in self._model.component_data_objects(Constraint, active=True):
            if any(map(walking.is_variable, walking.leaves([row.expr]))):
                lower, body, upper = row.to_bounded_expression()
                for sign, end in ((1, lower), (-1, upper)):
                    if end is not None:
                        self._scratch.rows.add(self._translated(sign * (body - end)) >= 0)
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
