"""One objective against soft constraints, each of which gives way by tolerance·(1 − α).

The optimum v(α) only worsens as α rises, while the goal only gets harder. The highest α at which they meet is the
optimum of one program, in which α is a variable: Zimmermann's max-min.
"""

from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InfeasibleError
from fuzzyopt.plans.multiobjective.aggregation import Ends
from fuzzyopt.plans.multiobjective.epsilon_constraint import Aim, EpsilonConstraint, Step, weighted
from fuzzyopt.plans.multiobjective.several_goals import apart, plan_findings
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.shortfall import no_plan, unsolved
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED
from fuzzyopt.tolerances import FEASIBLE

_OBJECTIVE, _LEVEL = map(weighted, np.eye(2))


class _Levels:
    """The optimum at each level that has been solved. The costs are the objective and −α."""

    def __init__(self, problem: Problem, share: float) -> None:
        self.stages, self._share, self._source = EpsilonConstraint(problem), share, problem.source
        self.solved: dict[float, Step] = {}
        self.stopped = False

    def solve(self, aim: Aim, caps: list[float], start: Step | None) -> Step:
        step = self.stages.solve(aim, np.array(caps), start, self._share)
        if step.status not in (SOLVED, INFEASIBLE):
            raise unsolved(self._source, step.status, self._source.compiled.objective)
        self.stopped |= step.gap > 0
        return step

    def cost(self, alpha: float, start: Step | None = None) -> float:
        """To be minimised; NaN where there is no solution."""
        if alpha not in self.solved:
            below = [level for level, step in self.solved.items() if step.status == SOLVED and level < alpha]
            start = start or (self.solved[max(below)] if below else None)
            self.solved[alpha] = self.solve(_OBJECTIVE, [np.inf, -alpha], start)
        return float(self.solved[alpha].costs[0])

    def satisfaction(self, goal: tuple[float, float] | None) -> float:
        """The highest level at which a goal is met to within its tolerance, or else Werners' goal."""
        compiled, eased, strict = self._source.compiled, self.cost(0.0), self.cost(1.0)
        sense, units = compiled.program.sense, compiled.units
        if np.isnan(strict) and not goal:
            highest = -self.solve(_LEVEL, [np.inf, 0.0], self.solved[0.0]).costs[1]
            raise InfeasibleError(
                "Werners' method starts from the strict optimum, but the constraints can be met only up to "
                f"α = {highest + 0.0:.4g}. Use method='zimmermann' with a goal, or 'verdegay'."
            )
        best = (sense * goal[0] - units.constant) / units.objective if goal else eased
        worst = best + goal[1] / units.objective if goal else strict
        if strict <= best + (tie := FEASIBLE * abs(eased)):
            return 1.0
        if eased > worst + tie:
            raise InfeasibleError(
                f"The goal cannot be met at any level: with every constraint fully eased, '{compiled.objective}' "
                f"reaches only {sense * units.cost(eased):.7g}, and the least that is accepted is "
                f"{sense * units.cost(worst):.7g}. Ease the goal, or widen its tolerance."
            )
        ends = Ends(np.array([best, -1.0]), np.array([worst, 0.0]))
        step = self.solve(ends.blend(1, np.ones(2)), [max(worst, eased), np.inf], self.solved[0.0])
        self.cost(alpha := float(ends.satisfactions(step.costs).min()), step)
        return alpha


def ease(problem: Problem, asked: Floats | None, goal: tuple[float, float] | None) -> dict[str, Any]:
    """The fields of a Compromise: at the levels `asked`, for a `goal` and its tolerance, or else by Werners."""
    compiled, levels = problem.source.compiled, _Levels(problem, 1 / (4 if asked is None else len(asked)))
    if np.isnan(levels.cost(0.0)):
        raise no_plan(problem)
    if asked is None:
        shown = sorted({0.0, satisfaction := levels.satisfaction(goal), 1.0})
    else:
        shown = asked.tolist()
        satisfaction = max([alpha for alpha in shown if not np.isnan(levels.cost(alpha))], default=0.0)

    def value(alpha: float) -> float:
        return float(compiled.program.sense * compiled.units.cost(levels.cost(alpha)))

    def row(alpha: float) -> dict[str, float]:
        plan = np.where(np.isnan(value(alpha)), np.nan, levels.stages.plan(levels.solved[alpha]))
        return {"alpha": alpha, compiled.objective or "": value(alpha)} | apart(problem.source.values(plan))

    found, _ = plan_findings(problem, levels.stages.plan(levels.solved[satisfaction]), np.array([satisfaction]))
    found["warnings"] += (
        "The time limit stopped some solves early, so a better compromise may exist.",
    ) * levels.stopped
    return found | {
        "satisfaction": satisfaction,
        "objective_value": value(satisfaction),
        "objective_name": compiled.objective,
        "maximise": compiled.program.sense < 0,
        "_levels": tuple(map(row, shown)),
        "notes": (*levels.stages.notes, *problem.source.notes),
    }
