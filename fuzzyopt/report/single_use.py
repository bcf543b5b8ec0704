"""Ranges by interval arithmetic, which is exact for a formula in which no fuzzy parameter occurs twice."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression

from fuzzyopt.report.styles import Amount


class _NotExact(Exception):
    pass


def exact_amount(expression: Any, parameters: Mapping[int, Amount]) -> Amount | None:
    """None if a parameter recurs, a divisor can be 0, or the formula needs more than +, −, × and ÷.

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
