"""The best and the worst cost of a fixed plan on each cut, found level by level as they are asked for.

Where each parameter's direction is known, they are corners, and a convex cost has a shortcut too. Otherwise a few
levels get a sweep's whole search, and each level between them starts from the ends of its neighbours.
"""

from bisect import bisect_left
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.feasible_start import FeasibleStart
from fuzzyopt.cuts.oracle import Oracle, Point, Steps
from fuzzyopt.cuts.pool import SIGN, Pool
from fuzzyopt.cuts.proofs.affine import Gradients, only_prices
from fuzzyopt.cuts.proofs.joint import Joint, worsening
from fuzzyopt.cuts.search.corner_search import CornerSearch
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.errors import SolverError
from fuzzyopt.plans.criteria import BEST, WORST
from fuzzyopt.plans.robust.convex_cost import ConvexCost
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.program.structure import jacobian
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, PROOF, ROUNDING
from fuzzyopt.uncertainty.levels import NestedCuts
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_SEARCHED_LEVELS = 6  # that get a whole search, and give the others their starts
_LADDER = np.array([1e-4, 1e-5, 1e-6])  # distances from an edge, far enough not to feel where it was placed
_MOST_VERTICES = 100  # of a restricted cut, up to which they are all solved at each level
_MOST_CELLS = 1_000_000  # of one batch of corners


