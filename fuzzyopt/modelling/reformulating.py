"""Disjunctions, logical constraints and special ordered sets, rewritten with binary variables on a copy of a model.

Each big-M holds over the whole support of every fuzzy Param. Pyomo's own transformations size it at one value.
"""

import math
from collections.abc import Iterator
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.core import (
    Binary,
    Block,
    BooleanVar,
    Constraint,
    ConstraintList,
    LogicalConstraint,
    SOSConstraint,
    Suffix,
    TransformationFactory,
    Var,
)
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.ranges import Ranges
from fuzzyopt.modelling.tracing import Traced


def has_stale_disjunctions(model: Any, marked: list[tuple[Any, Any]]) -> bool:
    """Whether Pyomo has transformed a disjunction that holds a fuzzy Param, or a variable with a fuzzy bound."""
    used = list(walking.leaves(row.expr for row in _transformed_rows(model)))
    used += walking.leaves([end for leaf in used if walking.is_variable(leaf) for end in walking.bounds(leaf)])
    return bool(used) and not {id(param) for param, _ in marked}.isdisjoint(map(id, used))


def _records(model: Any, scope: str) -> Iterator[Any]:
    """What a transformation has noted of each Disjunct."""
    for disjunct in walking.entries(model, Disjunct):
        noted = getattr(disjunct.transformation_block, "_private_data", None) or {}
        if scope in noted:
            yield noted[scope]


def _transformed_rows(model: Any) -> list[Any]:
    return [row for record in _records(model, "pyomo.gdp") for row in record.transformed_constraints]


def used_big_ms(model: Any) -> list[Any]:
    """Pyomo's maps from a constraint to (M, who gave it, under what key), for each of its two sides."""
    return [record.bigm_src for record in _records(model, "pyomo.gdp.plugins.bigm")]


def _undo_disjunctions(model: Any) -> ComponentMap:
    """Take back a transformation of disjunctions. Returns the big-Ms that its caller gave."""
    blocks = walking.entries(model, walking.BLOCKS)
    hull = any(block.local_name.startswith("_pyomo_gdp_hull") for block in blocks)
    if hull and any(
        suffix.local_name == "LocalVars" for suffix in model.component_objects(Suffix, None, False, walking.BLOCKS)
    ):
        raise ModelError("gdp.hull has frozen a fuzzy Param, and changed the bounds of LocalVars. Leave it out.")
    given = ComponentMap()
    for row, sides in (item for used in used_big_ms(model) for item in used.items()):
        given[row] = [None if source is None else size for size, source, _ in sides]
    for row in _transformed_rows(model):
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
    return given


def _needs_bounds(what: str, expression: Any, ranges: Ranges) -> ModelError:
    loose = ranges.unbounded(expression)
    cure = f"Give {listing(loose)} bounds." if loose else "Keep it away from a division by 0."
    return ModelError(f"{what} is modelled with binary variables, which needs it to have a finite range. {cure}")


def _declared_m(row: Any) -> list[Any]:
    """The big-Ms of a constraint's two sides in the nearest Suffix named BigM."""
    block = row.parent_block()
    while block is not None:
        suffix = block.component("BigM")
        for key in (row, row.parent_component(), None) if suffix is not None else ():
            if key in suffix:
                return list(suffix[key]) if isinstance(suffix[key], (list, tuple)) else [-suffix[key], suffix[key]]
        block = block.parent_block()
    return [None, None]


def _big_ms(model: Any, ranges: Ranges, given: ComponentMap) -> ComponentMap:
    """For each constraint of a Disjunct, how far its body can fall below its lower limit, and rise above its upper."""
    sizes = ComponentMap()
    for disjunct in walking.entries(model, Disjunct, active=True):
        for row in disjunct.component_data_objects(Constraint, active=True, descend_into=Block):
            lower, body, upper = row.to_bounded_expression()
            sides = []
            for side, limit in enumerate((lower, upper)):
                size = None if limit is None else ranges.of(body - limit)[side]
                if size is not None and math.isinf(size):
                    own = (given.get(row, [None, None])[side], _declared_m(row)[side])
                    size = next((m for m in own if m is not None), None)
                    if size is None:
                        raise _needs_bounds(f"Constraint '{row.name}' of a disjunction", body, ranges)
                sides.append(size)
            sizes[row] = tuple(sides)
    return sizes


