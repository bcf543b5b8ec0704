"""Why no plan is safe, and how much necessity can be had."""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.cuts.conflict import Conflict, conflict_in, with_bounds_as_rows
from fuzzyopt.errors import InfeasibleError
from fuzzyopt.plans.counterpart import Problem
from fuzzyopt.plans.exchange import Exchange, Outcome
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED

_STEPS = 10_000  # the necessity that is reported is the highest multiple of 1/_STEPS that can be met
_UNBOUNDED_COST = (
    "Every plan's cost is unbounded or undefined in some scenario that the criterion counts. Use "
    "criterion='most_possible' or defuzzify='parameters', or narrow the parameters."
)


def _attempt(staged: TwoStage, safe: float, signs: ca.SX | None = None) -> Outcome:
    return Exchange(Problem(staged, min(safe, staged.box.height), None, signs)).run()


def _conflict(model: Any, staged: TwoStage, safe: float, failed: Outcome) -> Conflict:
    loosened = replace(staged, compiled=with_bounds_as_rows(staged.compiled))
    if loosened.compiled.rows != staged.compiled.rows and (again := _attempt(loosened, safe)).status == INFEASIBLE:
        staged, failed = loosened, again
    program, origins = failed.counterpart.program, failed.counterpart.origins
    return conflict_in(model, staged.compiled, program, origins, staged.box.cut(safe), staged.settings)


def shortfall(model: Any, problem: Problem, necessity: float) -> InfeasibleError:
    staged = problem.staged
    failed = _attempt(staged, problem.safe)
    if failed.status != INFEASIBLE:
        return InfeasibleError(
            f"The constraints can be met at necessity {necessity:g}, but no plan has a score. {_UNBOUNDED_COST}"
        )
    conflict = _conflict(model, staged, problem.safe, failed)
    where = f" in every scenario at necessity {necessity:g}"
    if _attempt(staged, 1.0).status != SOLVED:
        rest = ", and not even necessity 0 can be met. Check the limits and their data, or name variables in recourse."
        return InfeasibleError(conflict.message(where, rest))
    met, unmet = 0, int(np.ceil(necessity * _STEPS))
    while unmet - met > 1:
        middle = (met + unmet) // 2
        met, unmet = (middle, unmet) if _attempt(staged, 1 - middle / _STEPS).status == SOLVED else (met, middle)
    highest = met / _STEPS
    rest = f". The highest necessity that can be met is {highest:g}: ask for that"
    if (
        problem.lowest == 0
        and staged.guarded.numel()
        and _attempt(staged, 1 - highest, staged.guarded).status != SOLVED
    ):
        rest += " with criterion='most_possible', since every plan's cost is unbounded in some other scenario"
    return InfeasibleError(conflict.message(where, f"{rest}. Or ease a limit."))
