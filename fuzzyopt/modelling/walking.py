"""Walks over a Pyomo model and its expressions, without recursion."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import Block, Constraint, Expression, Objective, Var
from pyomo.gdp import Disjunct

BLOCKS = (Block, Disjunct)
"""What holds components. Pyomo's own walks pass over a Disjunct unless they are told."""


def entries(model: Any, kind: Any, active: bool | None = None) -> Iterator[Any]:
    """The entries of every component of a kind."""
    return model.component_data_objects(kind, active=active, descend_into=BLOCKS)


def leaves(roots: Iterable[Any], seen: set[int] | None = None) -> Iterator[Any]:
    """The numbers, Params and variables in some expressions. Parts whose id is in `seen` are passed over."""
    stack, seen = list(roots), set() if seen is None else seen
    while stack:
        node = stack.pop()
        if type(node) in native_types or not hasattr(node, "is_expression_type") or not node.is_expression_type():
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            stack += node.args


def parts(model: Any, active: bool | None = None) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each constraint, objective, Expression and variable, with the expressions or bounds that define it."""
    for entry in entries(model, (Constraint, Objective, Expression), active):
        yield entry, (entry.expr,)
    for variable in entries(model, Var, active):
        yield variable, bounds(variable)


def bounds(variable: Any) -> tuple[Any, Any]:
    """A variable's bounds as they were given. Its `lower` and `upper` also take in its domain."""
    return variable._lb, variable._ub


def is_variable(leaf: Any) -> bool:
    return hasattr(leaf, "is_variable_type") and leaf.is_variable_type()


def in_reformulation(entry: Any) -> bool:
    """Whether an entry was made by Pyomo's transformation of a disjunction, which is done again before compiling."""
    block = entry.parent_block()
    while block is not None and not block.parent_component().local_name.startswith("_pyomo_gdp_"):
        block = block.parent_block()
    return block is not None
