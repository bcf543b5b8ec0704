"""`compromise`: one plan that trades goals and soft constraints against one another."""

import time
from collections.abc import Iterable
from typing import Any

from fuzzyopt.errors import InputError, ModelError, listing, suggestion
from fuzzyopt.fuzzy import checks, defuzzification
from fuzzyopt.fuzzy.alphas import levels_from
from fuzzyopt.modelling.checks import check_model
from fuzzyopt.modelling.goals import goals_of, has_goals
from fuzzyopt.modelling.soft import Tolerance
from fuzzyopt.plans.criteria import criterion_named
from fuzzyopt.plans.multiobjective.goal_set import GoalSet
from fuzzyopt.plans.multiobjective.several_goals import weigh
from fuzzyopt.plans.multiobjective.soft_constraints import ease
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.results.plan_result import Compromise
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.watchdog import watched

_ONE_GOAL = ("werners", "zimmermann", "verdegay")
_GOALS = ("max_min", "weighted", "torabi_hassini")
_CORE = "mean_of_maxima"


@watched
def compromise(
    model: Any,
    method: str = "werners",
    *,
    gamma: float | None = None,
    criterion: str = "signed_distance",
    optimism: float = 0.5,
    necessity: float = 1.0,
    ranking: str | None = None,
    goal: float | None = None,
    tolerance: float | None = None,
    alphas: int | Iterable[float] = 11,
    time_limit: float | None = None,
) -> Compromise:
    """Trade the goals, and the constraints that `soften` has marked, against one another.

    Args:
        model: a Pyomo model. Its goals are its active Objectives and those that `goal` has marked. It is not changed.
        method: with μ each one's satisfaction, `max_min` maximises min μ, `weighted` Σwμ, and `torabi_hassini`
            γ·min μ + (1 − γ)Σwμ. Three more take one objective. `verdegay` gives its optimum at each of `alphas`.
            `zimmermann` finds the highest α at which it is within tolerance·(1 − α) of `goal`. `werners` does so with
            the fully eased optimum as the goal, and its distance from the strict optimum as the tolerance. For a model
            with several goals or a marked one, that comes to `max_min`.
        gamma: γ, which is 0.5 by default.
        criterion, optimism, necessity: as in `decide`, for the first three methods: how a fuzzy goal is scored, and
            how surely the constraints hold that `require` has not marked.
        ranking: a method of `FuzzyNumber.defuzzify`. It replaces each fuzzy tolerance, and each fuzzy Param outside
            the constraints that `require` has marked. For one objective, the default is the middle of the core.
        alphas: the levels of Verdegay's table, or of the trade-off between two goals.
        time_limit: seconds. The call ends within a fifth more and two seconds, with the best result so far or else a
            SolverError.
    """
    began, asked = time.perf_counter(), levels_from(alphas)
    check_model(model)
    method = "max_min" if method == "werners" and has_goals(model) else method
    gamma = _check_arguments(method, gamma, goal, tolerance)
    scoring, necessity = criterion_named(criterion, optimism), checks.level(necessity, "necessity")
    _check_ranking(method, ranking, (criterion, optimism, necessity) != ("signed_distance", 0.5, 1))
    settings = Settings.of(time_limit=time_limit, solves=20)
    if not (objectives := [entry for entry, _ in goals_of(model) if entry.active or method in _GOALS]):
        raise ModelError("The model has no active objective, so there is nothing to trade. Add one.")
    if len(objectives) > 1 and method in _ONE_GOAL:
        names = listing(entry.name for entry in objectives)
        raise ModelError(f"'{method}' takes one objective, and the model has {names}. Use one of {listing(_GOALS)}.")
    goals = GoalSet.of(model, settings) if method in _GOALS else None
    staged = goals.staged if goals else TwoStage.of(model, Request(), settings, "trade")
    if ranking or not goals:
        reason = f"{'A ranking' if goals else repr(method)} makes each fuzzy Param crisp"
        staged.rules.refuse(reason, f"Use one of {listing(_GOALS)} with no ranking")
    marks, crisp = staged.compiled.marks[Tolerance], ranking or (scoring.defuzzifier if goals else None) or _CORE
    amounts = {name: marks[name].amount.defuzzify(crisp) for name in staged.compiled.rows if name in marks}
    tolerances = {name: amount for name, amount in amounts.items() if amount > 0}
    if not tolerances and method in ("werners", "verdegay"):
        raise ModelError(
            "The model has no soft constraint. Mark one with fo.soften(constraint, tolerance), or several objectives "
            "with fo.goal(objective)."
        )
    pinned = staged.defuzzified(ranking) if ranking else None if goals else staged.uncertainty.centre
    costs = goals.costs if goals else staged.program.objective
    problem = Problem(staged, scoring, necessity, pinned, tolerances, not goals, costs)
    if goals:
        _check_rules(problem)
        found = weigh(goals, problem, method, gamma, asked)
        found |= {"criterion": ranking or criterion, "optimism": float(optimism), "gamma": gamma}
    else:
        aim = None if goal is None or tolerance is None else (float(goal), float(tolerance))
        found = ease(problem, asked if method == "verdegay" else None, aim) | {"criterion": ranking or _CORE}
        found["warnings"] += () if ranking else _held_at_the_core(problem)
    return Compromise(method=method, solves=dict(+staged.counts), seconds=time.perf_counter() - began, **found)


