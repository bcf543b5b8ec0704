"""The simple plans that a model file names in `baselines(data)`, such as single sourcing, scored as a decision is."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from fuzzyopt.errors import FuzzyOptError, FuzzyOptWarning, InfeasibleError, listing
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.plans.criteria import criterion_named, way_of
from fuzzyopt.plans.deciding import decide
from fuzzyopt.plans.evaluating import evaluate
from fuzzyopt.results.plan_result import Decision, Evaluation
from fuzzyopt.solvers import watchdog
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.closed_forms import flatten

if TYPE_CHECKING:
    import pandas as pd


def baselines(
    model: Any, decision: Decision, time_limit: float | None = None, progress: Callable[[int, int], None] | None = None
) -> pd.DataFrame | None:
    """One row per plan: its name, its `score` by the decision's criterion, its `necessity`, and a `note`.

    None if the model's file names no plans. Those that the time limit leaves no room for are left out.
    """
    import pandas as pd

    instance = instance_of(model)
    if not (instance and hasattr(instance.module, "baselines")):
        return None
    budget, plans = Budget(time_limit), instance.module.baselines(instance.data)
    rows: list[tuple[str, float, float, str]] = []

    def score_each() -> None:
        for name, plan in plans.items():
            row = name, *_judge(model, flatten(plan, model), decision, budget)
            if budget.spent:  # so this score may be unfinished too
                return
            rows.append(row)
            if progress:
                progress(len(rows), len(plans))

    with suppress(watchdog.Overrun):
        watchdog.run_until(watchdog.allowance(time_limit, part=0), score_each)
    if unscored := list(plans)[len(rows) :]:
        warnings.warn(f"The time limit left no room to score {listing(unscored)} alone.", FuzzyOptWarning, stacklevel=2)
    return pd.DataFrame(rows, columns=["supplier", "score", "necessity", "note"]) if rows else None


def _judge(model: Any, plan: Mapping[str, float], decision: Decision, budget: Budget) -> tuple[float, float, str]:
    try:
        evaluation = evaluate(model, _completed(model, plan, decision, budget.share(0.5)), time_limit=budget.share())
    except InfeasibleError:
        return math.nan, 0.0, "It is not feasible."
    except watchdog.Overrun:
        raise
    except FuzzyOptError as error:
        return math.nan, math.nan, str(error)
    note = f"It can break {listing(evaluation.violations, 3)}." if evaluation.violations else ""
    return _score(evaluation, decision), evaluation.necessity, note


def _completed(model: Any, plan: Mapping[str, float], decision: Decision, seconds: float | None) -> Mapping[str, float]:
    """The plan with the best values of the variables that it leaves open, such as a base stock."""
    if all(name in plan or model.find_component(name).is_binary() for name in decision.values):
        return plan
    fixed = model.clone()
    for name, value in plan.items():
        fixed.find_component(name).fix(value)
    how: dict[str, Any] = {"optimism": decision.optimism, "defuzzify": way_of(decision.criterion)}
    return {**decide(fixed, decision.criterion, time_limit=seconds, **how).values, **plan}


def _score(evaluation: Evaluation, decision: Decision) -> float:
    cost = evaluation.objective
    if not all(map(math.isfinite, cost.support)):
        return math.inf
    return criterion_named(decision.criterion, decision.optimism, way_of(decision.criterion)).of(
        cost, evaluation.maximise
    )
