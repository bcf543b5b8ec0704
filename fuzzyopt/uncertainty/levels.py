"""The cuts of an uncertainty set at some rising levels, which a search names by their index."""

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet


class NestedCuts:
    def __init__(self, uncertainty: UncertaintySet, alphas: Floats) -> None:
        self.uncertainty, self.alphas = uncertainty, alphas
        self.lows, self.highs = uncertainty.bounds(alphas)
        """The box that encloses each cut."""
        self.restricted = bool(uncertainty.coupled.any())
        """Whether a cut is less than its box."""
        self._coupled = uncertainty.coupled if self.restricted else None

    def __len__(self) -> int:
        return len(self.alphas)

    def level_of(self, p: Floats) -> Ints:
        """The highest cut that holds each scenario, or −1."""
        low, high = np.full(len(p), -1), np.full(len(p), len(self) - 1)
        while (low < high).any():
            middle = (low + high + 1) // 2
            inside = ((p >= self.lows[middle]) & (p <= self.highs[middle])).all(axis=1)
            if self._coupled is not None:
                inside &= self.uncertainty.contains(p, self.alphas[middle])
            low, high = np.where(inside, middle, low), np.where(inside, high, np.maximum(middle - 1, low))
        return low

    def furthest(self, direction: Floats, level: int | Ints, corner: Floats) -> Floats:
        """The caller's corner of the box, with the coupled parameters as far in a direction as the cut allows."""
        if self._coupled is None:
            return corner
        return np.where(self._coupled, self.uncertainty.maximise(direction, self.alphas[level]), corner)

    def within(self, p: Floats, level: int | Ints) -> Floats:
        """Points of a cut's box, moved into the cut."""
        return p if self._coupled is None else self.uncertainty.within(p, self.alphas[level])