def _rewrite_sos(model: Any, ranges: Ranges) -> None:
    """In a set of level k, one binary picks each run of k neighbours, and a variable outside the run picked is 0."""
    for sos in list(walking.entries(model, SOSConstraint, active=True)):
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        runs, parent = range(len(members) - sos.level + 1), sos.parent_block()
        sos.deactivate()
        if len(runs) < 2:
            continue
        block = Block()
        parent.add_component(unique_component_name(parent, f"_{sos.parent_component().local_name}"), block)
        block._run, block.rows = Var(runs, within=Binary), ConstraintList()
        block.rows.add(sum(block._run.values()) == 1)
        for position, variable in enumerate(members):
            low, high = ranges.of(variable)
            if math.isinf(high - low):
                raise _needs_bounds(f"SOSConstraint '{sos.name}'", variable, ranges)
            picked = sum(block._run[run] for run in runs[max(0, position - sos.level + 1) : position + 1])
            block.rows.add(variable <= max(high, 0) * picked)
            if low < 0:
                block.rows.add(variable >= low * picked)
    for whole in model.component_objects(SOSConstraint, descend_into=walking.BLOCKS):
        whole.deactivate()


def _binaries_for_booleans(model: Any) -> list[Any]:
    """Give each BooleanVar a binary variable, which takes over its name."""
    made = []
    for boolean in list(model.component_objects(BooleanVar, descend_into=walking.BLOCKS)):
        if all(entry.get_associated_binary() is None for entry in boolean.values()) and not boolean.is_reference():
            block, name = boolean.parent_block(), boolean.local_name
            block.del_component(boolean)
            block.add_component(unique_component_name(block, f"_{name}"), boolean)
            made.append(Var(list(boolean), within=Binary) if boolean.is_indexed() else Var(within=Binary))
            block.add_component(name, made[-1])
            for index, entry in boolean.items():
                entry.associate_binary_var(made[-1][index])
                if entry.fixed:
                    made[-1][index].fix(int(entry.value))
    return made


def reformulated(model: Any, kinds: set[str], stale: bool) -> Any:
    """A copy of a model, or of a sub-block, with ordinary constraints only."""
    root = model.model() or model
    copy = root.clone()
    copy = copy if root is model else copy.find_component(model)
    given = _undo_disjunctions(copy) if stale else ComponentMap()
    own = list(copy.component_objects(Var, descend_into=walking.BLOCKS))
    try:
        if "Arc" in kinds:
            TransformationFactory("network.expand_arcs").apply_to(copy)
        if "Connector" in kinds:
            TransformationFactory("core.expand_connectors").apply_to(copy)
        if "Complementarity" in kinds:
            TransformationFactory("mpec.simple_disjunction").apply_to(copy)
        if next(walking.entries(copy, LogicalConstraint, active=True), None) is not None:
            own += _binaries_for_booleans(copy)
            blocks = [*walking.entries(copy, Disjunct, active=True), copy]
            TransformationFactory("contrib.logical_to_disjunctive").apply_to(copy, targets=blocks)
        known = set(map(id, own))
        added = [x for x in copy.component_objects(Var, descend_into=walking.BLOCKS) if id(x) not in known]
        ranges = Ranges(copy, list(fuzzy_params(copy)))
        _rewrite_sos(copy, ranges)
        if next(walking.entries(copy, Disjunction, active=True), None) is not None:
            TransformationFactory("gdp.bigm").apply_to(copy, bigM=_big_ms(copy, ranges, given))
    except (GDP_Error, NotImplementedError, ValueError) as error:
        raise ModelError(f"The model's logic cannot be rewritten: {' '.join(str(error).split())}") from None
    for variable in added:
        # The underscore keeps it out of the results. A Disjunct lets no one remove its indicator, to add it anew.
        variable._name = f"_{variable.local_name}"
    loose = [disjunct.name for disjunct in walking.entries(copy, Disjunct, active=True)]
    if loose:
        raise ModelError(f"Disjunct {listing(loose)} is in no active Disjunction. Put it in one, or deactivate it.")
    for owner, parts in walking.parts(copy, active=True):
        if any(type(leaf) is Traced for leaf in walking.leaves(parts)):
            raise ModelError(f"'{owner.name}' would hold fuzzy data frozen at one value. Write it as a Constraint.")
    return copy
