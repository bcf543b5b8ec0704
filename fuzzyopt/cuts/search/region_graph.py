"""The regions that a search has met, and which of them are worth trying for an end."""

import itertools
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search.sampling import NEGLIGIBLE, Samples
from fuzzyopt.solvers.continuous.critical_region import CriticalRegion
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import BROKEN, FEASIBLE, IMPROVED

End = tuple[int, int, int]
"""(output, level, side)."""
Start = tuple[CriticalRegion | None, Floats]
"""A region, and a scenario from which to search it."""
T = TypeVar("T")
Visits = Generator[Floats, None, T]
"""A search that yields the scenarios which it wants solved."""

MOST_RIVALS = 12  # of one region
_MOST_CHARTED = 150  # scenarios
_MOST_NEIGHBOURS = 3
_PAST = (1.03, 1e-3)  # a step to a boundary is stretched by the first, and the second is added, so that it crosses


class RegionGraph:
    def __init__(self, oracle: Oracle, samples: Samples) -> None:
        self._oracle, self._pool = oracle, oracle.pool
        self._p, self._levels, self._values, self._solutions = (
            samples.p,
            samples.levels,
            samples.values,
            samples.solutions,
        )
        self._scale = samples.scale
        self._regions: dict[tuple[bytes, bytes], list[CriticalRegion]] = {}
        self._visited: dict[bytes, tuple[CriticalRegion | None, Floats]] = {}
        self._region_at: dict[bytes, CriticalRegion | None] = {}
        self._neighbours: dict[CriticalRegion, list[CriticalRegion]] = {}

    def _region(self, p: Floats, at: Solutions) -> CriticalRegion | None:
        if p.tobytes() not in self._region_at:
            self._region_at[p.tobytes()] = self._filed(p, at)
        return self._region_at[p.tobytes()]

    def _filed(self, p: Floats, at: Solutions) -> CriticalRegion | None:
        region = self._oracle.solver.region(p, at)
        if region is None:
            return None
        alike, convex = self._regions.setdefault(region.key, []), self._oracle.solver.convex
        known = next((other for other in alike[:6] if convex or other.holds(p, at)), None)
        alike += [] if known else [region]
        return known or region

    def visit(self, p: Floats) -> Visits[list[tuple[CriticalRegion | None, Floats]]]:
        """The region and the outputs of each scenario, which joins the pool."""
        if any(row.tobytes() not in self._visited for row in p):
            yield p
        return [self._visited[row.tobytes()] for row in p]

    def drive(self, searches: list[Visits[None]]) -> None:
        """Advance the searches together, so that the solver sees their scenarios in batches."""
        while searches:
            wanted = [next(search, None) for search in searches]
            searches = [search for search, p in zip(searches, wanted, strict=True) if p is not None]
            new = {
                row.tobytes(): row for p in wanted if p is not None for row in p if row.tobytes() not in self._visited
            }
            if new:
                found, values = self._oracle.probe(np.array(list(new.values())), tentative=True)
                self._visited |= {key: (self._region(p, found[i]), values[i]) for i, (key, p) in enumerate(new.items())}

    def chart(self) -> None:
        """Step over every boundary of the known regions, and then of the new ones, to find those that samples miss."""
        solutions, integer = self._solutions, self._oracle.solver.program.integer
        patterns = np.hstack([solutions.side, solutions.row_side, solutions.x[:, integer]])
        for i in np.sort(np.unique(patterns, axis=0, return_index=True)[1])[:_MOST_CHARTED]:
            self._region(self._p[i], solutions[i])
        crossed: set[CriticalRegion] = set()
        room = _MOST_CHARTED
        while room > 0:
            waiting = [region for alike in self._regions.values() for region in alike if region not in crossed]
            crossed.update(waiting)
            p = np.vstack([self._p[:0], *map(self._beyond, waiting)])[:room]
            if not len(p):
                return
            room -= len(p)
            found, values = self._oracle.probe(p, tentative=True)
            p, found, values = p[found.solved], found[found.solved], values[found.solved]
            self._p, self._values = np.vstack([self._p, p]), np.vstack([self._values, values])
            self._levels = np.append(self._levels, self._pool.cuts.level_of(p))
            self._solutions = Solutions.joined([self._solutions, found])
            for i, row in enumerate(p):
                self._region(row, found[i])

    def _beyond(self, region: CriticalRegion) -> Floats:
        """For each boundary that its tangent puts within the widest cut, a scenario just past it."""
        region.restart()
        low, high, tangent = self._pool.lows[0], self._pool.highs[0], region.at(region.p)
        if tangent is None:
            return self._p[:0]
        rows = np.vstack([tangent.slacks, tangent.prices])
        moves = (np.where(rows[:, 1:] > 0, low, high) - region.p) * (np.abs(rows[:, 1:]) > NEGLIGIBLE)
        falls = -(moves * rows[:, 1:]).sum(axis=1)
        near = falls > 0.5 * np.maximum(rows[:, 0], FEASIBLE)
        parts = np.minimum(_PAST[0] * rows[near, 0] / falls[near] + _PAST[1], 1)
        return np.asarray(np.clip(region.p + parts[:, None] * moves[near], low, high))

    def seeds(self, end: End, count: int) -> Visits[list[Start]]:
        """The region of the end's witness, and those of the best samples in and near the cut."""
        output, level, side = end
        witness = self._pool.scenario(self._pool.witness[end])
        seeds = {(yield from self.visit(witness[None]))[0][0]: witness}
        scores = np.nan_to_num(SIGN[side] * self._values[:, output], nan=-np.inf)
        for rows in (np.flatnonzero(self._levels >= level), np.flatnonzero(self._levels < level)):
            wanted = len(seeds) + count
            for i in rows[np.argsort(-scores[rows], kind="stable")][: 40 * count]:
                if len(seeds) < wanted:
                    seeds.setdefault(self._region(self._p[i], self._solutions[i]), self._p[i])
        return list(seeds.items())

    def elsewhere(self, end: End) -> list[Start]:
        """The best sample of the cut that lies far from the end's witness, if it comes near in value."""
        (output, level, side), pool = end, self._pool
        far = np.abs(self._p - pool.scenario(pool.witness[end])) > 0.4 * (pool.highs[level] - pool.lows[level])
        scores = SIGN[side] * self._values[:, output]
        shortfall = pool.score[end] - scores
        close = (shortfall > FEASIBLE * self._scale[output]) & (shortfall < 0.1 * pool.score[output, level].sum())
        rows = np.flatnonzero(far.any(axis=1) & (self._levels >= level) & close)
        return [(self._region(self._p[i], self._solutions[i]), self._p[i]) for i in rows[np.argsort(-scores[rows])][:1]]

    def other_integers(self, region: CriticalRegion, p: Floats, end: End) -> list[Start]:
        """Regions whose integers differ by a step, and that would give a better end if they won anywhere."""
        (output, _, side), promising = end, []
        if region not in self._neighbours:
            self._neighbours[region] = self._stepped(region, p)
        for other in self._neighbours[region]:
            other.restart()
            tangent = other.at(p)
            if (
                tangent
                and SIGN[side] * tangent.outputs[output, 0] > self._pool.score[end] + IMPROVED * self._scale[output]
            ):
                promising.append((tangent.objective[0] if (tangent.slacks[:, 0] > -BROKEN).all() else np.inf, other))
                if region not in other.rivals:
                    other.rivals = [*other.rivals[1 - MOST_RIVALS :], region]
        return [(other, p) for _, other in sorted(promising, key=lambda pair: pair[0])[:_MOST_NEIGHBOURS]]

    def _stepped(self, region: CriticalRegion, p: Floats) -> list[CriticalRegion]:
        solver = self._oracle.solver
        integer, count = solver.program.integer, int(solver.program.integer.sum())
        if not count:
            return []
        steps = np.vstack([np.eye(count), -np.eye(count)])
        if count == 2:
            steps = np.array([step for step in itertools.product((-1.0, 0.0, 1.0), repeat=2) if any(step)])
        values = region.integers + steps
        values = values[((values >= solver.program.x_low[integer]) & (values <= solver.program.x_high[integer])).all(1)]
        found = solver.with_integers(p, values, self._oracle.solve(p[None]))
        # Integers that are infeasible here may be feasible elsewhere, most likely with the same active set.
        return [self._filed(p, found[i]) or region.shifted(row) for i, row in enumerate(values)]
