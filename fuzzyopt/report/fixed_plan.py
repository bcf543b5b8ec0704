"""A copy of a model with a plan fixed in it, on which any expression can be given a value and a range."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression, identify_variables

from fuzzyopt.cuts.sweeping import sweep
from fuzzyopt.fuzzy.number import Triangular
from fuzzyopt.modelling.goals import goals_of
from fuzzyopt.modelling.params import fuzzify, fuzzy_params, nominal
from fuzzyopt.report.figures import Amount


class Pinned:
    def __init__(self, model: Any, values: Mapping[str, float], objective: str) -> None:
        self.model = model.clone()
        everything = {variable.name: variable for variable in self.model.component_data_objects(pyo.Var)}
        self.variables = {name: everything[name] for name in values if name in everything}
        """Those that the plan sets. The others, such as the recourse, have no one value."""
        self.free = {name: variable for name, variable in self.variables.items() if not variable.fixed}
        self._open = {
            id(variable) for name, variable in everything.items() if name not in values and not variable.fixed
        }
        for name, variable in self.variables.items():
            variable.fix(values[name], skip_validation=True)
        self.constraints = {row.name: row for row in self.model.component_data_objects(pyo.Constraint, active=True)}
        self.goals = {entry.name: entry for entry, _ in goals_of(self.model)}
        self.objective: Any = self.goals.get(objective)
        marked = list(fuzzy_params(self.model))
        self.parameters = {param.name: param for param, _ in marked}
        self._supports = {id(param): Amount(nominal(number), *number.support) for param, number in marked}

    def is_settled(self, expression: Any) -> bool:
        """Whether the plan and the scenario determine an expression."""
        return not self._open or not any(id(variable) in self._open for variable in identify_variables(expression))

    def measure(self, expressions: Sequence[Any]) -> tuple[list[Amount], dict[str, float]]:
        """Each expression's amount, and the drivers of the first one's range. It uses the copy up, so call it once."""
        amounts = [None, *(exact_amount(expression, self._supports) for expression in expressions[1:])]
        swept, drivers = self._swept([one for one, amount in zip(expressions, amounts, strict=True) if amount is None])
        return [amount or next(swept) for amount in amounts], drivers

    def _swept(self, expressions: Sequence[Any]) -> tuple[Iterator[Amount], dict[str, float]]:
        """Each parameter becomes the triangle on its support that peaks at its central value.

        A sweep of the expressions alone then has their ranges at α = 0, and their central values at α = 1.
        """
        model = self.model
        for param in self.parameters.values():
            amount = self._supports[id(param)]
            fuzzify(param, Triangular(amount.low, amount.value, amount.high))
        for component in list(model.component_objects((pyo.Constraint, pyo.Objective, pyo.SOSConstraint))):
            component.deactivate()
        for variable in self.variables.values():
            variable.domain, variable.bounds = pyo.Reals, (None, None)
        measured = pyo.Expression(range(len(expressions)), initialize=dict(enumerate(expressions)))
        model.add_component("fuzzyopt_measured", measured)
        names = [member.name for member in measured.values()]
        result = sweep(model, 2, names)
        ends = result.cuts[["lower", "upper"]].to_numpy().reshape(-1, 4).tolist()
        return (Amount(centre, low, high) for low, high, centre, _ in ends), result.drivers(names[0])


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
