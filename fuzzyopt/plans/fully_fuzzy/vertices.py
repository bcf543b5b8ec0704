"""Linear Pyomo expressions in which the variables are fuzzy too, by the arithmetic of vertices.

A trapezoid is (v₀, v₁, v₂, v₃), and a triangle has v₁ = v₂. Sums add vertex by vertex. For x ≥ 0, vertex k of a·x is
aₖ·xₖ where aₖ ≥ 0, and aₖ·x₃₋ₖ otherwise, which is linear in the vertices of x (Kumar, Kaur and Singh).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.relational_expr import RelationalExpression

from fuzzyopt.errors import ModelError
from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal


@dataclass(frozen=True)
class Vertices:
    parts: Sequence[Any]
    constant: bool
    nonnegative: bool

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "Vertices":
        return cls(numbers, True, numbers[0] >= 0)

    @property
    def crisp(self) -> bool:
        return self.constant and self.parts[0] == self.parts[3]


def _product(left: Vertices, right: Vertices) -> Vertices:
    if not left.constant and not right.constant:
        raise ModelError("multiplies variables, and fully_fuzzy takes only linear models. Use decide.")
    factor, other = (left, right) if left.constant else (right, left)
    if other.constant:
        outer, inner = ([factor.parts[i] * other.parts[j] for i in ends for j in ends] for ends in ((0, 3), (1, 2)))
        return Vertices.of([min(outer), min(inner), max(inner), max(outer)])
    if not factor.crisp and not other.nonnegative:
        raise ModelError(
            "multiplies a fuzzy Param by something that can be negative, which is not linear in the vertices. "
            "Give each variable a lower bound of 0, and multiply brackets out."
        )
    parts = [a * other.parts[k if a >= 0 else 3 - k] for k, a in enumerate(factor.parts)]
    return Vertices(parts, False, factor.nonnegative and other.nonnegative)


def _reciprocal(divisor: Vertices) -> Vertices:
    if not divisor.constant:
        raise ModelError("divides by a variable, and fully_fuzzy takes only linear models. Use decide.")
    if divisor.parts[0] <= 0 <= divisor.parts[3]:
        raise ModelError("divides by a number that can be 0. Narrow it.")
    return Vertices.of([1 / part for part in reversed(divisor.parts)])


class VertexArithmetic:
    def __init__(self, numbers: Mapping[int, FuzzyNumber], variable: Callable[[Any], Vertices]) -> None:
        """`numbers` are by the id of each fuzzy Param, and `variable` gives the vertices of a variable."""
        self._numbers, self._variable = numbers, variable

    def of(self, expression: Any, owner: Any) -> Vertices:
        try:
            return self._walk(expression)
        except ModelError as error:
            raise ModelError(f"'{owner.name}' {error}") from None

    def _walk(self, node: Any) -> Vertices:
        if not hasattr(node, "is_expression_type") or not node.is_expression_type():
            return self._leaf(node)
        parts = [self._walk(argument) for argument in node.args]
        if node.is_named_expression_type():
            return parts[0]
        if all(part.crisp for part in parts):
            return Vertices.of([float(pyo.value(node))] * 4)
        if isinstance(node, SumExpression):
            sums = [sum(part.parts[k] for part in parts) for k in range(4)]
            if all(part.constant for part in parts):
                return Vertices.of(sums)
            return Vertices(sums, False, all(part.nonnegative for part in parts))
        if isinstance(node, NegationExpression):
            return _product(Vertices.of([-1.0] * 4), parts[0])
        if isinstance(node, (ProductExpression, DivisionExpression)):
            return _product(parts[0], parts[1] if isinstance(node, ProductExpression) else _reciprocal(parts[1]))
        what = "a condition" if isinstance(node, RelationalExpression) else node.getname()
        raise ModelError(f"uses {what}, and fully_fuzzy takes only linear models. Use decide.")

    def _leaf(self, node: Any) -> Vertices:
        if (number := self._numbers.get(id(node))) is not None:
            if not isinstance(number, Trapezoidal) or number.height < 1:
                raise ModelError(f"uses '{node.name}', which is no triangle or trapezoid of height 1. Make it one.")
            return Vertices.of(number.vertices)
        if hasattr(node, "is_variable_type") and node.is_variable_type() and not node.fixed:
            return self._variable(node)
        if (value := pyo.value(node, exception=False)) is None:
            raise ModelError(f"uses '{node.name}', which has no value. Give it one.")
        return Vertices.of([float(value)] * 4)
