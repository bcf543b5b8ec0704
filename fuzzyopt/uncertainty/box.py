"""The box: each parameter ranges over its own cut, whatever the others do."""

from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.uncertainty.uncertainty_set import Levels, UncertaintySet

_FREE_ON_A_FACE = 1.5  # how many parameters of a sample on a face lie between their ends, on average


def corners(low: Floats, high: Floats) -> Floats:
    """Every corner of a box."""
    wide = np.flatnonzero(high > low)
    bits = np.zeros((1 << len(wide), len(low)), dtype=bool)
    bits[:, wide] = (np.arange(len(bits))[:, None] >> np.arange(len(wide))) & 1
    return np.where(bits, high, low)


class Box(UncertaintySet):
    @classmethod
    def between(cls, low: Floats, high: Floats) -> "Box":
        """The same crisp box at every level."""
        box = cls(())
        box._shapes = np.array([low, low, high, high, np.ones(len(low))])
        return box

    def frozen(self, low: Floats, high: Floats) -> "Box":
        return Box.between(low, high)

    def corners(self, alpha: float, low: Floats, high: Floats, most: int) -> Floats | None:
        return corners(low, high) if 1 << int((high > low).sum()) <= most else None

    def directions(self, alpha: float) -> Floats:
        return np.zeros((0, len(self)))

    @property
    def centre(self) -> Floats:
        low, high = self.bounds(self.height)
        return (low + high) / 2

    def contains(self, p: Floats, alpha: Levels) -> Flags:
        low, high = self.bounds(alpha)
        return np.asarray(((low <= p) & (p <= high)).all(axis=-1))

    def maximise(self, direction: Floats, alpha: Levels) -> Floats:
        """A corner. A parameter whose direction is 0 lies midway."""
        return self.at((1 + np.sign(direction)) / 2, alpha)

    def sample(self, alpha: float, count: int, random: np.random.Generator, most_vertices: int = 0) -> Floats:
        """The inner points are a Latin hypercube."""
        low, high = self.bounds(alpha)
        wide, shape = int((high > low).sum()), (count, len(low))
        if not wide:
            return low[None]
        if 1 << wide <= max(2 * count, most_vertices):
            vertices = corners(low, high)
        else:
            vertices = np.vstack([low, high, np.where(random.random(shape) < 0.5, low, high)])
        inner, faces = ((random.permuted(np.indices(shape)[0], axis=0) + random.random(shape)) / count for _ in (0, 1))
        faces = np.where(random.random(shape) < min(0.5, _FREE_ON_A_FACE / wide), faces, random.random(shape) < 0.5)
        return np.vstack([vertices, self.at(np.vstack([inner, faces]), alpha)])

    def place_of(self, p: Floats, alpha: Levels) -> Floats:
        low, high = self.bounds(alpha)
        return np.clip(np.divide(p - low, high - low, out=np.full(np.shape(p - low), 0.5), where=high > low), 0, 1)

    def at(self, place: Floats, alpha: Levels) -> Floats:
        low, high = self.bounds(alpha)
        return np.where(place == 1, high, np.minimum(low + place * (high - low), high))

    def constrain(self, builder: Any, p: Floats, free: Ints, alpha: float) -> ca.SX:
        scenario = ca.SX(p)
        if len(free):
            low, high = self.bounds(alpha)
            free = free[low[free] < high[free]]
            scenario[free.tolist(), 0] = builder.variables(len(free), low[free], high[free], p[free])
        return scenario

    def support(self, builder: Any, h: ca.SX, alpha: float) -> ca.SX:
        """Σ radius·|h|, with a variable that is at least each |h|. The two sides of a row share theirs."""
        if not h.nnz():
            return ca.SX.zeros(h.size1())
        unsigned = [factor.dep(0) if factor.is_op(ca.OP_NEG) else factor for factor in h.nonzeros()]
        distinct = {factor.element_hash(): factor for factor in unsigned}
        place, factors = {key: k for k, key in enumerate(distinct)}, ca.vertcat(*distinct.values())
        (low, high), sizes = self.bounds(alpha), builder.variables(len(distinct), 0)
        builder.rows(ca.vertcat(sizes - factors, sizes + factors), low=0)
        each = sizes[[place[factor.element_hash()] for factor in unsigned], 0]
        return ca.densify(ca.SX(h.sparsity(), each) @ ca.DM((high - low) / 2))
