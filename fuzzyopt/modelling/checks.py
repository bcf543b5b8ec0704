"""Checks of a user's model for the mistakes that would give a wrong number without a word."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import Block, Param
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_mutable_parameters

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.modelling.params import fuzzy_params, nominal

_UNDERSTOOD = {"Block", "Constraint", "Expression", "Objective", "Param", "RangeSet", "Set", "SetOf", "Suffix", "Var"}
_HARMLESS = {"BuildAction", "BuildCheck", "ExternalFunction", "Port", "BooleanVar"}
_CURE = "Make it an Expression, which follows the fuzzy value."


def check_model(model: Any) -> list[str]:
    """Raise a ModelError for what is surely wrong, and return a warning for each thing that probably is."""
    if not isinstance(model, BlockData):
        raise ModelError(f"Expected a Pyomo ConcreteModel, not {type(model).__name__}. To read a file, use fo.load.")
    if not model.is_constructed():
        raise ModelError("The model is abstract. Pass model.create_instance(data) instead.")
    for component in model.component_objects(active=True, descend_into=Block):
        if component.ctype.__name__ not in _UNDERSTOOD | _HARMLESS:
            raise ModelError(
                f"Component '{component.name}' is a {component.ctype.__name__}, which fuzzyopt cannot compile. "
                "Rewrite it with ordinary constraints (a Pyomo transformation may do that), or deactivate it."
            )
    marks = {id(param): (param, number) for param, number in fuzzy_params(model)}
    notes = _frozen(model, marks)
    moved = [param.name for param, number in marks.values() if param.value != nominal(number)]
    if moved:
        notes.append(
            f"The value set on fuzzy Param {listing(moved)} is ignored, and its fuzzy number is used. "
            "To make it crisp, call fuzzify(param, value)."
        )
    return notes


def _frozen(model: Any, marks: Mapping[int, tuple[Any, FuzzyNumber]]) -> list[str]:
    """Pyomo evaluates a Param's initialiser once, so a Param computed from a fuzzy one stops following it."""
    sources = {param.parent_component().local_name for param, _ in marks.values()}
    notes = []
    for param in model.component_objects(Param, descend_into=True):
        rule = getattr(param, "_rule", None)
        given = getattr(rule, "_dict", None)
        for index, value in given.items() if isinstance(given, dict) else [(None, getattr(rule, "val", None))]:
            read = _fuzzy_in(value, marks)
            if read and not (index in param and id(param[index]) in marks):
                raise ModelError(
                    f"Param '{param.name}' is initialised from the fuzzy Param {listing(read)}, so Pyomo has frozen "
                    f"it at one value. {_CURE}"
                )
        code = getattr(getattr(rule, "_fcn", None), "__code__", None)
        # A rule that reads a Param through the model names it as an attribute.
        read = sorted(sources.intersection(code.co_names) - {param.local_name}) if code else []
        if read and param.local_name not in sources:
            notes.append(
                f"The rule of Param '{param.name}' seems to read the fuzzy Param {listing(read)}. "
                f"If so, Pyomo has frozen it at one value. {_CURE}"
            )
    return notes


def _fuzzy_in(value: Any, marks: Mapping[int, object]) -> list[str]:
    if not hasattr(value, "is_expression_type"):
        return []
    if value.is_indexed() if hasattr(value, "is_indexed") else False:
        return [entry.name for entry in value.values() if id(entry) in marks]
    return [param.name for param in identify_mutable_parameters(value) if id(param) in marks]
