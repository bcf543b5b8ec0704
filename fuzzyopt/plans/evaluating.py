"""`evaluate`: the fuzzy cost of a fixed plan, and the level up to which it can break each constraint."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import Var

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.plans.completing import best_binaries
from fuzzyopt.plans.reporting import findings, profile_of
from fuzzyopt.plans.required import required_rows
from fuzzyopt.plans.robust.safety import violations
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.results import naming
from fuzzyopt.results.plan_result import Evaluation
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.tolerances import FEASIBLE


def evaluate(
    model: Any, plan: Any, recourse: Any = (), *, time_limit: float | None = None, seed: int = 0
) -> Evaluation:
    """The exact cuts of a plan's objective, whether or not the plan is feasible, and where it is not.

    Args:
        model: a Pyomo model with fuzzy Params. It is not changed.
        plan: a value for each variable by name, as `{"q": 300}`, `{"share": {"North": 1, "South": 0}}` or a
            Decision's `values`. Binaries that are left out are chosen to suit the rest.
        recourse: variables that are optimised anew in each scenario, and so need no value.
        time_limit: seconds, after which SCIP stops.
        seed: for the sampled scenarios and starting points.
    """
    began = time.perf_counter()
    staged = TwoStage.of(model, recourse, Settings.of(seed=seed, time_limit=time_limit, solves=20), "evaluate")
    x = _read(plan, staged, model) / staged.compiled.units.x
    open_ = np.isnan(x) & ~staged.recourse
    if open_.any():
        x[open_] = best_binaries(staged, x, open_)
    values = x[~staged.recourse]
    broken = violations(staged, values)
    found = findings(staged, values, profile_of(staged, values, broken), broken, required_rows(model, staged))
    return Evaluation(**found, seconds=time.perf_counter() - began)


def _entries(plan: Mapping[Any, Any], model: Any) -> Iterator[tuple[str, Any]]:
    for key, value in plan.items():
        name = str(getattr(key, "name", key))
        if not hasattr(value, "items"):
            yield name, value
            continue
        component = model.find_component(name)
        for index, inner in value.items():
            if component is not None and component.is_indexed() and index in component:
                yield from _entries({component[index].name: inner}, model)
            elif component is not None and not component.is_indexed():
                yield from _entries({f"{name}.{index}": inner}, model)
            else:
                text = ",".join(map(str, index)) if isinstance(index, tuple) else index
                yield from _entries({f"{name}[{text}]": inner}, model)


def _read(plan: Any, staged: TwoStage, model: Any) -> Floats:
    """A value for each variable of the program; NaN for the recourse, and for binaries that the plan leaves out."""
    compiled, program = staged.compiled, staged.program
    plan = plan.values if isinstance(getattr(plan, "values", None), dict) else plan
    if not hasattr(plan, "items"):
        raise InputError(f"The plan must be a dict of values by variable name, such as {{'q': 300}}, not {plan!r}.")
    position = {name: i for i, name in enumerate(compiled.variables)}
    known, x = position | dict.fromkeys(compiled.constants), np.full(len(position), np.nan)
    for given, value in _entries(plan, model):
        name = naming.find(given, known)
        if name is None:
            if naming.find(given, [variable.name for variable in model.component_data_objects(Var)]):
                continue  # nothing depends on it, which has a warning of its own
            if any(other.startswith(f"{given}[") for other in known):
                raise InputError(f"Variable '{given}' is indexed. Give it a dict with a value for each index.")
            raise InputError(f"The plan names '{given}', which is no variable. {suggestion(given, known)}")
        number = checks.finite(value, f"The plan's value of '{name}'")
        if name in compiled.constants:
            if abs(number - compiled.constants[name]) > FEASIBLE * abs(number):
                raise InputError(f"'{name}' is fixed at {compiled.constants[name]:g}. Unfix it to try {number:g}.")
            continue
        i = position[name]
        if staged.recourse[i]:
            raise InputError(f"'{name}' is both in the plan and in recourse. Remove it from one of them.")
        if not np.isnan(x[i]):
            raise InputError(f"The plan gives '{name}' twice. Remove one.")
        if program.integer[i] and abs(number - round(number)) > 1e-6:
            raise InputError(f"'{name}' is an integer variable, so the plan cannot give it {number:g}.")
        x[i] = round(number) if program.integer[i] else number
    binary = program.integer & (program.x_low >= 0) & (program.x_high <= 1)
    missing = np.isnan(x) & ~staged.recourse & ~(binary & (not np.isnan(x).all()))
    if missing.any():
        names = listing(compiled.variables[i] for i in np.flatnonzero(missing))
        raise InputError(f"The plan has no value for {names}. Give one, or name the variable in recourse.")
    return x
