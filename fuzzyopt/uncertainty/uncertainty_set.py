"""What every kind of uncertainty set answers. The verbs reach scenarios only through it.

A scenario p has a value for each fuzzy parameter. The cut at α holds the scenarios whose possibility is at least α, so
cuts nest, and each lies within the box of the parameters' own cuts.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear, Trapezoidal

Levels = float | Sequence[float] | Floats
"""One level, or several. None is above the height."""


class UncertaintySet(ABC):
    def __init__(self, numbers: Sequence[FuzzyNumber], units: Floats | float = 1.0) -> None:
        """Scenarios are measured in `units`."""
        self.numbers, self.units = tuple(numbers), units
        self.height = min((number.height for number in numbers), default=1.0)
        self._other = [j for j, number in enumerate(numbers) if not isinstance(number, Trapezoidal)]
        shapes = [(*n.vertices, n.height) if isinstance(n, Trapezoidal) else (0, 0, 0, 0, 1) for n in numbers]
        self._shapes = np.array(shapes, dtype=float).reshape(-1, 5).T

    def __len__(self) -> int:
        return int(self._shapes.shape[1])

    def in_units(self, units: Floats) -> Self:
        scaled = copy.copy(self)
        scaled.units = units
        return scaled

    @property
    def knots(self) -> list[float]:
        """The levels between which every side is smooth."""
        inner = {knot for j in self._other for knot in self.numbers[j].knots if knot < self.height}
        return sorted(inner | {0.0, self.height})

    @property
    def straight(self) -> bool:
        """Whether every side is a straight line between the knots."""
        return all(isinstance(self.numbers[j], PiecewiseLinear) for j in self._other)

    def bounds(self, alpha: Levels) -> tuple[Floats, Floats]:
        """The lower and upper corners of the box that encloses a cut. Several levels give a row each."""
        a, b, c, d, height = self._shapes
        levels = np.asarray(alpha, dtype=float)
        part = levels[..., None] / height
        lower = np.where(part >= 1, b, np.minimum(a + part * (b - a), b))
        upper = np.where(part >= 1, c, np.maximum(d + part * (c - d), c))
        for j in self._other:
            for at, level in np.ndenumerate(levels):
                lower[*at, j], upper[*at, j] = self.numbers[j].cut(float(level))
        return lower / self.units, upper / self.units

    @property
    def coupled(self) -> Flags:
        """The parameters that restrict one another. Each of the others ranges over its own bounds."""
        return np.zeros(self._shapes.shape[1], dtype=bool)

    @property
    @abstractmethod
    def centre(self) -> Floats:
        """A scenario in the middle of the highest cut."""

    @abstractmethod
    def contains(self, p: Floats, alpha: Levels) -> Flags:
        """Whether each scenario lies in the cut at its level."""

    @abstractmethod
    def maximise(self, direction: Floats, alpha: Levels) -> Floats:
        """The scenario of a cut that is furthest in a direction. Rows of directions and levels are broadcast."""

    @abstractmethod
    def sample(self, alpha: float, count: int, random: np.random.Generator, most_vertices: int = 0) -> Floats:
        """About `count` each of vertices, inner points and points on faces. Up to `most_vertices`, every vertex."""

    @abstractmethod
    def place_of(self, p: Floats, alpha: Levels) -> Floats:
        """Where a scenario lies in a cut: from 0 at each parameter's lower end to 1 at its upper."""

    @abstractmethod
    def scenario(self, place: Floats, alpha: Levels) -> Floats:
        """The scenario at a place. A place that was taken in one cut gives a scenario of any other."""

    @abstractmethod
    def constrain(self, builder: Any, p: Floats, free: Ints, alpha: float) -> ca.SX:
        """A scenario in which some parameters are new variables of a program's Builder, which stay within a cut."""

    @abstractmethod
    def support(self, builder: Any, h: ca.SX, alpha: float) -> ca.SX:
        """The most that each row of h·p gains from the place ½ within a cut, as a minimum over new variables."""
