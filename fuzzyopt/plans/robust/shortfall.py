"""Why there is no plan, and how much necessity can be had."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fuzzyopt.cuts.conflict import Conflict, conflict_in, with_bounds_as_rows
from fuzzyopt.errors import InfeasibleError, SolverError
from fuzzyopt.plans.robust.cutting_set import TOO_LATE, CuttingSet
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import column
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, UNBOUNDED

_STEPS = 10_000  # the necessity that is reported is the highest multiple of 1/_STEPS that can be met
_UNBOUNDED_COST = (
    "Every plan's cost is unbounded or undefined in some scenario that the criterion counts. Use "
    "criterion='most_possible' or defuzzify='parameters', or narrow the parameters."
)


class Unbounded(SolverError):
    """Plans get better without end."""


def unsolved(staged: TwoStage, status: float, name: str | None, told: Iterable[str] = ()) -> SolverError:
    """For a solve that has no optimum and is not infeasible. `told` are the solver's own warnings."""
    if status == UNBOUNDED:
        return Unbounded(f"'{name}' is unbounded, so no plan is best. Add the bound or constraint that it lacks.")
    cure = f"The solver found no optimum of '{name}'. Check that it has one, and give the variables bounds and starts."
    return SolverError(TOO_LATE if staged.settings.late else " ".join(told) or cure)


def _conflict(problem: Problem) -> Conflict | None:
    """With the bounds as rows if that still shows one, so that they can be named. None if there is a safe plan."""
    source, pinned = problem.source, problem.pinned
    for staged in (replace(source, compiled=with_bounds_as_rows(source.compiled)), source):
        if (failed := CuttingSet(replace(problem, source=staged)).run()).status == INFEASIBLE:
            break
    cut = source.uncertainty.bounds(problem.safe) if pinned is None else (pinned, pinned)
    program, origins = failed.master.program, failed.master.origins
    if failed.status == SOLVED:
        return None
    return conflict_in(source.model, staged.compiled, program, origins, cut, source.settings)


def no_plan(problem: Problem) -> InfeasibleError:
    lowest, problem = problem.lowest, replace(problem, criterion=None, together=False, goals=column([]))
    eased = ", even with each one eased by its whole tolerance" * bool(problem.tolerances)
    if not (conflict := _conflict(problem)):
        how = "the levels that are required" if problem.required else f"necessity {problem.necessity:g}"
        return InfeasibleError(f"The constraints can be met at {how}, but no plan has a score. {_UNBOUNDED_COST}")
    if problem.required:
        return InfeasibleError(
            f"No decision meets {conflict.names} at the levels that are required{eased}. Lower one, or ease a limit."
        )
    if problem.pinned is not None or not len(problem.source.uncertainty):
        return InfeasibleError(conflict.message(eased, "."))
    rest = ". The time limit left no time to find the highest necessity that can be met."
    with clock.until(problem.source.settings.cutoff):
        rest = _what_can_be_met(problem, lowest)
    return InfeasibleError(conflict.message(f" in every scenario at necessity {problem.necessity:g}{eased}", rest))


def _what_can_be_met(problem: Problem, lowest: float) -> str:
    def can_meet(level: float, guarded: bool = False) -> bool:
        status = CuttingSet(replace(problem, necessity=level, guarded=guarded)).run().status
        if status not in (SOLVED, INFEASIBLE) and problem.source.settings.late:
            raise clock.OutOfTime
        return bool(status == SOLVED)

    if not can_meet(0):
        return ", and not even necessity 0 can be met. Check the limits and their data, or name variables in recourse."
    met, unmet = 0, int(np.ceil(problem.necessity * _STEPS))
    while unmet - met > 1:
        middle = (met + unmet) // 2
        met, unmet = (middle, unmet) if can_meet(middle / _STEPS) else (met, middle)
    rest = f". The highest necessity that can be met is {met / _STEPS:g}: ask for that"
    if lowest == 0 and problem.staged.guarded.numel() and not can_meet(met / _STEPS, guarded=True):
        rest += " with criterion='most_possible', since every plan's cost is unbounded in some other scenario"
    return f"{rest}. Or ease a limit."
