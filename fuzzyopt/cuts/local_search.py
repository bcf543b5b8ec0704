"""The search for both ends of a group of outputs at every level. Groups are independent, and may run anywhere."""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Flags, Ints
from fuzzyopt.cuts.corner_search import CornerSearch
from fuzzyopt.cuts.line_scan import scan
from fuzzyopt.cuts.oracle import Oracle, Point, Steps
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.sampling import MANY_PARAMETERS, Samples

_MOST_SCANNED = 3


@dataclass(frozen=True, eq=False)
class LocalSearch:
    samples: Samples
    settled: Flags  # (outputs, levels, 2): ends that need no search
    polished_later: bool  # the rough outputs will be walked piece by piece

    def run(self, oracle: Oracle, outputs: Ints) -> None:
        samples, few = self.samples, oracle.pool.lows.shape[1] <= MANY_PARAMETERS
        searches = [CornerSearch(oracle, k, side, samples.scale[k]) for k in outputs.tolist() for side in (0, 1)]
        searches = [search for search in searches if not self.settled[search.output, :, search.side].all()]
        walks: list[Steps[object]] = []
        for search in searches:
            if not (few and samples.rough[search.output]):
                walks.append(self._outwards(search))
            if not (samples.rough[search.output] and (few or search.on_objective)):
                continue
            coarse = search.roughly() if self.polished_later else search
            starts = 1 if oracle.solver.slow else 3 if len(oracle.solver.program.start) else 12
            starts = max(starts, 6 if search.on_objective and not oracle.solver.slow else 0)
            for level in self._open_levels(search):
                walks += [self._from_sample(coarse, level, i) for i in self._best_samples(search, level, starts)]
        oracle.drive(walks)
        if few:
            rough = [search for search in searches if samples.rough[search.output]]
            oracle.drive([self._from_pool(c, level) for c in rough for level in self._open_levels(c)])

    def _open_levels(self, search: CornerSearch) -> list[int]:
        """From the highest feasible level down."""
        levels = range(int(self.samples.levels.max()), -1, -1)
        return [level for level in levels if not self.settled[search.output, level, search.side]]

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
        """Climb from the best scenario that any search has found, and scan the parameters that turn."""
        oracle = search.oracle
        packed = oracle.pool.witness[search.output, level, search.side]
        if packed is None or search.unbounded(level):
            return
        coarse = search.roughly() if self.polished_later else search
        here = yield search.ask(oracle.pool.scenario(packed), oracle.anchor)
        here = yield from coarse.climb(here, level)
        for parameter in self._suspects(search):
            fine = replace(coarse, precision=search.precision) if oracle.solver.convex else coarse
            here = yield from scan(fine, here, level, parameter, 3 if oracle.solver.slow else 7)

    def _suspects(self, search: CornerSearch) -> list[int]:
        """The parameters in which an output turns, and the one in which most outputs do, since that may turn it too."""
        votes = self.samples.turns.sum(axis=0)
        chosen = self.samples.turns[search.output] | ((votes == votes.max()) & (votes > 0))
        ranked = np.argsort(-votes, kind="stable")
        return [int(j) for j in ranked[chosen[ranked]][:_MOST_SCANNED]]

    def _outwards(self, search: CornerSearch) -> Steps[None]:
        """Follow one end from the core outwards, each level starting from the last."""
        pool, levels = search.oracle.pool, self._open_levels(search)
        tops: dict[int, Point] = {}
        here: Point | None = None
        for level in levels:
            if here is None:
                for sample in self._best_samples(search, level, 1):
                    here = yield from self._from_sample(search, level, sample)
            else:
                here = yield from search.climb(here, level)
            if here is None:
                continue
            if here.score + 10 * search.tolerance(here) < pool.score[search.output, level, search.side] < np.inf:
                packed = pool.witness[search.output, level, search.side]
                here = yield from search.climb((yield search.ask(pool.scenario(packed), here.solution)), level)
            tops[level] = here
        for parameter in self._suspects(search):
            for level, top in tops.items():
                tops[level] = yield from scan(search, top, level, parameter, 3)
