"""A copy of a model with a plan fixed in it, on which any expression can be given a value and a range."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.visitor import replace_expressions

from fuzzyopt.cuts.sweeping import sweep
from fuzzyopt.errors import FuzzyOptError
from fuzzyopt.fuzzy.number import Interval, Triangular
from fuzzyopt.modelling.dependence import links_in
from fuzzyopt.modelling.goals import goals_of
from fuzzyopt.modelling.leaves import variables_in
from fuzzyopt.modelling.marks import mark_on, put
from fuzzyopt.modelling.params import fuzzify, fuzzy_params, nominal
from fuzzyopt.modelling.stages import Adaptation
from fuzzyopt.modelling.walking import entries, leaves
from fuzzyopt.plans.deciding import decide
from fuzzyopt.report.figures import Amount
from fuzzyopt.results.plan_result import Compromise, Evaluation

_RECOURSE_SECONDS = 10.0  # for its central values, and again for its ranges


def is_variable(cell: Any) -> bool:
    return hasattr(cell, "is_variable_type") and cell.is_variable_type()


def _is_pyomo(cell: Any) -> bool:
    return hasattr(cell, "is_numeric_type")


class FixedPlan:
    def __init__(self, model: Any, plan: Evaluation | Compromise, seconds: float | None = None) -> None:
        """`seconds` is the time limit of each solve."""
        self.model, self.plan, self.seconds, self._source = model.clone(), plan, seconds, model
        self._everything = {variable.name: variable for variable in entries(self.model, pyo.Var)}
        self.variables = {name: self._everything[name] for name in plan.values if name in self._everything}
        """Those that the plan sets."""
        self.free = {name: variable for name, variable in self.variables.items() if not variable.fixed}
        for name, variable in self.variables.items():
            variable.fix(plan.values[name], skip_validation=True)
        self._rules = self._follow_rules()
        self._open = {id(one) for one in self._everything.values() if not one.fixed} - self._rules.keys()
        self.recourse: dict[int, Any] = {}
        """By `id`, those of the others that `adapt` has given a value."""
        self.constraints = {row.name: row for row in entries(self.model, pyo.Constraint, active=True)}
        self.goals = {entry.name: entry for entry, _ in goals_of(self.model)}
        self.objective: Any = self.goals.get(plan.objective_name)
        self._numbers = list(fuzzy_params(self.model))
        self.parameters = {param.name: param for param, _ in self._numbers}
        self._linked = {id(param): param for _, params in links_in(self.model) for param in params}
        """Those in a budget, a tie or a common cause. Their own ranges do not give an expression's."""
        self.problems: list[str] = []

    def _follow_rules(self) -> dict[int, Any]:
        """Tie each adapting variable to its rule, and give it its central value. Returns the rules by its `id`."""
        rules, rows = {}, pyo.ConstraintList()
        self.model.add_component("_fuzzyopt_rules", rows)
        for name, variable in self._everything.items():
            if mark_on(variable, Adaptation):
                put(variable, Adaptation((), ()))  # nothing is left for it to learn
            if (rule := self.plan._rules.get(name)) and rule.slopes:
                terms = (slope * self.model.find_component(known) for known, slope in rule.slopes.items() if slope)
                rules[id(variable)] = sum(terms, rule.constant)
                variable.set_value(pyo.value(rules[id(variable)]), skip_validation=True)
                variable.domain, variable.bounds = pyo.Reals, (None, None)
                rows.add(variable == rules[id(variable)])
        return rules

    def with_plan(self, plan: Evaluation) -> FixedPlan:
        return self if plan is self.plan else FixedPlan(self._source, plan, self.seconds)

    def is_settled(self, expression: Any) -> bool:
        """Whether the plan and the scenario determine an expression."""
        return not self._open or not any(id(variable) in self._open for variable in variables_in(expression))

    def adapt(self) -> None:
        """Give the recourse its best values in the central scenario. One solve gives them all, so that they add up."""
        self.seconds = min(self.seconds or math.inf, _RECOURSE_SECONDS)
        # A limit that the plan breaks by itself would leave the recourse with no solution.
        for name in getattr(self.plan, "violations", ()):
            if name in self.constraints and self.is_settled(self.constraints[name].expr):
                self.constraints[name].deactivate()
        try:
            for param, number in self._numbers:
                fuzzify(param, nominal(number))
            values = decide(self.model, time_limit=self.seconds).values
        except FuzzyOptError as error:
            self.problems.append(f"What is chosen later could not be worked out for the most possible case. {error}")
            return
        for name, variable in self._everything.items():
            if name in values and not variable.fixed:
                variable.set_value(values[name], skip_validation=True)
                self.recourse[id(variable)] = variable

    def measure(self, cells: Sequence[Any], core: bool = False) -> tuple[dict[int, Amount], dict[str, float]]:
        """By `id`, the amount of each cell that has one; and the drivers of the first one's range.

        The ranges are over all that is possible, or else over the `core`, the most possible scenarios.
        """
        ruled = [replace_expressions(c, self._rules) if self._rules and _is_pyomo(c) else c for c in cells]
        amounts, drivers = self._measured(ruled, core)
        return {id(c): amounts[id(own)] for c, own in zip(cells, ruled, strict=True) if id(own) in amounts}, drivers

    def _measured(self, cells: Sequence[Any], core: bool) -> tuple[dict[int, Amount], dict[str, float]]:
        spans = {id(p): Amount(nominal(n), *(n.core if core else n.support)) for p, n in self._numbers}
        amounts, rest = dict[int, Amount](), {}
        for cell in cells:
            if not _is_pyomo(cell):
                amounts |= {id(cell): Amount.crisp(cell)} if isinstance(cell, (int, float)) else {}
            elif is_variable(cell) and cell.fixed:
                amounts[id(cell)] = Amount.crisp(cell.value)
            elif not self.is_settled(cell):
                if all(id(variable) in self.recourse for variable in variables_in(cell, include_fixed=False)):
                    rest[id(cell)] = cell
            elif (core or cell is not cells[0]) and self._on_a_box(cell) and (amount := exact_amount(cell, spans)):
                amounts[id(cell)] = amount
            else:
                rest[id(cell)] = cell
        try:
            swept, drivers = self._swept(list(rest.values()), spans, core) if rest else ([], {})
        except FuzzyOptError as error:
            self.problems.append(f"Some figures of the plan could not be worked out. {error}")
            return amounts | {key: Amount(v.value, math.nan, math.nan) for key, v in self.recourse.items()}, {}
        return amounts | dict(zip(rest, swept, strict=True)), drivers if rest and id(cells[0]) in rest else {}

    def _on_a_box(self, cell: Any) -> bool:
        return not self._linked or self._linked.keys().isdisjoint(map(id, leaves([cell])))

    def _swept(
        self, expressions: list[Any], spans: Mapping[int, Amount], core: bool
    ) -> tuple[list[Amount], dict[str, float]]:
        """Each parameter becomes the triangle on its span that peaks at its central value.

        A sweep of the expressions then has their ranges at α = 0, and their central values at α = 1. Linked parameters
        keep their shapes, on which their marks rest.
        """
        settled = [self.is_settled(expression) for expression in expressions]
        for param, number in self._numbers:
            span, own = spans[id(param)], Interval(*number.core) if core else number
            fuzzify(param, own if id(param) in self._linked else Triangular(span.low, span.value, span.high))
        self.model.del_component("fuzzyopt_measured")
        block = self.model.fuzzyopt_measured = pyo.Block()
        block.cell = pyo.Expression(range(len(expressions)), initialize=dict(enumerate(expressions)))
        block._linked = pyo.Expression(expr=sum(self._linked.values()))  # so that a tie finds all its terms
        names = [member.name for member in block.cell.values()]
        # Only the recourse needs the rest of the model, to be optimised in each scenario.
        result = sweep(block if all(settled) else self.model, 2, names, time_limit=self.seconds)
        if any("time limit" in warning for warning in result.warnings):
            self.problems.append("Time ran out, so the ranges in the tables may be too narrow.")
        ends = result.cuts[["lower", "upper"]].to_numpy().reshape(-1, 4).tolist()
        # Where the best recourse is tied, the sweep's centres come from different solutions.
        centres = [
            end[2] if own and self._on_a_box(e) else pyo.value(e)
            for e, own, end in zip(expressions, settled, ends, strict=True)
        ]
        return [Amount(centre, *end[:2]) for centre, end in zip(centres, ends, strict=True)], result.drivers(names[0])


