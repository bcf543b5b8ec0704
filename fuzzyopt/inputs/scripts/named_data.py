"""What the keys of an instance can name: a model's Params and constraints, and the plain data of its code."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn

from pyomo.core import Param, Var

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.inputs.scripts import plain_data
from fuzzyopt.inputs.scripts.substituting import Variable
from fuzzyopt.modelling import walking

Parts = tuple[str, ...]
Group = dict[Any, Parts]
"""Some entries, each with the parts of its index that are still to be named."""
TOP = "script"
"""What stands before a top-level variable whose own name is taken by a Param."""


def spelt(parts: Iterable[Any]) -> Parts:
    """An index as a TOML key gives it, where everything is text."""
    whole = (int(part) if isinstance(part, float) and part.is_integer() else part for part in parts)
    return tuple(piece.strip(" '\"") for part in whole for piece in str(part).split(","))


def parts_of(key: Any) -> tuple[Any, ...]:
    return () if key is None else plain_data.flat(key if isinstance(key, tuple) else (key,))


def _number(param: Any, index: Any) -> Any:
    try:
        entry = param[index]
    except ValueError:
        return None
    number = entry(exception=False) if hasattr(entry, "is_parameter_type") else entry
    return number if isinstance(number, Real) and not isinstance(number, bool) and math.isfinite(number) else None


@dataclass(eq=False)
class Named:
    name: str
    holder: Any
    """A component, or the value of a variable."""
    variable: Variable | None = None

    @property
    def is_param(self) -> bool:
        return not self.variable and self.holder.ctype is Param

    @functools.cached_property
    def numbers(self) -> dict[Any, Any]:
        """Each entry's finite number, or None if it has none. The keys are indices, or for plain data its Keys."""
        if self.variable:
            return plain_data.numbers_in(self.holder)
        if self.holder.ctype is Var:
            return {index: x.value for index, x in self.holder.items() if x.fixed and x.value is not None}
        if self.holder.ctype is not Param:
            return dict.fromkeys(self.holder)
        indices = self.holder.index_set() if self.holder.index_set().isfinite() else self.holder.sparse_keys()
        return {index: _number(self.holder, index) if index in self.holder else None for index in list(indices)}

    def label(self, key: Any) -> str:
        return f"{self.name}[{','.join(map(str, parts_of(key)))}]" if parts_of(key) else self.name

    @functools.cached_property
    def _groups(self) -> dict[Parts, Group]:
        return {(): {key: spelt(parts_of(key)) for key in self.numbers}}

    @functools.cached_property
    def _by_index(self) -> dict[Parts, Any]:
        return {parts: key for key, parts in self._groups[()].items()}

    @functools.cached_property
    def _parts(self) -> set[str]:
        return {part for parts in self._by_index for part in parts}

    def select(self, path: Parts, place: str) -> Group:
        """The entries that a path leads to. Each step names the first or the last part of what is left of an index."""
        if any("." in step for step in path):
            path = tuple(part for step in path for part in ([step] if step in self._parts else step.split(".")))
        if path in self._by_index:
            return {self._by_index[path]: ()}
        if "*" in path:
            fitting = ((key, parts) for key, parts in self._groups[()].items() if len(parts) >= len(path))
            return {
                key: (*(part for step, part in zip(path, parts, strict=False) if step == "*"), *parts[len(path) :])
                for key, parts in fitting
                if all(step in ("*", part) for step, part in zip(path, parts, strict=False))
            } or self._refuse(path, place)
        for size in range(len(path)):
            done, group = path[:size], self._groups[path[:size]]
            if path[: size + 1] not in self._groups:
                first: dict[Parts, Group] = {}
                last: dict[Parts, Group] = {}
                for key, parts in (item for item in group.items() if item[1]):
                    first.setdefault((*done, parts[0]), {})[key] = parts[1:]
                    last.setdefault((*done, parts[-1]), {})[key] = parts[:-1]
                # A DataFrame's column comes before its row, as it does in pandas.
                self._groups.update(first | last if hasattr(self.holder, "columns") else last | first)
            if path[: size + 1] not in self._groups:
                self._refuse(path, place)
        return self._groups[path]

    def _refuse(self, path: Parts, place: str) -> NoReturn:
        if () in self._by_index:
            raise InputError(f"{place} is not indexed, so it takes one value.")
        near = {",".join(known): None for known in (*self._groups, *self._by_index) if len(known) == len(path)}
        raise InputError(f"{place} has no index '{','.join(path)}'. {suggestion(','.join(path), near)}")


def components(model: Any, kind: Any) -> dict[str, Named]:
    return {part.name: Named(part.name, part) for part in model.component_objects(kind, descend_into=walking.BLOCKS)}


def everything(model: Any, variables: Mapping[Variable, Any]) -> dict[str, Named]:
    """A model's data, by name. A name goes to a Param first, next to the top level, and last to a fixed Var."""
    found = components(model, Param)
    for (scope, name), value in sorted(variables.items(), key=lambda item: bool(item[0][0])):
        if plain_data.has_numbers(value):
            full = f"{scope or TOP}.{name}"
            found[full] = Named(full if name in found else name, value, (scope, name))
            found.setdefault(name, found[full])
    return found | {name: x for name, x in components(model, Var).items() if name not in found and x.numbers}


def distinct(found: Mapping[str, Named]) -> Iterator[Named]:
    return (named for name, named in found.items() if name == named.name)
