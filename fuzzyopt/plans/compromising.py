"""`compromise`: soft constraints, each of which gives way by tolerance·(1 − α).

The optimum v(α) only worsens as α rises, while the goal only gets harder. So the highest satisfaction is where they
meet, which needs nothing but solves of the model itself, whatever its kind.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.conflict import conflict_at
from fuzzyopt.errors import InfeasibleError, InputError, ModelError, SolverError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.alphas import levels_from
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.program.program import Builder, Program, pick
from fuzzyopt.results.plan_result import Compromise
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import FAILED, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import HUGE, ROUNDING

_METHODS = ("werners", "zimmermann", "verdegay")


def _eased(compiled: Compiled) -> Program:
    """The program at the most possible parameters, with α as its one parameter."""
    program, builder, alpha = compiled.program, Builder(), ca.SX.sym("alpha")
    objective, rows = program.at(builder.variables_of(program), compiled.box.centre, "objective", "rows")
    soft, give = compiled.tolerances > 0, ca.SX(compiled.tolerances) * (1 - alpha)
    builder.rows(pick(rows, ~soft), program.row_low[~soft], program.row_high[~soft])
    builder.eased_rows(program, rows, give, soft)
    return builder.program(objective, alpha, has_kinks=program.has_kinks)


class _Levels:
    """The optimum at each level that has been solved."""

    def __init__(self, compiled: Compiled, settings: Settings) -> None:
        self._compiled = compiled
        self.solver = Solver(_eased(compiled), np.zeros(1), np.ones(1), settings, counts=Counter())
        self.solved: dict[float, Solutions] = {}

    def cost(self, alpha: float) -> float:
        """The optimum, to be minimised; inf where there is no solution."""
        if alpha not in self.solved:
            near = [level for level, found in self.solved.items() if found.solved[0]]
            start = self.solved[min(near, key=lambda level: abs(level - alpha))].copy() if near else None
            self.solved[alpha] = self.solver.solve(np.array([[alpha]]), start, thorough=1 + (len(near) < 2))
        found = self.solved[alpha]
        if found.status[0] == UNBOUNDED:
            raise SolverError(f"'{self._compiled.objective}' is unbounded. Add the bound or constraint that it lacks.")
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
        compiled, found = self._compiled, self.solved[alpha]
        x = np.where(found.solved[0], found.x[0, : len(compiled.variables)] * compiled.units.x + 0.0, np.nan)
        return dict(zip(compiled.variables, x.tolist(), strict=True)) | compiled.constants


def compromise(
    model: Any,
    method: str = "werners",
    *,
    goal: float | None = None,
    tolerance: float | None = None,
    alphas: int | Iterable[float] = 11,
    time_limit: float | None = None,
) -> Compromise:
    """Trade the objective against the constraints that `soften` has marked.

    Args:
        model: a Pyomo model. Its fuzzy Params, if any, take the middle of their cores. It is not changed.
        method: `verdegay` gives the optimum at each of `alphas`. `zimmermann` finds the highest α at which the
            objective is within tolerance·(1 − α) of `goal`. `werners` does so with the fully eased optimum as the
            goal, and its distance from the strict optimum as the tolerance.
        time_limit: seconds, after which SCIP stops.
    """
    began, asked = time.perf_counter(), levels_from(alphas)
    _check_arguments(method, goal, tolerance)
    settings = Settings.of(time_limit=time_limit, solves=20)
    compiled = calibrated(model, settings)
    if compiled.objective is None:
        raise ModelError("The model has no active objective, so there is nothing to trade. Add one.")
    if not compiled.tolerances.any() and method != "zimmermann":
        raise ModelError("The model has no soft constraint. Mark one with fo.soften(constraint, tolerance).")
    levels, sense, units = _Levels(compiled, settings), compiled.program.sense, compiled.units
    if (eased := levels.cost(0.0)) == math.inf:
        program, give = compiled.program, compiled.tolerances
        widest = replace(program, row_low=program.row_low - give, row_high=program.row_high + give)
        conflict = conflict_at(model, replace(compiled, program=widest), compiled.box.centre, settings)
        raise InfeasibleError(conflict.message(", even with each one eased by its whole tolerance", "."))

    shown: Floats | list[float] = asked
    if method == "verdegay":
        satisfaction = max([alpha for alpha in asked.tolist() if levels.cost(alpha) < math.inf], default=0.0)
    else:
        if goal is not None and tolerance is not None:
            aim, room = (sense * float(goal) - units.constant) / units.objective, float(tolerance) / units.objective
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
        shown = sorted({0.0, satisfaction, 1.0})

    def row(alpha: float) -> dict[str, float]:
        cost = units.cost(levels.cost(alpha))
        return {"alpha": alpha, compiled.objective or "": sense * cost if cost < math.inf else math.nan}

    warnings = list(compiled.warnings)
    if compiled.parameters:
        warnings.append("The fuzzy Params were held at the middle of their cores. sweep and decide use their spreads.")
    if any(found.cut_short[0] for found in levels.solved.values()):
        warnings.append("The time limit stopped some integer solves early, so a better compromise may exist.")
    return Compromise(
        method=method,
        satisfaction=satisfaction,
        objective_value=sense * units.cost(levels.cost(satisfaction)),
        values=levels.values(satisfaction),
        objective_name=compiled.objective,
        maximise=sense < 0,
        _levels=tuple(row(alpha) | _apart(levels.values(alpha)) for alpha in map(float, shown)),
        solves=dict(+levels.solver.counts),
        seconds=time.perf_counter() - began,
        warnings=tuple(warnings),
        notes=levels.solver.notes,
    )


def _apart(values: dict[str, float]) -> dict[str, float]:
    """A variable called alpha must not take the level's column."""
    return {"alpha (variable)" if name == "alpha" else name: value for name, value in values.items()}


def _check_arguments(method: str, goal: float | None, tolerance: float | None) -> None:
    if method not in _METHODS:
        raise InputError(f"Unknown method {method!r}. {suggestion(method, _METHODS)}")
    if method != "zimmermann":
        if goal is not None or tolerance is not None:
            raise InputError(f"goal and tolerance belong to method='zimmermann'. Leave them out for '{method}'.")
        return
    if goal is None or tolerance is None:
        raise InputError("method='zimmermann' needs a goal for the objective, and the tolerance of that goal.")
    checks.finite(goal, "goal")
    if checks.finite(tolerance, "tolerance") < 0:
        raise InputError(f"tolerance must be 0 or more, not {tolerance:g}.")


def _strict_cost(levels: _Levels) -> float:
    if levels.cost(1.0) < math.inf:
        return levels.cost(1.0)
    highest = levels.highest(lambda _: HUGE)
    raise InfeasibleError(
        f"Werners' method starts from the strict optimum, but the constraints can be met only up to α = {highest:.4g}. "
        "Use method='zimmermann' with a goal, or 'verdegay'."
    )
