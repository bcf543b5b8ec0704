"""The faces of a linear program's polyhedron that are known to be optimal somewhere, and each end's best point on them.

The points are only proposals. One counts once its scenario has been solved and checked like any other.
"""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search.objective_perturbation import probe_among_ties
from fuzzyopt.program.program import pick
from fuzzyopt.solvers.continuous.primal_dual import Primal, PrimalDual
from fuzzyopt.tolerances import FEASIBLE, IMPROVED


def basis(point: Primal) -> bytes:
    return (point.slacks > 0).tobytes()


class OptimalFaces:
    """A row is one side of one output."""

    def __init__(self, oracle: Oracle, outputs: Ints) -> None:
        self._oracle, self._pool, program = oracle, oracle.pool, oracle.solver.program
        assert oracle.solver.separated
        self.pair = PrimalDual(oracle.solver.separated)
        self._outputs, self._sides = np.repeat(outputs, 2), np.tile([0, 1], len(outputs))
        scores = pick(program.outputs, self._outputs) * ca.DM(SIGN[self._sides])
        self._slopes = ca.evalf(ca.jacobian(scores, program.x)).full()
        self._offsets = ca.evalf(ca.substitute(scores, program.x, 0 * program.x)).full().ravel()
        shape = len(self._outputs), len(self._pool.lows)
        self.best, self.points = np.full(shape, -np.inf), np.full(shape, None, dtype=object)
        self._ceilings: dict[int, float] = {}
        self._optimal: dict[bytes, tuple[int, Floats]] = {}  # by basis: the highest level known, and its multipliers
        self._tops: dict[tuple[int, int, bytes], tuple[Primal, Floats] | None] = {}
        self._recorded: set[tuple[int, Primal]] = set()
        self._known: dict[bytes, tuple[Primal, Floats]] = {}  # by basis: a point, and its score in each row
        self._aim = -1, -1
        p = self._pool.scenarios(self._pool.witness[outputs])
        found = oracle.solve(p)
        for scenario, x, level in zip(
            *(a[found.solved] for a in (p, found.x, self._pool.cuts.level_of(p))), strict=True
        ):
            self._note(self.pair.point(scenario, x), level)

    def _note(self, point: Primal, level: int) -> None:
        scores = (self._slopes @ point.x)[:, None]
        self._known[basis(point)] = point, scores[:, 0]
        better = scores > self.best[:, : level + 1] + FEASIBLE
        np.copyto(self.best[:, : level + 1], scores, where=better)
        self.points[:, : level + 1][better] = point

    def aim(self, row: int, level: int) -> None:
        """Choose the end to which `pair` and the methods below apply."""
        if self._aim != (row, level):
            self._aim = row, level
            self.pair.aim(*self._pool.cut(level), self._slopes[row])

    @property
    def room(self) -> float:
        """How far the end could rise: to the wider cut's, or as far as feasibility allows, or by its own size."""
        row, level = self._aim
        if not level and row not in self._ceilings:
            self._ceilings[row] = self._slopes[row] @ top[0].x if (top := self.pair.highest()) else np.inf
        room = (self.best[row, level - 1] if level else self._ceilings[row]) - self.best[row, level]
        return float(room * (room > IMPROVED) if room < np.inf else 1 + abs(self.best[row, level]))

    def beyond(self) -> list[Primal]:
        """The points that pass the end, which are optimal only in wider cuts; if there are none, all points."""
        row, points = self._aim[0], self._known.values()
        passing = [point for point, scores in points if scores[row] > self.best[self._aim] + IMPROVED]
        return passing or [point for point, _ in points]

    def holds(self, point: Primal) -> bool:
        """Whether the point's face is known to be optimal in some scenario of the cut."""
        return self._optimal.get(basis(point), (-1,))[0] >= self._aim[1]

    def multipliers(self, point: Primal) -> Floats | None:
        """Those of least gap with a point."""
        if self.holds(point):
            return self._optimal[basis(point)][1]
        found = self.pair.multipliers(point.slacks)
        if found is not None and not found @ point.slacks:
            self._optimal[basis(point)] = self._aim[1], found
        return found

    def top(self, multipliers: Floats) -> tuple[Primal, Floats] | None:
        """The best point of the face on which some multipliers have no gap, and the score's rise with each slack."""
        if (key := (*self._aim, (multipliers > 0).tobytes())) not in self._tops:
            self._tops[key] = top = self.pair.highest(multipliers > 0)
            if top:
                self._note(top[0], self._aim[1])
                if not self.holds(top[0]):
                    self._optimal[basis(top[0])] = self._aim[1], multipliers
        return self._tops[key]

    def record(self, row: int) -> None:
        """Solve the scenarios of a row's points that beat the pool, so that they join it."""
        output, side, best = self._outputs[row], self._sides[row], self.best[row] + self._offsets[row]
        inner, levels, scenarios = np.append(best[1:], -np.inf), [], []
        for level in np.flatnonzero(best > np.fmax(inner, self._pool.score[output, :, side] + FEASIBLE)).tolist():
            if (key := (row, self.points[row, level])) not in self._recorded:
                self._recorded.add(key)
                self.aim(row, level)
                if (scenario := self.pair.scenario(key[1])) is not None:
                    levels.append(level)
                    scenarios.append(scenario)
        if levels:
            p = np.array(scenarios)
            tied = p[SIGN[side] * self._oracle.probe(p, tentative=True)[1][:, output] < best[levels] - IMPROVED]
            probe_among_ties(self._oracle, tied, np.full(len(tied), output), np.full(len(tied), side))
