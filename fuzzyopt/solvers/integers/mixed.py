"""Many integers: a rounded relaxation as the starting solution, then SCIP, then a polish with the integers fixed."""

import time
from functools import cached_property
from typing import Self

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.solvers.backends.highs_mip import HighsMip
from fuzzyopt.solvers.backends.scip import Outcome, Scip
from fuzzyopt.solvers.integers.method import Method
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import FAILED, HASTY, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import BROKEN, FEASIBLE

_ROUNDINGS = 12
_HASTY_NODES = 500
_WORK = 1000.0  # SCIP builds its model anew, and presolves it, in every scenario
_MOST_FOR_SCIP = 600  # variables. HiGHS goes first on a linear program with more


def _gap(outcome: Outcome, value: float, bound: float) -> float:
    """Of a checked value, given another bound too. It is NaN unless the solver proves it, or ran out of time."""
    bound = max(bound, outcome.bound)
    return 0.0 if outcome.proves(value) else value - bound if outcome.status == "time" and bound < value else np.nan


class MixedInteger(Method):
    branches_globally, relaxes, work = True, True, _WORK

    def __init__(self, problem: Problem) -> None:
        nlp, smooth = self._nlp, self._smooth = problem.nlp, problem.smooth
        self._problem, self._multistart = problem, problem.multistart
        self._convex = smooth is problem.program and problem.convex_relaxed
        self._counts, self._settings = problem.counts, problem.settings
        self._whole = nlp.program.integer
        self._same_variables = len(smooth.start) == len(self._whole)
        linear = len(self._whole) > _MOST_FOR_SCIP and problem.linear_relaxed
        self._highs = HighsMip(smooth) if linear else None
        chooser = "HiGHS, or else SCIP," if linear else "SCIP"
        self.reason = f"{chooser} chose the integers, and the other variables were then solved again with those fixed."

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(problem)

    @cached_property
    def _scip(self) -> Scip:
        return Scip(self._smooth, self._convex)

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        return Solutions.joined([self._one(p[i], start[i], thorough == HASTY) for i in range(len(p))])

    def _fixing(self, p: Floats, values: Floats, start: Solutions) -> Solutions:
        starts = start.repeated(len(values))
        return self._multistart.solve(np.hstack([np.tile(p, (len(values), 1)), values]), starts)

    def _one(self, p: Floats, start: Solutions, hasty: bool) -> Solutions:
        best, bound = self._nlp.blank(1), -np.inf
        if start.solved[0]:
            best = self._fixing(p, start.x[:, self._whole], start)
        if self._highs and self._settings.seconds_left > 0:
            self._counts["highs"] += 1
            outcome = self._highs.solve(p, self._settings.seconds_left, best.x[0] if best.solved[0] else None)
            best = self._polished(p, best, outcome)
            if not np.isnan(gap := _gap(outcome, best.objective[0], bound)):
                best.gap[0] = gap
                return best
        if self._same_variables and (not self._nlp.linear or self._nlp.n > 200):
            best, bound = self._rounded(p, best)
        if best.status[0] == UNBOUNDED or bound == np.inf:
            best.status[0] = INFEASIBLE if bound == np.inf else UNBOUNDED
        elif best.solved[0] and abs(best.objective[0] - bound) <= FEASIBLE * abs(best.objective[0]):
            best.gap[0] = 0.0
        elif best.solved[0] and self._settings.seconds_left <= 0:
            best.gap[0] = best.objective[0] - bound
        else:
            return self._by_scip(p, best, bound, first=not (start.solved[0] or best.solved[0]), hasty=hasty)
        return best

    def _polished(self, p: Floats, best: Solutions, outcome: Outcome) -> Solutions:
        if outcome.x is None:
            return best
        guess = self._nlp.blank(1)
        guess.x[0], guess.status[0] = outcome.x[: len(self._whole)], SOLVED
        return Solutions.joined([best, self._fixing(p, np.round(guess.x[:, self._whole]), guess)]).best_of(2)

    def _by_scip(self, p: Floats, best: Solutions, bound: float, first: bool, hasty: bool) -> Solutions:
        """SCIP's integers, with the other variables solved again and checked. Its bound must meet that value.

        Nothing can be done without a `first` solution, so that may take more than its share of a time limit.
        """
        nodes = _HASTY_NODES if hasty else -1
        # A variable within tolerance of its bound can earn much from a penalty, so the first tries are lenient.
        for tolerance, lenient in [(BROKEN, True), (FEASIBLE, True), (FEASIBLE, False)][self._nlp.linear :]:
            self._counts["scip"] += 1
            known = best.x[0] if best.solved[0] and self._same_variables else None
            seconds = max(self._settings.seconds_left, 0.5)
            patience = np.nan_to_num(self._settings.deadline - time.time(), posinf=0) * first
            outcome = self._scip.solve(
                p, seconds, known, tolerance=tolerance, off_poles=True, lenient=lenient, patience=patience, nodes=nodes
            )
            best = self._polished(p, best, outcome)
            if outcome.status in ("time", "limit") or outcome.proves(best.objective[0]):
                break
            if outcome.status == "infeasible" and not best.solved[0]:
                best.status[0] = INFEASIBLE
                return best
        if outcome.status == "unbounded":
            relaxed = self._relaxed(p)  # its far point shows the variables that run away
            if relaxed.status[0] == UNBOUNDED or not (relaxed.solved[0] and self._convex):
                far = relaxed.x[0] if relaxed.status[0] == UNBOUNDED else np.nan
                best.status[0], best.objective[0], best.x[0] = UNBOUNDED, -np.inf, far
        if best.solved[0]:
            best.gap[0] = _gap(outcome, best.objective[0], bound)
        elif best.status[0] != UNBOUNDED:
            best.status[0] = FAILED
        return best

    def _relaxed(self, p: Floats) -> Solutions:
        low, high = (end[None, self._whole] for end in (self._nlp.program.x_low, self._nlp.program.x_high))
        return self._problem.relaxation.solve(p[None], low, high)

    def _rounded(self, p: Floats, best: Solutions) -> tuple[Solutions, float]:
        """Round the k largest fractions of the relaxed optimum up and the rest down, for several k."""
        relaxed = self._relaxed(p)
        if not relaxed.solved[0]:
            return best, np.inf if self._convex and relaxed.status[0] == INFEASIBLE and not best.solved[0] else -np.inf
        values = relaxed.x[0, self._whole]
        floor = np.floor(values + BROKEN)
        rank = np.argsort(np.argsort(floor - values, kind="stable"))
        start = self._nlp.blank(1)
        start.x[0], start.status[0] = relaxed.x[0], 0
        fewest, most = 0, int((values - floor > BROKEN).sum())
        for _ in range(3):
            spread = np.concatenate([np.linspace(fewest, most, _ROUNDINGS), np.geomspace(fewest + 1, most + 1, 6) - 1])
            counts = np.unique(np.round(spread).astype(int))
            found = self._fixing(p, floor + (rank < counts[:, None]), best if best.solved[0] else start)
            best = Solutions.joined([best, found]).best_of(len(found) + 1)
            if not found.solved.any() or len(counts) > most - fewest or self._settings.late:
                break
            k = int(np.nanargmin(found.objective))
            fewest, most = counts[max(k - 1, 0)], counts[min(k + 1, len(counts) - 1)]
        return best, float(relaxed.objective[0]) if self._convex else -np.inf
