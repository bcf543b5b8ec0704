"""Checks of a user's model for what cannot be compiled."""

from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.kernel.base import ICategorizedObject

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling.params import nominal
from fuzzyopt.modelling.walking import BLOCKS

_ALGEBRAIC = {"Block", "Constraint", "Expression", "Objective", "Param", "RangeSet", "Set", "SetOf", "Suffix", "Var"}
_HARMLESS = {"BuildAction", "BuildCheck", "ExternalFunction", "Port", "BooleanVar", "ContinuousSet"}
LOGICAL = {"Disjunct", "Disjunction", "LogicalConstraint", "SOSConstraint", "Complementarity", "Arc", "Connector"}
"""The kinds of component that are rewritten as ordinary constraints."""
_DISCRETISE = "Discretise the model first, as with TransformationFactory('dae.collocation').apply_to(model)."


def refuse_kernel(model: Any) -> None:
    if isinstance(model, ICategorizedObject):
        raise ModelError("The model is written with pyomo.kernel, which fuzzyopt cannot read. Use pyomo.environ.")


def check_model(model: Any) -> set[str]:
    """Raise a ModelError for what is surely wrong. Returns the kinds of the model's active components."""
    refuse_kernel(model)
    if not isinstance(model, BlockData):
        raise ModelError(f"Expected a Pyomo ConcreteModel, not {type(model).__name__}. To read a file, use fo.load.")
    if not model.is_constructed():
        raise ModelError("The model is abstract. Pass model.create_instance(data) instead.")
    kinds = set()
    for component in model.component_objects(active=True, descend_into=BLOCKS):
        kind = component.ctype.__name__
        kinds.add(kind)
        if kind not in _ALGEBRAIC | _HARMLESS | LOGICAL:
            cure = "Rewrite it with ordinary constraints (a Pyomo transformation may do that), or deactivate it."
            raise ModelError(
                f"Component '{component.name}' is a {kind}, which fuzzyopt cannot compile. "
                f"{_DISCRETISE if kind in ('DerivativeVar', 'Integral') else cure}"
            )
    return kinds


def ignored_values(marked: list[tuple[Any, Any]]) -> list[str]:
    """A warning if a plain value has been set on a fuzzy Param."""
    moved = [param.name for param, number in marked if param.value != nominal(number)]
    message = (
        f"The value set on fuzzy Param {listing(moved)} is ignored, and its fuzzy number is used. "
        "To make it crisp, call fuzzify(param, value)."
    )
    return [message] if moved else []
