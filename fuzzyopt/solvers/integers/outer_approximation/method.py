"""The integer method for any program that is convex once its integers are relaxed.

The bound comes from the master's multipliers, and the answer from the continuous solver, with the integers fixed.
"""

from typing import Self

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.homogenising import homogenised
from fuzzyopt.program.separable import Separable
from fuzzyopt.solvers.backends.scip import Outcome
from fuzzyopt.solvers.integers.method import Method
from fuzzyopt.solvers.integers.outer_approximation.master import Master, Warm
from fuzzyopt.solvers.integers.outer_approximation.tree import Tree
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, Solutions

_LOADING = 10  # warm solves' worth of work to write a scenario's master and polish its answer
_STEPS = 8  # of the corrector, to try a neighbour's integers


class OuterApproximation(Method):
    reason = (
        "The integers were chosen by branching on linear programs that bound the convex model from below, and SCIP or "
        "HiGHS took any scenario that this left open."
    )
    yields, remembered = True, ("_warm", "_latest")

    def __init__(self, problem: Problem, form: Separable) -> None:
        self._problem, self._master = problem, Master(form)
        self._warm, self._latest = Warm(), problem.nlp.blank(1)

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        return cls(problem, problem.separable) if problem.separable else None

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        before = self._master.work
        found = Solutions.joined([self._search(p[i], start[i])[1] for i in range(len(p))])
        self.work = _LOADING + (self._master.work - before) / len(p)
        return found

    def _from_master(self, q: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The scenario and the variables that a point of the master stands for, when its parameters are q."""
        return q, x[: self._latest.size]

    def _to_master(self, q: Floats, p: Floats, x: Floats) -> Floats:
        return x

    def _search(self, q: Floats, start: Solutions) -> tuple[Floats, Solutions]:
        problem, master, whole = self._problem, self._master, self._problem.program.integer
        problem.counts["outer_approximation"] += 1
        p, best = q[: len(problem.low)], problem.nlp.blank(1)
        bound = master.load(q, self._warm)
        if len(known := Solutions.joined([each[each.solved] for each in (start, self._latest)])) and bound < np.inf:
            known = known[np.sort(np.unique(known.x[:, whole], axis=0, return_index=True)[1])]
            held = np.hstack([np.tile(p, (len(known), 1)), known.x[:, whole]])
            if (tried := problem.local.solve(held, known, False, _STEPS).best_of(len(known))).solved[0]:
                best = tried

        def polish(vertex: Floats) -> tuple[float, Floats]:
            nonlocal p, best
            guess = (best if best.solved[0] else self._latest).copy()
            scenario, guess.x[0] = self._from_master(q, vertex)
            guess.status[0], guess.side[0] = SOLVED, 0
            found = problem.multistart.solve(np.append(scenario, np.round(guess.x[0, whole]))[None], guess)
            if found.solved[0] and not found.objective[0] >= best.objective[0]:
                p, best = scenario, found
            return found.objective[0] if found.solved[0] else np.inf, self._to_master(q, scenario, found.x[0])

        if bound == 0:
            tree = Tree(master, polish, problem.settings, len(whole))
            if best.solved[0]:
                tree.take(best.objective[0], self._to_master(q, p, best.x[0]))
            bound = tree.search()
        if best.solved[0]:
            self._latest, gap = best.copy(), best.objective[0] - bound
            proved = Outcome("optimal", bound, None, master.constant).proves(best.objective[0])
            best.gap[0] = 0 if proved else gap if 0 < gap < np.inf else np.nan
        elif bound == np.inf:
            best.status[0] = INFEASIBLE
        return p, best


class BestScenario(OuterApproximation):
    """The least optimum over an interval of one parameter, as one program in which that parameter is a variable."""

    def __init__(self, problem: Problem, form: Separable, scaled: Flags, parameter: int) -> None:
        super().__init__(problem, form)
        self._scaled, self._parameter = scaled, parameter

    @classmethod
    def over(cls, problem: Problem, parameter: int) -> Self | None:
        """None unless `homogenising.py` shows the program to be convex in the parameter too."""
        if problem.low[parameter] > 0 and problem.separable and (joint := homogenised(problem.separable, parameter)):
            return cls(problem, *joint, parameter)
        return None

    def find(self, p: Floats, high: float) -> tuple[Floats, Solutions]:
        """From p up to `high`: the scenario, and a solution whose gap holds for the whole interval."""
        self._high = high
        with np.errstate(all="ignore"):
            return self._search(np.append(p, high / p[self._parameter] - 1), self._latest)

    def _from_master(self, q: Floats, x: Floats) -> tuple[Floats, Floats]:
        p, size = q[:-1].copy(), len(self._scaled)
        ratio = 1 + np.clip(x[size], 0, q[-1])
        p[self._parameter] = self._high if x[size] >= q[-1] else min(p[self._parameter] * ratio, self._high)
        return p, x[:size] / np.where(self._scaled, ratio, 1)

    def _to_master(self, q: Floats, p: Floats, x: Floats) -> Floats:
        ratio = p[self._parameter] / q[self._parameter]
        return np.append(x * np.where(self._scaled, ratio, 1), ratio - 1)
