"""`decide`: one crisp decision to commit to, ranked by the exact fuzzy cost that it leaves."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.conflict import conflict_at
from fuzzyopt.errors import FuzzyOptError, InfeasibleError, InputError, SolverError
from fuzzyopt.fuzzy import checks
from fuzzyopt.plans.criteria import Criterion, criterion_named
from fuzzyopt.plans.reporting import findings, profile_of
from fuzzyopt.plans.required import required_rows
from fuzzyopt.plans.rewriting import COARSE, Rewriting
from fuzzyopt.plans.robust.counterpart import Problem
from fuzzyopt.plans.robust.cutting_set import TOO_LATE, Exchange, Outcome
from fuzzyopt.plans.robust.lower_bounds import Rivals
from fuzzyopt.plans.robust.multipliers import by_name
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.safety import Violation, violations
from fuzzyopt.plans.robust.shortfall import no_plan
from fuzzyopt.plans.robust.signs import held_signs
from fuzzyopt.plans.two_stage import TwoStage, recourse_in
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.results.claims import KIND, Argument, Claim, plan_status
from fuzzyopt.results.plan_result import Decision
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.solvers.watchdog import watched

_SEARCH_SHARE = 0.75  # of the time limit; the rest is for the polish and the fuzzy cost
_FLOORS = 4
_FOR_EQUALITIES = (
    "Name the variables that adapt in recourse, write it as an inequality, give it a possibility or a feasibility "
    "with require, or use defuzzify='parameters'."
)


@dataclass(frozen=True, eq=False)
class _Choice:
    plan: Floats
    profile: Profile
    broken: dict[str, Violation]
    score: float  # to be minimised
    bound: float
    argument: Argument
    verified: bool
    stopped: bool
    multipliers: dict[str, float]
    notes: tuple[str, ...]


@watched
def decide(
    model: Any,
    criterion: str = "signed_distance",
    necessity: float = 1.0,
    recourse: Any = (),
    *,
    optimism: float = 0.5,
    defuzzify: str = "objective",
    time_limit: float | None = None,
    ipopt_only: bool = False,
    seed: int = 0,
) -> Decision:
    """The decision whose fuzzy objective, with cuts [L(α), U(α)], ranks best.

    Args:
        model: a Pyomo model, with or without fuzzy Params. It is not changed.
        criterion: `signed_distance` ½∫(L + U)dα, `graded_mean` ∫α(L + U)dα, `worst_case` (the bad end at α = 0) or
            `most_possible` (the middle of the cut at α = 1).
        necessity: the constraints hold in every scenario of the cut at α = 1 − necessity, but for those that
            `require` has given a level of their own.
        recourse: variables that adapt to the scenario, by name or component.
        optimism: the weight of the better end of each cut; the worse end has the rest.
        defuzzify: `parameters` instead defuzzifies each parameter by the criterion, and solves once. The criterion
            may then be any method of `FuzzyNumber.defuzzify`.
        time_limit: seconds. The call ends within a fifth more and two seconds, with the best decision so far and its
            gap, or else a SolverError.
        ipopt_only: turn the warm corrector off.
        seed: for the sampled scenarios and starting points.
    """
    began, ranking = time.perf_counter(), criterion_named(criterion, optimism, defuzzify)
    necessity = checks.level(necessity, "necessity")
    settings = Settings.of(ipopt_only, seed, time_limit)
    if time_limit is not None:
        settings = replace(settings, deadline=settings.deadline - (1 - _SEARCH_SHARE) * settings.seconds_per_solve)
    staged = TwoStage.of(model, Request(recourse_in(model, recourse)), settings, "decide")
    low, high = staged.box.cut(0)
    pinned = (
        low if (low == high).all() else _defuzzified(staged, ranking, necessity) if defuzzify == "parameters" else None
    )
    required = required_rows(staged)
    rewriting = Rewriting(staged, required, necessity, pinned, criterion=ranking)
    if required:
        choice = _rewritten(model, rewriting)
    else:
        choice = _ranked(model, rewriting, staged) if pinned is None else _solved_once(model, staged, pinned)

    found = findings(staged, choice.plan, choice.profile, choice.broken, required)
    argument = Argument.NONE if staged.compiled.doubted else choice.argument
    checked = choice.verified and not choice.profile.coarse and all(one.met for one in found["_requirements"])
    claim = Claim(KIND[argument], -choice.bound, -choice.score, checked, choice.profile.scale)
    status = plan_status(claim, choice.stopped or (choice.profile.coarse and staged.settings.late))
    score, gap = staged.compiled.units.cost(choice.score), np.nan
    if bounded := bool(claim.stands and choice.verified):
        distance = max(choice.score - choice.bound, 0) * staged.compiled.units.objective
        gap = distance / max(abs(score), 1e-3 * choice.profile.scale * staged.compiled.units.objective)
    if status == "time_limit":
        known = f"Its score is within {gap:.2%} of the best." if bounded else "No bound on the best is known."
        found["warnings"] += (f"The time limit stopped the search, so a better decision may exist. {known}",)
    found["notes"] = (*choice.notes, *found["notes"])
    return Decision(
        **found,
        score=staged.program.sense * score + 0.0,
        criterion=criterion,
        optimism=float(optimism),
        status=status,
        argument=argument.value if bounded else "",
        gap=0.0 if status == "optimal" else float(gap),
        multipliers=choice.multipliers,
        seconds=time.perf_counter() - began,
    )


def _defuzzified(staged: TwoStage, criterion: Criterion, necessity: float) -> Floats:
    if criterion.defuzzifier is None:
        raise InputError(
            f"A parameter has no {criterion.name} value of its own. Use another criterion, or defuzzify='objective'."
        )
    if necessity != 1:
        raise InputError("defuzzify='parameters' solves one scenario, so it takes no necessity. Leave one of them out.")
    return staged.defuzzified(criterion.defuzzifier)


def _failure(staged: TwoStage, solver: Solver, status: float) -> FuzzyOptError:
    if status == UNBOUNDED:
        return SolverError(
            f"'{staged.compiled.objective}' is unbounded, so no decision is best. Add the bound or constraint that "
            "the model lacks."
        )
    if staged.settings.late:
        return SolverError(TOO_LATE)
    return SolverError(
        " ".join(solver.warnings)
        or "The solver found no optimum. Check that the model has one, and give the variables bounds and starts."
    )


def _multipliers(staged: TwoStage, solver: Solver, p: Floats, at: Solutions, origins: Ints) -> dict[str, float]:
    return by_name(staged, origins, solver.multipliers(p, at))


def _solved_once(model: Any, staged: TwoStage, p: Floats) -> _Choice:
    (solver, found), names = staged.nominal(p), staged.compiled.rows
    if found.status[0] == INFEASIBLE:
        where = " at the defuzzified parameters" if staged.uncertain(0).any() else ""
        conflict = conflict_at(model, staged.compiled, p, staged.settings)
        raise InfeasibleError(conflict.message(where, ". Check the limits and their data."))
    if not found.solved[0]:
        raise _failure(staged, solver, found.status[0])
    plan = found.x[0, : len(staged.recourse)][~staged.recourse]
    clock.keep_plan(lambda: staged.values(plan))
    broken = violations(staged, plan) if staged.uncertain(0).any() else {}
    multipliers = _multipliers(staged, solver, p, found, np.arange(len(names)))
    score, gap = float(found.objective[0]), float(found.gap[0])
    profile = profile_of(staged, plan, broken)
    return _Choice(
        plan, profile, broken, score, score - gap, Argument.ONE_PROGRAM, True, gap > 0, multipliers, solver.notes
    )


def _rewritten(model: Any, rewriting: Rewriting) -> _Choice:
    """The choice in the model whose required rows are rewritten, as a choice in the model itself."""
    staged = rewriting.staged
    while True:
        choice = _ranked(model, rewriting, rewriting.result.staged)
        if not (finer := rewriting.finer([choice.plan])):
            break
        rewriting = finer
    staged.warnings.update(dict.fromkeys([COARSE] * rewriting.coarse))
    broken = violations(staged, plan := rewriting.own(choice.plan))
    return replace(
        choice,
        plan=plan,
        profile=choice.profile if rewriting.pinned is None else profile_of(staged, plan, broken),
        broken=broken,
        argument=choice.argument if rewriting.faithful else Argument.NONE,
        multipliers={name: price for name, price in choice.multipliers.items() if name},
    )


def _ranked(model: Any, rewriting: Rewriting, staged: TwoStage) -> _Choice:
    safe, criterion = rewriting.safe, rewriting.criterion
    staged.check_equalities(safe, _FOR_EQUALITIES)
    lowest = criterion.level * staged.box.height
    problem = Problem(staged, safe, criterion, held_signs(staged, safe <= lowest))
    # Below the safe level the recourse may fail, and the worst end then lies somewhere on the edge of feasibility.
    # Asking for the recourse down to each of several levels brackets that.
    may_fail = safe > lowest and (staged.adaptive & staged.uncertain(0)).any()
    exchange = Exchange(problem, safe * may_fail)
    first = exchange.run(on_safe=rewriting.keep)
    if first.status == INFEASIBLE:
        raise no_plan(model, problem, rewriting)
    outcomes = [first := Rivals(exchange, criterion, first).run() if first.status == SOLVED else first]
    with clock.until(staged.settings.cutoff):
        for floor in np.linspace(safe, 0, _FLOORS)[1:] if may_fail and not staged.settings.late else ():
            outcomes.append(Exchange(problem, floor).run())
    choices = [_choice(problem, criterion, outcome) for outcome in outcomes if outcome.status == SOLVED]
    if not choices:
        raise _failure(staged, first.counterpart.solver, first.status)
    best = min(choices, key=lambda choice: choice.score)
    if not np.isfinite(best.score):
        raise SolverError(
            "The best decision found has an unbounded cost in some scenario. Add a constraint that keeps the "
            "decision away from there, or use criterion='most_possible'."
        )
    # A divisor that was held to one sign leaves the plans on the other side of its pole unexamined.
    argument = Argument.NONE if staged.unguarded.numel() and not staged.program.has_kinks else first.argument
    return replace(best, bound=first.bound, argument=argument)


def _choice(problem: Problem, criterion: Criterion, outcome: Outcome) -> _Choice:
    staged, plan, counterpart = problem.staged, outcome.plan, outcome.counterpart
    broken = violations(staged, plan) if problem.safe > 0 else {}
    profile = outcome.profile or profile_of(staged, plan, broken)
    multipliers = _multipliers(staged, counterpart.solver, np.zeros(0), outcome.solution, counterpart.origins)
    score = profile.score(criterion)
    verified = outcome.verified and profile.proved
    return _Choice(
        plan,
        profile,
        broken,
        score,
        outcome.bound,
        outcome.argument,
        verified,
        outcome.stopped,
        multipliers,
        outcome.notes,
    )
