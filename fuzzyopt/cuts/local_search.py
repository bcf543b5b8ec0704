"""The search for both ends of a group of outputs at every level. Groups are independent, and may run anywhere."""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Flags, Ints
from fuzzyopt.cuts.corner_search import Climber
from fuzzyopt.cuts.line_scan import scan
from fuzzyopt.cuts.oracle import Explorer, Point, Walk
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.sampling import MANY_PARAMETERS, Survey

_MOST_SCANNED = 3


@dataclass(frozen=True, eq=False)
class Steering:
    survey: Survey
    settled: Flags  # (outputs, levels, 2): ends that need no search
    polished_later: bool  # the rough outputs will be walked piece by piece

    def run(self, explorer: Explorer, outputs: Ints) -> None:
        survey, few = self.survey, explorer.pool.lows.shape[1] <= MANY_PARAMETERS
        climbers = [Climber(explorer, k, side, survey.scale[k]) for k in outputs.tolist() for side in (0, 1)]
        climbers = [climber for climber in climbers if not self.settled[climber.output, :, climber.side].all()]
        walks: list[Walk[object]] = []
        for climber in climbers:
            if not (few and survey.rough[climber.output]):
                walks.append(self._outwards(climber))
            if not (survey.rough[climber.output] and (few or climber.on_objective)):
                continue
            coarse = climber.roughly() if self.polished_later else climber
            starts = 1 if explorer.engine.slow else 3 if len(explorer.engine.program.start) else 12
            starts = max(starts, 6 if climber.on_objective and not explorer.engine.slow else 0)
            for level in self._open_levels(climber):
                walks += [self._from_sample(coarse, level, i) for i in self._best_samples(climber, level, starts)]
        explorer.drive(walks)
        if few:
            rough = [climber for climber in climbers if survey.rough[climber.output]]
            explorer.drive([self._from_pool(c, level) for c in rough for level in self._open_levels(c)])

    def _open_levels(self, climber: Climber) -> list[int]:
        """From the highest feasible level down."""
        levels = range(int(self.survey.levels.max()), -1, -1)
        return [level for level in levels if not self.settled[climber.output, level, climber.side]]

    def _best_samples(self, climber: Climber, level: int, count: int) -> list[int]:
        """The best samples within a cut that lie well apart."""
        survey, pool = self.survey, climber.explorer.pool
        scores = SIGN[climber.side] * survey.values[:, climber.output]
        rows = np.flatnonzero((survey.levels >= level) & np.isfinite(scores))
        rows = rows[np.argsort(-scores[rows], kind="stable")]
        chosen: list[int] = []
        apart = (pool.highs[level] - pool.lows[level]) * (0.3 if count <= 3 else 0.2)
        while len(rows) and len(chosen) < count:
            chosen.append(int(rows[0]))
            rows = rows[(np.abs(survey.p[rows] - survey.p[rows[0]]) > apart).any(axis=1)]
        return chosen

    def _from_sample(self, climber: Climber, level: int, sample: int) -> Walk[Point]:
        here = yield climber.ask(self.survey.p[sample], self.survey.solutions[sample])
        return (yield from climber.climb(here, level))

    def _from_pool(self, climber: Climber, level: int) -> Walk[None]:
        """Climb from the best scenario that any search has found, and scan the parameters that turn."""
        explorer = climber.explorer
        packed = explorer.pool.witness[climber.output, level, climber.side]
        if packed is None or climber.unbounded(level):
            return
        coarse = climber.roughly() if self.polished_later else climber
        here = yield climber.ask(explorer.pool.scenario(packed), explorer.anchor)
        here = yield from coarse.climb(here, level)
        for parameter in self._suspects(climber):
            fine = replace(coarse, precision=climber.precision) if explorer.engine.convex else coarse
            here = yield from scan(fine, here, level, parameter, 3 if explorer.engine.slow else 7)

    def _suspects(self, climber: Climber) -> list[int]:
        """The parameters in which an output turns, and the one in which most outputs do, since that may turn it too."""
        votes = self.survey.turns.sum(axis=0)
        chosen = self.survey.turns[climber.output] | ((votes == votes.max()) & (votes > 0))
        ranked = np.argsort(-votes, kind="stable")
        return [int(j) for j in ranked[chosen[ranked]][:_MOST_SCANNED]]

    def _outwards(self, climber: Climber) -> Walk[None]:
        """Follow one end from the core outwards, each level starting from the last."""
        pool, levels = climber.explorer.pool, self._open_levels(climber)
        tops: dict[int, Point] = {}
        here: Point | None = None
        for level in levels:
            if here is None:
                for sample in self._best_samples(climber, level, 1):
                    here = yield from self._from_sample(climber, level, sample)
            else:
                here = yield from climber.climb(here, level)
            if here is None:
                continue
            if here.score + 10 * climber.tolerance(here) < pool.score[climber.output, level, climber.side] < np.inf:
                packed = pool.witness[climber.output, level, climber.side]
                here = yield from climber.climb((yield climber.ask(pool.scenario(packed), here.solution)), level)
            tops[level] = here
        for parameter in self._suspects(climber):
            for level, top in tops.items():
                tops[level] = yield from scan(climber, top, level, parameter, 3)
