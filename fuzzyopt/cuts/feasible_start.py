"""Where the search starts, and the levels at which feasibility begins and ends."""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.effort import effort_for
from fuzzyopt.cuts.feasible_set import FeasibleSet
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.fuzzy.box import FuzzyBox
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver


@dataclass(frozen=True, eq=False)
class FeasibleStart:
    """A scenario with a solution, in the highest cut that has one."""

    level: float
    p: Floats
    solution: Solutions
    empty_above: bool  # as opposed to failed


class _StartFinder:
    def __init__(self, solver: Solver, box: FuzzyBox) -> None:
        self._solver, self._box = solver, box
        self.failed = False

    @property
    def spent(self) -> bool:
        """Whether a solve has failed, and no time is left to try others."""
        return self.failed and self._solver.settings.late

    def _first(self, level: float, p: Floats, thorough: int = 0) -> FeasibleStart | None:
        found = self._solver.solve(p, thorough=thorough)
        if len(p) == 1 and not found.solved[0]:
            found = self._solver.globally(p, found)
        with np.errstate(all="ignore"):
            useful = ~np.isnan(self._solver.outputs(p, found)).all(axis=1) | (found.status == UNBOUNDED)
        self.failed |= bool((found.status == FAILED).any())
        i = int(np.argmax(1 * (useful & found.solved) + useful)) if len(p) else 0
        return FeasibleStart(level, p[i], found[[i]], True) if useful.any() else None

    def at(self, level: float, lightly: bool = False) -> FeasibleStart | None:
        solver, (low, high) = self._solver, self._box.cut(level)
        if self.spent:
            return None
        centre = ((low + high) / 2)[None]
        origin = None if lightly and solver.structure.fuzzy_rows.any() else self._first(level, centre, 2)
        if (origin and origin.solution.solved[0]) or (low == high).all() or self.spent:
            return origin
        if solver.structure.fuzzy_rows.any() and not origin:
            nearest, certain = FeasibleSet.of(solver).nearest(centre, low[None], high[None], surely=True)
            if certain and not len(nearest):
                return None
            origin = self._first(level, nearest) if len(nearest) else None
            if origin:
                return origin
        unit = np.random.default_rng(solver.settings.seed).random(
            (4 if solver.continuous_count and not solver.linear else 32, len(low))
        )
        return (
            self._first(level, np.vstack([low, high, np.where(unit < 0.5, low, high), low + unit * (high - low)]))
            or origin
        )


def find_start(solver: Solver, box: FuzzyBox) -> FeasibleStart | bool:
    """The start, or else whether a solver's failure, and not infeasibility, is why there is none."""
    finder = _StartFinder(solver, box)
    origin = finder.at(box.height)
    if origin and origin.solution.solved[0]:
        return origin
    failed = finder.failed
    lowest = finder.at(0.0)
    if origin:  # the core is unbounded; a bounded scenario further out, if any, is found by sampling
        return origin
    if not lowest:
        return finder.failed
    origin, top = lowest, box.height
    for _ in range(effort_for(solver, 1).bisections // (2 if failed else 1)):
        middle = (origin.level + top) / 2
        higher = finder.at(middle, lightly=True)
        origin, top = (higher, top) if higher else (origin, middle)
    # A round level is tried too, since the exact height is often one.
    rounded = round(top, 6)
    exact = finder.at(rounded, lightly=True) if origin.level < rounded < box.height else None
    origin = exact or origin
    return FeasibleStart(origin.level, origin.p, origin.solution, not (failed or finder.spent))


def infeasible_level(oracle: Oracle, box: FuzzyBox, levels: Floats) -> float | None:
    """The highest level at which a scenario without a value is found, by sliding the known ones towards the core."""
    solver, pool = oracle.solver, oracle.pool
    if not pool.blocked:
        return None
    index = pool.blocked[0].level
    if index == len(levels) - 1:
        return float(levels[index])
    low, high = pool.lows[index], pool.highs[index]
    known = np.array([pool.scenario(packed) for packed in pool.blocked if packed.level == index])
    known = known if oracle.effort.cheap else known[:1]
    unit = (known - low) / np.where(high > low, high - low, 1)
    bottom, top = float(levels[index]), float(levels[index + 1])
    for _ in range(oracle.effort.bisections):
        middle = (bottom + top) / 2
        low, high = box.cut(middle)
        # A scenario either keeps its place in the shrinking cut, or stays put until the cut's edge pushes it.
        p = np.unique(
            np.vstack([np.where(unit == 1, high, low + unit * (high - low)), np.clip(known, low, high)]), axis=0
        )
        found = oracle.solve(p)
        with np.errstate(all="ignore"):
            void = (found.status == INFEASIBLE) | (found.solved & np.isnan(solver.outputs(p, found)).any(axis=1))
        bottom, top = (middle, top) if void.any() else (bottom, middle)
    return round(top, 6) if top - bottom < 1e-6 else bottom
