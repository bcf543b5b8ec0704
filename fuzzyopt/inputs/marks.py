"""The [fuzzy] and [soft] tables of an instance, applied to a built model."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.core import Constraint, Param, RangeSet, Set, value
from pyomo.core.expr.visitor import identify_mutable_parameters

from fuzzyopt.errors import FuzzyOptWarning, InputError, ModelError, listing, suggestion
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.params import fuzzify
from fuzzyopt.modelling.schema import quantity
from fuzzyopt.modelling.soft import soften


def _spelt(index: Any) -> str:
    """An index as a TOML key gives it, where everything is text."""
    parts = index if isinstance(index, tuple) else str(index).split(",")
    return ",".join(piece.strip(" '\"") for part in parts for piece in str(part).split(","))


def _leaves(given: Any, keys: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if isinstance(given, Mapping):
        for key, inner in given.items():
            yield from _leaves(inner, (*keys, *(key if isinstance(key, tuple) else [key])))
    else:
        yield keys, given


def _entries(model: Any, table: Mapping[str, Any], kind: Any, title: str) -> Iterator[tuple[Any, Any, Any, str]]:
    """Each (component, index, value, place) that a table sets. Whole components come first, so that entries win."""
    components = {component.name: component for component in model.component_objects(kind, descend_into=True)}
    chosen = []
    for keys, given in _leaves(table):
        # `block.cost.a`, `"cost[a]"` and `cost = {a = …}` all name an entry of a component.
        for split in range(len(keys), 0, -1):
            name, rest = ".".join(map(str, keys[:split])), keys[split:]
            if name not in components and name.endswith("]"):
                name, _, inside = name[:-1].partition("[")
                rest = (inside, *rest)
            if name in components:
                chosen.append((name, rest, given))
                break
        else:
            raise InputError(f"{title}: the model has no {kind.__name__} '{name}'. {suggestion(name, components)}")
    indices: dict[str, dict[str, Any]] = {}
    for name, rest, given in sorted(chosen, key=lambda item: bool(item[1])):
        component, place = components[name], f"{title}, '{name}'"
        if not rest:
            yield from ((component, index, given, place) for index in _indices(component, given))
            continue
        if not component.is_indexed():
            raise InputError(f"{place} is not indexed, so it takes one value.")
        if name not in indices:
            indices[name] = {_spelt(index): index for index in _indices(component, None)}
        key = _spelt(rest)
        if key not in indices[name]:
            raise InputError(f"{place} has no index '{key}'. {suggestion(key, indices[name])}")
        yield component, indices[name][key], given, f"{title}, '{name}[{key}]'"


def _indices(component: Any, given: Any) -> list[Any]:
    """A spread applies to the entries that have a value; anything else may also fill a Param's gaps."""
    relative = isinstance(given, str) and cells.is_spread(given)
    return list(component if relative or component.ctype is Constraint else component.index_set())


def _centre(entry: Any) -> float | None:
    number = value(entry, exception=False) if hasattr(entry, "is_expression_type") else entry
    return float(number) if isinstance(number, (int, float)) else None


def _names_read(component: Any) -> set[str]:
    """The names of the Params that a Param or a set was computed from, as far as Pyomo keeps that."""
    rule = getattr(component, "_rule", None) or getattr(getattr(component, "_init_values", None), "_init", None)
    names = set(getattr(getattr(getattr(rule, "_fcn", None), "__code__", None), "co_names", ()))
    ends = getattr(component, "_init_data", [()])[0]
    for given in (getattr(rule, "val", None), *getattr(rule, "_dict", {}).values(), *ends):
        if hasattr(given, "is_expression_type"):
            names.update(entry.parent_component().local_name for entry in identify_mutable_parameters(given))
    return names


def _warn_of_stale(model: Any, replaced: set[str], title: str) -> None:
    """Pyomo computes Params and sets once, so they keep the old value of a Param that is replaced afterwards."""
    for component in model.component_objects((Param, Set, RangeSet), descend_into=True) if replaced else ():
        read = sorted(replaced & _names_read(component) - {component.local_name})
        if read and component.local_name not in replaced:
            warnings.warn(
                f"{title}: '{component.name}' seems to be computed from {listing(read)}. If so, it still rests on "
                "the old value. Change that value in the model's own file or data instead.",
                FuzzyOptWarning,
                stacklevel=2,
            )


def mark_fuzzy(model: Any, table: Mapping[str, Any], title: str) -> None:
    """Give the Params that a table names their values. A bare spread is taken around the Param's own value."""
    numbers: dict[int, tuple[Any, dict[Any, Any]]] = {}
    for param, index, given, place in _entries(model, table, Param, title):
        try:
            relative = isinstance(given, str) and cells.is_spread(given) and index in param
            number = cells.parse(given, centre=_centre(param[index])) if relative else quantity(given)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        point = not isinstance(number, float) and number.support[0] == number.support[1]
        numbers.setdefault(id(param), (param, {}))[1][index] = number.support[0] if point else number  # type: ignore[union-attr]
    for param, by_index in numbers.values():
        try:
            fuzzify(param, by_index if param.is_indexed() else by_index[None])
        except ModelError as error:
            raise ModelError(f"{title}: {error}") from None
        except ValueError as error:
            raise InputError(f"{title}: {' '.join(str(error).split())}") from None
    # What is computed from a fuzzy Param is found when the model is compiled.
    crisp = [param for param, by_index in numbers.values() if all(isinstance(x, float) for x in by_index.values())]
    _warn_of_stale(model, {param.local_name for param in crisp}, title)


def mark_soft(model: Any, table: Mapping[str, Any], title: str) -> None:
    """Give the constraints that a table names their tolerances."""
    for constraint, index, given, place in _entries(model, table, Constraint, title):
        try:
            soften(constraint[index], given)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
