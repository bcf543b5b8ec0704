"""One model's decision or evaluation, judged against NumPy.

The cuts, score and safety of a given plan are exact, and are judged from both sides. The best plan is not known, so a
decision is at fault only where a safe rival scores better.
"""

from typing import Any

import numpy as np

import fuzzyopt as fo
from benchmarks.correctness.disguises import Disguise
from benchmarks.correctness.plan_problem import PlanProblem
from benchmarks.correctness.verdict import FOUND, Verdict
from fuzzyopt.arrays import Floats

SCORED = 1e-5  # relative: a score and the claim `optimal` are each good to 1e-6, and so is the plan
SAFE = 1e-6  # of the size of a row's terms
_LEVELS = np.array([0, 0.5, 1])
_LEVEL_TOLERANCE = 1e-4


def rival_score(problem: PlanProblem) -> float:
    """The score of the best safe plan that brute force finds. Infinite if there is none, or nothing to decide."""
    rival = problem.rival() if problem.plan is None else None
    return np.inf if rival is None else problem.score(rival)


def judge_plan(problem: PlanProblem, rival: float, disguise: Disguise | None = None, **options: Any) -> Verdict:
    """The ends counted are those of the plan's cost at three levels, and for a decision also the best score."""
    verdict, worn, x = Verdict(), disguise or Disguise(problem.model()), problem.plan
    names, recourse = [choice.name for choice in problem.choices], [worn.name(name) for name in problem.recourse]
    feasible = x is not None or rival < np.inf
    if x is None:
        arguments = worn.model, problem.criterion, problem.necessity, recourse
        result = verdict.call(lambda: fo.decide(*arguments, **options), feasible)
    else:
        plan = {worn.name(name): worn.unit(name) * value for name, value in zip(names, x, strict=True)}
        result = verdict.call(lambda: fo.evaluate(worn.model, plan, recourse, **options), feasible)
    verdict.counts["ends"] = (2 * len(_LEVELS) + (x is None)) * (feasible or result is not None)
    if result is None:
        verdict.counts["missed"] = verdict.counts["ends"]
        return verdict
    if x is None:
        x = np.array([worn.back(name, result.values[worn.name(name)]) for name in names])
    # The cost may jump where a plan just covers a scenario, and a row holds to a tolerance, so neighbours count too.
    reach = np.array([0 if choice.integer else 1e-7 * choice.most for choice in problem.choices])
    near = x[:, None] + reach[:, None] * [0, -1, 1]
    cuts = problem.cuts(near, _LEVELS)
    floor = 1e-2 * np.nanmax(np.abs(cuts), initial=0) + 1e-2 + worn.rounding("goal") / SCORED
    _judge_cuts(verdict, worn, cuts, floor)
    _judge_violations(verdict, problem, worn, x)
    if problem.plan is None:
        _judge_decision(verdict, problem, worn, near, rival, floor)
    return verdict


def _judge_cuts(verdict: Verdict, worn: Disguise, cuts: Floats, floor: float) -> None:
    number = verdict.result.objective
    for level, alpha in enumerate(_LEVELS):
        claimed = number.cut(alpha) if alpha <= number.height else (np.nan, np.nan)
        for side, sign in enumerate((-1, 1)):
            ours, true = worn.back("goal", claimed[worn.sides("goal")[side]]), cuts[side, :, level]
            beyond = sign * (ours - true) / np.maximum(np.abs(true), floor)
            if np.fmax.reduce(beyond) >= -FOUND and np.fmin.reduce(beyond) <= FOUND:
                continue
            words = f"{('lower', 'upper')[side]} end of the plan's cost at α = {alpha:g} is {ours:.8g}"
            verdict.fault("missed", f"{words}, against {true[0]:.8g}")
            if not np.isfinite(ours):
                verdict.fault("false empty" if np.isnan(ours) else "false unbounded", words)
            elif beyond[0] > 0 and not verdict.doubted:
                verdict.fault("too wide", words)


def _judge_violations(verdict: Verdict, problem: PlanProblem, worn: Disguise, x: Floats) -> None:
    """Each row must be said to break up to the level at which it does. Rows with recourse fail together."""
    said = dict(verdict.result.violations)
    if problem.recourse:
        said = {worn.name("meet"): 1 - verdict.result.necessity}
    for row in problem.worst_excess(x, 0):
        level = said.pop(worn.name(row), 0.0)
        surely, perhaps = (problem.breaking_level(x, row, allowed) for allowed in (SAFE, 0))
        if not surely - _LEVEL_TOLERANCE <= level <= perhaps + _LEVEL_TOLERANCE:
            kind = "unsafe plans" if level < surely else "false infeasible"
            verdict.fault(kind, f"'{row}' is said to break up to α = {level:.6g}, against {surely:.6g}")
    if said and problem.plan is not None:
        verdict.fault("false infeasible", f"the plan is within its bounds, but is said to break {list(said)}")


def _judge_decision(
    verdict: Verdict, problem: PlanProblem, worn: Disguise, near: Floats, rival: float, floor: float
) -> None:
    result, x = verdict.result, near[:, 0]
    verdict.statuses, optimal = (result.status,), result.status == "optimal"
    verdict.counts.update(decisions=1, optimal=int(optimal))
    excess = problem.worst_excess(x, 1 - problem.necessity)
    for choice, value in zip(problem.choices, x, strict=True):
        outside = max(-value, value - choice.most) / choice.most
        excess[choice.name] = max(outside, choice.integer * abs(value - round(value)))
    for name in (name for name, amount in excess.items() if amount > SAFE):
        verdict.fault("unsafe plans", f"the plan {x.tolist()} breaks '{name}' by {excess[name]:.3g} of its size")
    claimed, scores = worn.back("goal", result.score), [problem.score(plan) for plan in near.T]
    least, most, size = np.fmin.reduce(scores), np.fmax.reduce(scores), max(abs(scores[0]), floor)
    if not least - SCORED * size <= claimed <= most + SCORED * size:
        verdict.fault("wrong scores", f"the plan {x.tolist()} is said to score {claimed:.8g}, against {scores[0]:.8g}")
    words = f"the plan {x.tolist()} ({result.status}) scores {least:.8g}, against {rival:.8g}"
    if optimal and least > rival + SCORED * size:
        verdict.fault("false optimal", words)
    if least > rival + FOUND * size:
        verdict.fault("missed", words)
