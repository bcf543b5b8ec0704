"""`compromise` among several goals: they are aggregated, and the answer is put in the user's terms."""

import math
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, SolverError, listing
from fuzzyopt.plans.multiobjective.aggregation import Aggregation
from fuzzyopt.plans.multiobjective.epsilon_constraint import EpsilonConstraint
from fuzzyopt.plans.multiobjective.goal_set import GoalSet
from fuzzyopt.plans.required import attained, unmet
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.spread import Spread
from fuzzyopt.results.plan_result import GoalOutcome


def weigh(goals: GoalSet, problem: Problem, method: str, gamma: float, levels: Floats) -> dict[str, Any]:
    """The fields of a Compromise. The trade-off between two goals is solved at the `levels`."""
    count, soft = len(goals.names), problem.tolerances
    weights = np.array([1.0 if method == "max_min" else mark.weight for mark in goals.marks] + [1.0] * len(soft))
    if not weights.any():
        raise InputError("Every goal has the weight 0. Give one a weight above 0.")
    weights /= weights.sum()
    balance = Aggregation(goals, stages := EpsilonConstraint(problem), gamma, weights)
    answer, ends = balance.answer, balance.ends
    plan, scores = stages.plan(answer), stages.scores(answer)
    if not np.isfinite(scores).all():
        names = listing(np.array(goals.names)[~np.isfinite(scores)])
        raise SolverError(f"Under the best plan found, {names} is unbounded in some scenario. Add a limit on it.")
    met = ends.satisfactions(np.append(scores, answer.costs[count:]))
    found, sound = plan_findings(problem, plan, met[count:])
    spans = np.sort(goals.shown(Spread(problem.source, goals.costs, plan).ends(np.zeros(1))[0].T), axis=0)
    columns = goals.shown(scores), met, goals.shown(ends.best[:count]), goals.shown(ends.worst[:count]), weights, *spans
    outcomes = [GoalOutcome(name, *(float(column[k]) for column in columns)) for k, name in enumerate(goals.names)]

    stopped = any(step.gap > 0 for step in balance.steps)
    proved = all(step.proved for step in balance.steps) and stages.proved and problem.faithful and sound
    warnings = list(found["warnings"])
    warnings += ["The time limit stopped some solves early, so a better compromise may exist."] * stopped
    notes = [*stages.notes, *problem.source.notes]
    if held := [name for name, width in zip(goals.names, ends.ranges, strict=False) if not width]:
        notes.append(f"No row of the payoff table falls short of the best of {listing(held)}, so that is held there.")
    if method == "max_min" and len({mark.weight for mark in goals.marks}) > 1:
        warnings.append("max_min takes no weights. To have them count, use method='weighted' or 'torabi_hassini'.")

    def named(costs: Floats) -> dict[str, float]:
        return dict(zip(goals.names, goals.shown(costs).tolist(), strict=True))

    curve = balance.trade_off(levels) if count == 2 and ends.ranges[:2].all() else []
    points = [(level, stages.scores(step)) for level, step in curve]
    return found | {
        "satisfaction": float(gamma * met.min() + (1 - gamma) * math.fsum(weights * met)),
        "objective_value": outcomes[0].value,
        "objective_name": goals.names[0],
        "maximise": bool(goals.units[0] < 0),
        "status": "optimal" if proved else "time_limit" if stopped else "local",
        "soft": dict(zip(soft, met[count:].tolist(), strict=True)),
        "_goals": tuple(outcomes),
        "_payoff": {name: named(stages.scores(step)) for name, step in balance.payoff.items()},
        "_levels": tuple({"alpha": level} | apart(named(costs)) for level, costs in points),
        "warnings": tuple(warnings),
        "notes": tuple(notes),
    }


def plan_findings(problem: Problem, plan: Floats, satisfactions: Floats) -> tuple[dict[str, Any], bool]:
    """The fields that every method has, and whether the plan meets its levels and passes the audit."""
    source, pinned = problem.source, problem.pinned
    reached = attained(source, plan, problem.give * (1 - np.append(satisfactions, 1)[problem.soft]))
    excused = {*problem.tolerances, *(one.constraint for one in reached)}
    faults = unmet(reached) + source.audited(
        plan, source.uncertainty.centre if pinned is None else pinned, excused, None
    )
    warnings = (*source.compiled.warnings, *faults, *problem.warnings)
    return {**source.decided(plan), "_requirements": reached, "warnings": warnings}, not faults


def apart(values: dict[str, float]) -> dict[str, float]:
    """A variable called alpha must not take the level's column."""
    return {"alpha (variable)" if name == "alpha" else name: value for name, value in values.items()}