def for_compromise(criterion: str, recourse: Any, defuzzify: str, **same: Any) -> dict[str, Any]:
    """The arguments of `decide`, as those that mean the same here."""
    if recourse:
        raise InputError("A compromise among goals takes no recourse. Leave it out, or decide for one objective.")
    if defuzzify == "parameters":
        return {"ranking": criterion_named(criterion, defuzzify=defuzzify).defuzzifier or criterion, **same}
    return {"criterion": criterion, **same}


def _check_rules(problem: Problem) -> None:
    """The best end of a product of a rule and a parameter is not convex, and with integers it is out of reach."""
    staged, criterion = problem.source, problem.criterion
    averaged = criterion is not None and criterion.power is not None and criterion.optimism > 0
    if staged.rules.waiting and staged.program.integer.any() and averaged and staged.curved(problem.goals).any():
        raise ModelError(
            f"{listing(staged.rules.waiting, 3)} adapt by rules, and a goal is not linear in the fuzzy parameters, as "
            "where a fuzzy price multiplies a rule. With integers too, its average cannot be traded against other "
            "goals. Use the criterion most_possible or worst_case, or decide for one objective."
        )


def _held_at_the_core(problem: Problem) -> tuple[str, ...]:
    program, marked = problem.source.program, problem.marked
    if not depends(column([program.objective, pick(program.rows, ~marked)]), program.p).any():
        return ()
    return (
        "The fuzzy Params were held at the middle of their cores. Choose a ranking, or method='max_min' to use their "
        "spreads as decide does.",
    )


def _check_ranking(method: str, ranking: Any, scored: bool) -> None:
    if ranking is not None and not defuzzification.method_named(ranking):
        raise InputError(f"Unknown ranking {ranking!r}. {suggestion(ranking, defuzzification.NAMES)}")
    if scored and (ranking is not None or method in _ONE_GOAL):
        cure = "Leave them out, or the ranking" if method in _GOALS else f"Use ranking, or one of {listing(_GOALS)}"
        raise InputError(
            f"{'A ranking' if method in _GOALS else repr(method)} makes each fuzzy Param crisp, so criterion, optimism "
            f"and necessity have nothing to act on. {cure}."
        )


def _check_arguments(method: str, gamma: float | None, goal: float | None, tolerance: float | None) -> float:
    """Returns the weight of the least satisfaction."""
    if method not in (*_GOALS, *_ONE_GOAL):
        raise InputError(f"Unknown method {method!r}. {suggestion(method, (*_GOALS, *_ONE_GOAL))}")
    blend = 0.5 if gamma is None else checks.level(gamma, "gamma")
    if blend != 0.5 and method != "torabi_hassini":
        raise InputError(f"gamma belongs to method='torabi_hassini'. Leave it out for '{method}'.")
    if method != "zimmermann":
        if goal is not None or tolerance is not None:
            raise InputError(f"goal and tolerance belong to method='zimmermann'. Leave them out for '{method}'.")
    elif goal is None or tolerance is None:
        raise InputError("method='zimmermann' needs a goal for the objective, and the tolerance of that goal.")
    else:
        checks.finite(goal, "goal")
        if checks.finite(tolerance, "tolerance") < 0:
            raise InputError(f"tolerance must be 0 or more, not {tolerance:g}.")
    return {"torabi_hassini": blend, "weighted": 0.0}.get(method, 1.0)