class _NotExact(Exception):
    pass


def exact_amount(expression: Any, parameters: Mapping[int, Amount]) -> Amount | None:
    """By interval arithmetic, which is exact where no fuzzy parameter occurs twice.

    None if one does, a divisor can be 0, or the formula needs more than +, −, × and ÷.
    `parameters` are by the `id` of each fuzzy Param. Every variable must have its value.
    """
    seen: set[int] = set()

    def walk(node: Any) -> Amount:
        is_leaf = not hasattr(node, "is_expression_type") or not node.is_expression_type()
        if is_leaf and id(node) not in parameters:
            return Amount.crisp(float(pyo.value(node)))
        # A shared sub-expression is given up on too, as a walk through many of them would never end.
        if id(node) in seen:
            raise _NotExact
        seen.add(id(node))
        return parameters[id(node)] if is_leaf else _combined(node, [walk(argument) for argument in node.args])

    try:
        return walk(expression)
    except (_NotExact, RecursionError):
        return None


def _combined(node: Any, parts: list[Amount]) -> Amount:
    a, b = parts[0], parts[-1]
    if node.is_named_expression_type():
        return a
    if isinstance(node, SumExpression):
        return Amount(*(sum(getattr(part, end) for part in parts) for end in ("value", "low", "high")))
    if isinstance(node, NegationExpression):
        return Amount(-a.value, -a.high, -a.low)
    if isinstance(node, ProductExpression):
        value, corners = a.value * b.value, [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    elif isinstance(node, DivisionExpression) and (b.low > 0 or b.high < 0):
        value, corners = a.value / b.value, [x / y for x in (a.low, a.high) for y in (b.low, b.high)]
    else:
        raise _NotExact
    return Amount(value, min(corners), max(corners))
