"""The number that a fuzzy Param holds: a float that remembers its Param, and passes that on through arithmetic.

`value(m.demand)` is such a float, so wherever one turns up in a constraint, a fuzzy value has been frozen.
"""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from pyomo.common.numeric_types import RegisterNumericType

from fuzzyopt.modelling.places import Place, is_library, simplifies, users_place

_BUILDS = re.compile(r"\b(Constraint|Objective|Expression|Param|Disjunction|bounds *=)|\.(fix|set[lu]b|add)\(")
_REPORTS = re.compile(r"(print|assert|display|log\w*\.)\b")
_STARTS = re.compile(r"\bVar\((?!.*bounds *=)")
_MATH = re.compile(r"\bmath\.\w+\(")


@dataclass(eq=False)
class Origin:
    """What is known of the uses of one fuzzy Param's values."""

    param: Any
    computed: bool = False
    """Whether any arithmetic has been done with one."""
    losses: dict[Place, int] = field(default_factory=dict)
    """Where one became an ordinary number, and how many components the model had by then; -1 if it was being built."""
    former: dict[Any, Any] = field(default_factory=dict)
    """The plain values that it held before it was made fuzzy, by index."""

    def size(self) -> int:
        block = self.param.parent_block()
        return 0 if block is None else len(block.component_map())

    def lose(self, frame: FrameType) -> None:
        place = users_place(frame)
        if place is None or place in self.losses or _REPORTS.match(place.text):
            return
        building = False
        outer: FrameType | None = frame
        while outer is not None and not building:
            building = outer.f_code.co_name == "construct" and outer.f_globals["__name__"].startswith("pyomo.")
            outer = outer.f_back
        if building or not _STARTS.search(place.text):
            self.losses[place] = -1 if building or _BUILDS.search(place.text) else self.size()

    def watch(self, frame: FrameType) -> None:
        """The functions of `math` take a float without a sign, so only the line of code shows them."""
        place = None if is_library(frame.f_code.co_filename) else users_place(frame)
        if place and _MATH.search(place.text):
            self.lose(frame)


class Reading(float):
    __slots__ = ("origin",)
    origin: Origin

    def __new__(cls, value: float, origin: Origin | None = None) -> Any:
        if origin is None:
            return float(value)
        reading = super().__new__(cls, value)
        reading.origin = origin
        return reading

    def __reduce__(self) -> tuple[Any, ...]:
        # The origin is set afterwards, since it leads back here through its Param.
        return _blank, (self.real,), (None, {"origin": self.origin})

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        self._leave(sys._getframe(1))
        return getattr(function, method)(*(x.real if type(x) is Reading else x for x in inputs), **options)

    def _leave(self, frame: FrameType) -> None:
        if not is_library(frame.f_code.co_filename):
            self.origin.lose(frame)

    # The next three keep Pyomo from dropping a 0 or a 1, and the trace with it.
    def __bool__(self) -> bool:
        return self.real != 0 or simplifies(sys._getframe(1))

    def __eq__(self, other: object) -> bool:
        return not simplifies(sys._getframe(1)) and float.__eq__(self, other)

    def __hash__(self) -> int:
        return hash(self.real)


def _blank(value: float) -> Reading:
    return float.__new__(Reading, value)


def _arithmetic(name: str) -> Callable[..., Any]:
    plain = getattr(float, name)

    def method(self: Reading, *others: Any) -> Any:
        result = plain(self, *others)
        if type(result) is not float:
            return result
        self.origin.computed = True
        self.origin.watch(sys._getframe(1))
        return Reading(result, self.origin)

    return method


def _conversion(name: str) -> Callable[..., Any]:
    plain = getattr(float, name)

    def method(self: Reading, *others: Any) -> Any:
        result = plain(self.real, *others)
        if result is not NotImplemented:
            self._leave(sys._getframe(1))
        return result

    return method


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    for _side in ("", "r"):
        setattr(Reading, f"__{_side}{_name}__", _arithmetic(f"__{_side}{_name}__"))
for _name in ("neg", "pos", "abs"):
    setattr(Reading, f"__{_name}__", _arithmetic(f"__{_name}__"))
for _name in ("float", "int", "round", "floor", "ceil", "trunc", "lt", "le", "gt", "ge"):
    setattr(Reading, f"__{_name}__", _conversion(f"__{_name}__"))
RegisterNumericType(Reading)
