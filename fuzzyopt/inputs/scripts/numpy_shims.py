"""Stand-ins for the functions of Python, NumPy and pandas that would lose the trace of a number, or refuse it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fuzzyopt.inputs.scripts import plain_data
from fuzzyopt.modelling import tracing
from fuzzyopt.modelling.tracing import Traced

_REAL = {"float", "float64", str(float), str(np.float64)}


def _is_traced(value: Any) -> bool:
    if type(value) is Traced or str(getattr(value, "dtype", "object")) != "object":
        return type(value) is Traced
    return any(type(number) is Traced for number in plain_data.numbers_in(value).values())


def _converted(function: Any, data: Any, *args: Any, **options: Any) -> Any:
    """What is asked to hold floats holds objects."""
    if type(data) is Traced and not args and not options and function in (float, np.float64):
        return data
    if any(str(kind) in _REAL for kind in (*args[:1], options.get("dtype"))) and _is_traced(data):
        args, options = (), options | {"dtype": object}
    return function(data, *args, **options)


def _tested(function: Any, data: Any, *args: Any, **options: Any) -> Any:
    """A test that comes out the same in every scenario."""
    if function is isinstance:
        return function(tracing.plain(data), *args)
    if _is_traced(data):
        data = plain_data.mapped(data, lambda _, number: tracing.plain(number))
    return function(data, *args, **options)


def _extreme(function: Any, *args: Any, **options: Any) -> Any:
    builtin = function is max or function is min
    args = (list(args[0]),) if builtin and len(args) == 1 else args
    found = None
    if not options and (builtin or (len(args) == 1 and not hasattr(args[0], "columns"))):
        found = tracing.extreme(function.__name__[-3:], args if args[1:] else args[0] if builtin else np.ravel(args[0]))
    return function(*args, **options) if found is None else found


def _mean(function: Any, data: Any, *args: Any, **options: Any) -> Any:
    if hasattr(data, "iloc") and _is_traced(data):
        return data.sum(*args, **options) / data.count(*args, **options)
    return function(data, *args, **options)


_BY_NAME: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("float", "float64", "array", "asarray", "astype", "to_numpy"), _converted),
    **dict.fromkeys(("isinstance", "isnan", "isinf", "isfinite"), _tested),
    **dict.fromkeys(("max", "min", "amax", "amin"), _extreme),
    "mean": _mean,
}
NAMES = tuple(_BY_NAME)


def keeping_trace(function: Any) -> Any:
    """What to call in place of a function, or of a method of an array or a table."""
    name, owner = getattr(function, "__name__", ""), getattr(function, "__self__", None)
    if name not in _BY_NAME:
        return function
    if hasattr(owner, "shape") and hasattr(type(owner), name):
        return functools.partial(_BY_NAME[name], getattr(type(owner), name), owner)
    ours = isinstance(function, np.ufunc) or getattr(function, "__module__", None) in ("builtins", "math", "numpy")
    return (
        (lambda *args, **options: _BY_NAME[name](function, *args, **options) if args else function(**options))
        if ours
        else function
    )
