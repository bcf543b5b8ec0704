"""A number that acts as a plain one while a user's code runs, and keeps the formula that it was computed by."""

import math
import operator
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from types import FrameType
from typing import Any

from pyomo.common.numeric_types import RegisterNumericType

from fuzzyopt.modelling.places import Place, is_library, simplifies, users_place
from fuzzyopt.modelling.readings import Origin, Reading

FUNCTIONS = (
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "ceil", "floor",
)  # fmt: skip
_ARITHMETIC = ("add", "sub", "mul", "truediv", "pow")
COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
OPERATORS = {name: getattr(operator, name) for name in (*_ARITHMETIC, *COMPARISONS, "neg", "abs")}
_PLAIN = OPERATORS | {name: getattr(math, name) for name in FUNCTIONS} | {"max": max, "min": min}
_ASSERTS = re.compile(r"assert\b[^;]*$")  # whether it holds is ignored


@dataclass(eq=False)
class Trace:
    """One run of a user's code."""

    escapes: list[tuple[Place | None, "Traced"]] = field(default_factory=list)
    """Each comparison that the code made, and each number that it took the plain value of."""
    counts: list["Traced"] = field(default_factory=list)
    """The numbers that it used as a position or a count."""
    running: bool = True
    origins: dict[Any, Origin] = field(default_factory=dict)
    """Once the model has its Params, the one that each piece of data has become."""


class Traced:
    """It is no subclass of float, since NumPy and pandas would quietly turn that into a float."""

    __slots__ = ("args", "operation", "trace", "value")

    def __init__(self, value: Any, trace: Trace, operation: str | None, args: tuple[Any, ...]) -> None:
        """With no operation it is a piece of data, and its one argument says which."""
        self.value, self.trace, self.operation, self.args = value, trace, operation, args

    def escaped(self, frame: FrameType) -> Any:
        # Pyomo compares a value with its domain and its bounds, and of its components only Piecewise acts on that.
        module = frame.f_globals.get("__name__", "")
        check = self.operation in COMPARISONS and module.startswith("pyomo.") and not module.endswith("piecewise")
        if self.trace.running and not check:
            place = users_place(frame)
            if not (place and _ASSERTS.match(place.text)):
                self.trace.escapes.append((place, self))
        return self.value

    # Pyomo drops a factor of 1 and a term of 0 from an expression, so to Pyomo it is neither.
    def __bool__(self) -> bool:
        frame = sys._getframe(1)
        return simplifies(frame) or bool(apply("ne", self, 0).escaped(frame))

    def __hash__(self) -> int:
        frame = sys._getframe(1)
        return id(self) if simplifies(frame) else hash(self.escaped(frame))

    def __pos__(self) -> "Traced":
        return self

    def __neg__(self) -> "Traced":
        return apply("neg", self)

    def __abs__(self) -> "Traced":
        return apply("abs", self)

    def conjugate(self) -> "Traced":
        return self

    def item(self) -> "Traced":
        return self

    def __repr__(self) -> str:
        return str(self.value)

    def __format__(self, form: str) -> str:
        return format(self.value, form)

    def __deepcopy__(self, memo: object) -> "Traced":
        return self

    __copy__ = __pos__

    def __reduce__(self) -> tuple[Any, ...]:
        """One that leaves with the model is a reading of its Param, so that a later use of it is seen to be frozen."""
        source = self
        while source.operation is not None:
            source = next(arg for arg in source.args if type(arg) is Traced)
        origin = self.trace.origins.get(source.args[0])
        return Reading(self.value, origin).__reduce__() if origin else (float, (self.value,))


def plain(number: Any) -> Any:
    return number.value if type(number) is Traced else number


def apply(operation: str, *args: Any) -> Traced:
    """An operation on numbers, of which at least one is traced."""
    args = tuple(arg.item() if hasattr(arg, "dtype") else arg for arg in args)
    trace = next(arg.trace for arg in args if type(arg) is Traced)
    return Traced(_PLAIN[operation](*map(plain, args)), trace, operation, args)


def evaluate(
    root: Any, data: Callable[[Any], Any], operations: Mapping[str, Callable[..., Any]], done: dict[int, Any]
) -> Any:
    """A number's formula, with other objects for its data. `done` keeps the parts that formulas share."""
    stack = [root]
    while stack and type(root) is Traced:
        node = stack[-1]
        if id(node) in done:
            stack.pop()
        elif node.operation is None:
            done[id(node)] = node, data(node.args[0])
        elif waiting := [arg for arg in node.args if type(arg) is Traced and id(arg) not in done]:
            stack += waiting
        else:
            args = (done[id(arg)][1] if type(arg) is Traced else arg for arg in node.args)
            done[id(node)] = node, operations[node.operation](*args)
    return done[id(root)][1] if type(root) is Traced else root


