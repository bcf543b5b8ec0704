"""The numbers in a script's plain data: numbers, lists, dicts, arrays, Series and DataFrames, nested in any way."""

import copy
import dataclasses
import enum
import sys
from collections.abc import Callable, Container, Iterator
from functools import partial
from numbers import Real
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from fuzzyopt.modelling.places import is_library
from fuzzyopt.modelling.tracing import Traced, plain

Keys = tuple[Any, ...]
"""The way to one number: a key, a position or a label for each level."""
_INFINITE = sys.float_info.max
_DEEPEST = 6
_MOST_FIELDS = 60


class Position(int):
    """A place in a tuple."""


def _column(values: list[Any]) -> np.ndarray:
    if all(isinstance(value, Real) and type(value) is not Traced for value in values):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def _labels(index: pd.Index) -> list[Any]:
    return index.tolist() if index.is_unique else list(range(len(index)))


def is_record(value: Any) -> bool:
    """A namespace, a dataclass, a module beside the script, or an object of one of the script's own plain classes."""
    if isinstance(value, ModuleType):
        return not is_library(getattr(value, "__file__", None) or __file__)
    kind = type(value)
    own = all(base.__module__.startswith(("__main__", "_fuzzyopt_model_")) for base in kind.__mro__[:-1])
    return hasattr(value, "__dict__") and (own or kind is SimpleNamespace or dataclasses.is_dataclass(kind))


def _opened(value: Any) -> tuple[list[Keys], list[Any], Callable[[list[Any]], Any]] | None:
    """A container's keys and items, and a function that makes one like it from other items."""

    def filled(made: Any, target: Any, keys: list[Any], items: list[Any]) -> Any:
        for key, item in zip(keys, items, strict=True):
            target[key] = item
        return made

    if isinstance(value, dict):
        keys: Any = list(value)
        return (
            [(key,) for key in keys],
            list(value.values()),
            lambda new: filled(made := copy.copy(value), made, keys, new),
        )
    if is_record(value):
        # It is changed in place, since its methods or functions must see the change. Each run makes it anew.
        keys = [name for name in vars(value) if not name.startswith("__")]
        return [(key,) for key in keys], [vars(value)[key] for key in keys], partial(filled, value, vars(value), keys)
    if isinstance(value, (list, tuple)):
        keys = getattr(value, "_fields", map(Position if isinstance(value, tuple) else int, range(len(value))))
        return [(key,) for key in keys], list(value), getattr(value, "_make", type(value))
    if isinstance(value, np.ndarray) and value.dtype.kind in "iufO":
        items = np.asarray(value).ravel().tolist()
        return list(np.ndindex(value.shape)), items, lambda new: _column(new).reshape(value.shape).view(type(value))
    if isinstance(value, pd.Series):
        labels = [(label,) for label in _labels(value.index)]
        return labels, value.tolist(), lambda new: pd.Series(_column(new), value.index, name=value.name)
    if isinstance(value, pd.DataFrame):
        rows, height = _labels(value.index), len(value)
        old = [item for position in range(value.shape[1]) for item in value.iloc[:, position].tolist()]

        def frame(new: list[Any]) -> Any:
            made = value.copy()
            for position in range(value.shape[1]):
                part = slice(position * height, (position + 1) * height)
                if any(a is not b for a, b in zip(new[part], old[part], strict=True)):
                    made.isetitem(position, _column(new[part]))
            return made

        return [(row, column) for column in _labels(value.columns) for row in rows], old, frame
    return None


def mapped(value: Any, change: Callable[[Keys, Any], Any], keys: Keys = (), within: tuple[int, ...] = ()) -> Any:
    """The data with each finite number passed through `change`. A container of a changed number is copied."""
    if isinstance(value, Real):
        is_number = not isinstance(value, (bool, enum.Enum)) and abs(plain(value)) < _INFINITE
        return change(keys, value) if is_number else value
    opened = _opened(value) if len(within) < _DEEPEST and id(value) not in within else None
    if opened is None:
        return value
    (steps, items, make), within = opened, (*within, id(value))
    changed = [mapped(item, change, keys + step, within) for step, item in zip(steps, items, strict=True)]
    return value if all(new is old for new, old in zip(changed, items, strict=True)) else make(changed)


def numbers_in(value: Any) -> dict[Keys, Any]:
    """Each finite number in some data."""
    found: dict[Keys, Any] = {}
    mapped(value, found.setdefault)
    return found


def has_numbers(value: Any) -> bool:
    def stop(keys: Keys, number: Any) -> None:
        raise StopIteration

    try:
        mapped(value, stop)
    except StopIteration:
        return True
    return False


def flat(keys: Keys) -> Keys:
    """The keys as the parts of a Pyomo index."""
    parts = (part for key in keys for part in (flat(key) if isinstance(key, tuple) else [key]))
    return tuple(x.item() if isinstance(x, np.generic) else int(x) if type(x) is Position else x for x in parts)


def fields(ways: list[Keys], members: Container[Any], level: int = 0) -> Iterator[tuple[Keys, list[Keys]]]:
    """Numbers grouped as a reader would, each group with its words: keys among which is no member of the model's sets.

    So the columns `price` and `stock` of a table are two groups, and the columns of a matrix are one. Records with no
    field names, such as `(origin, destination, cost)`, are grouped by position.
    """
    groups: dict[Any, list[Keys]] = {}
    for keys in ways:
        if len(keys) > level:
            groups.setdefault(keys[level], []).append(keys)
    named = all(isinstance(key, str) and key not in members for key in groups)
    placed = level > 0 and all(type(key) is Position for key in groups) and all(len(x) <= level + 1 for x in ways)
    if not groups:
        yield (), ways
    elif (named or placed) and len(groups) <= _MOST_FIELDS:
        for word, group in groups.items():
            yield from (((word, *words), own) for words, own in fields(group, members, level + 1))
    else:
        yield from fields(ways, members, level + 1)
