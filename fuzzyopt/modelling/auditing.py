"""A plan, checked on the user's own Pyomo expressions. Nothing here is shared with the compiler or the solvers.

Pyomo's own operations give each value. Where a limit seems to be broken, the error that the solvers' tolerances allow
is carried through the expression too, so a limit of 1e-12 is held as closely, for its size, as one of 1e12.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import Block, Constraint, Objective, SOSConstraint, Var, value
from pyomo.core.expr.numeric_expr import Expr_ifExpression, SumExpression
from pyomo.gdp import Disjunct

from fuzzyopt.errors import listing
from fuzzyopt.modelling import walking
from fuzzyopt.tolerances import BROKEN, PROOF, ROUNDING

_Number = tuple[float, float]
"""A value, which is NaN where there is none, and its allowed error."""


class _Unknown(Exception):
    """Pyomo cannot judge an expression: it overflows on the way, or holds a variable that the plan leaves out."""


def audit(
    model: Any,
    point: Mapping[str, float],
    units: Mapping[str, float],
    excused: Collection[str] = (),
    cost: tuple[float, float] | None = None,
) -> str:
    """A warning if the model disagrees with what is reported of a plan, or else "". The model is not changed.

    Args:
        model: the user's own.
        point: the values of the variables and fuzzy Params in one scenario, by name.
        units: the usual size of each, which a value near 0 is measured against.
        excused: the constraints and bounds that the result itself says can break.
        cost: the range in which the objective is reported to lie there.
    """
    plain, careful = _Evaluator(point, None), _Evaluator(point, units)
    faults = []
    for name, low, body, high in _limits(model, careful, cost):
        try:
            if name not in excused and not _holds(plain, low, body, high) and not _holds(careful, low, body, high):
                faults.append(name)
        except _Unknown:
            continue
    if not faults:
        return ""
    return (
        f"Checked on the model's own expressions, the plan fails at {listing(dict.fromkeys(faults))}: a limit is "
        "broken, or a value is undefined or not the one reported. Do not rely on it. Rewrite that part in units "
        "near 1, with bounds that keep it defined."
    )


def _limits(model: Any, at: "_Evaluator", cost: tuple[float, float] | None) -> Iterator[tuple[str, Any, Any, Any]]:
    """Each thing that must hold, as a name and low ≤ body ≤ high."""
    if cost:
        slack = PROOF * max(abs(end) if math.isfinite(end) else 0.0 for end in cost)
        for goal in model.component_data_objects(Objective, active=True):
            yield goal.name, cost[0] - slack, goal.expr, cost[1] + slack
    blocks = [model]
    while blocks:
        block = blocks.pop()
        for row in block.component_data_objects(Constraint, active=True, descend_into=Block):
            yield row.name, *row.to_bounded_expression()
        for sos in block.component_data_objects(SOSConstraint, active=True, descend_into=Block):
            members = [member for member, _ in sorted(sos.get_items(), key=lambda item: item[1])]
            used = [k for k, member in enumerate(members) if at.is_nonzero(member)]
            yield sos.name, None, used[-1] - used[0] + 1 if used else 0, sos.level
        disjuncts = block.component_data_objects(Disjunct, active=True, descend_into=Block)
        blocks += [disjunct for disjunct in disjuncts if at.is_nonzero(disjunct.binary_indicator_var)]
    for variable in at.free_variables(model):
        yield f"{variable.name}.lb", variable.lower, variable, None
        yield f"{variable.name}.ub", None, variable, variable.upper


def _holds(at: "_Evaluator", low: Any, body: Any, high: Any) -> bool:
    middle, error = at(body)
    ends = [(sign, *at(end)) for sign, end in ((-1, low), (1, high)) if end is not None]
    return all(sign * (middle - end) <= error + more for sign, end, more in ends)


class _Evaluator:
    """Without `units`, no error is allowed, which is quicker."""

    def __init__(self, point: Mapping[str, float], units: Mapping[str, float] | None) -> None:
        self._point, self._units = point, units
        self._done: dict[int, _Number] = {}
        self._alive: list[Any] = []  # an id is unique only while its object lives

    def free_variables(self, model: Any) -> Iterator[Any]:
        variables = walking.entries(model, Var, active=True)
        return (variable for variable in variables if not variable.fixed and variable.name in self._point)

    def is_nonzero(self, variable: Any) -> bool:
        try:
            number, error = self(variable)
        except _Unknown:
            return False
        return abs(number) > error

    def __call__(self, root: Any) -> _Number:
        done, stack = self._done, [root]
        self._alive.append(root)
        while stack:
            node = stack[-1]
            if type(node) in native_types or id(node) in done:
                stack.pop()
            elif not hasattr(node, "is_expression_type") or not node.is_expression_type():
                done[id(stack.pop())] = self._leaf(node)
            elif waiting := [a for a in node.args if type(a) not in native_types and id(a) not in done]:
                stack += waiting
            else:
                done[id(stack.pop())] = self._operation(node, [self._known(argument) for argument in node.args])
        return self._known(root)

    def _known(self, node: Any) -> _Number:
        return (float(node), 0.0) if type(node) in native_types else self._done[id(node)]

    def _leaf(self, node: Any) -> _Number:
        name, is_variable = getattr(node, "name", ""), walking.is_variable(node)
        if name not in self._point or (is_variable and node.fixed):
            if is_variable and not node.fixed:
                raise _Unknown
            return float(value(node)), 0.0
        number = float(self._point[name])
        if self._units is None or (is_variable and node.is_integer()):
            return number, 0.0
        return number, PROOF * abs(number) + BROKEN * self._units.get(name, 0.0)

    def _operation(self, node: Any, arguments: list[_Number]) -> _Number:
        values = [number for number, _ in arguments]
        if isinstance(node, Expr_ifExpression):  # a branch that is not taken need have no value
            (test, unsure), *branches = arguments
            taken, other = branches if test else branches[::-1]
            if unsure and not math.isnan(other[0]):
                return other if math.isnan(taken[0]) else (taken[0], taken[1] + abs(taken[0] - other[0]) + other[1])
            return (math.nan, 0.0) if math.isnan(test) else taken
        result = _applied(node, values)
        if self._units is None:
            return result, 0.0
        if isinstance(node, SumExpression):
            return result, sum(error + ROUNDING * abs(number) for number, error in arguments if math.isfinite(number))
        total = 0.0
        for k, (number, error) in enumerate(arguments):
            moved = (_applied(node, [*values[:k], number + step, *values[k + 1 :]]) for step in (-error, error))
            near = [each for each in moved if not math.isnan(each)] if error else []
            # On the edge of a domain, as with x·log x at 0, a value nearby stands in.
            result = near[0] if near and math.isnan(result) else result
            total += max((abs(each - result) for each in near if each != result), default=0.0)
        exact = not node.is_numeric_type() or math.isinf(result)
        return result, total + (0.0 if exact else ROUNDING * abs(result))


def _applied(node: Any, values: list[float]) -> float:
    if any(map(math.isnan, values)):
        return math.nan
    try:
        return float(node._apply_operation(values))
    except OverflowError:
        raise _Unknown from None
    except (ArithmeticError, ValueError, TypeError):  # a complex power is a TypeError here
        return math.nan
