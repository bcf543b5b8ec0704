"""`decide`: one crisp decision to commit to, ranked by the exact fuzzy cost that it leaves."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.conflict import conflict_at
from fuzzyopt.errors import InfeasibleError, InputError, SolverError
from fuzzyopt.fuzzy import checks
from fuzzyopt.plans.criteria import Criterion, criterion_named
from fuzzyopt.plans.hindsight import gain_with_hindsight
from fuzzyopt.plans.reporting import findings, profile_of
from fuzzyopt.plans.required import required_rows
from fuzzyopt.plans.robust.cutting_set import CuttingSet, Outcome
from fuzzyopt.plans.robust.lower_bounds import LowerBound
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.safety import Violation, violations
from fuzzyopt.plans.robust.shortfall import no_plan, unsolved
from fuzzyopt.plans.two_stage import LEAST_SIZE, TwoStage, recourse_in
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.results.claims import KIND, Argument, Claim, plan_status
from fuzzyopt.results.plan_result import Decision
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED
from fuzzyopt.solvers.watchdog import watched
from fuzzyopt.tolerances import FEASIBLE, ROUNDING

_SEARCH_SHARE = 0.75  # of the time limit; the rest is for the polish and the fuzzy cost
_AFFINE = "The rules are affine in what they know, and the status is among such rules alone."
_FLOORS = 4  # levels down to which the recourse is kept feasible, each for a plan of its own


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
        recourse: variables that are chosen with foresight, knowing every parameter, by name or component.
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
    low, high = staged.uncertainty.bounds(0)
    if defuzzify == "parameters":
        staged.rules.refuse("defuzzify='parameters' solves one scenario", "Use defuzzify='objective'")
    pinned = (
        low if (low == high).all() else _defuzzified(staged, ranking, necessity) if defuzzify == "parameters" else None
    )
    if pinned is None or required_rows(staged):
        choice = _ranked(Problem(staged, ranking, necessity, pinned), ranking)
    else:
        choice = _solved_once(staged, pinned)

    found, sound = findings(staged, choice.plan, choice.profile, choice.broken)
    argument = Argument.NONE if staged.compiled.doubted else choice.argument
    checked = choice.verified and not choice.profile.coarse and sound
    claim = Claim(KIND[argument], -choice.bound, -choice.score, checked, choice.profile.scale)
    status = plan_status(claim, choice.stopped or (choice.profile.coarse and staged.settings.late))
    score, gap = staged.compiled.units.cost(choice.score), np.nan
    if bounded := bool(claim.stands and choice.verified):
        distance = max(choice.score - choice.bound, 0) * staged.compiled.units.objective
        gap = distance / max(abs(score), LEAST_SIZE * choice.profile.scale * staged.compiled.units.objective)
    if status == "time_limit":
        known = f"Its score is within {gap:.2%} of the best." if bounded else "No bound on the best is known."
        found["warnings"] += (f"The time limit stopped the search, so a better decision may exist. {known}",)
    found["notes"] = (*choice.notes, *found["notes"], *[_AFFINE] * bool(staged.rules.waiting))
    # A plan that may break a limit can cost less than hindsight, which keeps them all.
    if staged.rules.waiting and necessity == 1 and not found["_requirements"] and not staged.compiled.doubted:
        bound = choice.score - gain_with_hindsight(staged, ranking, choice.profile)
        found["hindsight"] = staged.program.sense * staged.compiled.units.cost(bound)
    return Decision(
        **found,
        score=staged.program.sense * score + 0.0,
        criterion=criterion,
        optimism=float(optimism),
        defuzzify=defuzzify,
        asked_necessity=necessity,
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


def _multipliers(staged: TwoStage, prices: Floats, origins: Ints, unpriced: Flags | bool = False) -> dict[str, float]:
    """Those of a derived program in the user's units, added up by the model's row that each comes from."""
    compiled, units, own = (
        staged.compiled,
        staged.compiled.units,
        np.append(~(staged.constructs | unpriced), False)[origins],
    )
    prices, origins = prices[: len(origins)][own], origins[own]
    totals = np.bincount(origins, np.where(staged.equalities[origins], prices, np.abs(prices)), len(compiled.rows))
    named: dict[str, float] = {}
    for row in np.flatnonzero(np.abs(totals) > FEASIBLE + ROUNDING * np.abs(totals).max(initial=0)):
        name = compiled.rows[row]
        named[name] = named.get(name, 0.0) + float(totals[row] * units.objective / units.rows[row])
    return named


def _solved_once(staged: TwoStage, p: Floats) -> _Choice:
    solver, found = staged.nominal(p)
    if found.status[0] == INFEASIBLE:
        where = " at the defuzzified parameters" if staged.uncertain(0).any() else ""
        conflict = conflict_at(staged.model, staged.compiled, p, staged.settings)
        raise InfeasibleError(conflict.message(where, ". Check the limits and their data."))
    if not found.solved[0]:
        raise unsolved(staged, found.status[0], staged.compiled.objective, solver.warnings)
    plan = found.x[0, : len(staged.recourse)][~staged.recourse]
    clock.keep_plan(lambda: staged.values(plan))
    broken = violations(staged, plan) if staged.uncertain(0).any() else {}
    multipliers = _multipliers(staged, solver.multipliers(p, found), np.arange(len(staged.compiled.rows)))
    score, gap = float(found.objective[0]), float(found.gap[0])
    profile = profile_of(staged, plan, broken)
    return _Choice(
        plan, profile, broken, score, score - gap, Argument.ONE_PROGRAM, True, gap > 0, multipliers, solver.notes
    )


def _ranked(problem: Problem, criterion: Criterion) -> _Choice:
    staged, safe, lowest = problem.staged, problem.safe, problem.lowest
    # Below the safe level the recourse may fail, and the worst end then lies somewhere on the edge of feasibility.
    # Asking for the recourse down to each of several levels brackets that.
    may_fail = safe > lowest and (staged.adaptive & staged.uncertain(0)).any()
    search = CuttingSet(problem, safe * may_fail)
    first = search.run()
    if first.status == INFEASIBLE:
        raise no_plan(problem)
    outcomes = [first := LowerBound(search, criterion, first).run() if first.status == SOLVED else first]
    with clock.until(staged.settings.cutoff):
        for floor in np.linspace(safe, 0, _FLOORS)[1:] if may_fail and not staged.settings.late else ():
            outcomes.append(CuttingSet(problem, floor).run())
    if not (solved := [(one, _profile(problem, one)) for one in outcomes if one.status == SOLVED]):
        raise unsolved(staged, first.status, staged.compiled.objective, first.master.solver.warnings)
    best, profile = min(solved, key=lambda pair: pair[1].score(criterion))
    if not np.isfinite(score := profile.score(criterion)):
        raise SolverError(
            "The best decision found has an unbounded cost in some scenario. Add a constraint that keeps the "
            f"decision away from there, or use criterion='most_possible'. {staged.program.overflow}".rstrip()
        )
    staged.warnings.update(dict.fromkeys(problem.warnings))
    # A divisor that was held to one sign leaves the plans on the other side of its pole unexamined.
    whole = problem.faithful and (staged.program.has_kinks or not staged.unguarded.numel())
    source, prices = problem.source, best.master.solver.multipliers(np.zeros(0), best.solution)
    broken = violations(source, best.plan) if safe > 0 or problem.required else {}
    return _Choice(
        best.plan,
        profile if problem.pinned is None else profile_of(source, best.plan, broken),
        broken,
        score,
        first.bound,
        first.argument if whole else Argument.NONE,
        best.verified and profile.proved,
        best.stopped,
        _multipliers(source, prices, best.master.origins, problem.matched),
        best.notes,
    )


def _profile(problem: Problem, outcome: Outcome) -> Profile:
    return outcome.profile or profile_of(problem.staged, outcome.plan, violations(problem.source, outcome.plan))
