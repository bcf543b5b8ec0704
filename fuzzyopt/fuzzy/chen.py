"""Chen's function principle: arithmetic on the four vertices, so that every result is again a trapezoid."""

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy import arithmetic
from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal, as_fuzzy


def _apply(rule: arithmetic.Rule, left: FuzzyNumber | float, right: FuzzyNumber | float) -> Trapezoidal:
    first, second = as_fuzzy(left), as_fuzzy(right)
    for number in (first, second):
        if not isinstance(number, Trapezoidal):
            raise InputError(f"The function principle takes trapezoids, triangles and intervals, not {number!r}.")
    if rule is arithmetic.divide:
        arithmetic.check_divisor(second.support)
    (a, d), (b, c) = rule(first.support, second.support), rule(first.core, second.core)
    return Trapezoidal(a, b, c, d, min(first.height, second.height))


class _FunctionPrinciple:
    """Vertex-wise operations. They keep the support and core of the α-cut operators, and straighten the sides."""

    def add(self, left: FuzzyNumber | float, right: FuzzyNumber | float) -> Trapezoidal:
        return _apply(arithmetic.add, left, right)

    def subtract(self, left: FuzzyNumber | float, right: FuzzyNumber | float) -> Trapezoidal:
        return _apply(arithmetic.subtract, left, right)

    def multiply(self, left: FuzzyNumber | float, right: FuzzyNumber | float) -> Trapezoidal:
        return _apply(arithmetic.multiply, left, right)

    def divide(self, left: FuzzyNumber | float, right: FuzzyNumber | float) -> Trapezoidal:
        return _apply(arithmetic.divide, left, right)


function_principle = _FunctionPrinciple()
