"""Takes back a `gdp.bigm` or `gdp.hull` that the user has applied, where it would hide something from later steps.

It has sized its rows at one value of each fuzzy Param, has dropped their marks, and has helpers that cannot adapt.
"""

from pyomo.core import Suffix
from pyomo.gdp import Disjunct, Disjunction

from fuzzyopt.errors import ModelError
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.gdp_records import transformed_rows, used_big_ms
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.reformulations.reformulation import Origins, Reformulation


def accepts(work: Reformulation) -> bool:
    rows = [row for row, _ in transformed_rows(work.model)]
    if not rows:
        return False
    used = [*rows, *walking.leaves(row.expr for row in rows)]
    used += walking.leaves([end for leaf in used if walking.is_variable(leaf) for end in walking.bounds(leaf)])
    marked = {id(entry) for entry, _ in (*work.unconsumed, *fuzzy_params(work.model))}
    return bool(work.recourse) or not marked.isdisjoint(map(id, used))


def apply(work: Reformulation) -> Origins:
    """The big-Ms that the user gave are kept, for the rows whose variables have no bounds."""
    model = work.editable()
    hull = any(block.local_name.startswith("_pyomo_gdp_hull") for block in walking.entries(model, walking.BLOCKS))
    suffixes = model.component_objects(Suffix, descend_into=walking.BLOCKS)
    if hull and any(suffix.local_name == "LocalVars" for suffix in suffixes):
        raise ModelError("gdp.hull has changed the bounds of LocalVars, so it cannot be taken back. Leave it out.")
    for row, sides in (item for used in used_big_ms(model) for item in used.items()):
        work.big_ms[row.name] = [None if source is None else size for size, source, _ in sides]
    for row, _ in transformed_rows(model):
        row.activate()
    for disjunction in list(walking.entries(model, Disjunction)):
        if disjunction.algebraic_constraint is not None:
            disjunction.algebraic_constraint.parent_block().deactivate()
            disjunction._algebraic_constraint = None
            disjunction.activate()
    for disjunct in list(walking.entries(model, Disjunct)):
        if disjunct.transformation_block is not None:
            disjunct.transformation_block.parent_block().deactivate()
            disjunct._transformation_block = None
            disjunct._activate_without_unfixing_indicator()
    return {}
