"""Pyomo expressions, walked once and without recursion into CasADi expressions."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import value as pyomo_value
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from fuzzyopt.errors import ModelError
from fuzzyopt.program.hinges import hinge

_FUNCTIONS = (
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "ceil", "floor",
)  # fmt: skip


def _sum(terms: list[Any]) -> Any:
    symbolic = [term for term in terms if type(term) is not float]
    constant = math.fsum(term for term in terms if type(term) is float)
    if not symbolic or math.isinf(constant):
        return constant
    total = reduce(operator.add, symbolic) if len(symbolic) < 8 else ca.sum1(ca.vcat(symbolic))
    return total + constant if constant else total


def _product(left: Any, right: Any) -> Any:
    if type(left) is not type(right) and math.isinf(left if type(left) is float else right):
        raise ModelError("an infinite number multiplies a variable or a fuzzy Param. Give it a finite value.")
    return left * right


def _less(left: Any, right: Any, strict: bool) -> Any:
    result = left < right if strict else left <= right
    return float(result) if isinstance(result, bool) else result


class Translator:
    """Translates expressions. Crisp parts come back as floats, and a shared sub-expression is translated once."""

    def __init__(self, fuzzy: Mapping[int, ca.SX]) -> None:
        self._done: dict[int, Any] = dict(fuzzy)
        self._alive: list[Any] = []  # an id is unique only while its object lives
        self._rules: dict[type, Callable[[Any, list[Any]], Any]] = {}
        self.variables: dict[int, tuple[Any, ca.SX]] = {}
        self.guards: list[ca.SX] = []
        self.has_kinks = False

    def walk(self, root: Any, owner: Any) -> Any:
        """`owner` is the component that holds the expression, for error messages."""
        try:
            return self._walk(root)
        except ModelError as error:
            raise ModelError(f"In '{owner.name}': {error}") from None
        except (ArithmeticError, ValueError) as error:
            raise ModelError(f"In '{owner.name}': a constant part cannot be evaluated ({error}).") from None

    def _walk(self, root: Any) -> Any:
        done, stack = self._done, [root]
        self._alive.append(root)
        while stack:
            node = stack[-1]
            if type(node) in native_types or id(node) in done:
                stack.pop()
            elif not node.is_expression_type():
                done[id(stack.pop())] = self._leaf(node)
            elif waiting := [a for a in node.args if type(a) not in native_types and id(a) not in done]:
                stack += reversed(waiting)
            else:
                rule = self._rules.get(type(node)) or self._rules.setdefault(type(node), self._rule_for(node))
                done[id(stack.pop())] = rule(node, [self._known(arg) for arg in node.args])
        return self._known(root)

    def _known(self, node: Any) -> Any:
        return _number(node, "a constant") if type(node) in native_types else self._done[id(node)]

    def _leaf(self, node: Any) -> Any:
        if node.is_variable_type() and not node.fixed:
            if not node.is_numeric_type():
                raise ModelError(f"'{node.name}' is a BooleanVar. Use a Var with within=Binary.")
            symbol = ca.SX.sym("x")
            self.variables[id(node)] = node, symbol
            return symbol
        return _number(pyomo_value(node, exception=False), node)

    def _rule_for(self, node: Any) -> Callable[[Any, list[Any]], Any]:
        if node.is_named_expression_type():
            return lambda _, args: args[0]
        rules: list[tuple[type, Callable[[Any, list[Any]], Any]]] = [
            (numeric.SumExpression, lambda _, args: _sum(args)),
            (numeric.ProductExpression, lambda _, args: _product(*args)),
            (numeric.NegationExpression, lambda _, args: -args[0]),
            (numeric.DivisionExpression, lambda _, args: args[0] / self._guard(args[1])),
            (numeric.PowExpression, self._power),
            (numeric.AbsExpression, lambda _, args: self._kink(ca.fabs(args[0]))),
            (numeric.UnaryFunctionExpression, self._function),
            (numeric.MaxExpression, lambda _, args: self._kink(reduce(ca.fmax, args))),
            (numeric.MinExpression, lambda _, args: self._kink(reduce(ca.fmin, args))),
            (numeric.Expr_ifExpression, self._choice),
            (relational.InequalityExpression, lambda node, args: _less(args[0], args[1], node.strict)),
            (relational.RangedExpression, self._between),
            (relational.EqualityExpression, lambda _, args: ca.eq(*args)),
        ]
        for kind, rule in rules:
            if isinstance(node, kind):
                return rule
        raise ModelError(
            f"'{node.getname()}' ({type(node).__name__}) cannot be compiled. "
            "Write it with Pyomo's arithmetic, elementary functions, abs or Expr_if."
        )

    def _guard(self, argument: Any) -> Any:
        if type(argument) is not float:
            self.guards.append(argument)
        return argument

    def _kink(self, result: Any) -> Any:
        self.has_kinks |= type(result) is not float
        return result

    def _power(self, _: Any, args: list[Any]) -> Any:
        base, exponent = args
        if type(exponent) is not float or exponent < 0 or not exponent.is_integer():
            self._guard(base)
        return math.pow(base, exponent) if type(base) is type(exponent) is float else base**exponent

    def _function(self, node: Any, args: list[Any]) -> Any:
        name = node.getname()
        if name not in _FUNCTIONS:
            raise ModelError(f"the function '{name}' cannot be compiled. Write it with elementary functions.")
        if type(args[0]) is float:
            return float(getattr(math, name)(args[0]))
        if name in ("log", "log10", "sqrt"):
            self._guard(args[0])
        result = getattr(ca, name)(args[0])
        return self._kink(result) if name in ("ceil", "floor") else result

    def _between(self, node: Any, args: list[Any]) -> Any:
        return ca.logic_and(_less(args[0], args[1], node.strict[0]), _less(args[1], args[2], node.strict[1]))

    def _choice(self, _: Any, args: list[Any]) -> Any:
        if type(args[0]) is float:
            return args[1] if args[0] else args[2]
        unbroken = hinge(args[0], ca.SX(args[1]), ca.SX(args[2]))
        return self._kink(ca.if_else(*args) if unbroken is None else unbroken)


def _number(value: Any, source: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        what = f"'{source.name}'" if hasattr(source, "name") else source
        raise ModelError(f"{what} has no numeric value (it is {value!r}). Give it one.")
    return number
