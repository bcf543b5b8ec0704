"""Seeded samples of the cuts: corners, points on faces, and a Latin hypercube.

An output whose derivatives keep their signs on all of them is taken for monotone. The others are called rough, and
get their starting points from here.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import INFEASIBLE, Solutions
from fuzzyopt.tolerances import FEASIBLE, STATIONARY

_MOST_SAMPLED_LEVELS = 11
_MOST_FALLBACKS = 120
_FEW_CORNERS = 16
_HALVINGS = 5
NEGLIGIBLE = 1e-12  # an output or a slope this small is rounding alone


@dataclass(frozen=True, eq=False)
class Samples:
    """The samples that have a solution."""

    p: Floats
    levels: Ints
    solutions: Solutions
    values: Floats
    scale: Floats  # a typical size of each output
    turns: Flags  # (outputs, parameters): the derivative was seen with both signs
    rough: Flags  # (outputs,): its ends may well lie away from the corners
    kinked: bool  # the active set changes, so a small region that no sample met may turn any output
    jumps: bool  # an output can change in ways that no gradient shows


class Sampler:
    def __init__(self, oracle: Oracle, seed: Floats, sloped: Flags) -> None:
        """`seed` is a feasible scenario of the highest cut that has any. Only `sloped` outputs need derivatives."""
        self._oracle, self._solver, self._pool, self._sloped = oracle, oracle.solver, oracle.pool, sloped
        self._random = np.random.default_rng(self._solver.settings.seed)
        self._top = int(self._pool.cuts.level_of(seed[None])[0])
        self._parts: list[tuple[Floats, Solutions, Floats]] = []
        self._blocked = self.dense = False
        self._take(seed[None])

    def _take(self, p: Floats) -> Solutions:
        found, values = self._oracle.probe(p)
        self._parts.append((p[found.solved], found[found.solved], values[found.solved]))
        self._blocked |= not found.solved.all() or bool(np.isnan(values).any())
        return found

    def _wave(self, level: int, count: int, most_corners: int = 0) -> None:
        """Sample one cut. Where most of it is infeasible, move samples onto the feasible set, which may be thin."""
        low, high = self._pool.lows[level], self._pool.highs[level]
        p = self._pool.cuts.uncertainty.sample(self._pool.cuts.alphas[level], count, self._random, most_corners)
        found = self._take(p)
        missed = p[found.status == INFEASIBLE]
        if most_corners and len(missed) and found.solved.any():
            self._edges(p[found.solved], missed[: max(count // 2, 1)])
        if (
            len(missed) > len(p) / 2
            and self._solver.structure.fuzzy_rows.any()
            and not self._oracle.feasible_set.linearised
        ):
            easy = self._solver.linear and not self._solver.mixed
            targets = self._random.permutation(missed)[: len(p) if easy else 4]
            lows, highs = (np.tile(end, (len(targets), 1)) for end in (low, high))
            self._take(self._pool.cuts.within(self._oracle.feasible_set.nearest(targets, lows, highs)[0], level))

    def _edges(self, feasible: Floats, outside: Floats) -> None:
        """Halve the way to each infeasible sample from the nearest feasible one. Optima move fast near the edge."""
        solver, width = self._solver, self._pool.highs[0] - self._pool.lows[0]
        if (
            not self._oracle.effort.cheap or solver.structure.nonlinear_rows.any()
        ):  # each step would cost a call of IPOPT or SCIP
            return
        distances = np.square((outside[:, None] - feasible) / np.where(width > 0, width, 1)).sum(axis=2)
        inside = feasible[distances.argmin(axis=1)]
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            solved = self._take(middle).solved[:, None]
            inside, outside = np.where(solved, middle, inside), np.where(solved, outside, middle)

    def first_look(self, wanted: Flags) -> Samples:
        """A few samples of the widest cut, and of the narrowest."""
        effort = self._oracle.effort
        self._wave(0, effort.samples)
        if effort.few_parameters and effort.cheap:
            self._solver.trust()
        if effort.resamples and self._top:
            self._wave(self._top, max(effort.samples // 3, 1))
        return self._summary(wanted)

    def every_cut(self, wanted: Flags) -> Samples:
        solver, effort, self.dense = self._solver, self._oracle.effort, True
        before = solver.counts["ipopt"] + solver.counts["scip"]
        levels = np.unique(np.round(np.linspace(0, self._top, _MOST_SAMPLED_LEVELS)).astype(int))
        # Few levels share as many samples as many would, and the widest cut, where most can happen, gets more.
        count = max(effort.samples, 4) * _MOST_SAMPLED_LEVELS // (len(levels) + 1)
        count = (count if len(solver.program.start) else 4 * count) // (2 if len(solver.low) == 1 else 1)
        for level in levels:
            if solver.settings.late:
                break
            if solver.counts["ipopt"] + solver.counts["scip"] - before > _MOST_FALLBACKS:
                self._wave(level, 1, _FEW_CORNERS)
            else:
                self._wave(level, count if level else 2 * count, 64 if effort.cheap and not level else _FEW_CORNERS)
        return self._summary(wanted)

    def _summary(self, wanted: Flags) -> Samples:
        solver, pool = self._solver, self._pool
        p, values = np.vstack([part[0] for part in self._parts]), np.vstack([part[2] for part in self._parts])
        found = Solutions.joined([part[1] for part in self._parts])
        sizes = np.sort(np.abs(np.nan_to_num(values)), axis=0)
        scale = sizes[(3 * len(sizes)) // 4]
        scale = np.where(scale > FEASIBLE * sizes[-1], scale, sizes[-1])
        scale = np.where(scale > NEGLIGIBLE, scale, np.median(scale) or 1.0)
        turns, width = np.zeros((len(wanted), p.shape[1]), dtype=bool), pool.highs[0] - pool.lows[0]
        outputs = np.flatnonzero(wanted & self._sloped)
        step = max(self._oracle.batch // len(p), 1)
        for some in (outputs[k : k + step] for k in range(0, len(outputs), step)):
            clock.tick()
            rows = np.tile(np.arange(len(p)), len(some))
            slopes = solver.gradients(p[rows], found[rows], np.repeat(some, len(p))).reshape(len(some), *p.shape)
            slopes = slopes * width / scale[some, None, None] * np.isfinite(values[:, some].T)[..., None]
            turns[some] = (slopes.max(axis=1) > STATIONARY) & (slopes.min(axis=1) < -STATIONARY)
        active = np.hstack([found.side, found.row_side])
        kinked = bool((active != active[0]).any())
        jumps = solver.mixed or solver.program.has_kinks or solver.varied or (kinked and solver.linear)
        rough = turns.any(axis=1) | self._blocked | jumps | (kinked and not jumps and not solver.structure.unique)
        rough |= pool.cuts.restricted  # there a monotone output may peak at several vertices
        return Samples(p, pool.cuts.level_of(p), found, values, scale, turns, rough & wanted, kinked, jumps)
