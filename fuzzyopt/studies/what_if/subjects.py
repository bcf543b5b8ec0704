"""The limits and choices to ask about: those that the model file's `what_if` hook names, or else all."""

import contextlib
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyomo.core import Constraint, Var

from fuzzyopt.errors import ModelError, suggestion
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.inputs.scripts import user_code
from fuzzyopt.modelling import labels, walking
from fuzzyopt.tolerances import FEASIBLE

_KEYS = {"limits": (list, tuple), "together": (Mapping,), "choices": (Mapping,), "amounts": (Mapping,)}


@dataclass(frozen=True, eq=False)
class Subject:
    """The rows of a limit, or the variables of a choice."""

    name: str
    label: str
    parts: list[Any]

    @property
    def binaries(self) -> list[Any]:
        return [variable for variable in self.parts if _is_binary(variable)]

    def is_taken(self, values: Mapping[str, float]) -> bool:
        return all(abs(values[variable.name]) > FEASIBLE for variable in self.parts)


@dataclass(frozen=True)
class Subjects:
    limits: list[Subject]
    choices: list[Subject]
    named: bool
    """Whether the choices are the model file's own."""
    amounts: Mapping[str, Any]
    """By name, the expressions whose changes tell one plan from another."""


def _is_binary(variable: Any) -> bool:
    low, high = variable.bounds if variable.is_integer() else (None, None)
    return bool(low is not None and high is not None and low >= 0 and high <= 1)


def subjects_of(model: Any, plan: Mapping[str, Any]) -> Subjects:
    """`plan` has the variables that the decision sets, by name."""
    given = _from_hook(model)
    active = list(walking.entries(model, Constraint, active=True))
    rows = _entries(given["limits"], Constraint, "limits") if "limits" in given else active
    rows = [row for row in rows if row.active and ("limits" in given or not row.equality)]
    limits = [
        Subject(str(name), str(name), _entries(parts, Constraint, "together"))
        for name, parts in given.get("together", {}).items()
    ]
    grouped = {id(row) for limit in limits for row in limit.parts}
    limits += [Subject(row.name, labels.label(row), [row]) for row in rows if id(row) not in grouped]

    choices = [Subject(name, labels.label(one), [one]) for name, one in plan.items() if _is_binary(one)]
    if named := "choices" in given:
        listed = {str(name): _entries(parts, Var, "choices") for name, parts in given["choices"].items()}
        # What adapts to the scenario is not chosen today.
        choices = [Subject(name, name, parts) for name, parts in listed.items() if all(v.name in plan for v in parts)]
    choices = [choice for choice in choices if not all(variable.fixed for variable in choice.parts)]
    amounts = {str(name): amount for name, amount in given.get("amounts", {}).items()}
    for name, amount in amounts.items():
        if not hasattr(amount, "is_numeric_type") or not amount.is_numeric_type() or amount.is_indexed():
            raise ModelError(f"what_if's amount {name!r} must be one Pyomo expression, not a {type(amount).__name__}.")
    if any(walking.is_variable(leaf) and leaf.name not in plan for leaf in walking.leaves(amounts.values())):
        amounts = {}
    return Subjects(limits, choices, named, amounts or plan)


def _from_hook(model: Any) -> Mapping[str, Any]:
    instance = instance_of(model)
    hook = None if instance is None else getattr(instance.module, "what_if", None)
    # A script may have a `what_if` of its own, or have imported the verb.
    if instance is None or not inspect.isfunction(hook) or list(inspect.signature(hook).parameters)[1:] != ["data"]:
        return {}
    with contextlib.nullcontext() if instance._model.shipped else user_code.running(instance._model.files[0]):
        given = hook(model, instance.data)
    if not isinstance(given, Mapping):
        raise ModelError(f"what_if(model, data) must return a dict, not {type(given).__name__}.")
    for key, value in given.items():
        if key not in _KEYS:
            raise ModelError(f"what_if(model, data) returns the unknown key {key!r}. {suggestion(key, _KEYS)}")
        if not isinstance(value, _KEYS[key]):
            kind = "list" if key == "limits" else "dict"
            raise ModelError(f"what_if(model, data) must give a {kind} for {key!r}, not {type(value).__name__}.")
    return given


def _entries(given: Any, kind: Any, key: str) -> list[Any]:
    """The members of a component, or of a list of components."""
    found: list[Any] = []
    for part in given if isinstance(given, (list, tuple)) else [given]:
        if getattr(part, "ctype", None) is not kind:
            raise ModelError(f"what_if's {key!r} takes Pyomo {kind.__name__}s, and '{part}' is not one.")
        found += part.values() if part.is_indexed() else [part]
    return found
