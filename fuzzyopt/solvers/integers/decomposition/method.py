"""The integer method for programs that fall into blocks.

The lower bound comes from prices alone, and the answer from the continuous solver alone, with the best integers
fixed. The gap is the distance between the two, so neither is taken on trust. SCIP gets what that leaves open.
"""

from typing import Self

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.solvers.integers.decomposition.benders import CELLS, Benders, Best, margin
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.solvers.integers.decomposition.pricing import IMPOSSIBLE
from fuzzyopt.solvers.integers.method import Method
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, Solutions
from fuzzyopt.tolerances import BROKEN, FEASIBLE, PROOF

_AT_BOUND = 1e-7  # of a box's width
_WIDEST_LINEAR, _WIDEST = 8192, 65536  # nodes. SCIP is quick on a linear program, so it takes over sooner
_MOST_FOR_SCIP = 200  # blocks. On more, SCIP does not narrow a gap that is already too small to matter


class Decomposition(Method):
    reason = (
        "The model falls into small parts that a few constraints tie together. Prices on those constraints ruled out "
        "the other values of the integers, and branching took any scenario in which they could not."
    )
    yields = True

    def __init__(self, problem: Problem, blocks: Blocks) -> None:
        self._blocks, self._nlp, self._multistart = blocks, problem.nlp, problem.multistart
        self._counts, self._settings = problem.counts, problem.settings
        self._batch = max(CELLS // (100 * blocks.on.size * int(blocks.shape.coupling.sum())), 1)

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """It must be convex once its integers are fixed, and have more combinations of them than are quickly tried."""
        few = len(problem.widths) <= 2 or problem.combinations <= (32 if problem.nlp.n else 4096)
        if few or not problem.convex or problem.smooth is not problem.program:
            return None
        blocks = Blocks.of(problem.program, (problem.low + problem.high) / 2)
        return cls(problem, blocks) if blocks else None

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        found, bound = self._nlp.blank(len(p)), np.full(len(p), -np.inf)
        for first in range(0, len(p), self._batch):
            some = slice(first, first + self._batch)
            found[some], bound[some] = self._decomposed(p[some])
        self._counts["decomposition"] += len(p)
        _set_gaps(found, bound)
        enough = (self._blocks.count > _MOST_FOR_SCIP) * PROOF * np.abs(found.objective)
        found.gap[found.gap <= enough] = 0
        return found

    def _decomposed(self, p: Floats) -> tuple[Solutions, Floats]:
        """The solutions, and a lower bound for each, which is infinite where no solution exists."""
        found, bound = self._nlp.blank(len(p)), np.full(len(p), -np.inf)
        boxes, sound = self._blocks.boxes(p)
        empty = sound & (boxes.allowed.sum(axis=1) == 0).any(axis=1)
        bound[empty] = np.inf
        if len(rows := np.flatnonzero(sound & ~empty)):
            boxes = boxes[rows]
            best = Benders(self._blocks, boxes, self._settings, _WIDEST_LINEAR if self._nlp.linear else _WIDEST).run()
            bound[rows] = np.where(best.bound >= IMPOSSIBLE, np.inf, best.bound)
            if (known := best.cost < np.inf).any():
                found[rows[known]] = self._finished(boxes, best, np.flatnonzero(known))
        found.status[:] = np.where(found.solved, SOLVED, np.where(bound == np.inf, INFEASIBLE, FAILED))
        return found, bound

    def _finished(self, boxes: Boxes, best: Best, rows: Ints) -> Solutions:
        nlp, boxes, place = self._nlp, boxes.chosen(rows, best.choice[rows]), best.place[rows]
        start = nlp.blank(len(rows))
        start.status[:] = SOLVED
        start.x[:] = self._blocks.variables(boxes.near + place * (boxes.far - boxes.near), boxes.z, boxes.p)
        sides = np.where(boxes.far > boxes.near, 1.0 * (place > 1 - _AT_BOUND) - (place < _AT_BOUND), -1)
        start.side[:] = self._blocks.spread(sides, start.size)
        prices = np.zeros((len(rows), len(nlp.coupling)))
        prices[:, self._blocks.shape.coupling] = best.prices[rows]
        start.multipliers[:] = prices[:, nlp.coupling]
        return self._multistart.solve(np.hstack([boxes.p, start.x[:, nlp.program.integer]]), start)


def _unbeaten(bound: Floats, objective: Floats) -> Floats:
    """A bound that a feasible point beats by more than the tolerance of the rows explains is void."""
    return np.where(bound - objective <= BROKEN / FEASIBLE * margin(objective), bound, np.nan)


def _set_gaps(found: Solutions, bound: Floats) -> None:
    gap = found.objective - _unbeaten(bound, found.objective)
    found.gap[:] = np.where(found.solved & ~(gap <= margin(found.objective)), gap, 0.0)
