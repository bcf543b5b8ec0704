"""Why no plan is safe, and how much necessity can be had."""

import casadi as ca
import numpy as np

from fuzzyopt.errors import InfeasibleError, listing
from fuzzyopt.plans.counterpart import Problem
from fuzzyopt.plans.exchange import Exchange, Outcome
from fuzzyopt.plans.multipliers import conflict
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED

_STEPS = 10_000  # the necessity that is reported is the highest multiple of 1/_STEPS that can be met
_UNBOUNDED_COST = (
    "Every plan's cost is unbounded or undefined in some scenario that the criterion counts. Use "
    "criterion='most_possible' or defuzzify='parameters', or narrow the parameters."
)


def _attempt(staged: TwoStage, safe: float, signs: ca.SX | None = None) -> Outcome:
    return Exchange(Problem(staged, min(safe, staged.box.height), None, signs)).run()


def _culprits(staged: TwoStage, failed: Outcome) -> str:
    """The constraints that cannot all hold, those with fuzzy parameters first."""
    origins, names = failed.counterpart.origins, staged.compiled.rows
    fuzzy = np.append(staged.uncertain(0), False)[origins]
    rows = np.concatenate(conflict(failed.counterpart.solver, np.zeros(0), fuzzy))
    rows = rows[np.argsort(~fuzzy[rows], kind="stable")]
    named = list(dict.fromkeys(names[origin] for origin in origins[rows] if origin >= 0))
    return f"{listing(named)}{' together' if len(named) > 1 else ''}" if named else "the variables' bounds"


def shortfall(problem: Problem, necessity: float) -> InfeasibleError:
    staged = problem.staged
    failed = _attempt(staged, problem.safe)
    if failed.status != INFEASIBLE:
        return InfeasibleError(
            f"The constraints can be met at necessity {necessity:g}, but no plan has a score. {_UNBOUNDED_COST}"
        )
    core = _attempt(staged, 1.0)
    if core.status != SOLVED:
        return InfeasibleError(
            f"No decision meets {_culprits(staged, core)} in all of the most possible scenarios, so not even "
            "necessity 0 can be met. Check the constraints and their data, or name variables in recourse."
        )
    met, unmet = 0, int(np.ceil(necessity * _STEPS))
    while unmet - met > 1:
        middle = (met + unmet) // 2
        met, unmet = (middle, unmet) if _attempt(staged, 1 - middle / _STEPS).status == SOLVED else (met, middle)
    highest = met / _STEPS
    message = (
        f"No decision meets {_culprits(staged, failed)} in every scenario at necessity {necessity:g}. "
        f"The highest necessity that can be met is {highest:g}: ask for that"
    )
    if (
        problem.lowest == 0
        and staged.guarded.numel()
        and _attempt(staged, 1 - highest, staged.guarded).status != SOLVED
    ):
        message += " with criterion='most_possible', since every plan's cost is unbounded in some other scenario"
    return InfeasibleError(f"{message}. Or ease the constraints.")
