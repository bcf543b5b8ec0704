"""The kinds of fuzzy number. Each is defined by its α-cuts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from numbers import Real
from pkgutil import resolve_name
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, ModelError
from fuzzyopt.fuzzy import arithmetic, checks, defuzzification
from fuzzyopt.fuzzy.formula import Formula, flattened
from fuzzyopt.fuzzy.levels import highest_level

# As in pandas, the plotting backend is found by name when a picture is asked for, and numbers work without it.
_PLOTTING_BACKEND = "fuzzyopt.results.drawing"


class FuzzyNumber(ABC):
    """A convex fuzzy set on the real line. Its `height` is 1 unless its core is empty.

    The operators + − × ÷ and ** act on α-cuts, and treat their operands as independent.
    """

    height: float = 1.0
    _straight = False  # whether the sides are straight between the knots
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to our operators

    @abstractmethod
    def _ends(self, alpha: float) -> tuple[float, float]:
        """The cut at a level in [0, height]."""

    @property
    def knots(self) -> tuple[float, ...]:
        """The levels, from 0 to the height, between which the sides are smooth."""
        return (0.0, self.height)

    def cut(self, alpha: float) -> tuple[float, float]:
        """The (lower, upper) ends of the α-cut; NaNs above the height, where the cut is empty."""
        alpha = checks.level(alpha)
        return self._ends(alpha) if alpha <= self.height else (math.nan, math.nan)

    @property
    def support(self) -> tuple[float, float]:
        """The cut at α = 0."""
        return self._ends(0.0)

    @property
    def core(self) -> tuple[float, float]:
        """The values of greatest membership: the cut at the height."""
        return self._ends(self.height)

    def membership(self, value: Any) -> Any:
        """The membership of a value, or of each value in an array."""
        if np.ndim(value):
            return np.vectorize(self.membership, otypes=[float])(value)
        return self._grade(checks.extended(np.asarray(value).item(), "The value"))

    def _grade(self, x: float) -> float:
        return highest_level(lambda alpha: (cut := self._ends(alpha))[0] <= x <= cut[1], self.height)

    def defuzzify(self, method: str = "signed_distance") -> float:
        """One crisp value: `signed_distance`, `graded_mean`, `centroid`, `bisector`, `smallest_of_maxima`,
        `mean_of_maxima`, `largest_of_maxima`, or `adamo(0.5)` for the upper end of the cut at a level."""
        return defuzzification.defuzzify(self, method)

    @property
    def width(self) -> float:
        """∫(U − L) dα, the area under the membership function."""
        return defuzzification.integral(self, lambda alpha, lower, upper: upper - lower)

    @property
    def ambiguity(self) -> float:
        """∫α(U − L) dα."""
        return defuzzification.integral(self, lambda alpha, lower, upper: alpha * (upper - lower))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the membership function on a Matplotlib axis (a new one by default), and return the axis."""
        return resolve_name(_PLOTTING_BACKEND).draw(self, ax, **style)

    def _repr_html_(self) -> str:
        return resolve_name(_PLOTTING_BACKEND).sketch(self)

    def __deepcopy__(self, memo: object) -> FuzzyNumber:
        return self  # a number never changes

    def _combine(self, other: object, rule: arithmetic.Rule, swap: bool = False) -> Any:
        if not isinstance(other, (FuzzyNumber, Real)):
            if hasattr(other, "is_potentially_variable"):
                raise ModelError(f"{self!r} cannot enter a Pyomo expression itself. Put it in a FuzzyParam first.")
            return NotImplemented
        left, right = (as_fuzzy(other), self) if swap else (self, as_fuzzy(other))
        if rule is arithmetic.divide:
            arithmetic.check_divisor(right.support)
        result = _Derived(rule, (left, right))
        if left._straight and right._straight and arithmetic.keeps_sides_straight(rule, left.support, right.support):
            return _simplest(result.knots, [rule(left._ends(knot), right._ends(knot)) for knot in result.knots])
        return result

    def __add__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self._combine(other, arithmetic.add)

    def __sub__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self._combine(other, arithmetic.subtract)

    def __rsub__(self, other: float) -> FuzzyNumber:
        return self._combine(other, arithmetic.subtract, swap=True)

    def __mul__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self._combine(other, arithmetic.multiply)

    def __truediv__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self._combine(other, arithmetic.divide)

    def __rtruediv__(self, other: float) -> FuzzyNumber:
        return self._combine(other, arithmetic.divide, swap=True)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pos__(self) -> FuzzyNumber:
        return self

    def __neg__(self) -> FuzzyNumber:
        return self * -1.0

    def __abs__(self) -> FuzzyNumber:
        return _Derived(arithmetic.absolute, (self,))

    def __pow__(self, exponent: float) -> FuzzyNumber:
        exponent = checks.finite(exponent, "The exponent")
        arithmetic.check_base(self.support, exponent)
        return _Derived(partial(arithmetic.power, exponent=exponent), (self,))

    def __repr__(self) -> str:
        (a, d), (b, c) = self.support, self.core
        height = "" if self.height == 1 else f", height {self.height:.6g}"
        return f"<FuzzyNumber: support [{a:.6g}, {d:.6g}], core [{b:.6g}, {c:.6g}]{height}>"


