"""A model that was built with traced numbers, rewritten in place with Params where they stand."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import NPV_MaxExpression, NPV_MinExpression
from pyomo.mpec import Complementarity

from fuzzyopt.modelling import tracing, walking
from fuzzyopt.modelling.gdp_records import used_big_ms
from fuzzyopt.modelling.tracing import Traced

HELD = "_fixed_to_data"
"""The constraints that stand for variables fixed at a fuzzy value."""
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **tracing.OPERATORS,
    **{name: getattr(pyo, name) for name in tracing.FUNCTIONS},
    "max": lambda *args: NPV_MaxExpression(args),
    "min": lambda *args: NPV_MinExpression(args),
}


class _Rewriter:
    def __init__(self, params: Mapping[Any, Any], data: Iterable[Any]) -> None:
        self._params, self._data = params, set(map(id, data))
        self.used: set[Any] = set()
        self._formulas: dict[int, Any] = {}
        self._done: dict[int, tuple[Any, Any]] = {}

    def _param(self, key: Any) -> Any:
        self.used.add(key)
        return self._params[key]

    def _leaf(self, node: Any) -> Any:
        is_param = type(node) not in native_types and getattr(node, "is_parameter_type", bool)()
        number = getattr(node, "_value", None) if is_param or id(node) in self._data else node
        if type(number) is not Traced:
            return node
        return tracing.evaluate(number, self._param, _OPERATIONS, self._formulas)

    def _known(self, node: Any) -> Any:
        return self._done[id(node)][1] if _is_inner(node) else self._leaf(node)

    def __call__(self, root: Any) -> Any:
        stack = [root] if _is_inner(root) else []
        while stack:
            node = stack[-1]
            if id(node) in self._done:
                stack.pop()
            elif waiting := [arg for arg in node.args if _is_inner(arg) and id(arg) not in self._done]:
                stack += waiting
            else:
                if hasattr(getattr(node, "_fcn", None), "__wrapped__") and node.getname() in tracing.FUNCTIONS:
                    node._fcn = node._fcn.__wrapped__  # Pyomo has kept the stand-in for a function of `math`
                args = [self._known(arg) for arg in node.args]
                same = all(new is old for new, old in zip(args, node.args, strict=True))
                self._done[id(node)] = node, node if same else node.create_node_with_local_data(type(node.args)(args))
        return self._known(root)


def _is_inner(node: Any) -> bool:
    """A named Expression is left as it is, since it is rewritten in its own turn."""
    if type(node) in native_types or not hasattr(node, "is_expression_type"):
        return False
    return node.is_expression_type() and not node.is_named_expression_type()


def thaw(model: Any, params: Mapping[Any, Any], data: Iterable[Any] = ()) -> set[Any]:
    """`params` has the Param entry that stands for each piece of data. Returns those that the model uses.

    `data` are fixed variables that have been taken out of the model, and give way to their values.
    """
    rewritten = _Rewriter(params, data)
    for entry in walking.entries(model, (pyo.Constraint, pyo.Objective, pyo.Expression)):
        old = entry.expr
        if (new := rewritten(old)) is not old:
            entry.set_value(new)
    for pair in walking.entries(model, Complementarity):
        pair._args = tuple(
            tuple(map(rewritten, side)) if type(side) is tuple else rewritten(side) for side in pair._args
        )
    held = []
    for variable in walking.entries(model, pyo.Var):
        variable._lb, variable._ub = map(rewritten, walking.bounds(variable))
        if variable.fixed and type(variable.value) is Traced:
            variable.unfix()
            held.append(variable == rewritten(variable.value))
        variable._value = tracing.plain(variable.value)
    if held:
        model.add_component(HELD, pyo.Constraint(range(len(held)), rule=dict(enumerate(held))))
    for suffix in model.component_objects(pyo.Suffix, descend_into=walking.BLOCKS):
        for key, size in list(suffix.items()):
            suffix[key] = tuple(map(rewritten, size)) if isinstance(size, (tuple, list)) else rewritten(size)
    for used in used_big_ms(model):
        for row, sides in list(used.items()):
            used[row] = tuple((rewritten(size), *rest) for size, *rest in sides)
    return rewritten.used
