"""Three local searches for both ends of some outputs at every level. Each may run in another process."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle, Point, Steps
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search.corner_search import CornerSearch
from fuzzyopt.cuts.search.line_scan import scan
from fuzzyopt.cuts.search.objective_perturbation import carried
from fuzzyopt.cuts.search.sampling import Samples
from fuzzyopt.solvers.solutions import Solutions

_MOST_SCANNED = 3


@dataclass(frozen=True, eq=False)
class LocalSearch:
    samples: Samples
    open: Flags  # (outputs, levels, 2): the ends to search

    def follow_gradients(self, oracle: Oracle, outputs: Ints) -> None:
        oracle.drive([self._outwards(search) for search in self._searches(oracle, outputs)])

    def restart_from_samples(self, oracle: Oracle, outputs: Ints) -> None:
        starts = oracle.effort.starts, oracle.effort.objective_starts
        for ends in self._passes(oracle, outputs):
            oracle.drive([
                self._from_sample(self._coarse(search), level, sample)
                for search, level in ends
                for sample in self._best_samples(search, level, starts[search.on_objective])
            ])  # fmt: skip

    def scan_lines(self, oracle: Oracle, outputs: Ints) -> None:
        for inner, ends in enumerate(self._passes(oracle, outputs)):
            if inner and ends and not (oracle.effort.refines_inner_cuts or ends[0][0].on_objective):
                own = np.array([(search.output, level, search.side) for search, level in ends]).T
                own = own[:, np.isfinite(oracle.pool.score[own[0], 0, own[2]])]
                oracle.probe(carried(oracle.pool, own, 0 * own[1]))
            else:
                oracle.drive([self._from_pool(search, level) for search, level in ends])

    def _passes(self, oracle: Oracle, outputs: Ints) -> Iterator[list[tuple[CornerSearch, int]]]:
        """The widest open cut of each end, and then those narrower ones that do not reach as far."""
        searches = [(search, self._open_levels(search)) for search in self._searches(oracle, outputs)]
        yield [(search, levels[-1]) for search, levels in searches if levels]
        scores = oracle.pool.score
        yield [
            (search, level)
            for search, levels in searches
            for level in levels[:-1]
            if not scores[search.output, level, search.side] >= scores[search.output, levels[-1], search.side]
        ]

    def _searches(self, oracle: Oracle, outputs: Ints) -> list[CornerSearch]:
        ends = ((k, side) for k in outputs.tolist() for side in (0, 1) if self.open[k, :, side].any())
        return [CornerSearch(oracle, k, side, self.samples.scale[k]) for k, side in ends]

    def _coarse(self, search: CornerSearch) -> CornerSearch:
        refined = search.oracle.effort.regions and not search.oracle.pool.cuts.restricted
        return search.roughly() if refined and self.samples.rough[search.output] else search

    def _open_levels(self, search: CornerSearch) -> list[int]:
        """From the highest feasible level down."""
        levels = range(int(self.samples.levels.max()), -1, -1)
        return [level for level in levels if self.open[search.output, level, search.side]]

    def _best_samples(self, search: CornerSearch, level: int, count: int) -> list[int]:
        """The best samples within a cut that lie well apart."""
        samples, pool = self.samples, search.oracle.pool
        scores = SIGN[search.side] * samples.values[:, search.output]
        rows = np.flatnonzero((samples.levels >= level) & np.isfinite(scores))
        rows = rows[np.argsort(-scores[rows], kind="stable")]
        chosen: list[int] = []
        apart = (pool.highs[level] - pool.lows[level]) * (0.3 if count <= 3 else 0.2)
        while len(rows) and len(chosen) < count:
            chosen.append(int(rows[0]))
            rows = rows[(np.abs(samples.p[rows] - samples.p[rows[0]]) > apart).any(axis=1)]
        return chosen

    def _from_sample(self, search: CornerSearch, level: int, sample: int) -> Steps[Point]:
        here = yield search.ask(self.samples.p[sample], self.samples.solutions[sample])
        return (yield from search.climb(here, level))

    def _from_pool(self, search: CornerSearch, level: int) -> Steps[None]:
        """Go on from the best scenario that any search has found, and scan the parameters that turn."""
        oracle, coarse = search.oracle, self._coarse(search)
        packed = oracle.pool.witness[search.output, level, search.side]
        if packed is None or search.unbounded(level):
            return
        here = yield search.ask(oracle.pool.scenario(packed), oracle.anchor)
        here = yield from coarse.climb(here, level)
        if self.samples.jumps and not (oracle.effort.scans_jumps or search.on_objective):
            return
        thorough = self.samples.rough[search.output] and oracle.effort.few_parameters
        for parameter in self._suspects(search):
            fine = replace(coarse, precision=search.precision) if oracle.solver.convex else coarse
            here = yield from scan(fine, here, level, parameter, oracle.effort.scan_points if thorough else 3)

    def _suspects(self, search: CornerSearch) -> list[int]:
        """The parameters in which an output turns, and the one in which most outputs do, since that may turn it too."""
        votes = self.samples.turns.sum(axis=0)
        chosen = self.samples.turns[search.output] | ((votes == votes.max()) & (votes > 0))
        ranked = np.argsort(-votes, kind="stable")
        return [int(j) for j in ranked[chosen[ranked]][:_MOST_SCANNED]]

    def _outwards(self, search: CornerSearch) -> Steps[None]:
        """Follow one end from the core outwards, each level starting from the last."""
        pool, search = search.oracle.pool, self._coarse(search)
        widths = tuple((pool.highs - pool.lows).sum(axis=1).tolist())
        here: Point | None = None
        path: list[Point] = []
        for level in self._open_levels(search):
            if here is None:
                for sample in self._best_samples(search, level, 1):
                    here = yield from self._from_sample(search, level, sample)
            else:
                path = [*path[-2:], here]
                here = yield from search.climb(_predicted(path, widths[level : level + len(path) + 1]), level)
            best = pool.score[search.output, level, search.side]
            if here and here.score + 10 * search.tolerance(here) < best < np.inf:
                packed = pool.witness[search.output, level, search.side]
                here = yield from search.climb((yield search.ask(pool.scenario(packed), here.solution)), level)


def _predicted(path: list[Point], widths: tuple[float, ...]) -> Point:
    """The last point of a path, with its solution extrapolated to the next level, as a start for the corrector.

    `widths` are those of the next cut, and of the path's from the last backwards.
    """
    here = path[-1]
    if len(path) < 2 or len(set(widths)) <= len(path):
        return here
    known, start = Solutions.joined([point.solution for point in path]), here.solution.copy()
    ahead = Solutions(_weights(widths) @ known.table, start.size)
    np.copyto(start.x, ahead.x, where=np.abs(known.side).sum(axis=0) == 0)
    start.multipliers[:] = ahead.multipliers
    return Point(here.p, start, here.score, here.gradient)


@lru_cache(maxsize=256)
def _weights(widths: tuple[float, ...]) -> Floats:
    """Of Lagrange's polynomial, as one row."""
    aim, known = widths[0], widths[:0:-1]
    return np.array([[math.prod((aim - other) / (own - other) for other in known if other != own) for own in known]])