class PiecewiseLinear(FuzzyNumber):
    """Straight sides through given cuts. `alphas` rise from 0, and the last one is the height."""

    _straight = True

    def __init__(
        self, alphas: Sequence[float] | Floats, lower: Sequence[float] | Floats, upper: Sequence[float] | Floats
    ) -> None:
        self.alphas, self.lower, self.upper = checks.nested_cuts(alphas, lower, upper)
        self.height = self.alphas[-1]

    @property
    def knots(self) -> tuple[float, ...]:
        return self.alphas

    def _ends(self, alpha: float) -> tuple[float, float]:
        i = bisect_left(self.alphas, alpha)
        if alpha == self.alphas[i]:
            return self.lower[i], self.upper[i]
        part = (alpha - self.alphas[i - 1]) / (self.alphas[i] - self.alphas[i - 1])
        lower, upper = (
            side[i - 1] if math.isinf(side[i - 1]) else side[i - 1] + part * (side[i] - side[i - 1])
            for side in (self.lower, self.upper)
        )
        return min(lower, self.lower[i]), max(upper, self.upper[i])

    def _grade(self, x: float) -> float:
        if self.lower[-1] <= x <= self.upper[-1]:
            return self.height
        side, sign = (self.lower, 1) if x < self.lower[-1] else (self.upper, -1)
        i = bisect_right(side, sign * x, key=lambda end: sign * end)  # the first cut that leaves x out
        if i == 0:
            return 0.0
        part = 1.0 if math.isinf(side[i - 1]) else (x - side[i - 1]) / (side[i] - side[i - 1])
        return self.alphas[i - 1] + part * (self.alphas[i] - self.alphas[i - 1])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PiecewiseLinear):
            return NotImplemented
        return (self.alphas, self.lower, self.upper) == (other.alphas, other.lower, other.upper)

    def __hash__(self) -> int:
        return hash((self.alphas, self.lower, self.upper))


class Trapezoidal(PiecewiseLinear):
    """Surely within [a, d], and most possibly within [b, c]."""

    def __init__(self, a: float, b: float, c: float, d: float, height: float = 1.0) -> None:
        self._shape(checks.ascending("a trapezoidal number", a, b, c, d), height)

    def _shape(self, vertices: tuple[float, ...], height: float) -> None:
        self.height, self.vertices = checks.height(height), vertices
        a, b, c, d = vertices
        self.alphas, self.lower, self.upper = (0.0, self.height), (a, b), (d, c)

    def _call(self, *vertices: float) -> str:
        height = "" if self.height == 1 else f", height={self.height:.12g}"
        return f"{type(self).__name__}({', '.join(f'{vertex:.12g}' for vertex in vertices)}{height})"

    def __repr__(self) -> str:
        return self._call(*self.vertices)


