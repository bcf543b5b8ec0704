"""Pyomo expressions, walked once and without recursion into CasADi expressions."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import value as pyomo_value
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from fuzzyopt.errors import ModelError
from fuzzyopt.program.hinges import hinge

FUNCTIONS = (
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "ceil", "floor",
)  # fmt: skip
_DOMAINS = {
    "sqrt": (0.0, math.inf),
    "log": (0.0, math.inf),
    "log10": (0.0, math.inf),
    "asin": (-1.0, 1.0),
    "acos": (-1.0, 1.0),
    "atanh": (-1.0, 1.0),
    "acosh": (1.0, math.inf),
}
_HIGH_POWER = 6  # above this, a power of a number of everyday size may overflow
_LONG_SUM = 8  # terms, from which one call on a stacked column is quicker
_add, _multiply = (partial(ca.SX.binary, op) for op in (ca.OP_ADD, ca.OP_MUL))  # several times quicker than + and *


class Domain(NamedTuple):
    """An operation has a value only where its argument lies within two ends and, if it has a `pole`, is not 0."""

    argument: ca.SX
    low: float
    high: float
    pole: bool
    op: int  # CasADi's, which gives NaN or inf elsewhere


def _sum(terms: list[Any]) -> Any:
    symbolic = [term for term in terms if type(term) is not float]
    constant = math.fsum(term for term in terms if type(term) is float)
    if not symbolic or math.isinf(constant):
        return constant
    total = reduce(_add, symbolic) if len(symbolic) < _LONG_SUM else ca.sum1(ca.vcat(symbolic))
    return _add(total, constant) if constant else total


def _product(left: Any, right: Any) -> Any:
    if type(left) is not type(right) and math.isinf(left if type(left) is float else right):
        raise ModelError("an infinite number multiplies a variable or a fuzzy Param. Give it a finite value.")
    return left * right if type(left) is type(right) is float else _multiply(left, right)


def _is_count(node: Any) -> bool:
    """Whether it is a variable with the values 0, 1, 2…, to whose power a base may have either sign."""
    return bool(node.is_variable_type() and node.is_integer() and node.lb is not None and node.lb >= 0)


def _less(left: Any, right: Any, strict: bool) -> Any:
    result = left < right if strict else left <= right
    return float(result) if isinstance(result, bool) else result


class Translator:
    """Translates expressions. Crisp parts come back as floats, and a shared sub-expression is translated once."""

    def __init__(self, fuzzy: Mapping[int, ca.SX]) -> None:
        self._done: dict[int, Any] = dict(fuzzy)
        self._rules: dict[type, Callable[[Any, list[Any]], Any]] = {}
        self.variables: dict[int, tuple[Any, ca.SX]] = {}
        self.guards: list[ca.SX] = []
        self.has_kinks = False
        self.roots: list[tuple[Any, Any]] = []
        """Each expression that was translated, with its owner."""
        self.domains: dict[int, Domain] = {}
        """By the id of Pyomo's node. CasADi may simplify the operation away."""
        self.growing: list[tuple[Any, Any, ca.SX]] = []
        """The exponentials and high powers: Pyomo's node, its owner and its translation."""

    def walk(self, root: Any, owner: Any) -> Any:
        """`owner` is the component that holds the expression, for error messages."""
        self.roots.append((root, owner))  # this keeps it alive too, and an id is unique only while its object lives
        try:
            return self._walk(root)
        except ModelError as error:
            raise ModelError(f"In '{owner.name}': {error}") from None
        except OverflowError:
            raise ModelError(f"In '{owner.name}': a constant part overflows. Use other units, or logarithms.") from None
        except (ArithmeticError, ValueError) as error:
            raise ModelError(f"In '{owner.name}': a constant part cannot be evaluated ({error}).") from None

    def _walk(self, root: Any) -> Any:
        done, stack = self._done, [root]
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

    @property
    def wholes(self) -> list[tuple[Any, Any, ca.SX]]:
        """Like `growing`, but each whole expression."""
        return [(root, owner, self._known(root)) for root, owner in self.roots]

    def reached(self, root: Any) -> Iterator[tuple[int, Any]]:
        """The ids of the nodes that a translated expression evaluates, each with the condition under which it does."""
        waiting, seen = [(root, 1.0, ())], set()
        while waiting:
            node, condition, path = waiting.pop()
            if type(node) in native_types or not node.is_expression_type() or (id(node), path) in seen:
                continue
            seen.add((id(node), path))
            yield id(node), condition
            if not isinstance(node, numeric.Expr_ifExpression):
                waiting += [(argument, condition, path) for argument in node.args]
            elif type(test := self._known(node.args[0])) is float:
                waiting.append((node.args[1 if test else 2], condition, path))
            else:
                waiting.append((node.args[0], condition, path))
                for k, holds in ((1, test), (2, ca.logic_not(test))):
                    both = ca.logic_and(condition, holds) if path else holds
                    waiting.append((node.args[k], both, (*path, id(node), k)))  # type: ignore[arg-type]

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
            (numeric.DivisionExpression, self._quotient),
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
        # A subclass from outside Pyomo that computes its value in another way is not the same operation.
        is_pyomos = node._apply_operation.__module__.startswith("pyomo.core.")
        for kind, rule in rules:
            if is_pyomos and isinstance(node, kind):
                return rule
        raise ModelError(
            f"'{node.getname()}' ({type(node).__name__}) cannot be compiled. "
            "Write it with Pyomo's arithmetic, elementary functions, abs or Expr_if."
        )

    def _restrict(self, node: Any, domain: Domain) -> None:
        if type(domain.argument) is not float:
            self.domains[id(node)] = domain

    def _guard(self, argument: Any) -> Any:
        if type(argument) is not float:
            self.guards.append(argument)
        return argument

    def _quotient(self, node: Any, args: list[Any]) -> Any:
        self._restrict(node, Domain(args[1], -math.inf, math.inf, True, ca.OP_DIV))
        return args[0] / self._guard(args[1])

    def _kink(self, result: Any) -> Any:
        self.has_kinks |= type(result) is not float
        return result

    def _power(self, node: Any, args: list[Any]) -> Any:
        base, exponent = args
        if type(base) is type(exponent) is float:
            return math.pow(base, exponent)
        result, crisp = base**exponent, type(exponent) is float
        if not (exponent >= 0 and exponent.is_integer() if crisp else _is_count(node.args[1])):
            self._guard(base)
        if crisp and not exponent.is_integer():
            self._restrict(node, Domain(base, 0.0, math.inf, exponent < 0, ca.OP_SQRT))
        elif crisp and exponent < 0:
            self._restrict(node, Domain(base, -math.inf, math.inf, True, ca.OP_DIV))
        if not crisp or abs(exponent) > _HIGH_POWER:
            self.growing.append((node, self.roots[-1][1], result))
        return self._kink(result) if result.is_op(ca.OP_FABS) else result  # CasADi makes |u| of √(u²)

    def _function(self, node: Any, args: list[Any]) -> Any:
        name = node.getname()
        if name not in FUNCTIONS:
            raise ModelError(f"the function '{name}' cannot be compiled. Write it with elementary functions.")
        if type(args[0]) is float:
            return float(getattr(math, name)(args[0]))
        if name in ("log", "log10", "sqrt"):
            self._guard(args[0])
        result = getattr(ca, name)(args[0])
        if name in _DOMAINS:
            op = getattr(ca, f"OP_{name.removesuffix('10').upper()}")
            self._restrict(node, Domain(args[0], *_DOMAINS[name], op == ca.OP_LOG, op))
        elif name in ("exp", "sinh", "cosh"):
            if result.is_inf() or result.is_minus_inf():  # its argument has cancelled to a number
                raise OverflowError
            self.growing.append((node, self.roots[-1][1], result))
        return self._kink(result) if name in ("ceil", "floor") or result.is_op(ca.OP_FABS) else result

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
