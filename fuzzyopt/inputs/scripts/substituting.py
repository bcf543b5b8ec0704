"""Other numbers put in place of a model's data, while the user's code builds that model."""

import contextlib
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from json import JSONEncoder
from typing import Any

from pyomo.core.base.param import Param, ParamData
from pyomo.core.base.var import Var, VarData

from fuzzyopt.inputs.scripts import numpy_shims, plain_data, user_code
from fuzzyopt.inputs.scripts.plain_data import Keys
from fuzzyopt.modelling import tracing
from fuzzyopt.modelling.tracing import Traced

Variable = tuple[str, str]
"""The function that holds a variable, which is empty at the top level, and its name."""
Tag = tuple[str, str, int]
"""A Param or a Var in any run of the same code: the run's step, its name, and how many so named came before it."""
_TAG = "_fuzzyopt_tag"


def tag_of(param: Any) -> Tag | None:
    return vars(param).get(_TAG)


def _holds(number: Any, new: Any) -> bool:
    return number is new if Traced in (type(number), type(new)) else bool(number == new)


@dataclass(eq=False)
class Substitution:
    """One run. With nothing to substitute, it only takes note of the Params and of the variables of functions.

    A variable's number is replaced as soon as it has the value that it ends with, so what is computed from it follows.
    """

    variables: Mapping[Variable, Mapping[Keys, tuple[Any, Any]]] = field(default_factory=dict)
    """The old and the new number at each place."""
    params: Mapping[Tag, Mapping[Any, Any]] = field(default_factory=dict)
    gaps: Callable[[Any], Mapping[Any, Any]] = lambda param: {}
    """The values that the instance gives to a Param of an abstract model, where its data has none."""
    starts: dict[Variable, int] = field(default_factory=dict)
    """For data that the code rearranges, the first visit to change it at. A run that adds to this must be repeated."""
    traced: bool = False
    displaced: list[tuple[Traced, Traced]] = field(default_factory=list)
    """Each traced number that the code had computed from others, with its formula."""

    def __post_init__(self) -> None:
        self.placed: dict[Variable, set[Keys]] = {variable: set() for variable in self.variables}
        self._last: dict[Variable, Any] = {}
        self._complete: set[Variable] = set()
        self._visits: Counter[Variable] = Counter()
        self._sites: Counter[tuple[Any, Variable]] = Counter()
        self._built: Counter[tuple[str, str]] = Counter()

    @property
    def changes(self) -> bool:
        return bool(self.variables or self.params)

    def visit(self, site: Any, scope: str, name: str, value: Any) -> Any:
        """The value that a variable is to have, after the statement at `site`."""
        variable = scope, name
        self._sites[site, variable] += 1
        if variable in self.variables:
            self._visits[variable] += 1
            settled = variable in self._complete and self._last[variable] is value and self._sites[site, variable] > 1
            if not settled and self._visits[variable] >= self.starts.get(variable, 0):
                value = self._replaced(variable, value)
        self._last[variable] = value
        return value

    def _replaced(self, variable: Variable, value: Any) -> Any:
        wanted, numbers = self.variables[variable], plain_data.numbers_in(value)
        lost = [keys for keys in self.placed[variable] if not _holds(numbers.get(keys), wanted[keys][1])]
        if lost and _is_rearranged(numbers, {keys: wanted[keys] for keys in lost}):
            self.starts[variable] = self._visits[variable]
        ready = {keys for keys, (old, _) in wanted.items() if _holds(numbers.get(keys), old)}
        self.placed[variable] = ready | {keys for keys, (_, new) in wanted.items() if _holds(numbers.get(keys), new)}
        computed = [keys for keys in wanted.keys() - self.placed[variable] if type(numbers.get(keys)) is Traced]
        self.displaced += [(wanted[keys][1], numbers[keys]) for keys in computed]
        complete = len(self.placed[variable]) + len(computed) == len(wanted)
        (self._complete.add if complete else self._complete.discard)(variable)
        if not ready:
            return value
        return plain_data.mapped(value, lambda keys, number: wanted[keys][1] if keys in ready else number)

    def locals(self) -> dict[Variable, Any]:
        """The last values of the variables of each function that ran once."""
        repeated = {scope for (_, (scope, _)), count in self._sites.items() if count > 1}
        repeated -= {scope for scope, _ in self.variables}
        return {key: value for key, value in self._last.items() if key[0] and key[0] not in repeated}

    def call(self, function: Any) -> Any:
        """What to call in place of a function that would lose the trace of a number."""
        return numpy_shims.keeping_trace(function) if self.traced else function

    def _fill(self, param: Any, numbers: Mapping[Any, Any]) -> None:
        for index, new in numbers.items():
            if index not in param.index_set():
                continue
            if param.ctype is Var:
                param[index]._value = new
                continue
            if self.traced:
                with contextlib.suppress(ValueError):
                    self._displace(getattr(param[index], "_value", param[index]), new)
            if param.is_indexed() and not param.mutable:
                param._data[index] = new
                continue
            entry = param._data.setdefault(index, ParamData(param) if param.is_indexed() else param)
            entry._index, entry._value = index, new

    def _displace(self, old: Any, new: Any) -> None:
        if type(old) is Traced and type(new) is Traced and old is not new:
            self.displaced.append((new, old))

    @contextlib.contextmanager
    def applied(self, step: str) -> Iterator[None]:
        """Reach into each Param and Var as Pyomo builds or sets it. Everything is restored afterwards."""

        def constructing(construct: Callable[..., None], param: Any, data: Any = None) -> None:
            if param._constructed is not False:
                return construct(param, data)
            name = param.local_name
            construct(param, data)
            vars(param)[_TAG] = step, name, self._built[step, name]
            self._built[step, name] += 1
            self._fill(param, self.gaps(param) if step == "instance" and param.ctype is Param else {})
            return self._fill(param, self.params.get(vars(param)[_TAG], {}))

        def setting(set_value: Callable[..., None], entry: Any, *args: Any, **options: Any) -> None:
            set_value(entry, *args, **options)
            param = entry.parent_component()
            wanted = self.params.get(vars(param).get(_TAG, ())) if getattr(param, "_constructed", False) else None
            if wanted and (index := _index_of(entry, *args, **options)) in wanted:
                self._displace(entry._value, wanted[index])
                entry._value = wanted[index]

        with contextlib.ExitStack() as stack:
            for kind, entry in ((Param, ParamData), (Var, VarData)):
                stack.enter_context(user_code.patched(kind, "construct", partial(constructing, kind.construct)))
                if self.params:
                    stack.enter_context(user_code.patched(entry, "set_value", partial(setting, entry.set_value)))
            for name in (*tracing.FUNCTIONS, "fabs", "hypot", "pow", "fsum") if self.traced else ():
                stack.enter_context(user_code.patched(math, name, tracing.following(name, getattr(math, name))))
            if self.traced:
                stack.enter_context(user_code.patched(JSONEncoder, "default", partial(_encoded, JSONEncoder.default)))
            yield


def _encoded(default: Callable[..., Any], encoder: Any, value: Any) -> Any:
    return value.escaped(sys._getframe(1)) if type(value) is Traced else default(encoder, value)


def _index_of(entry: Any, value: Any = None, idx: Any = (), **options: Any) -> Any:
    """A new entry is given its value before it is told its index."""
    return idx if isinstance(entry, ParamData) and entry.parent_component()._data.get(idx) is entry else entry._index


def _is_rearranged(numbers: Mapping[Keys, Any], lost: Mapping[Keys, tuple[Any, Any]]) -> bool:
    """Whether new numbers have been moved or computed with, and not just overwritten by the old ones once more."""
    if not all(_holds(numbers.get(keys), old) for keys, (old, _) in lost.items()):
        return True
    moved = {id(new) if type(new) is Traced else new for _, new in lost.values()}
    return any((id(number) if type(number) is Traced else number) in moved for number in numbers.values())
