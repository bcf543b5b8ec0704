"""A sensitivity table: one decision for each value of one input."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from pyomo.core import Param

from fuzzyopt.errors import InfeasibleError, InputError
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.instances.dependence import mark_dependence
from fuzzyopt.inputs.instances.loading import METHOD_KEYS, read_instance
from fuzzyopt.inputs.instances.method_marks import mark_methods
from fuzzyopt.modelling.goals import goals_of, has_goals
from fuzzyopt.modelling.params import fuzzify
from fuzzyopt.modelling.schema import quantity
from fuzzyopt.plans.compromising import compromise, for_compromise
from fuzzyopt.plans.deciding import decide
from fuzzyopt.results import naming
from fuzzyopt.solvers import watchdog
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.studies.budget import Budget
from fuzzyopt.tolerances import FEASIBLE

if TYPE_CHECKING:
    import pandas as pd

MOST_VALUES = 10_000
UNCHANGED = "as it is"
"""In place of a value, the base case."""


def vary(
    source: Any,
    name: str,
    values: Iterable[Any],
    *,
    criterion: str = "signed_distance",
    necessity: float = 1.0,
    recourse: Any = (),
    optimism: float = 0.5,
    defuzzify: Any = "objective",
    method: str | None = None,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
    **overrides: Any,
) -> pd.DataFrame:
    """Call `decide` for each value of one input, and return one row per value.

    `source` is what `load` takes, or a Pyomo model. `name` is a parameter, a cell such as "rate[North]", or a part
    of a rule such as "rules[1].max_share". The values may be fuzzy.

    The columns are the input, the objective's score, each variable, and `status`, which is "infeasible"
    where no decision is safe. "require.meet" names the level of a constraint, and "goals.cost.weight" a part of a goal.
    "budgets.price" names the budget on a Param.
    A model with goals gets `compromise` by `method`, and columns for its satisfaction and each goal. Other
    keyword arguments replace parameters, as in `load`. `time_limit` is for each value, and one that gets no decision
    in it has the status "time_limit" and no figures.
    """
    import pandas as pd

    if isinstance(values, (str, Mapping)) or not isinstance(values, Iterable):
        raise InputError(f"values must be a list of values for '{name}', not {values!r}.")
    values = [value.item() if hasattr(value, "item") and not value.shape else value for value in _some(values)]
    name = str(getattr(name, "name", name))
    options = {"criterion": criterion, "necessity": necessity, "optimism": optimism}
    options |= {"recourse": recourse, "defuzzify": defuzzify}
    total = None if time_limit is None else Settings.of(time_limit=time_limit).seconds_per_solve * len(values)
    budget, end = Budget(total), watchdog.allowance(total)
    rows: list[tuple[dict[str, Any], str]] = []
    overrun = None

    def row(build: Callable[[], Any], left: int) -> tuple[dict[str, float], str]:
        model, seconds = build(), budget.share(1 / left)
        try:
            return _solved(model, options | {"time_limit": seconds and min(seconds, time_limit or seconds)}, method)
        except InfeasibleError:
            weighed = bool(method or has_goals(model))
            names = ["satisfaction"] * weighed + [entry.name for entry, _ in goals_of(model) if weighed or entry.active]
            return dict.fromkeys(names, math.nan), "infeasible"

    builders = watchdog.run_until(end, lambda: _builders(source, name, values, overrides))
    for value, build in zip(values, builders, strict=True):
        try:
            found, status = watchdog.run_until(end, partial(row, build, len(values) - len(rows)))
        except watchdog.Overrun as error:
            found, status, overrun = {}, "time_limit", overrun or error
        shown = str(value) if isinstance(value, (FuzzyNumber, list, tuple)) else value
        rows.append(({**found, name: shown}, status))
        if progress:
            progress(len(rows), len(values))
    if overrun and all(len(found) == 1 for found, _ in rows):
        raise overrun
    frame = pd.DataFrame([row for row, _ in rows])
    frame = frame[[name, *frame.columns.drop(name)]]
    frame.insert(len(frame.columns), "status", [status for _, status in rows], allow_duplicates=True)
    return frame


def beside_base(frame: pd.DataFrame, base: pd.DataFrame | None) -> pd.DataFrame:
    """A table to read: the base case first, the change in the score from it, and no variable that is always 0."""
    import pandas as pd

    first = 2  # of the variables' columns
    if base is not None and len(base.columns) > 2 and base.columns.is_unique and frame.columns.is_unique:
        frame = pd.concat([base, frame], ignore_index=True)
        frame["status"] = frame.pop("status")
        scores = frame.iloc[:, 1].astype(float)
        change = (scores - scores[0]).mask(lambda moved: moved.abs() <= FEASIBLE * scores.abs(), 0.0)
        frame.insert(2, "change", change.where(frame.index > 0), allow_duplicates=True)
        first += 1
    last = len(frame.columns) - 1
    return frame.iloc[:, [j for j in range(last + 1) if j < first or j == last or frame.iloc[:, j].fillna(0).any()]]


def _solved(model: Any, options: dict[str, Any], method: str | None) -> tuple[dict[str, float], str]:
    if not method and not has_goals(model):
        decision = decide(model, **options)
        return {decision.objective_name: decision.score, **decision.values}, decision.status
    found = compromise(model, method or "max_min", alphas=[1], **for_compromise(**options))
    values = {one.goal: one.value for one in found._goals} or {found.objective_name: found.objective_value}
    return {"satisfaction": found.satisfaction, **values, **found.values}, found.status or "solved"


def _some(values: Iterable[Any]) -> list[Any]:
    listed = [value for _, value in zip(range(MOST_VALUES + 1), values, strict=False)]
    if not 1 <= len(listed) <= MOST_VALUES:
        raise InputError(f"vary takes from 1 to {MOST_VALUES:,} values.")
    return listed


def _builders(source: Any, name: str, values: list[Any], overrides: dict[str, Any]) -> list[Callable[[], Any]]:
    """A function that builds the model for each value. Every value is checked before any is solved."""
    if not hasattr(source, "component_objects"):
        instance = read_instance(source, **overrides)
        return [(instance if value is UNCHANGED else instance.replace(**{name: value})).build for value in values]
    if overrides:
        raise InputError(f"'{next(iter(overrides))}' can be replaced only in an instance file, and not in a model.")
    if name.startswith(METHOD_KEYS):
        return [partial(_marked, source, name, value) for value in values]
    params = [entry.name for param in source.component_objects(Param) if param.mutable for entry in param.values()]
    chosen = naming.select(name, params, "mutable Param")

    def builder(value: Any) -> Callable[[], Any]:
        def build() -> Any:
            model = source.clone()
            for entry in chosen:
                fuzzify(model.find_component(entry), value)
            return model

        return build

    return [builder(quantity(value)) for value in values]


def _marked(source: Any, name: str, value: Any) -> Any:
    mark_methods(model := source.clone(), {name: value}, "The model")
    mark_dependence(model, {name: value}, "The model")
    return model
