"""Marks on the entries of a Pyomo model. They live on the component, and so survive `clone()`."""

from collections.abc import Iterator
from typing import Any, TypeVar

from fuzzyopt.errors import ModelError
from fuzzyopt.modelling.walking import BLOCKS

_MARKS = "_fuzzyopt_marks"
Mark = TypeVar("Mark")


def members(part: Any, kind: Any, verb: str) -> list[Any]:
    """The entries of a component of some kind, or the one entry that is given."""
    component: Any = part.parent_component() if hasattr(part, "parent_component") else None
    word = kind.__name__
    if getattr(component, "ctype", None) is not kind:
        raise ModelError(f"{verb} takes a Pyomo {word}, and '{getattr(part, 'name', part)}' is not one.")
    if not component.is_constructed():
        raise ModelError(f"{word} '{component.name}' is not built yet. Call {verb} after create_instance().")
    return list(part.values()) if part is component else [part]


def put(entry: Any, mark: Any) -> None:
    """An entry has at most one mark of each type."""
    vars(entry.parent_component()).setdefault(_MARKS, {})[type(mark), entry.index()] = mark


def mark_on(entry: Any, kind: type[Mark]) -> Mark | None:
    return vars(entry.parent_component()).get(_MARKS, {}).get((kind, entry.index()))


def marks_in(model: Any) -> Iterator[tuple[Any, Any]]:
    """Each marked entry, active or not, with its mark."""
    for component in model.component_objects(descend_into=BLOCKS):
        for (_, index), mark in vars(component).get(_MARKS, {}).items():
            if index in component:
                yield component[index], mark
