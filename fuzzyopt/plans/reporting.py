"""What `decide` and `evaluate` both report of a plan."""

import math
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.feasible_start import FeasibleStart, find_start
from fuzzyopt.errors import InfeasibleError, SolverError, listing
from fuzzyopt.plans.required import attained, unmet
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.safety import Violation
from fuzzyopt.plans.two_stage import TwoStage

_FORESIGHT = (
    "The recourse is chosen with foresight, knowing every parameter. If some are learnt only after it is chosen, as in "
    "a plan by period, this result is too hopeful: use adapt."
)


def profile_of(staged: TwoStage, plan: Floats, broken: dict[str, Violation]) -> Profile:
    solver = staged.solver(staged.held(plan, staged.guarded if broken else None))
    origin = find_start(solver, staged.uncertainty)
    if isinstance(origin, FeasibleStart):
        return Profile(solver, staged.uncertainty, origin)
    if origin:
        raise SolverError("The solver found no best recourse in any scenario. Give those variables bounds and starts.")
    cause = f"it breaks {listing(broken)}" if broken else "the objective is undefined there"
    raise InfeasibleError(f"The plan has no cost in any scenario: {cause}. Change the plan.")


def findings(
    staged: TwoStage, plan: Floats, profile: Profile, broken: dict[str, Violation]
) -> tuple[dict[str, Any], bool]:
    """The fields of an Evaluation, and whether the plan meets its levels and passes the audit."""
    compiled, number = staged.compiled, profile.number(staged.program.sense, staged.compiled.units)
    reached = attained(staged, plan)
    x, origin = np.zeros(len(staged.recourse)), profile.origin
    x[~staged.recourse], x[staged.recourse] = plan, origin.solution.x[0, : staged.recourse.sum()]
    faults = unmet(reached) + (staged.audited(x, origin.p, broken, number.support) if origin.solution.solved[0] else [])
    warnings = [*compiled.warnings, *staged.warnings, *profile.solver.warnings, *faults]
    if profile.height < staged.uncertainty.height:
        warnings.append(
            f"Above α = {profile.height:.4g} the plan has no cost in any scenario, so its cost is a fuzzy set of "
            "that height."
        )
    elif profile.incomplete:
        warnings.append("In some scenarios the plan has no cost, so the cuts range over the others.")
    if not all(map(math.isfinite, number.support)):
        level = max(
            a for a, *cut in zip(number.alphas, number.lower, number.upper, strict=True) if math.inf in map(abs, cut)
        )
        warnings.append(f"The plan's '{compiled.objective}' is unbounded up to α = {level:.3g}.")
    if profile.failed:
        warnings.append("The solver found no best recourse in some scenarios, so the cuts may be too narrow.")
    if profile.doubt:
        warnings.append("The best recourse found may be only a local optimum, so the cuts may be too wide.")
    if profile.coarse:
        warnings.append("A limit on time or levels was reached, so the cost's cuts are less exact than usual.")
    searched = "The plan's worst scenarios were found by search, and are not proved to be the worst."
    return {
        **staged.decided(plan),
        "objective": number,
        "objective_name": compiled.objective,
        "maximise": staged.program.sense < 0,
        "violations": {name: each.level for name, each in broken.items()},
        "excesses": {name: float(each.excess) for name, each in broken.items() if math.isfinite(each.excess)},
        "recourse": staged.recourse_names,
        "_requirements": reached,
        "solves": dict(+staged.counts),
        "warnings": tuple(warnings),
        "notes": (*staged.notes, *[searched] * (not profile.proved), *[_FORESIGHT] * bool(staged.recourse_names)),
    }, not faults
