"""The kinds of fuzzy number. Each is defined by its α-cuts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, ModelError
from fuzzyopt.fuzzy import arithmetic, checks, defuzzification, drawing
from fuzzyopt.fuzzy.levels import highest_level


class FuzzyNumber(ABC):
    """A convex fuzzy set on the real line. Its `height` is 1 unless its core is empty.

    The operators + − × ÷ and ** act on α-cuts, and treat their operands as independent.
    """

    height: float = 1.0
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
        x = float(value) if value in (math.inf, -math.inf) else checks.finite(np.asarray(value).item(), "The value")

        def holds(alpha: float) -> bool:
            lower, upper = self._ends(alpha)
            return lower <= x <= upper

        return highest_level(holds, self.height)

    def defuzzify(self, method: str = "signed_distance") -> float:
        """One crisp value: `signed_distance`, `graded_mean`, `centroid`, `bisector`, `smallest_of_maxima`,
        `mean_of_maxima` or `largest_of_maxima`."""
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
        return drawing.draw(self, ax, **style)

    def _repr_html_(self) -> str:
        return drawing.sketch(self)

    def _combine(self, other: object, rule: arithmetic.Rule, swap: bool = False) -> Any:
        if not isinstance(other, (FuzzyNumber, Real)):
            if hasattr(other, "is_potentially_variable"):
                raise ModelError(f"{self!r} cannot enter a Pyomo expression itself. Put it in a FuzzyParam first.")
            return NotImplemented
        left, right = (as_fuzzy(other), self) if swap else (self, as_fuzzy(other))
        if rule is arithmetic.divide:
            arithmetic.check_divisor(right.support)
        height = min(left.height, right.height)
        knots = sorted({knot for knot in left.knots + right.knots if knot <= height})

        def ends(alpha: float) -> tuple[float, float]:
            return rule(left._ends(alpha), right._ends(alpha))

        straight = isinstance(left, PiecewiseLinear) and isinstance(right, PiecewiseLinear)
        if straight and arithmetic.keeps_sides_straight(rule, left.support, right.support):
            return _simplest(knots, [ends(knot) for knot in knots])
        return _Derived(ends, knots)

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

    def __neg__(self) -> FuzzyNumber:
        return self * -1.0

    def __abs__(self) -> FuzzyNumber:
        return _Derived(lambda alpha: arithmetic.absolute(self._ends(alpha)), self.knots)

    def __pow__(self, exponent: float) -> FuzzyNumber:
        exponent = checks.finite(exponent, "The exponent")
        arithmetic.check_base(self.support, exponent)
        return _Derived(lambda alpha: arithmetic.power(self._ends(alpha), exponent), self.knots)

    def __repr__(self) -> str:
        (a, d), (b, c) = self.support, self.core
        height = "" if self.height == 1 else f", height {self.height:.6g}"
        return f"<FuzzyNumber: support [{a:.6g}, {d:.6g}], core [{b:.6g}, {c:.6g}]{height}>"


class PiecewiseLinear(FuzzyNumber):
    """Straight sides through given cuts. `alphas` rise from 0, and the last one is the height."""

    def __init__(self, alphas: Sequence[float] | Floats, lower: Sequence[float] | Floats,
                 upper: Sequence[float] | Floats) -> None:  # fmt: skip
        self.alphas = tuple(checks.level(alpha) for alpha in alphas)
        self.lower = tuple(_end(value, -math.inf) for value in lower)
        self.upper = tuple(_end(value, math.inf) for value in upper)
        if not len(self.alphas) == len(self.lower) == len(self.upper) >= 2:
            raise InputError("alphas, lower and upper need the same length, at least 2.")
        if self.alphas[0] != 0 or np.any(np.diff(self.alphas) <= 0):
            raise InputError("alphas must start at 0 and rise.")
        outline = [*self.lower, *reversed(self.upper)]
        if outline != sorted(outline):
            raise InputError("The cuts do not nest: as α rises, lower must rise, upper must fall, and lower ≤ upper.")
        self.height = self.alphas[-1]

    @property
    def knots(self) -> tuple[float, ...]:
        return self.alphas

    def _ends(self, alpha: float) -> tuple[float, float]:
        i = next(i for i, knot in enumerate(self.alphas) if knot >= alpha)
        if alpha == self.alphas[i]:
            return self.lower[i], self.upper[i]
        part = (alpha - self.alphas[i - 1]) / (self.alphas[i] - self.alphas[i - 1])
        lower, upper = (
            side[i - 1] if math.isinf(side[i - 1]) else side[i - 1] + part * (side[i] - side[i - 1])
            for side in (self.lower, self.upper)
        )
        return min(lower, self.lower[i]), max(upper, self.upper[i])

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
        self.height = checks.level(height, "height")
        if self.height == 0:
            raise InputError("height must be above 0.")
        self.vertices = vertices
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
        if not callable(lower) or not callable(upper):
            raise InputError("lower and upper must be functions of α.")
        self._lower, self._upper = lower, upper
        self.height = checks.level(height, "height")
        if self.height == 0:
            raise InputError("height must be above 0.")
        grid = np.linspace(0, self.height, 65).tolist()
        outline = [checks.finite(lower(alpha), f"lower({alpha:g})") for alpha in grid]
        outline += [checks.finite(upper(alpha), f"upper({alpha:g})") for alpha in reversed(grid)]
        if np.diff(outline).min() < -1e-12 * np.abs(outline).max():
            raise InputError("The cuts do not nest: lower(α) must rise, upper(α) must fall, and lower ≤ upper.")

    def _ends(self, alpha: float) -> tuple[float, float]:
        lower, upper = float(self._lower(alpha)), float(self._upper(alpha))
        return min(lower, upper), max(lower, upper)


class _Derived(FuzzyNumber):
    """The exact, curved result of arithmetic on other numbers."""

    def __init__(self, ends: Callable[[float], tuple[float, float]], knots: Sequence[float]) -> None:
        self._rule, self._knots, self.height = ends, tuple(knots), knots[-1]

    @property
    def knots(self) -> tuple[float, ...]:
        return self._knots

    @cached_property
    def support(self) -> tuple[float, float]:
        return self._rule(0.0)

    def _ends(self, alpha: float) -> tuple[float, float]:
        return self._rule(alpha)


def _end(value: float, open_end: float) -> float:
    return open_end if value == open_end else checks.finite(value, "Each end of a cut")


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
    if not isinstance(value, (list, tuple)):
        point = checks.finite(value, "The value")
        return Interval(point, point)
    kinds: dict[int, Callable[..., FuzzyNumber]] = {2: Interval, 3: Triangular, 4: Trapezoidal}
    if len(value) not in kinds:
        raise InputError(
            f"A fuzzy number takes 2 numbers (an interval), 3 (a triangle) or 4 (a trapezoid), not {len(value)}."
        )
    return kinds[len(value)](*value)
