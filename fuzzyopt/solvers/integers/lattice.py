"""Integers by continuous solves: all values of a small range, or a bounded search over one or two wide ones."""

import itertools
from collections.abc import Callable
from typing import Self

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.solvers.continuous.multistart import Multistart
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.integers.method import Method
from fuzzyopt.solvers.integers.relaxation import Relaxation
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, ROUNDING

# The most combinations that are all tried, by what one costs: an evaluation, the corrector, or a call of a solver.
_MOST_EVALUATED, MOST_CORRECTED, _MOST_SOLVED = 4096, 256, 32
MOST_KINKED = 2048  # where a kink in the integers leaves the other methods no smooth relaxation
_MOST_VARIABLES = 20_000  # in all the combinations of more than two integers
_MOST_CELLS = 4_000_000  # of the solutions in one batch
_CONTENDERS = 4  # combinations that get the search for other basins
_MOST_ROUNDS = 200  # of splitting or stepping, after which an integer is taken to run away
_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 256])  # from the best point, where no relaxation proves it
_CLOSED = 100 * ROUNDING  # a part whose bound is this near to the best point is not split


class Enumeration(Method):
    """Solves every combination of the integers."""

    remembered = ("latest",)

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        nlp, few = problem.nlp, len(problem.widths) <= 2
        by_ipopt = problem.settings.ipopt_only and not nlp.linear
        most = _MOST_EVALUATED if not nlp.n else MOST_CORRECTED
        if nlp.n and (by_ipopt or (nlp.linear and problem.linear_relaxed)):
            most = _MOST_SOLVED
        if few and problem.combinations > most and problem.smooth is not problem.program:
            most = MOST_KINKED
        small = problem.combinations <= most and (few or problem.combinations * nlp.n <= _MOST_VARIABLES)
        return cls(nlp, problem.multistart) if small else None

    def __init__(self, nlp: Nlp, multistart: Multistart) -> None:
        program, self._multistart = nlp.program, multistart
        ranges = map(np.arange, program.x_low[program.integer], program.x_high[program.integer] + 1)
        self._grid = np.array(list(itertools.product(*ranges))).reshape(-1, program.integer.sum())
        self._blank = nlp.blank
        self.latest = nlp.blank(len(self._grid))
        """A start for each combination."""
        self.reason = f"All {len(self._grid)} combinations of the integers were solved in each scenario."

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        count = len(self._grid)
        if not count:
            empty = self._blank(len(p))
            empty.status[:] = INFEASIBLE
            return empty
        step = max(_MOST_CELLS // self.latest.table.size, 1)
        parts = []
        for first in range(0, len(p), step):
            some = p[first : first + step]
            starts = self.latest[np.tile(np.arange(count), len(some))]
            unseen = np.flatnonzero(~starts.solved)
            starts[unseen] = start[first + unseen // count]
            q = np.hstack([np.repeat(some, count, axis=0), np.tile(self._grid, (len(some), 1))])
            found = self._each(q, starts, thorough)
            solved = np.flatnonzero(found.solved)
            self.latest[solved % count] = found[solved]
            best = found.best_of(count)
            best.gap[(found.status.reshape(-1, count) == FAILED).any(axis=1)] = np.nan
            parts.append(best)
        return Solutions.joined(parts)

    def _each(self, q: Floats, starts: Solutions, thorough: int) -> Solutions:
        """Where there are many combinations, those that come near the best get the harder search for other basins."""
        multistart, count = self._multistart, len(self._grid)
        if (
            count <= 2 * _CONTENDERS
            or multistart.convex
            or not (thorough or (multistart.trusted and multistart.varied))
        ):
            return multistart.solve(q, starts, thorough)
        found = multistart.solve(q, starts, 0 if thorough else -1)
        ranks = np.argsort(np.argsort(found.objective.reshape(-1, count), axis=1, kind="stable"), axis=1)
        rows = np.flatnonzero((ranks.ravel() < _CONTENDERS) & found.solved)
        found[rows] = multistart.solve(q[rows], found[rows], min(thorough, 1))
        return found


class BoundedSearch(Method):
    """Splits the range of one or two integers until no part's continuous relaxation beats the best point found."""

    relaxes = True

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        if len(problem.widths) > 2 or problem.smooth is not problem.program or problem.linear_relaxed:
            return None
        return cls(problem.nlp, problem.multistart, problem.relaxation, lambda text: problem.warnings.setdefault(text))

    def __init__(self, nlp: Nlp, multistart: Multistart, relaxation: Relaxation, warn: Callable[[str], None]) -> None:
        self._nlp, self._multistart, self._relaxation, self._warn = nlp, multistart, relaxation, warn
        self._whole = whole = nlp.program.integer
        self._low, self._high = nlp.program.x_low[whole], nlp.program.x_high[whole]
        self.reason = "The integer search stopped where the continuous relaxation of all remaining values was no better"
        self.reason += (
            ", which is a proof because the relaxation is convex."
            if relaxation.convex
            else ", nor were the neighbouring values or a spread of distant ones. The relaxation is not known to be "
            "convex, so this is no proof."
        )

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        best = self._nlp.blank(len(p))
        best.status[:] = INFEASIBLE
        unsure = np.zeros(len(p), dtype=bool)
        owner = np.arange(len(p))
        low, high = np.tile(self._low, (len(p), 1)), np.tile(self._high, (len(p), 1))
        # A binary is split first. Relaxed, it can shrink without end while an unbounded integer beside it grows.
        for axis in np.flatnonzero((self._high - self._low == 1) & np.isinf(self._high - self._low).any()):
            owner, low, high = _halves(owner, low, high, low, np.full(len(owner), axis))
        lost = np.zeros(len(p), dtype=bool)
        for round_ in range(_MOST_ROUNDS):
            if not len(owner):
                break
            relaxed = self._relaxation.solve(p[owner], low, high, 0 if round_ else thorough)
            finite = np.isfinite(high - low).all(axis=1)
            centre = np.where(relaxed.solved[:, None], relaxed.x[:, self._whole], _middle(low, high))
            alive = relaxed.status != INFEASIBLE
            self._try(best, p, start, owner[alive], np.clip(np.round(centre), low, high)[alive])
            runaway = alive & ~relaxed.solved & ~finite
            for i in np.flatnonzero(runaway & (relaxed.status == UNBOUNDED) & best.solved[owner]):
                best.status[owner[i]], best.objective[owner[i]], best.x[owner[i]] = UNBOUNDED, -np.inf, relaxed.x[i]
            lost[owner[runaway]] = True
            target = best.objective[owner]
            beaten = relaxed.objective >= target - _CLOSED * np.abs(target)
            distance = np.where(low < high, np.abs(centre - np.round(centre)), -1)
            split = alive & ~runaway & ~beaten & (distance.max(axis=1) >= 0) & ~lost[owner]
            unsure[owner[(relaxed.status == FAILED) & ~split]] = True
            unsure[owner[relaxed.solved & ~split & ~(best.objective[owner] <= relaxed.objective + _slack(target))]] = (
                True
            )
            owner, low, high = _halves(
                owner[split], low[split], high[split], centre[split], distance[split].argmax(axis=1)
            )
        lost[owner] = True
        if not self._relaxation.convex:
            lost[self._look_around(best, p, start, np.flatnonzero(~lost), thorough)] = True
        best.gap[:] = np.where(self._relaxation.convex & ~unsure, 0.0, np.nan)
        best.status[unsure & (best.status == INFEASIBLE)] = FAILED
        if (lost := lost & (best.status != UNBOUNDED)).any():
            best.status[lost], best.objective[lost] = FAILED, np.nan
            self._warn(
                "In some scenarios the integer search found no point beyond which the objective stops improving. "
                "Give the integer variables bounds."
            )
        return best

    def _try(self, best: Solutions, p: Floats, start: Solutions, owner: Ints, values: Floats) -> Ints:
        """Solve scenarios with given integers. Keeps what improves on the best, and returns those scenarios."""
        if not len(owner):
            return owner
        starts = Solutions(np.where(best.solved[:, None], best.table, start.table)[owner], best.size)
        found = self._multistart.solve(np.hstack([p[owner], values]), starts)
        improved = []
        for i in np.flatnonzero(np.isin(found.status, (SOLVED, UNBOUNDED)))[::-1]:
            known = best.objective[owner[i]]
            if not found.objective[i] >= known - (ROUNDING * abs(known) if np.isfinite(known) else 0):
                best[owner[i]] = found[i]
                improved.append(owner[i])
        return np.unique(np.array(improved, dtype=int))

    def _look_around(self, best: Solutions, p: Floats, start: Solutions, owner: Ints, thorough: int) -> Ints:
        """Try near and distant values along each integer, and go on from any that is better. Returns the endless."""
        steps = _STEPS[:1] if self._relaxation.multistart.calm and not thorough else _STEPS
        size = len(self._low)
        moves = [sign * step * axis for axis in np.eye(size) for step in steps for sign in (1, -1)]
        moves += [np.array(move) for move in itertools.product((-1, 1), repeat=size) if size > 1]
        for _ in range(_MOST_ROUNDS):
            if not len(owner := owner[best.solved[owner]]):
                break
            values = np.clip(best.x[owner][:, None, self._whole] + np.array(moves), self._low, self._high)
            trials = np.unique(np.column_stack([np.repeat(owner, len(moves)), values.reshape(-1, size)]), axis=0)
            owner = self._try(best, p, start, trials[:, 0].astype(int), trials[:, 1:])
            self._relaxation.multistart.varied |= bool(len(owner))
        return owner


def _slack(value: Floats) -> Floats:
    return IMPROVED * np.abs(value) + FEASIBLE


def _middle(low: Floats, high: Floats) -> Floats:
    bounded = np.isfinite(high - low)
    return np.where(bounded, np.where(bounded, low, 0) / 2 + np.where(bounded, high, 0) / 2, np.clip(1.0, low, high))


def _halves(owner: Ints, low: Floats, high: Floats, centre: Floats, axis: Ints) -> tuple[Ints, Floats, Floats]:
    rows = np.arange(len(owner))
    cut = np.clip(np.floor(centre[rows, axis]), low[rows, axis], high[rows, axis] - 1)
    below, above = high.copy(), low.copy()
    below[rows, axis], above[rows, axis] = cut, cut + 1
    return np.tile(owner, 2), np.vstack([low, above]), np.vstack([below, high])
