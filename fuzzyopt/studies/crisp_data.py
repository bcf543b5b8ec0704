"""An instance's data in one scenario, which is what a closed form takes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from fuzzyopt.errors import ModelError
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.modelling.params import fuzzy_params

Place = tuple[Any, ...]
"""The keys and row numbers that lead to one value in the data."""


def members(node: Any) -> dict[Any, Any] | None:
    """What a record or a table holds; None for a single value."""
    if isinstance(node, BaseModel):
        return vars(node)
    if isinstance(node, Mapping):
        return {key: node[key] for key in node}
    return dict(enumerate(node)) if isinstance(node, (list, tuple)) else None


def same_data(first: Any, second: Any) -> bool:
    """Whether all values are equal, whichever of them were left to their defaults."""
    ours, theirs = members(first), members(second)
    if first is second or ours is None or theirs is None:
        return first is second or bool(first == second)
    return ours.keys() == theirs.keys() and all(same_data(ours[key], theirs[key]) for key in ours)


def _leaves(node: Any, place: Place = ()) -> Iterator[tuple[Place, tuple[Any, Any], Any]]:
    """Each value with its place, and the (component, index) of the Param that would be named after it."""
    inside = members(node) or {}
    row = inside.get("name") if place else None
    for key, value in inside.items():
        if members(value) is not None:
            yield from _leaves(value, (*place, key))
        else:
            yield (*place, key), (place[-1], key) if place and row is None else (key, row), value


def places_of(model: Any, data: Any) -> dict[str, Place]:
    """Where each fuzzy Param came from: the value of its own name, or else the one that holds its very number."""
    by_name: dict[Any, tuple[Any, Any]] = {}
    by_number = defaultdict(list)
    for place, name, value in _leaves(data):
        by_name[name] = place, value
        by_number[id(value)].append(place)
    places = {}
    for param, number in fuzzy_params(model):
        named, value = by_name.get((param.parent_component().local_name, param.index()), (None, None))
        if named is not None and (value == number or not isinstance(value, FuzzyNumber)):
            places[param.name] = named
        elif len(by_number[id(number)]) == 1:
            places[param.name] = by_number[id(number)][0]
        else:
            raise ModelError(
                f"The fuzzy Param '{param.name}' is not a value of the data, so closed_form cannot be given its "
                "scenarios. Give it the name and the value of a key."
            )
    return places


def with_values(node: Any, values: Mapping[Place, Any]) -> Any:
    """A copy of the data with other values in some places. It is not validated again."""
    if () in values:
        return values[()]
    below: dict[Any, dict[Place, Any]] = defaultdict(dict)
    for place, value in values.items():
        below[place[0]][place[1:]] = value
    inside = members(node) or {}
    changed = {key: with_values(inside[key], inner) for key, inner in below.items()}
    if isinstance(node, BaseModel):
        return node.model_copy(update=changed)
    merged = {**inside, **changed}
    return type(node)(merged) if isinstance(node, Mapping) else type(node)(merged.values())  # type: ignore[call-arg]
