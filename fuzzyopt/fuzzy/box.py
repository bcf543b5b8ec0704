"""Many fuzzy numbers at once: at each level, their cuts form a box of scenarios."""

from collections.abc import Sequence

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear, Trapezoidal


class FuzzyBox:
    """The cuts of a vector of fuzzy numbers, as arrays in the given units."""

    def __init__(self, numbers: Sequence[FuzzyNumber], units: Floats | float = 1.0) -> None:
        self.numbers, self._units = tuple(numbers), units
        self.height = min((number.height for number in numbers), default=1.0)
        self._other = [j for j, number in enumerate(numbers) if not isinstance(number, Trapezoidal)]
        shapes = [(*n.vertices, n.height) if isinstance(n, Trapezoidal) else (0, 0, 0, 0, 1) for n in numbers]
        self._shapes = np.array(shapes, dtype=float).reshape(-1, 5).T

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def knots(self) -> list[float]:
        """The levels between which every side is smooth."""
        inner = {knot for j in self._other for knot in self.numbers[j].knots if knot < self.height}
        return sorted(inner | {0.0, self.height})

    @property
    def straight(self) -> bool:
        """Whether every side is a straight line between the knots."""
        return all(isinstance(self.numbers[j], PiecewiseLinear) for j in self._other)

    def cut(self, alpha: float) -> tuple[Floats, Floats]:
        """The lower and upper corners of the box at a level no higher than the height."""
        a, b, c, d, height = self._shapes
        part = alpha / height
        lower = np.where(part >= 1, b, np.minimum(a + part * (b - a), b))
        upper = np.where(part >= 1, c, np.maximum(d + part * (c - d), c))
        for j in self._other:
            lower[j], upper[j] = self.numbers[j].cut(alpha)
        return lower / self._units, upper / self._units

    def cuts(self, alphas: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """The corners at several levels, one row per level."""
        lower, upper = zip(*(self.cut(alpha) for alpha in alphas), strict=True)
        return np.array(lower), np.array(upper)

    @property
    def centre(self) -> Floats:
        """The middle of the highest cut."""
        lower, upper = self.cut(self.height)
        return (lower + upper) / 2
