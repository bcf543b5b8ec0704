"""Where the search starts, and the levels at which feasibility begins and ends."""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.feasible_set import Frontier
from fuzzyopt.cuts.oracle import Explorer
from fuzzyopt.fuzzy.box import FuzzyBox
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Engine


@dataclass(frozen=True, eq=False)
class Footing:
    """A scenario with a solution, in the highest cut that has one."""

    level: float
    p: Floats
    solution: Solutions
    empty_above: bool  # as opposed to failed


class _Prospector:
    def __init__(self, engine: Engine, box: FuzzyBox) -> None:
        self._engine, self._box = engine, box
        self.failed = False

    def _first(self, level: float, p: Floats, thorough: int = 0) -> Footing | None:
        found = self._engine.solve(p, thorough=thorough)
        with np.errstate(all="ignore"):
            useful = ~np.isnan(self._engine.outputs(p, found)).all(axis=1) | (found.status == UNBOUNDED)
        self.failed |= bool((found.status == FAILED).any())
        i = int(np.argmax(1 * (useful & found.solved) + useful)) if len(p) else 0
        return Footing(level, p[i], found[[i]], True) if useful.any() else None

    def at(self, level: float, lightly: bool = False) -> Footing | None:
        engine, (low, high) = self._engine, self._box.cut(level)
        centre = ((low + high) / 2)[None]
        footing = None if lightly and engine.structure.fuzzy_rows.any() else self._first(level, centre, 2)
        if (footing and footing.solution.solved[0]) or (low == high).all():
            return footing
        if engine.structure.fuzzy_rows.any() and not footing:
            nearest, certain = Frontier.of(engine).nearest(centre, low[None], high[None])
            if certain and not len(nearest):
                return None
            footing = self._first(level, nearest) if len(nearest) else None
            if footing or lightly:
                return footing
        unit = np.random.default_rng(engine.settings.seed).random(
            (4 if engine.nlp.n and not engine.nlp.linear else 32, len(low))
        )
        return (
            self._first(level, np.vstack([low, high, np.where(unit < 0.5, low, high), low + unit * (high - low)]))
            or footing
        )


def find_footing(engine: Engine, box: FuzzyBox) -> Footing | bool:
    """The footing, or else whether a solver's failure, and not infeasibility, is why there is none."""
    prospector = _Prospector(engine, box)
    footing = prospector.at(box.height)
    if footing and footing.solution.solved[0]:
        return footing
    failed = prospector.failed
    lowest = prospector.at(0.0)
    if footing:  # the core is unbounded; a bounded scenario further out, if any, is found by the survey
        return footing
    if not lowest:
        return prospector.failed
    footing, top = lowest, box.height
    for _ in range(12 if engine.slow or failed else 32):
        middle = (footing.level + top) / 2
        higher = prospector.at(middle, lightly=True)
        footing, top = (higher, top) if higher else (footing, middle)
    # A round level is tried too, since the exact height is often one.
    rounded = round(top, 6)
    exact = prospector.at(rounded, lightly=True) if footing.level < rounded < box.height else None
    footing = exact or footing
    return Footing(footing.level, footing.p, footing.solution, not failed)


def infeasible_level(explorer: Explorer, box: FuzzyBox, levels: Floats) -> float | None:
    """The highest level at which a scenario without a value is found, by sliding the known ones towards the core."""
    engine, pool = explorer.engine, explorer.pool
    if not pool.blocked:
        return None
    index = pool.blocked[0].level
    if index == len(levels) - 1:
        return float(levels[index])
    low, high = pool.lows[index], pool.highs[index]
    known = np.array([pool.scenario(packed) for packed in pool.blocked if packed.level == index])
    known = known[:1] if engine.slow else known
    unit = (known - low) / np.where(high > low, high - low, 1)
    bottom, top = float(levels[index]), float(levels[index + 1])
    for _ in range(10 if engine.slow else 22):
        middle = (bottom + top) / 2
        low, high = box.cut(middle)
        # A scenario either keeps its place in the shrinking cut, or stays put until the cut's edge pushes it.
        p = np.unique(
            np.vstack([np.where(unit == 1, high, low + unit * (high - low)), np.clip(known, low, high)]), axis=0
        )
        found = explorer.solve(p)
        with np.errstate(all="ignore"):
            void = (found.status == INFEASIBLE) | (found.solved & np.isnan(engine.outputs(p, found)).any(axis=1))
        bottom, top = (middle, top) if void.any() else (bottom, middle)
    return round(top, 6) if top - bottom < 1e-6 else bottom
