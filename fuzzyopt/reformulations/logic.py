"""Logical constraints, as rows and disjunctions in binary variables, by Pyomo's factorable rewriting."""

from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Binary, BooleanVar, LogicalConstraint, NonNegativeIntegers, Var, VarList
from pyomo.gdp import Disjunct, Disjunction

from fuzzyopt.modelling import walking
from fuzzyopt.reformulations.reformulation import Origin, Origins, Reformulation, helper_block, variables_in


def accepts(work: Reformulation) -> bool:
    return "LogicalConstraint" in work.kinds


def apply(work: Reformulation) -> Origins:
    from pyomo.contrib.cp.transform.logical_to_disjunctive_walker import LogicalToDisjunctiveVisitor

    binaries_for_booleans(work.editable())
    visitor, origins = LogicalToDisjunctiveVisitor(), {}
    for constraint in work.active(LogicalConstraint):
        block = helper_block(constraint)
        visitor.constraints = block.rows
        visitor.z_vars = block.truths = VarList(domain=Binary)
        visitor.disjuncts = block.disjuncts = Disjunct(NonNegativeIntegers)
        visitor.disjunctions = block.disjunctions = Disjunction(NonNegativeIntegers)
        visitor.walk_expression(constraint.expr)
        constraint.deactivate()
        used = [v if v.is_numeric_type() else v.get_associated_binary() for v in variables_in([constraint.expr])]
        origins[block.name] = Origin(constraint, used)
    return origins


def binaries_for_booleans(model: Any) -> None:
    """Give each BooleanVar a binary variable, which takes over its name."""
    for boolean in list(model.component_objects(BooleanVar, descend_into=walking.BLOCKS)):
        if all(entry.get_associated_binary() is None for entry in boolean.values()) and not boolean.is_reference():
            block, name = boolean.parent_block(), boolean.local_name
            block.del_component(boolean)
            block.add_component(unique_component_name(block, f"_{name}"), boolean)
            binary = Var(list(boolean), within=Binary) if boolean.is_indexed() else Var(within=Binary)
            block.add_component(name, binary)
            for index, entry in boolean.items():
                entry.associate_binary_var(binary[index])
                if entry.fixed:
                    binary[index].fix(int(entry.value))
