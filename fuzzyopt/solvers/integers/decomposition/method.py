"""The integer method for programs that fall into blocks.

The lower bound comes from prices alone, and the answer from the continuous solver alone, with the best integers
fixed. The gap is the distance between the two, so neither is taken on trust. SCIP gets what that leaves open.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.solvers.continuous.multistart import Multistart
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.integers.decomposition.benders import CELLS, Benders, Best, margin
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.solvers.integers.decomposition.pricing import IMPOSSIBLE
from fuzzyopt.solvers.integers.mixed import MixedInteger
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, Solutions
from fuzzyopt.tolerances import BROKEN, FEASIBLE, PROOF

_AT_BOUND = 1e-7  # of a box's width
_WIDEST_LINEAR, _WIDEST = 8192, 65536  # nodes. SCIP is quick on a linear program, so it takes over sooner
_MOST_FOR_SCIP = 200  # blocks. On more, SCIP does not narrow a gap that is already too small to matter


class Decomposition:
    reason = (
        "The model falls into small parts that a few constraints tie together. Prices on those constraints ruled out "
        "the other values of the integers, and SCIP took any scenario in which they could not."
    )

    def __init__(self, blocks: Blocks, nlp: Nlp, multistart: Multistart, fallback: Callable[[], MixedInteger],
                 counts: Counter[str], settings: Settings) -> None:  # fmt: skip
        """The program must be convex once its integers are fixed."""
        self._blocks, self._nlp, self._multistart, self._fallback = blocks, nlp, multistart, fallback
        self._counts, self._settings = counts, settings
        self._batch = max(CELLS // (100 * blocks.on.size * int(blocks.shape.coupling.sum())), 1)

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        found, bound = self._nlp.blank(len(p)), np.full(len(p), -np.inf)
        for first in range(0, len(p), self._batch):
            some = slice(first, first + self._batch)
            found[some], bound[some] = self._decomposed(p[some])
        self._counts["decomposition"] += len(p)
        _set_gaps(found, bound)
        enough = (self._blocks.count > _MOST_FOR_SCIP) * PROOF * np.abs(found.objective)
        found.gap[found.gap <= enough] = 0
        for i in np.flatnonzero(np.where(found.solved, found.gap != 0, bound < np.inf)):
            if found.solved[i] and self._settings.seconds_left <= 0:
                continue
            other = self._fallback().solve(p[i : i + 1], found[i] if found.solved[i] else start[i], thorough)
            found[i] = _merged(other, found[i], bound[i])
        return found

    def settles(self, p: Floats) -> bool:
        """Whether one scenario needs no SCIP."""
        with np.errstate(all="ignore"):
            found, bound = self._decomposed(p[None])
            _set_gaps(found, bound)
        return bool(found.gap[0] == 0 if found.solved[0] else bound[0] == np.inf)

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
        found.status[(bound == np.inf) & ~found.solved] = INFEASIBLE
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


def _merged(scip: Solutions, ours: Solutions, bound: float) -> Solutions:
    """The better answer to one scenario, with the better bound. A gap is only given where time ran out."""
    best = Solutions.joined([scip, ours]).best_of(2) if ours.solved[0] else scip.copy()
    bounds = np.array([bound, scip.objective[0] - scip.gap[0]])
    _set_gaps(best, np.fmax.reduce(_unbeaten(bounds, best.objective), keepdims=True))
    best.gap[(best.gap > 0) & ~scip.cut_short] = np.nan
    return best


def _unbeaten(bound: Floats, objective: Floats) -> Floats:
    """A bound that a feasible point beats by more than the tolerance of the rows explains is void."""
    return np.where(bound - objective <= BROKEN / FEASIBLE * margin(objective), bound, np.nan)


def _set_gaps(found: Solutions, bound: Floats) -> None:
    gap = found.objective - _unbeaten(bound, found.objective)
    found.gap[:] = np.where(found.solved & ~(gap <= margin(found.objective)), gap, 0.0)
