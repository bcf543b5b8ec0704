"""`evaluate`: the fuzzy cost of a fixed plan, and the level up to which it can break each constraint."""

import re
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import BooleanVar, Param, Var

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.checks import check_model
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.plans.completing import completed
from fuzzyopt.plans.reporting import findings, profile_of
from fuzzyopt.plans.robust.safety import violations
from fuzzyopt.plans.two_stage import TwoStage, among, recourse_in
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.results import naming
from fuzzyopt.results.plan_result import Evaluation
from fuzzyopt.results.rules import Rule
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.watchdog import watched
from fuzzyopt.tolerances import FEASIBLE, PROOF

_STORED_HELPER = re.compile(r"\._run\[|_logical_to_disjunctive|\.expr\d\._?binary")  # in plans saved by release 0.2


@watched
def evaluate(
    model: Any, plan: Any, recourse: Any = (), *, time_limit: float | None = None, seed: int = 0
) -> Evaluation:
    """The exact cuts of a plan's objective, whether or not the plan is feasible, and where it is not.

    Args:
        model: a Pyomo model with fuzzy Params. It is not changed.
        plan: a value for each variable by name, as `{"q": 300}`, `{"share": {"North": 1, "South": 0}}` or a
            Decision, whose rules are then followed. Binaries that are left out are chosen to suit the rest.
        recourse: variables that are optimised anew in each scenario, and so need no value.
        time_limit: seconds. The call ends within a fifth more and two seconds, with the best result so far or else a
            SolverError.
        seed: for the sampled scenarios and starting points.
    """
    began, settings = time.perf_counter(), Settings.of(seed=seed, time_limit=time_limit, solves=20)
    staged, values = staged_plan(model, plan, recourse, settings)
    broken = violations(staged, values)
    found, _ = findings(staged, values, profile_of(staged, values, broken), broken)
    return Evaluation(**found, seconds=time.perf_counter() - began)


def staged_plan(model: Any, plan: Any, recourse: Any, settings: Settings) -> tuple[TwoStage, Floats]:
    """The model, and a user's plan as the values of its scaled variables."""
    check_model(model)
    given, rules = _read(plan, model)
    request = Request(recourse_in(model, recourse), given, rules={name: tuple(rules[name].slopes) for name in rules})
    staged = TwoStage.of(model, request, settings, "evaluate")
    x = _placed(given, staged.rules.written(rules), staged) / staged.compiled.units.x
    open_ = np.isnan(x) & ~staged.recourse
    if open_.any():
        x[open_] = completed(staged, x, open_)
    return staged, x[~staged.recourse]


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


def _read(plan: Any, model: Any) -> tuple[dict[str, float], dict[str, Rule]]:
    """The plan's values and its rules, by the model's own names."""
    if isinstance(getattr(plan, "values", None), dict):
        plan = plan.values | {name: rule for name, rule in getattr(plan, "_rules", {}).items() if rule.slopes}
    if not hasattr(plan, "items"):
        raise InputError(f"The plan must be a dict of values by variable name, such as {{'q': 300}}, not {plan!r}.")
    known, values = {one.name: one for one in walking.entries(model.model() or model, (Var, BooleanVar))}, {}
    rules = {}
    for given, value in _entries(plan, model):
        if (name := naming.find(given, known)) is None:
            if _STORED_HELPER.search(given):
                continue
            if any(other.startswith(f"{given}[") for other in known):
                raise InputError(f"Variable '{given}' is indexed. Give it a dict with a value for each index.")
            raise InputError(f"The plan names '{given}', which is no variable. {suggestion(given, known)}")
        if isinstance(value, Rule):
            if known[name].fixed:
                raise InputError(f"'{name}' is fixed at {known[name].value:g}. Unfix it to try a rule.")
            rules[name] = value
            continue
        value = value if known[name].is_numeric_type() or value not in (True, False) else int(value)
        if (name := re.sub(r"\.indicator_var$", ".binary_indicator_var", name)) in values:
            raise InputError(f"The plan gives '{name}' twice. Remove one.")
        values[name] = checks.finite(value, f"The plan's value of '{name}'")
    return values, _in_fuzzy_params(rules, model) if rules else {}


def _in_fuzzy_params(rules: dict[str, Rule], model: Any) -> dict[str, Rule]:
    """A parameter that is crisp in this model goes into the constants."""
    root, found = model.model() or model, {}
    fuzzy = {param.name for param, number in fuzzy_params(model) if number.support[0] < number.support[1]}
    params = {entry.name: entry for one in root.component_objects(Param) if one.mutable for entry in one.values()}
    for name, rule in rules.items():
        for missing in rule.slopes.keys() - params.keys():
            raise InputError(f"The plan's rule for '{name}' uses '{missing}', which is no mutable Param of the model.")
        constant = rule.at({one: 0.0 if one in fuzzy else params[one].value for one in rule.slopes})
        found[name] = Rule(constant, {one: slope for one, slope in rule.slopes.items() if one in fuzzy})
    return found


def _placed(given: dict[str, float], ruled: dict[str, float], staged: TwoStage) -> Floats:
    """A value for each variable of the program; NaN for the recourse, the helpers, and binaries that are left out."""
    compiled, program, names = staged.compiled, staged.program, np.array(staged.compiled.variables, dtype=object)
    for name, fixed in compiled.constants.items():
        if abs((number := given.get(name, fixed)) - fixed) > FEASIBLE * abs(number):
            raise InputError(f"'{name}' is fixed at {fixed:g}. Unfix it to try {number:g}.")
    helpers = among(compiled.variables, compiled.helpers)
    x = np.array([ruled.get(name, np.nan if name in compiled.helpers else given.get(name, np.nan)) for name in names])
    for name in names[staged.recourse & ~np.isnan(x)]:
        raise InputError(f"'{name}' is both in the plan and in recourse. Remove it from one of them.")
    for name in names[program.integer & (np.abs(x - x.round()) > PROOF)]:
        raise InputError(f"'{name}' is an integer variable, so the plan cannot give it {given[name]:g}.")
    binary = program.integer & (program.x_low >= 0) & (program.x_high <= 1)
    follows = helpers | (binary & (not np.isnan(x).all()))
    if (missing := np.isnan(x) & ~staged.recourse & ~follows).any():
        raise InputError(
            f"The plan has no value for {listing(names[missing])}. Give one, or name it in recourse. For it to follow "
            "a rule, give the Decision itself."
        )
    return np.where(program.integer, x.round(), x)
