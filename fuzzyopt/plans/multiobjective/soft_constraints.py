"""One objective against soft constraints, each of which gives way by tolerance·(1 − α).

The optimum v(α) only worsens as α rises, while the goal only gets harder. So the highest satisfaction is where they
meet, which needs nothing but solves of the model itself. One program with α as a variable would make the objective a
row, which is far slower with integers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InfeasibleError
from fuzzyopt.plans.multiobjective.several_goals import apart, plan_findings
from fuzzyopt.plans.robust.master import Master, Round, safe_round
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.shortfall import no_plan, unsolved
from fuzzyopt.plans.robust.spread import STEEPEST
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, HUGE, IMPROVED, ROUNDING


class _Levels:
    """The optimum at each level that has been solved."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._source, self._masters = problem, problem.source, dict[float, Master]()
        self.solved: dict[float, Round] = {}

    def cost(self, alpha: float) -> float:
        """To be minimised; inf where there is no solution."""

        def solve(master: Master) -> tuple[Solver, Solutions]:
            near = [level for level, one in self.solved.items() if one.status == SOLVED and one.master is master]
            start = self.solved[min(near, key=lambda level: abs(level - alpha))].found.copy() if near else None
            return master.solver, master.solver.solve(np.array([[alpha]]), start, 1 + (len(near) < 2))

        if alpha not in self.solved:
            self.solved[alpha] = safe_round(self._problem, self._masters, solve, np.array([alpha]))
        if (status := self.solved[alpha].status) not in (SOLVED, INFEASIBLE):
            raise unsolved(self._source, status, self._source.compiled.objective)
        return float(self.solved[alpha].found.objective[0]) if status == SOLVED else np.inf

    def plan(self, alpha: float) -> Floats:
        return self.solved[alpha].master.plan(self.solved[alpha].found.x[0])

    def _highest(self, target: Callable[[float], float]) -> float:
        """The highest level whose optimum meets the target, given that level 0 does."""
        from scipy.optimize import brentq

        def miss(alpha: float) -> float:
            """Never 0, so that the root is the last level that is met."""
            amount = self.cost(alpha) - target(alpha) - ROUNDING * (abs(target(0)) + abs(target(1)))
            return min(amount, STEEPEST * (1 + abs(target(0)))) or -float(np.finfo(float).tiny)

        if miss(1.0) > 0 > miss(0.0):
            slow = self.solved[0.0].solver.slow
            brentq(miss, 0.0, 1.0, xtol=IMPROVED if slow else FEASIBLE / 10, maxiter=200, disp=False)
        return max([alpha for alpha in self.solved if miss(alpha) < 0], default=0.0)

    def satisfaction(self, goal: tuple[float, float] | None) -> float:
        """The highest level at which a goal is met to within its tolerance, or else Werners' goal."""
        compiled, eased, strict = self._source.compiled, self.cost(0.0), self.cost(1.0)
        sense, units = compiled.program.sense, compiled.units
        if strict == np.inf and not goal:
            raise InfeasibleError(
                "Werners' method starts from the strict optimum, but the constraints can be met only up to "
                f"α = {self._highest(lambda _: HUGE):.4g}. Use method='zimmermann' with a goal, or 'verdegay'."
            )
        best = (sense * goal[0] - units.constant) / units.objective if goal else eased
        worst = best + goal[1] / units.objective if goal else strict
        if eased > worst + FEASIBLE * abs(eased):
            raise InfeasibleError(
                f"The goal cannot be met at any level: with every constraint fully eased, '{compiled.objective}' "
                f"reaches only {sense * units.cost(eased):.7g}, and the least that is accepted is "
                f"{sense * units.cost(worst):.7g}. Ease the goal, or widen its tolerance."
            )
        return self._highest(lambda alpha: best + (worst - best) * (1 - alpha))


def ease(problem: Problem, asked: Floats | None, goal: tuple[float, float] | None) -> dict[str, Any]:
    """The fields of a Compromise: at the levels `asked`, for a `goal` and its tolerance, or else by Werners."""
    compiled, levels = problem.source.compiled, _Levels(problem)
    if levels.cost(0.0) == np.inf:
        raise no_plan(problem)
    if asked is None:
        shown = sorted({0.0, satisfaction := levels.satisfaction(goal), 1.0})
    else:
        shown = asked.tolist()
        satisfaction = max([alpha for alpha in shown if levels.cost(alpha) < np.inf], default=0.0)

    def value(alpha: float) -> float:
        return (
            float(compiled.program.sense * compiled.units.cost(cost))
            if (cost := levels.cost(alpha)) < np.inf
            else np.nan
        )

    def row(alpha: float) -> dict[str, float]:
        plan = np.where(np.isnan(value(alpha)), np.nan, levels.plan(alpha))
        return {"alpha": alpha, compiled.objective or "": value(alpha)} | apart(problem.source.values(plan))

    found, _ = plan_findings(problem, levels.plan(satisfaction), np.array([satisfaction]))
    if any(one.found.cut_short[0] for one in levels.solved.values()):
        found["warnings"] += ("The time limit stopped some integer solves early, so a better compromise may exist.",)
    return found | {
        "satisfaction": satisfaction,
        "objective_value": value(satisfaction),
        "objective_name": compiled.objective,
        "maximise": compiled.program.sense < 0,
        "_levels": tuple(map(row, shown)),
        "notes": (*levels.solved[satisfaction].solver.notes, *problem.source.notes),
    }
