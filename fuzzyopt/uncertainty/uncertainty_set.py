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
    def cluster_of(self) -> Ints:
        """For each parameter, a label that it shares with those that restrict it, or −1 if none do."""
        return np.full(len(self), -1)

    @property
    def coupled(self) -> Flags:
        """The parameters that restrict one another. Each of the others ranges over its own bounds."""
        return self.cluster_of >= 0

    def with_clusters(self, which: Flags) -> Flags:
        """Some parameters, and all those that restrict them."""
        return np.asarray(which | (self.coupled & np.isin(self.cluster_of, self.cluster_of[which])))

    @property
    def symmetric(self) -> Flags:
        """The parameters that gain as much in any direction from the place ½ as in the opposite one."""
        return ~self.coupled

    @property
    def conical(self) -> Flags:
        """The parameters for which the furthest place in any direction is the same in all cuts."""
        return ~self.coupled

    @property
    def convex(self) -> Flags:
        """The parameters that may go straight from any scenario of a cut to another."""
        return ~self.coupled

    def settled(self, signs: Floats, columns: Ints | None = None, rows: Ints | None = None) -> Floats:
        """The signs of a function's slopes, with NaN wherever they do not point to a corner that every cut holds.

        With `columns` and `rows`, they are the entries of a sparse matrix, with a function in each row.
        """
        return signs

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
    def at(self, place: Floats, alpha: Levels) -> Floats:
        """Each parameter at its own place, whether or not they make a scenario together."""

    def within(self, p: Floats, alpha: Levels) -> Floats:
        """A scenario of the cut near each point. One that lies in the cut stays."""
        return np.clip(p, *self.bounds(alpha))

    def scenario(self, place: Floats, alpha: Levels) -> Floats:
        """The scenario at a place. A place that was taken in one cut gives a scenario of any other."""
        return self.within(self.at(place, alpha), alpha)

    @abstractmethod
    def frozen(self, low: Floats, high: Floats) -> "UncertaintySet":
        """The same restrictions within these bounds, at every level."""

    @abstractmethod
    def corners(self, alpha: float, low: Floats, high: Floats, most: int) -> Floats | None:
        """Scenarios that include each vertex of a face of a cut; None if they are not known, or more than `most`.

        The face's bounds are those of the cut, but for parameters and whole clusters that are held at one value.
        """

    @abstractmethod
    def directions(self, alpha: float) -> Floats:
        """A row for each of the independent ways in which the coupled parameters of a cut can move."""

    def maximin(
        self, slopes: Floats, values: Floats, alpha: float, low: Floats, high: Floats, near: Floats, radius: float
    ) -> Floats | None:
        """The point of a cut's convex hull at which the least of some planes is greatest, within a radius.

        The planes have their `values` at the scenario `near`. Parameters that are not coupled stay in [low, high].
        """
        raise NotImplementedError

    def restrict(self, builder: Any, p: ca.SX, low: ca.SX, high: ca.SX, which: Flags | bool = True) -> None:  # noqa: B027
        """Add linear rows that every scenario meets in the cut with these bounds, for the clusters in `which`."""

    @abstractmethod
    def constrain(self, builder: Any, p: Floats, free: Ints, alpha: float) -> ca.SX:
        """A scenario in which some parameters are new variables of a program's Builder, which stay within a cut."""

    @abstractmethod
    def support(self, builder: Any, h: ca.SX, alpha: float) -> ca.SX:
        """The most that each row of h·p gains from the place ½ within a cut, as a minimum over new variables."""