def sources(roots: Iterable[Any]) -> list[Any]:
    """The pieces of data that some numbers were computed from."""
    found: list[Any] = []
    seen, stack = set(), list(roots)
    while stack:
        node = stack.pop()
        if type(node) is Traced and id(node) not in seen:
            seen.add(id(node))
            found += node.args if node.operation is None else ()
            stack += node.args
    return found


def value_at(root: Any, numbers: Mapping[Any, float]) -> Any:
    """A number's formula at other values of its data, or NaN if it has no value there."""
    try:
        value = evaluate(root, numbers.__getitem__, _PLAIN, {})
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
    return math.nan if isinstance(value, complex) else value


def following(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of `math` that keeps the trace."""

    def follow(*args: Any) -> Any:
        args = (list(args[0]),) if name == "fsum" else args
        if not any(type(arg) is Traced for arg in (args[0] if name == "fsum" else args)):
            return function(*args)
        if name == "fsum":
            return sum(args[0])
        if name == "hypot":
            return apply("sqrt", sum(arg**2 for arg in args))
        if name == "log" and len(args) == 2:
            return follow(args[0]) / follow(args[1])
        return apply({"fabs": "abs"}.get(name, name), *args)

    return follow


def extreme(name: str, numbers: Iterable[Any]) -> Any:
    """The "max" or "min" of some numbers, or None unless they are all numbers and one is traced."""
    numbers = list(numbers)
    traced = any(type(number) is Traced for number in numbers) and all(isinstance(x, Real) for x in numbers)
    return None if not traced else apply(name, *numbers) if len(numbers) > 1 else numbers[0]


def _binary(name: str, reflected: bool) -> Callable[[Traced, Any], Any]:
    def method(self: Traced, other: Any) -> Any:
        if not isinstance(other, Real):
            return NotImplemented
        if name not in COMPARISONS:
            return apply(name, other, self) if reflected else apply(name, self, other)
        frame = sys._getframe(1)
        if name in ("eq", "ne") and simplifies(frame):
            return name == "ne"
        return apply(name, self, other).escaped(frame)

    return method


_STEPS: dict[Any, Callable[..., Any]] = {
    round: lambda number, digits=None: number * 10 ** (plain(digits) or 0) + 0.5,
    int: operator.pos,
    math.trunc: operator.pos,
    operator.index: operator.pos,
    operator.floordiv: operator.truediv,
    operator.mod: operator.truediv,
}
"""Each function steps where this one passes a whole number."""


def _in_users_code(frame: FrameType) -> bool:
    """Other than on a line that only shows a number."""
    place = Place(frame.f_code.co_filename, frame.f_lineno)
    return not is_library(place.file) and not re.match(r"(print|log(ger|ging)?\.\w+)\(", place.text)


def _escaping(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: Traced, *others: Any) -> Any:
        if function is operator.index:
            self.trace.counts.append(self)
        args, frame = (self, *others)[:: -1 if reflected else 1], sys._getframe(1)
        result = function(*(arg.escaped(frame) if type(arg) is Traced else arg for arg in args))
        if function in _STEPS and isinstance(result, Real) and math.isfinite(result) and _in_users_code(frame):
            apply("floor", _STEPS[function](*args)).escaped(frame)
        return result

    return method


def _function(name: str) -> Callable[[Traced], Traced]:
    return lambda self: apply(name, self)


for _name in (*_ARITHMETIC, *COMPARISONS):
    setattr(Traced, f"__{_name}__", _binary(_name, False))
for _name in _ARITHMETIC:
    setattr(Traced, f"__r{_name}__", _binary(_name, True))
for _name, _plain in (
    ("float", float),
    ("int", int),
    ("index", operator.index),
    ("round", round),
    ("trunc", math.trunc),
):
    setattr(Traced, f"__{_name}__", _escaping(_plain))
for _name in ("floordiv", "mod"):
    setattr(Traced, f"__{_name}__", _escaping(getattr(operator, _name)))
    setattr(Traced, f"__r{_name}__", _escaping(getattr(operator, _name), True))
for _name in FUNCTIONS:
    # NumPy applies a function to an array of objects by calling the method of that name.
    _method = f"__{_name}__" if _name in ("ceil", "floor") else _name.replace("a", "arc", _name[0] == "a")
    setattr(Traced, _method, _function(_name))
Traced.round, Traced.rint = _escaping(round), _escaping(round)  # type: ignore[attr-defined]
Traced.__conform__ = _escaping(lambda number, protocol: number)  # type: ignore[attr-defined]  # for SQLite
Real.register(Traced)
RegisterNumericType(Traced)
