"""What Pyomo itself writes as rows: Arcs, Connectors, a Complementarity (as a disjunction) and a Piecewise."""

from pyomo.core import Block, TransformationFactory
from pyomo.core.base.piecewise import PiecewiseData
from pyomo.mpec import Complementarity

from fuzzyopt.reformulations.reformulation import Origin, Origins, Reformulation, variables_in

_TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "Connector": "core.expand_connectors",
    "Complementarity": "mpec.simple_disjunction",
}


def accepts(work: Reformulation) -> bool:
    return not work.kinds.isdisjoint({"Block", *_TRANSFORMATIONS})


def apply(work: Reformulation) -> Origins:
    """All that is inside a Complementarity or a Piecewise is a helper of it."""
    origins = {one.name: Origin(one, variables_in(one._args)) for one in work.active(Complementarity)}
    for curve in (block for block in work.active(Block) if isinstance(block, PiecewiseData)):
        origins[curve.name] = Origin(curve, curve.referenced_variables())
    for name in (name for kind, name in _TRANSFORMATIONS.items() if kind in work.kinds):
        TransformationFactory(name).apply_to(work.editable())
    return origins
