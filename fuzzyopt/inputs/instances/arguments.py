"""The arguments of a function that builds a model, from the keys of an instance."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.instances import param_tables
from fuzzyopt.inputs.instances.marks import Section
from fuzzyopt.inputs.scripts import plain_data
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.params import nominal
from fuzzyopt.modelling.schema import quantity


def _parted(given: Any, is_number: bool) -> tuple[Any, Any]:
    """A value with plain numbers in place of its fuzzy ones; and those by key, or None if it has none.

    A list is a fuzzy number only where a number is known to belong.
    """
    if isinstance(given, FuzzyNumber) or (isinstance(given, str) and cells.is_spread(given)):
        is_number = True
    if is_number and isinstance(given, (FuzzyNumber, str, list, tuple)):
        number = quantity(given)
        return (nominal(number), number) if isinstance(number, FuzzyNumber) else (number, None)
    if type(given) not in (dict, list, tuple):
        return given, None
    parts = {key: _parted(x, is_number) for key, x in (given.items() if type(given) is dict else enumerate(given))}
    plain = {key: value for key, (value, _) in parts.items()}
    fuzzy = {key: number for key, (_, number) in parts.items() if number is not None}
    return plain if type(given) is dict else type(given)(plain.values()), fuzzy or None


def split(function: Callable[..., Any], tables: Sequence[Section]) -> tuple[dict[str, Any], list[Section]]:
    """The crisp arguments that some tables give a function, and the tables with only what is left to mark."""
    signature = inspect.signature(function).parameters
    named = {key: x.default for key, x in signature.items() if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)}
    arguments: dict[str, Any] = {}
    left = []
    for table in tables:
        values = dict(table.values)
        for key in filter(named.__contains__, table.values):
            given, known = values[key], arguments.get(key, named[key])
            numeric = plain_data.has_numbers(known)
            relative = isinstance(given, str) and cells.is_spread(given)
            if numeric and (
                not table.replaces or relative or (isinstance(given, (str, Mapping)) and param_tables.is_table(given))
            ):
                continue
            try:
                arguments[key], values[key] = _parted(
                    given, not table.replaces or (numeric and isinstance(known, Real))
                )
            except InputError as error:
                raise InputError(f"{table.title}, '{key}': {error}") from None
        left.append(dataclasses.replace(table, values={key: x for key, x in values.items() if x is not None}))
    return arguments, left
