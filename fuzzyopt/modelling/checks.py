"""The features of Pyomo that are understood. Anything else that could change the problem is refused by name.

The operations that an expression may hold are listed where they are translated, in `program/expressions.py`.
"""

from typing import Any

from pyomo.core import RangeSet, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.base import ICategorizedObject

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.params import fuzzy_params, nominal

_ALGEBRAIC = {"Block", "Constraint", "Expression", "Objective", "Param", "RangeSet", "Set", "SetOf", "Suffix", "Var"}
_HARMLESS = {"BuildAction", "BuildCheck", "ExternalFunction", "Port", "BooleanVar", "ContinuousSet"}
LOGICAL = {"Disjunct", "Disjunction", "LogicalConstraint", "SOSConstraint", "Complementarity", "Arc", "Connector"}
"""The kinds of component that are rewritten as ordinary constraints."""
_HINTS = {
    *("dual", "rc", "slack", "lrc", "urc", "sstatus", "ipopt_zL_in", "ipopt_zU_in", "ipopt_zL_out", "ipopt_zU_out"),
    *("scaling_factor", "priority", "direction", "branching_priorities", "BigM", "LocalVars"),
}
"""The suffixes that tell a solver how to start, scale or branch, and leave the problem as it is."""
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
    kinds, fuzzy = set(), {id(param) for param, _ in fuzzy_params(model)}
    for component in model.component_objects(active=True, descend_into=walking.BLOCKS):
        kind = component.ctype.__name__
        kinds.add(kind)
        if kind not in _ALGEBRAIC | _HARMLESS | LOGICAL or not component.ctype.__module__.startswith("pyomo."):
            cure = "Rewrite it with ordinary constraints (a Pyomo transformation may do that), or deactivate it."
            raise ModelError(
                f"Component '{component.name}' is a {kind}, which fuzzyopt cannot compile. "
                f"{_DISCRETISE if kind in ('DerivativeVar', 'Integral') else cure}"
            )
        if component.ctype is Suffix:
            _check_suffix(component)
        _check_sets(component, fuzzy)
    return kinds


def _check_suffix(suffix: Any) -> None:
    """Pyomo passes a suffix to the solver only if it is exported."""
    if suffix.export_enabled() and len(suffix) and suffix.local_name not in _HINTS:
        is_sos = suffix.local_name in ("sosno", "ref", "sos", "sosref")
        cure = "Declare the set as an SOSConstraint" if is_sos else "Write what it means as constraints"
        raise ModelError(
            f"Suffix '{suffix.name}' is passed to a solver, where it may change the problem, and fuzzyopt does not "
            f"read it. {cure}, and deactivate the suffix."
        )


def _check_sets(component: Any, fuzzy: set[int]) -> None:
    """Pyomo takes the ends of a RangeSet once. One that is written in place, as a domain or an index, has no name."""
    for inner in getattr(component, "_anonymous_sets", None) or ():
        ends = inner._init_data[0] if inner.ctype is RangeSet else ()
        if read := [leaf.name for leaf in walking.leaves(ends) if id(leaf) in fuzzy]:
            raise ModelError(
                f"The domain or index of '{component.name}' is a RangeSet made from the fuzzy Param {listing(read)}, "
                "so Pyomo has frozen it at one value. A set must be crisp. To limit a variable, use bounds=, "
                "with within=Integers if it is whole."
            )


def ignored_values(marked: list[tuple[Any, Any]]) -> list[str]:
    """A warning if a plain value has been set on a fuzzy Param."""
    moved = [param.name for param, number in marked if param.value != nominal(number)]
    message = (
        f"The value set on fuzzy Param {listing(moved)} is ignored, and its fuzzy number is used. "
        "To make it crisp, call fuzzify(param, value)."
    )
    return [message] if moved else []
