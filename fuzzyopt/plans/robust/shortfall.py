"""Why no plan is safe, and how much necessity can be had."""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.cuts.conflict import Conflict, conflict_at, conflict_in, with_bounds_as_rows
from fuzzyopt.errors import InfeasibleError
from fuzzyopt.plans.rewriting import Rewriting
from fuzzyopt.plans.robust.counterpart import Problem
from fuzzyopt.plans.robust.cutting_set import Exchange, Outcome
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.solvers import clock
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


def no_plan(model: Any, problem: Problem, rewriting: Rewriting) -> InfeasibleError:
    """`problem` is that of the rewritten model."""
    staged, where = rewriting.staged, ""
    if rewriting.soft is not None and (give := rewriting.tolerances).any():
        widest = replace(staged.program, row_low=staged.program.row_low - give, row_high=staged.program.row_high + give)
        staged = replace(staged, compiled=replace(staged.compiled, program=widest))
        where = ", even with each one eased by its whole tolerance"
    if rewriting.required:
        if (failed := _attempt(problem.staged, problem.safe)).status != INFEASIBLE:
            return InfeasibleError(f"The required levels can be met, but no plan has a score. {_UNBOUNDED_COST}")
        names = _conflict(model, problem.staged, problem.safe, failed).names
        return InfeasibleError(
            f"No decision meets {names} at the levels that are required{where}. Lower a level, or ease a limit."
        )
    if rewriting.pinned is not None or not len(staged.box):
        p = staged.box.centre if rewriting.pinned is None else rewriting.pinned
        return InfeasibleError(conflict_at(model, staged.compiled, p, staged.settings).message(where, "."))
    return _shortfall(model, staged, problem, rewriting.necessity)


def _shortfall(model: Any, staged: TwoStage, problem: Problem, necessity: float) -> InfeasibleError:
    failed = _attempt(staged, problem.safe)
    if failed.status == SOLVED:
        return InfeasibleError(
            f"The constraints can be met at necessity {necessity:g}, but no plan has a score. {_UNBOUNDED_COST}"
        )
    conflict = _conflict(model, staged, problem.safe, failed)
    where = f" in every scenario at necessity {necessity:g}"
    rest = ". The time limit left no time to find the highest necessity that can be met."
    with clock.until(staged.settings.cutoff):
        rest = _what_can_be_met(staged, problem, necessity)
    return InfeasibleError(conflict.message(where, rest))


def _what_can_be_met(staged: TwoStage, problem: Problem, necessity: float) -> str:
    def can_meet(level: float, signs: ca.SX | None = None) -> bool:
        if (status := _attempt(staged, 1 - level, signs).status) not in (SOLVED, INFEASIBLE) and staged.settings.late:
            raise clock.OutOfTime
        return bool(status == SOLVED)

    if not can_meet(0):
        return ", and not even necessity 0 can be met. Check the limits and their data, or name variables in recourse."
    met, unmet = 0, int(np.ceil(necessity * _STEPS))
    while unmet - met > 1:
        middle = (met + unmet) // 2
        met, unmet = (middle, unmet) if can_meet(middle / _STEPS) else (met, middle)
    rest = f". The highest necessity that can be met is {met / _STEPS:g}: ask for that"
    if problem.lowest == 0 and staged.guarded.numel() and not can_meet(met / _STEPS, staged.guarded):
        rest += " with criterion='most_possible', since every plan's cost is unbounded in some other scenario"
    return f"{rest}. Or ease a limit."
