"""One objective against soft constraints, each of which gives way by tolerance·(1 − α).

The optimum v(α) only worsens as α rises, while the goal only gets harder. So the highest satisfaction is where they
meet, which needs nothing but solves of the model itself, whatever its kind.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InfeasibleError, SolverError
from fuzzyopt.plans.multiobjective.master import StandIn
from fuzzyopt.plans.multiobjective.several_goals import apart
from fuzzyopt.plans.required import attained, unmet
from fuzzyopt.plans.rewriting import COARSE, Rewriting
from fuzzyopt.plans.robust.shortfall import no_plan
from fuzzyopt.program.program import Builder, interleave, pick
from fuzzyopt.solvers.solutions import FAILED, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import HUGE, ROUNDING


class _Levels:
    """The optimum at each level that has been solved."""

    def __init__(self, rewriting: Rewriting) -> None:
        self._rewritten, self.compiled, self.stand_in = rewriting.result, rewriting.staged.compiled, StandIn(rewriting)
        self._own, self.solver = rewriting.staged, self._solver()
        self.solved: dict[float, Solutions] = {}

    def _solver(self) -> Solver:
        """Of the stand-in, with α as its one parameter."""
        base, builder, alpha, staged = self.stand_in.program(), Builder(), ca.SX.sym("alpha"), self._rewritten.staged
        level = np.isin(np.arange(len(base.start)), self._rewritten.satisfactions)
        x = interleave(level, pick(alpha, np.zeros(level.sum(), dtype=int)), builder.variables_of(base, ~level))
        builder.rows(base.at(x, base.p, "rows")[0], base.row_low, base.row_high)
        (objective,) = staged.program.at(pick(x, np.arange(self.stand_in.size)), staged.box.centre, "objective")
        program = builder.program(objective, alpha, has_kinks=base.has_kinks)
        return Solver(program, np.zeros(1), np.ones(1), staged.settings, counts=staged.counts)

    def _solve(self, alpha: float, start: Solutions | None, thorough: int) -> Solutions:
        while True:
            found = self.solver.solve(np.array([[alpha]]), start, thorough)
            plan = np.insert(found.x[0], self._rewritten.satisfactions, alpha)[: self.stand_in.size]
            if not found.solved[0] or self.stand_in.passes(plan):
                return found
            self.solver, start = self._solver(), None

    def cost(self, alpha: float) -> float:
        """The optimum, to be minimised; inf where there is no solution."""
        if alpha not in self.solved:
            near = [level for level, found in self.solved.items() if found.solved[0]]
            start = self.solved[min(near, key=lambda level: abs(level - alpha))].copy() if near else None
            self.solved[alpha] = self._solve(alpha, None if self.stand_in.partial else start, 1 + (len(near) < 2))
        found = self.solved[alpha]
        if found.status[0] == UNBOUNDED:
            raise SolverError(f"'{self.compiled.objective}' is unbounded. Add the bound or constraint that it lacks.")
        if found.status[0] == FAILED:
            raise SolverError(
                f"The solver found no optimum at α = {alpha:.6g}. Give the variables bounds and starting values."
            )
        return float(found.objective[0]) if found.solved[0] else math.inf

    def highest(self, target: Callable[[float], float]) -> float:
        """The highest level whose optimum meets the target, given that level 0 does."""
        from scipy.optimize import brentq

        def miss(alpha: float) -> float:
            """Never 0, so that the root is the last level that is met."""
            amount = self.cost(alpha) - target(alpha) - ROUNDING * (abs(target(0)) + abs(target(1)))
            return min(amount, 1e6 * (1 + abs(target(0)))) or -1e-300

        if miss(1.0) > 0 > miss(0.0):
            brentq(miss, 0.0, 1.0, xtol=1e-7 if self.solver.slow else 1e-10, maxiter=200, disp=False)
        return max([alpha for alpha in self.solved if miss(alpha) < 0], default=0.0)

    def values(self, alpha: float) -> dict[str, float]:
        compiled, found = self.compiled, self.solved[alpha]
        x = np.where(found.solved[0], found.x[0, : len(compiled.variables)], np.nan)
        return self._own.values(x)


def ease(model: Any, rewriting: Rewriting, asked: Floats | None, goal: tuple[float, float] | None) -> dict[str, Any]:
    """The fields of a Compromise: at the levels `asked`, for a `goal` and its tolerance, or else by Werners."""
    compiled = rewriting.staged.compiled
    finer: Rewriting | None = replace(rewriting, soft=np.where(rewriting.tolerances > 0, 0, -1))
    while finer:
        levels = _Levels(rewriting := finer)
        if levels.cost(0.0) == math.inf:
            raise no_plan(model, levels.stand_in.problem, rewriting)
        satisfaction, shown = _satisfaction(levels, asked, goal)
        finer = rewriting.finer([levels.solved[alpha].x[0] for alpha in shown if levels.cost(alpha) < math.inf])
    sense, units, plan = compiled.program.sense, compiled.units, rewriting.own(levels.solved[satisfaction].x[0])

    def row(alpha: float) -> dict[str, float]:
        cost = units.cost(levels.cost(alpha))
        return {"alpha": alpha, compiled.objective or "": sense * cost if cost < math.inf else math.nan}

    reached = attained(rewriting.staged, rewriting.required, plan, rewriting.tolerances * (1 - satisfaction))
    warnings = [*compiled.warnings, *unmet(reached), *[COARSE] * rewriting.coarse]
    if any(found.cut_short[0] for found in levels.solved.values()):
        warnings.append("The time limit stopped some integer solves early, so a better compromise may exist.")
    return {
        "satisfaction": satisfaction,
        "objective_value": sense * units.cost(levels.cost(satisfaction)),
        "values": levels.values(satisfaction),
        "objective_name": compiled.objective,
        "maximise": sense < 0,
        "_levels": tuple(row(alpha) | apart(levels.values(alpha)) for alpha in shown),
        "_requirements": reached,
        "warnings": tuple(warnings),
        "notes": levels.solver.notes,
    }


def _satisfaction(levels: _Levels, asked: Floats | None, goal: tuple[float, float] | None) -> tuple[float, list[float]]:
    """The level of the answer, and those to show."""
    if asked is not None:
        return max([alpha for alpha in asked.tolist() if levels.cost(alpha) < math.inf], default=0.0), asked.tolist()
    compiled, eased = levels.compiled, levels.cost(0.0)
    sense, units = compiled.program.sense, compiled.units
    if goal:
        aim, room = (sense * goal[0] - units.constant) / units.objective, goal[1] / units.objective
    else:
        aim, room = eased, _strict_cost(levels) - eased
    if eased > aim + room + 1e-9 * abs(eased):
        raise InfeasibleError(
            f"The goal cannot be met at any level: with every constraint fully eased, '{compiled.objective}' "
            f"reaches only {sense * units.cost(eased):.7g}, and the least that is accepted is "
            f"{sense * units.cost(aim + room):.7g}. Ease the goal, or widen its tolerance."
        )
    satisfaction = levels.highest(lambda alpha: aim + room * (1 - alpha))
    levels.cost(1.0)
    return satisfaction, sorted({0.0, float(satisfaction), 1.0})


def _strict_cost(levels: _Levels) -> float:
    if levels.cost(1.0) < math.inf:
        return levels.cost(1.0)
    highest = levels.highest(lambda _: HUGE)
    raise InfeasibleError(
        f"Werners' method starts from the strict optimum, but the constraints can be met only up to α = {highest:.4g}. "
        "Use method='zimmermann' with a goal, or 'verdegay'."
    )
