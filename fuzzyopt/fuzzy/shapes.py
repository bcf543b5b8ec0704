"""The other shapes that papers use: LR, Gaussian, pentagonal and hexagonal numbers."""

import math
from collections.abc import Callable, Sequence

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear

Shape = str | Callable[[float], float]
CUTOFF = 0.01
# Each reference function by its inverse: how many spreads from the core it has fallen to a level.
_REACHES: dict[str, Callable[[float], float]] = {
    "linear": lambda level: 1 - level,
    "quadratic": lambda level: math.sqrt(1 - level),
    "exponential": lambda level: -math.log(level) if level else math.inf,
    "gaussian": lambda level: math.sqrt(-math.log(level)) if level else math.inf,
}
SHAPES = tuple(_REACHES)


def _reach(shape: Shape, level: float) -> float:
    if isinstance(shape, str):
        return _REACHES[shape](level)
    far = 1.0
    while shape(far) > level:
        if not level or (far := 2 * far) > 2**60:
            return math.inf
    near = 0.0
    for _ in range(56):
        middle = (near + far) / 2
        near, far = (middle, far) if shape(middle) >= level and shape(middle) > 0 else (near, middle)
    return near if level < 1 or near > 1e-7 else 0.0


def _check_shape(shape: Shape) -> None:
    if not callable(shape):
        if shape not in SHAPES:
            raise InputError(f"Unknown shape {shape!r}. {suggestion(shape, SHAPES)}")
        return
    values = [checks.finite(shape(t / 16), "A shape's value") for t in range(17)]
    if values[0] != 1 or values != sorted(values, reverse=True):
        raise InputError("A shape must be 1 at 0, and fall from there.")


class LR(FuzzyNumber):
    """Dubois and Prade's number: membership L((m − x)/left) below the core [m, n], and R((x − n)/right) above it.

    A shape is `linear` 1 − t, `quadratic` 1 − t², `exponential` e^−t, `gaussian` e^−t², or a function. Every cut below
    the level `cutoff` is the cut at that level. By default that is 0.01 for a shape that is not 0 at 1.
    """

    def __init__(
        self,
        core: float | Sequence[float],
        left: float,
        right: float,
        shape: Shape = "linear",
        right_shape: Shape | None = None,
        cutoff: float | None = None,
    ) -> None:
        ends = core if isinstance(core, (list, tuple)) else (core, core)
        if len(ends) != 2:
            raise InputError(f"The core of an LR number is one number or two, not {len(ends)}.")
        self._core, self._shapes = checks.ascending("an LR number's core", *ends), (shape, right_shape or shape)
        self._spreads = checks.finite(left, "The left spread"), checks.finite(right, "The right spread")
        if min(self._spreads) < 0:
            raise InputError(f"A spread must be 0 or more, not {min(self._spreads):g}.")
        for one in self._shapes:
            _check_shape(one)
        endless = any(_reach(one, 0) == math.inf for one in self._shapes)
        self.cutoff = CUTOFF * endless if cutoff is None else checks.level(cutoff, "cutoff")
        if self.cutoff == 1 or any(_reach(one, self.cutoff) == math.inf for one in self._shapes):
            raise InputError(f"cutoff must be below 1, and a level to which the shape falls, such as {CUTOFF}.")

    @property
    def knots(self) -> tuple[float, ...]:
        return tuple(sorted({0.0, self.cutoff, 1.0}))

    def _ends(self, alpha: float) -> tuple[float, float]:
        left, right = (_reach(shape, max(alpha, self.cutoff)) for shape in self._shapes)
        return self._core[0] - self._spreads[0] * left, self._core[1] + self._spreads[1] * right


class Gaussian(LR):
    """Membership exp(−(x − mean)²/2σ²). Values whose membership is below `cutoff` are taken as impossible."""

    def __init__(self, mean: float, sigma: float, cutoff: float = CUTOFF) -> None:
        self.mean, self.sigma = checks.finite(mean, "The mean"), checks.finite(sigma, "sigma")
        if self.sigma < 0:
            raise InputError(f"sigma must be 0 or more, not {self.sigma:g}.")
        super().__init__(self.mean, math.sqrt(2) * self.sigma, math.sqrt(2) * self.sigma, "gaussian", cutoff=cutoff)

    def __repr__(self) -> str:
        return f"Gaussian({self.mean:.12g}, {self.sigma:.12g}, cutoff={self.cutoff:g})"


class Hexagonal(PiecewiseLinear):
    """Surely within [a, f], at the `level` within [b, e], and most possibly within [c, d]."""

    def __init__(self, a: float, b: float, c: float, d: float, e: float, f: float, level: float = 0.5) -> None:
        self._shape(checks.ascending("a hexagonal number", a, b, c, d, e, f), level)

    def _shape(self, vertices: tuple[float, ...], level: float) -> None:
        if not 0 < checks.level(level, "level") < 1:
            raise InputError(f"The level of the middle vertices must lie between 0 and 1, not at {level:g}.")
        self.vertices = vertices
        super().__init__((0, level, 1), vertices[:3], vertices[::-1][:3])

    def __repr__(self) -> str:
        level = f", level={self.alphas[1]:g}" * (self.alphas[1] != 0.5)
        return f"{type(self).__name__}({', '.join(f'{vertex:.12g}' for vertex in self.vertices)}{level})"


class Pentagonal(Hexagonal):
    """Surely within [a, e], at the `level` within [b, d], and most possibly c."""

    def __init__(self, a: float, b: float, c: float, d: float, e: float, level: float = 0.5) -> None:
        self._shape(checks.ascending("a pentagonal number", a, b, c, d, e), level)