class Extremes:
    """`solver` minimises the cost over the recourse, if there is any. `worse` is as from `worsening`."""

    def __init__(
        self, solver: Solver, cuts: UncertaintySet, origin: FeasibleStart, worse: Floats | None = None
    ) -> None:
        self.solver, self.cuts, self.origin = solver, cuts, origin
        self.height = origin.level
        if worse is None or np.isnan(worse).any():
            worse = worsening(solver.structure, solver.structure)
        self._worse = cuts.settled(np.where(solver.high > solver.low, worse, 0.0))
        self._ends: dict[float, Floats] = {}
        self._places: dict[float, Floats] = {}
        self._corners: dict[float, Flags] = {}
        self._searched = False
        self.proved = True
        """Whether no scenario can be worse than the worst ones found."""
        self.incomplete = False
        """Whether a scenario without a cost was met."""
        self.blocked: list[Floats] = []
        """A few such scenarios."""
        self.failed = False
        self.coarse = False
        """Whether a limit stopped the search, or the refinement between levels."""
        self.doubt = False
        """Whether a worst end rests on one of several local optima of the recourse."""
        self._pole = -1.0  # the highest level that is known to have no bound on its cost
        if self.height < cuts.height and self._rises_without_end():
            self._pole = self.height

    def _rises_without_end(self) -> bool:
        """Whether the origin's edge is a pole, which every cut then holds: nearer to one, gains do not shrink."""
        inner, edge = self.cuts.scenario(self.place(0.0, BEST), 0), self.origin.p
        gains = np.diff(self.solver.solve(edge + _LADDER[:, None] * (inner - edge)).objective)
        return bool(gains[1] >= gains[0] / 2 > PROOF)

    def ends(self, levels: Floats) -> Floats:
        """The best and the worst cost at each level, along a new last axis."""
        for method in (self._by_corners, self._by_convexity, self._by_vertices, self._by_neighbours, self._by_search):
            if new := sorted(set(levels.ravel().tolist()) - self._ends.keys()):
                method(np.array(new))
        ends = np.array([self._ends[level] for level in levels.ravel().tolist()]).reshape(*levels.shape, 2)
        self._pole = levels[ends[..., WORST] == np.inf].max(initial=self._pole)
        ends[levels <= self._pole, WORST] = np.inf
        return ends

    def place(self, level: float, side: int) -> Floats:
        """Where in its cut an end lies, as a fraction of the way along each parameter."""
        self.ends(np.array([level]))
        return self._places[level][side] if level in self._places else (1 + SIGN[side] * self._worse) / 2

    def _by_corners(self, levels: Floats) -> None:
        if (unknown := np.isnan(self._worse)).any() and not self._gradients:
            return
        anchor = self.origin.solution
        step = max(_MOST_CELLS // (2 * len(self._worse) + anchor.table.size), 1)
        for some in (levels[k : k + step] for k in range(0, len(levels), step)):
            ways = np.where(SIGN[:, None] * self._worse > 0, 1.0, -1.0)
            p = self.cuts.maximise(ways, some[:, None]).reshape(2 * len(some), -1)
            if self._gradients:
                slopes = self._gradients(np.tile(anchor.x, (len(p), 1)), p)[1].reshape(len(some), 2, -1)
                p = self.cuts.maximise(np.where(unknown, SIGN[:, None] * slopes, ways), some[:, None])
                self._places |= zip(some.tolist(), self.cuts.place_of(p, some[:, None]), strict=True)
                p = p.reshape(2 * len(some), -1)
            found = self.solver.solve(p, anchor.repeated(len(p)), thorough=1)
            if self.solver.varied:
                found = self.solver.globally(p, found)
                self.doubt |= bool((found.gap[1::2] != 0).any())
            self.proved &= bool((found.gap[found.solved] == 0).all())
            found.objective[1::2][some <= self._pole] = np.inf
            pairs = zip(some.tolist(), found.objective.reshape(-1, 2), strict=True)
            self._ends |= {level: pair for level, pair in pairs if not np.isnan(pair).any()}

    @cached_property
    def _gradients(self) -> Gradients | None:
        """Of the cost, where coupled parameters only add prices times amounts that the recourse cannot change."""
        program, unknown = self.solver.source, np.isnan(self._worse)
        if not (unknown & self.cuts.coupled).any() or not only_prices(program, unknown):
            return None
        amounts = column([jacobian(program.objective, pick(program.p, unknown)).T])
        return (
            None if depends(amounts, program.x).any() else Gradients(self.solver.program, self.solver.program.objective)
        )

    @cached_property
    def _joint(self) -> Joint | None:
        suits = np.isnan(self._worse).any() and not self.solver.mixed
        return Joint.of(self.solver, self._worse, self.cuts) if suits else None

    @cached_property
    def _convex(self) -> ConvexCost | None:
        if self.cuts.coupled[np.isnan(self._worse)].any() or not self._joint:
            return None
        return ConvexCost(self.solver, self._joint, self._worse, self.origin.solution)

    def _by_convexity(self, asked: Floats) -> None:
        """Leaves out the levels at which a corner has no cost."""
        convex = self._convex
        if convex is None:
            return
        first = [] if self._corners else [self.height * np.linspace(0, 1, _SEARCHED_LEVELS)]
        for levels in (*first, np.setdiff1d(asked, first)):
            if not len(levels):
                continue
            known, (lows, highs) = sorted(self._corners), self.cuts.bounds(levels)
            near = ([self._corners[at] for at in known[max(i - 1, 0) : i + 1]] for i in np.searchsorted(known, levels))
            starts, complete = zip(*map(convex.starts, near), strict=True)
            least, scenarios = convex.joint.best(lows, highs)
            worst = convex.worst(lows, highs, list(starts), climb=not all(complete))
            for level, low, p, (high, corners) in zip(levels.tolist(), least.objective, scenarios, worst, strict=True):
                self._corners[level] = corners
                if np.isfinite(low + high):
                    self.proved &= all(complete)
                    self._ends[level] = np.array([low, high])
                    self._places[level] = np.array([self.cuts.place_of(p, level), corners[0]])

    def _by_vertices(self, levels: Floats) -> None:
        """The same for restricted cuts with few vertices. Leaves out those whose best point cuts across a bend."""
        cuts, unknown = self.cuts, np.isnan(self._worse)
        if not cuts.coupled[unknown].any() or not self._joint:
            return
        (lows, highs), held = cuts.bounds(levels), cuts.at((1 + np.nan_to_num(self._worse)) / 2, levels)
        faces = zip(levels.tolist(), np.where(unknown, lows, held), np.where(unknown, highs, held), strict=True)
        vertices = []
        for face in faces:
            if (own := cuts.corners(*face, _MOST_VERTICES)) is None:
                return
            vertices.append(own)
        least, best = self._joint.best(lows, highs)
        p, sizes = (
            np.vstack([best := cuts.within(best, levels), *vertices]),
            np.cumsum(list(map(len, [best, *vertices]))),
        )
        bottoms, *tops = np.split(self.solver.solve(p, self.origin.solution.repeated(len(p))).objective, sizes[:-1])
        reached = bottoms <= least.objective + IMPROVED * np.abs(bottoms) + FEASIBLE
        for i, level in enumerate(levels.tolist()):
            if reached[i] and np.isfinite(tops[i]).all():
                self._ends[level] = np.array([bottoms[i], tops[i].max()])
                self._places[level] = cuts.place_of(np.array([best[i], vertices[i][tops[i].argmax()]]), level)

    def _starts(self, level: float, known: list[float]) -> Floats:
        """The ends of the two neighbouring cuts, each moved into this one in place and in proportion."""
        i = bisect_left(known, level)
        near = [(other, self.place(other, side)) for other in known[max(i - 1, 0) : i + 1] for side in (BEST, WORST)]
        points = np.array([self.cuts.at(place, at) for other, place in near for at in (other, level)])
        return np.unique(self.cuts.within(points, level), axis=0)

    def _by_neighbours(self, asked: Floats) -> None:
        if not self._searched:
            self._searched = True
            first = np.setdiff1d(self.height * np.linspace(0, 1, _SEARCHED_LEVELS), list(self._ends))
            if len(first):
                self._by_search(first)
            asked = np.setdiff1d(asked, list(self._ends))
        if not len(asked):
            return
        solver, known = self.solver, sorted(self._ends)
        oracle = Oracle(solver, Pool(NestedCuts(self.cuts, asked), 1), self.origin.solution)
        pool, starts = oracle.pool, [self._starts(level, known) for level in asked.tolist()]
        values = oracle.probe(np.vstack(starts))[1][:, 0]
        self.proved = False
        size = float(np.median(np.abs(values[np.isfinite(values)]))) if np.isfinite(values).any() else 1.0

        def climb(i: int, side: int) -> Steps[Point]:
            search = CornerSearch(oracle, 0, side, size or 1.0, precision=FEASIBLE)
            here = yield search.ask(pool.scenario(pool.witness[0, i, side]), oracle.anchor)
            return (yield from search.climb(here, i))

        pairs, settled = np.array([self._ends[level] for level in known]) * SIGN, []
        wider = pairs[np.maximum(np.searchsorted(known, asked) - 1, 0)]
        narrower = pairs[np.minimum(np.searchsorted(known, asked), len(known) - 1)]
        # An end lies between those of its neighbours, so one that has reached the wider's needs no search.
        open_ = np.isfinite(pool.score[0]) & (pool.score[0] < wider) & (narrower < np.inf)
        oracle.drive([climb(i, side) for i, side in np.argwhere(open_).tolist()])
        pool.score[0][narrower == np.inf] = np.inf
        pool.score[0, asked <= self._pole, WORST] = np.inf
        for i in range(len(asked)):
            if np.isnan(pool.score[0, i]).any():
                continue
            inside = [
                ~np.isin(place, (0, 1)) & (pool.highs[i] > pool.lows[i]) for place in self._places_in(pool, i, asked)
            ]
            # A climb can stall on a ridge that runs across several parameters, and so can the search for a pole.
            ridged = (solver.continuous_count or solver.program.has_kinks) and len(pool.lows[0]) > 1
            short = pool.score[0, i] < wider[i] - 10 * ROUNDING * size
            if not (
                short & (np.isinf(wider[i]) | (ridged & np.any(inside, axis=1))) & (pool.score[0, i] < np.inf)
            ).any():
                settled.append(i)
        self._keep(pool, asked, settled)

    def _by_search(self, asked: Floats) -> None:
        levels, origin = np.union1d(asked, [self.height]), self.origin
        known = sorted(self._ends)
        hints = np.vstack([self._starts(level, known) for level in asked.tolist()]) if known else None
        found = Search(self.solver, NestedCuts(self.cuts, levels)).run(origin.p, origin.solution, hints)
        pool, rows = found.pool, np.searchsorted(levels, asked).tolist()
        if np.isnan(pool.score).any():
            raise SolverError("The solver found no cost for the plan at some levels. Give the recourse bounds.")
        self.coarse |= bool(found.unfinished.any())
        self.proved &= bool(found.bounds.claim.holds[0, rows, WORST].all())
        self._keep(pool, levels, rows)

    def _places_in(self, pool: Pool, i: int, levels: Floats) -> Floats:
        return np.array([self.cuts.place_of(pool.scenario(packed), levels[i]) for packed in pool.witness[0, i]])

    def _keep(self, pool: Pool, levels: Floats, rows: list[int]) -> None:
        self.incomplete |= bool(pool.no_value.max() >= 0)
        self.blocked = [*map(pool.scenario, pool.blocked), *self.blocked][:4]
        self.failed |= pool.failed >= 0
        self.doubt |= bool((pool.gap[0, rows, WORST] != 0).any() and self.solver.varied)
        for i in rows:
            level = float(levels[i])
            self._ends[level], self._places[level] = pool.score[0, i] * SIGN, self._places_in(pool, i, levels)