class Triangular(Trapezoidal):
    """Surely within [a, c], and most possibly b."""

    def __init__(self, a: float, b: float, c: float, height: float = 1.0) -> None:
        a, b, c = checks.ascending("a triangular number", a, b, c)
        self._shape((a, b, b, c), height)

    def __repr__(self) -> str:
        return self._call(*self.lower, self.upper[0])


class Interval(Trapezoidal):
    """Every value in [a, b] is fully possible."""

    def __init__(self, a: float, b: float) -> None:
        a, b = checks.ascending("an interval", a, b)
        self._shape((a, a, b, b), 1.0)

    def __repr__(self) -> str:
        return self._call(*self.support)


class CutFunctions(FuzzyNumber):
    """The number whose α-cut is [lower(α), upper(α)], for α from 0 to `height`."""

    def __init__(self, lower: Callable[[float], float], upper: Callable[[float], float], height: float = 1.0) -> None:
        self._lower, self._upper, self.height = lower, upper, checks.height(height)
        checks.nested_functions(lower, upper, self.height)

    def _ends(self, alpha: float) -> tuple[float, float]:
        lower, upper = checks.end_at(self._lower, "lower", alpha), checks.end_at(self._upper, "upper", alpha)
        return min(lower, upper), max(lower, upper)


class _Derived(FuzzyNumber):
    """The exact, curved result of arithmetic on other numbers."""

    def __init__(self, rule: Callable[..., arithmetic.Cut], operands: Sequence[FuzzyNumber]) -> None:
        self._rule, self._operands = rule, operands
        self.height = min(operand.height for operand in operands)
        self._knots = tuple(sorted({knot for operand in operands for knot in operand.knots if knot <= self.height}))
        self._known = {alpha: rule(*[operand._ends(alpha) for operand in operands]) for alpha in (0.0, self.height)}
        arithmetic.check_size(self.support, [operand.support for operand in operands])

    @property
    def knots(self) -> tuple[float, ...]:
        return self._knots

    @cached_property
    def _flat(self) -> tuple[Formula, list[FuzzyNumber]]:
        return flattened(self)

    def _ends(self, alpha: float) -> tuple[float, float]:
        if alpha in self._known:
            return self._known[alpha]
        formula, leaves = self._flat
        return formula(*[leaf._ends(alpha) for leaf in leaves])

    def __reduce__(self) -> tuple[type, tuple[Formula, list[FuzzyNumber]]]:
        return _Derived, self._flat


def _simplest(alphas: Sequence[float], cuts: Sequence[tuple[float, float]]) -> PiecewiseLinear:
    if len(alphas) > 2 or not np.isfinite(cuts).all():
        return PiecewiseLinear(alphas, *zip(*cuts, strict=True))
    (a, d), (b, c) = cuts
    if a == b and c == d and alphas[1] == 1:
        return Interval(a, d)
    return Triangular(a, b, d, alphas[1]) if b == c else Trapezoidal(a, b, c, d, alphas[1])


def as_fuzzy(value: object) -> FuzzyNumber:
    """A fuzzy number as it is; a crisp number as a point; 2, 3 or 4 numbers as an interval, triangle or trapezoid."""
    if isinstance(value, FuzzyNumber):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, (list, tuple)):
        point = checks.finite(value, "The value")
        return Interval(point, point)
    kinds: dict[int, Callable[..., FuzzyNumber]] = {2: Interval, 3: Triangular, 4: Trapezoidal}
    if len(value) not in kinds:
        raise InputError(
            f"A fuzzy number takes 2 numbers (an interval), 3 (a triangle) or 4 (a trapezoid), not {len(value)}."
            + {5: " For five, write pentagonal(…).", 6: " For six, write hexagonal(…)."}.get(len(value), "")
        )
    return kinds[len(value)](*value)
