"""Where the search starts, and the levels at which feasibility begins and ends."""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.effort import effort_for
from fuzzyopt.cuts.feasible_set import FeasibleSet
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_DIGITS = 6  # of a level that is found by bisection


@dataclass(frozen=True, eq=False)
class FeasibleStart:
    """A scenario with a solution, in the highest cut that has one."""

    level: float
    p: Floats
    solution: Solutions
    empty_above: bool  # as opposed to failed


class _StartFinder:
    def __init__(self, solver: Solver, uncertainty: UncertaintySet) -> None:
        self._solver, self._uncertainty = solver, uncertainty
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
        solver, (low, high) = self._solver, self._uncertainty.bounds(level)
        if self.spent:
            return None
        centre = self._uncertainty.scenario(np.full((1, len(low)), 0.5), level)
        origin = None if lightly and solver.structure.fuzzy_rows.any() else self._first(level, centre, 2)
        if (origin and origin.solution.solved[0]) or (low == high).all() or self.spent:
            return origin
        if solver.structure.fuzzy_rows.any() and not origin:
            nearest, certain = FeasibleSet.of(solver, self._uncertainty).nearest(centre, low[None], high[None], True)
            if certain and not len(nearest):
                return None
            nearest = self._uncertainty.within(nearest, level)
            origin = self._first(level, nearest) if len(nearest) else None
            if origin:
                return origin
        unit = np.random.default_rng(solver.settings.seed).random(
            (4 if solver.continuous_count and not solver.linear else 32, len(low))
        )
        places = np.vstack([0 * low, 0 * low + 1, unit >= 0.5, unit])
        return self._first(level, self._uncertainty.scenario(places, level)) or origin


def find_start(solver: Solver, uncertainty: UncertaintySet) -> FeasibleStart | bool:
    """The start, or else whether a solver's failure, and not infeasibility, is why there is none."""
    finder = _StartFinder(solver, uncertainty)
    origin = finder.at(uncertainty.height)
    if origin and origin.solution.solved[0]:
        return origin
    failed = finder.failed
    lowest = finder.at(0.0)
    if origin:  # the core is unbounded; a bounded scenario further out, if any, is found by sampling
        return origin
    if not lowest:
        return finder.failed
    origin, top = lowest, uncertainty.height
    for _ in range(effort_for(solver, 1).bisections // (2 if failed else 1)):
        middle = (origin.level + top) / 2
        higher = finder.at(middle, lightly=True)
        origin, top = (higher, top) if higher else (origin, middle)
    # A round level is tried too, since the exact height is often one.
    rounded = round(top, _DIGITS)
    exact = finder.at(rounded, lightly=True) if origin.level < rounded < uncertainty.height else None
    origin = exact or origin
    return FeasibleStart(origin.level, origin.p, origin.solution, not (failed or finder.spent))


def infeasible_level(oracle: Oracle, uncertainty: UncertaintySet, levels: Floats) -> float | None:
    """The highest level at which a scenario without a value is found, by sliding the known ones towards the core."""
    solver, pool = oracle.solver, oracle.pool
    if not pool.blocked:
        return None
    index = pool.blocked[0].level
    if index == len(levels) - 1:
        return float(levels[index])
    known = np.array([pool.scenario(packed) for packed in pool.blocked if packed.level == index])
    known = known if oracle.effort.cheap else known[:1]
    places = uncertainty.place_of(known, levels[index])
    bottom, top = float(levels[index]), float(levels[index + 1])
    for _ in range(oracle.effort.bisections):
        middle = (bottom + top) / 2
        # A scenario either keeps its place in the shrinking cut, or stays put until the cut's edge pushes it.
        pushed = uncertainty.within(known, middle)
        p = np.unique(np.vstack([uncertainty.scenario(places, middle), pushed]), axis=0)
        found = oracle.solve(p)
        with np.errstate(all="ignore"):
            void = (found.status == INFEASIBLE) | (found.solved & np.isnan(solver.outputs(p, found)).any(axis=1))
        bottom, top = (middle, top) if void.any() else (bottom, middle)
    return round(top, _DIGITS) if top - bottom < 10**-_DIGITS else bottom
