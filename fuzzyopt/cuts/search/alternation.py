"""The ends of a linear program's decisions, by the alternating direction method on its duality gap.

To reach a score, take in turn the point of least gap among those that reach it, and the multipliers of least gap with
that point. Each is a linear program over a whole cut (see `PrimalDual`). The gap never rises, and where it falls to 0
the point is optimal in some scenario, however small its critical region. So is its whole face, on which the score is
then maximised. The gap has local minima, so each end is tried from several starts.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.search.optimal_faces import OptimalFaces, basis
from fuzzyopt.solvers.continuous.primal_dual import Primal
from fuzzyopt.tolerances import STATIONARY

_STALLED = 0.99  # a step that leaves this much of the gap ends a try
_NUDGE = 10 * STATIONARY  # a rise in the score that asks only for the next vertex
_PATIENCE = 3  # tries in vain, of each kind


@dataclass(frozen=True, eq=False)
class Alternation:
    open: Flags  # (outputs, levels, 2): the ends to search

    def run(self, oracle: Oracle, outputs: Ints) -> None:
        faces, random = OptimalFaces(oracle, outputs), np.random.default_rng(oracle.solver.settings.seed)
        wanted = self.open[outputs].swapaxes(1, 2).reshape(faces.best.shape) & np.isfinite(faces.best)
        sides = [_Side(faces, row, np.flatnonzero(own).tolist()) for row, own in enumerate(wanted)]
        for side in sides:
            side.search(random)
            faces.record(side.row)
        for side in sides:  # the later sides may have found points for the earlier ones
            side.settle()
            faces.record(side.row)


class _Side:
    """One side of an output, from the widest cut inwards."""

    def __init__(self, faces: OptimalFaces, row: int, levels: list[int]) -> None:
        self._faces, self._pair, self.row, self._levels = faces, faces.pair, row, levels
        self._best, self._points = faces.best[row], faces.points[row]
        self._followed: set[tuple[int, Primal]] = set()
        self._released: dict[bytes, int] = {}  # by basis: the widest cut on which that was in vain
        self._unblocked: set[bytes] = set()

    def search(self, random: np.random.Generator) -> None:
        """Each level is tried from its own point, and then from those that pass it, until that stops helping."""
        for level in self._levels:
            self._settle(level)
            idle = 0
            while idle < _PATIENCE and self._falls_short(level):
                before, starts = self._best[level], self._faces.beyond() if idle else [self._points[level]]
                self._shake(starts[random.integers(len(starts))], level, random)
                self._settle(level)
                idle = idle + 1 if self._best[level] == before else 0
        self.settle()

    def settle(self) -> None:
        """Until no level has anything new for another."""
        before = np.nan * self._best
        while (before != self._best).any():
            before = self._best.copy()
            for level in self._levels:
                self._settle(level)

    def _settle(self, level: int) -> None:
        """Follow the wider cut's point into this one, and then go from face to face."""
        faces, wider = self._faces, self._points[max(level - 1, 0)]
        faces.aim(self.row, level)
        if level and faces.room and (level, wider) not in self._followed:
            self._followed.add((level, wider))
            own = faces.multipliers(wider)
            if own is not None and (own @ wider.slacks or not faces.top(own)):
                self._descend(own, level, (0.9, 0.5, 0.1))
        while (not level or self._points[level] is not self._points[level - 1]) and self._release(level):
            pass

    def _falls_short(self, level: int) -> bool:
        """Whether another face could do better: optimality holds this one back, and the wider cut's face is lost."""
        lost = not (level and self._faces.holds(self._points[level - 1]))
        return lost and basis(self._points[level]) not in self._unblocked and bool(self._faces.room)

    def _shake(self, point: Primal, level: int, random: np.random.Generator) -> None:
        noise = random.lognormal(size=(2, len(point.slacks)))
        if (multipliers := self._pair.multipliers(point.slacks * noise[0])) is not None:
            self._descend(multipliers * noise[1], level, (random.random(), 0))

    def _descend(self, multipliers: Floats | None, level: int, shares: tuple[float, ...]) -> None:
        """Aim ever lower, at some shares of the room."""
        for share in shares:
            if room := self._faces.room:
                multipliers = self._alternate(multipliers, self._best[level] + max(share * room, _NUDGE))

    def _alternate(self, multipliers: Floats | None, score: float) -> Floats | None:
        """Seek an optimum that reaches a score. Returns the last multipliers."""
        last = np.inf
        while multipliers is not None and (point := self._pair.nearest(multipliers, score)):
            if (gap := multipliers @ point.slacks) > _STALLED * last:
                break
            if gap and (multipliers := self._faces.multipliers(point)) is None:
                break
            if not (last := float(multipliers @ point.slacks)):
                self._faces.top(multipliers)
            if not 0 < last < _STALLED * gap:
                break
        return multipliers

    def _release(self, level: int) -> bool:
        """Free one of the constraints that hold the end back, the cheapest first. Says whether the end rose."""
        before, point = self._best[level], self._points[level]
        own = self._faces.multipliers(point)
        if own is None or own @ point.slacks or not (top := self._faces.top(own)) or self._best[level] > before:
            return bool(self._best[level] > before)
        if self._released.get(basis(point), np.inf) <= level:
            return False
        self._released[basis(point)], gains = level, top[1]
        blocking = np.flatnonzero((own > 0) & (gains > STATIONARY))
        if not len(blocking):
            self._unblocked.add(basis(point))
        for i in blocking[np.argsort(own[blocking] / gains[blocking])][:_PATIENCE]:
            slacks = top[0].slacks.copy()
            slacks[i] = 100 * (slacks.max() or 1)
            if (others := self._pair.multipliers(slacks)) is not None and not others[i]:
                self._alternate(others, before + _NUDGE)
            if self._best[level] > before:
                return True
        return False
