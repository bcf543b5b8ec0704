"""`compromise` among several goals: the model is rewritten and balanced, and the answer put in the user's terms."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, SolverError, listing
from fuzzyopt.plans.multiobjective.aggregation import Balance
from fuzzyopt.plans.multiobjective.epsilon_constraint import Stages
from fuzzyopt.plans.multiobjective.goal_set import GoalSet
from fuzzyopt.plans.required import attained, unmet
from fuzzyopt.plans.rewriting import COARSE, Rewriting
from fuzzyopt.plans.spread import Spread
from fuzzyopt.results.plan_result import GoalOutcome

_FOR_EQUALITIES = "Write it as an inequality, give it a possibility or a feasibility with require, or choose a ranking."


def weigh(
    model: Any, goals: GoalSet, rewriting: Rewriting, method: str, gamma: float, levels: Floats
) -> dict[str, Any]:
    """The fields of a Compromise. The trade-off between two goals is solved at the `levels`."""
    compiled, count = rewriting.staged.compiled, len(goals.names)
    soft = {compiled.rows[row]: None for row in np.flatnonzero(rewriting.tolerances > 0)}
    position = {name: i for i, name in enumerate(soft)}
    owners = np.array([position.get(name, -1) for name in compiled.rows], dtype=int)
    weights = np.array([1.0 if method == "max_min" else mark.weight for mark in goals.marks] + [1.0] * len(soft))
    if not weights.any():
        raise InputError("Every goal has the weight 0. Give one a weight above 0.")
    weights /= weights.sum()
    finer: Rewriting | None = replace(rewriting, soft=owners, goals=goals.costs)
    while finer:
        rewriting = finer
        rewriting.result.staged.check_equalities(rewriting.safe, _FOR_EQUALITIES)
        balance = Balance(model, goals, Stages(rewriting), gamma, weights)
        finer = rewriting.finer([step.x for step in (*balance.payoff.values(), balance.answer)])

    stages, answer, ends = balance.stages, balance.answer, balance.ends
    plan, scores = rewriting.own(answer.x), stages.scores(answer)
    if not np.isfinite(scores).all():
        names = listing(np.array(goals.names)[~np.isfinite(scores)])
        raise SolverError(f"Under the best plan found, {names} is unbounded in some scenario. Add a limit on it.")
    met = ends.satisfactions(np.append(scores, answer.costs[count:]))
    reached = attained(
        rewriting.staged, rewriting.required, plan, rewriting.tolerances * (1 - np.append(met[count:], 1)[owners])
    )
    spans = np.sort(goals.shown(Spread(rewriting.staged, goals.costs, plan).ends(np.zeros(1))[0].T), axis=0)
    columns = goals.shown(scores), met, goals.shown(ends.best[:count]), goals.shown(ends.worst[:count]), weights, *spans
    outcomes = [GoalOutcome(name, *(float(column[k]) for column in columns)) for k, name in enumerate(goals.names)]

    stopped = any(step.gap > 0 for step in balance.steps)
    proved = all(step.proved for step in balance.steps) and stages.stand_in.proved and rewriting.faithful
    warnings = [*compiled.warnings, *unmet(reached), *[COARSE] * rewriting.coarse]
    warnings += ["The time limit stopped some solves early, so a better compromise may exist."] * stopped
    notes = list(stages.notes)
    if held := [name for name, width in zip(goals.names, ends.ranges, strict=False) if not width]:
        notes.append(f"No row of the payoff table falls short of the best of {listing(held)}, so that is held there.")
    if method == "max_min" and len({mark.weight for mark in goals.marks}) > 1:
        warnings.append("max_min takes no weights. To have them count, use method='weighted' or 'torabi_hassini'.")

    def named(costs: Floats) -> dict[str, float]:
        return dict(zip(goals.names, goals.shown(costs).tolist(), strict=True))

    curve = balance.trade_off(levels) if count == 2 and ends.ranges[:2].all() else []
    points = [(level, stages.scores(step)) for level, step in curve]
    return {
        "satisfaction": float(gamma * met.min() + (1 - gamma) * math.fsum(weights * met)),
        "objective_value": outcomes[0].value,
        "values": rewriting.staged.values(plan),
        "objective_name": goals.names[0],
        "maximise": bool(goals.units[0] < 0),
        "status": "optimal" if proved and not unmet(reached) else "time_limit" if stopped else "local",
        "soft": dict(zip(soft, met[count:].tolist(), strict=True)),
        "_goals": tuple(outcomes),
        "_payoff": {name: named(stages.scores(step)) for name, step in balance.payoff.items()},
        "_levels": tuple({"alpha": level} | apart(named(costs)) for level, costs in points),
        "_requirements": reached,
        "warnings": tuple(warnings),
        "notes": tuple(notes),
    }


def apart(values: dict[str, float]) -> dict[str, float]:
    """A variable called alpha must not take the level's column."""
    return {"alpha (variable)" if name == "alpha" else name: value for name, value in values.items()}
