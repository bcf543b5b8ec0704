"""What a plan's first screen shows: what the model file's `report` hook asks for, and the rest by default."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from pyomo.core import PercentFraction
from pyomo.core.base.var import Var, VarData
from pyomo.core.expr import NegationExpression, SumExpression
from pyomo.core.expr.numvalue import is_numeric_data

from fuzzyopt.errors import ModelError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.inputs.scripts import user_code
from fuzzyopt.modelling import labels
from fuzzyopt.report.figures import FORMAT

if TYPE_CHECKING:
    from fuzzyopt.inputs.instances.loading import Instance

Key = tuple[Any, ...]
_KEYS = {"summary": str, "tables": list, "parts": dict, "current": dict, "hide": list, "formats": dict}
_KEYS |= {"notes": list, "among": str}
_TABLE_KEYS = {"title": str, "index": list, "columns": dict, "totals": list, "largest_first": bool}


@dataclass(frozen=True)
class TableLayout:
    title: str
    index: tuple[str, ...]
    """The headings of the keys."""
    columns: Mapping[str, Mapping[Key, Any]]
    """By heading and then by key: a Pyomo expression, a number or a text."""
    totals: Collection[str] = ()
    largest_first: bool = False


@dataclass(frozen=True)
class Layout:
    """The fields are the keys that a hook may return. docs/results.md gives their meanings."""

    summary: str = ""
    tables: tuple[TableLayout, ...] = ()
    parts: Mapping[str, Any] = field(default_factory=dict)
    current: Mapping[str, Any] = field(default_factory=dict)
    hide: Collection[str] = ()
    formats: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    among: str = "plan"

    def hides(self, part: Any) -> bool:
        name = labels.family(part)
        return name in self.hide or part.name in self.hide or any(step.startswith("_") for step in name.split("."))

    def format_of(self, part: Any) -> str:
        """The format that a component has by its name, or by its domain."""
        if not hasattr(part, "parent_component"):
            return ""
        return self.formats.get(labels.family(part), "%" if getattr(part, "domain", None) is PercentFraction else "")


def from_hook(instance: Instance | None, model: Any) -> Layout:
    """The layout that an instance's model file asks for. Raises ModelError if its hook is at fault."""
    hook = None if instance is None else getattr(instance.module, "report", None)
    # A script may well have a `report` of its own, to print its solution.
    if instance is None or not inspect.isfunction(hook) or list(inspect.signature(hook).parameters)[1:] != ["data"]:
        return Layout()
    path = instance._model.files[0]
    with contextlib.nullcontext() if instance._model.shipped else user_code.running(path):
        given = hook(model, instance.data)
    given = _checked(given, _KEYS, "What report(model, data) returns")
    for name, asked in given.get("formats", {}).items():
        if not FORMAT.fullmatch(str(asked)):
            raise ModelError(f"report gives {name!r} the format {asked!r}. Use '%', or one like '.1%' or ',.2f'.")
    tables = tuple(_table(_checked(table, _TABLE_KEYS, "A table of report")) for table in given.get("tables", ()))
    parts = {str(name): _cell(part, name, texts=False) for name, part in given.get("parts", {}).items()}
    for name, value in given.get("current", {}).items():
        if not isinstance(model.find_component(name), (Var, VarData)):
            raise ModelError(f"report's 'current' names {name!r}, which is no variable.")
        for one in value.values() if isinstance(value, Mapping) else [value]:
            checks.finite(one, f"In report's 'current', the value of {name!r}")
    given |= {"tables": tables, "parts": parts, "hide": frozenset(map(str, given.get("hide", ())))}
    given["notes"] = [str(note) for note in given.get("notes", ())]
    return Layout(**given)


def _checked(given: Any, kinds: Mapping[str, type], what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ModelError(f"{what} must be a dict, not {type(given).__name__}.")
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in kinds:
            raise ModelError(f"{what} has the unknown key {name!r}. {suggestion(name, kinds)}")
        if kinds[name] is list and isinstance(value, (str, tuple, set)):
            value = [value] if isinstance(value, str) else list(value)
        if value is not None and not isinstance(value, kinds[name]):
            raise ModelError(f"{what} needs a {kinds[name].__name__} for {name!r}, not {type(value).__name__}.")
        checked |= {} if value is None else {name: value}
    return checked


def _cell(value: Any, heading: str, texts: bool = True) -> Any:
    single = hasattr(value, "is_numeric_type") and value.is_numeric_type() and not value.is_indexed()
    if single or is_numeric_data(value) or (texts and isinstance(value, str)):
        return value
    raise ModelError(f"report gives {heading!r} a {type(value).__name__}, where a number or an expression belongs.")


def _table(given: Mapping[str, Any]) -> TableLayout:
    columns = {}
    for heading, cells in given.get("columns", {}).items():
        if not hasattr(cells, "items"):
            raise ModelError(f"report's column {heading!r} must be an indexed component, or a dict by index.")
        filled = {index: _cell(cell, heading) for index, cell in cells.items() if cell is not None}
        if filled:
            columns[str(heading)] = {k if isinstance(k, tuple) else (k,): cell for k, cell in filled.items()}
    if all(is_text(cells) for cells in columns.values()):
        raise ModelError("A table of report needs 'columns', and numbers or expressions in one of them.")
    for heading in given.get("totals", ()):
        if heading not in given["columns"] or is_text(columns.get(heading, {})):
            raise ModelError(f"report asks for the total of {heading!r}, which is no column of numbers.")
    return TableLayout(
        **{"title": "Plan", **given, "index": tuple(map(str, given.get("index", ()))), "columns": columns}
    )


def is_text(cells: Mapping[Key, Any]) -> bool:
    return any(isinstance(cell, str) for cell in cells.values())


def completed(layout: Layout, variables: Collection[Any], objective: Any) -> tuple[Layout, list[Any]]:
    """The layout with a table for each indexed variable that it neither shows nor hides, and the scalars left."""
    shown = {id(cell) for table in layout.tables for cells in table.columns.values() for cell in cells.values()}
    families: dict[str, dict[Key, Any]] = {}
    for variable in variables:
        if id(variable) not in shown and not layout.hides(variable):
            families.setdefault(labels.family(variable), {})[labels.key(variable)] = variable
    scalars = [members[()] for members in families.values() if () in members]
    indexed = sorted((members for members in families.values() if () not in members), key=_is_switch)
    tables = (*layout.tables, *map(_default_table, indexed))
    return replace(layout, tables=tables, parts=layout.parts or _named_terms(objective)), scalars


def _is_switch(members: Mapping[Key, Any]) -> bool:
    return all(variable.is_binary() for variable in members.values())


def _default_table(members: Mapping[Key, Any]) -> TableLayout:
    first = next(iter(members.values()))
    return TableLayout(labels.title(first), labels.headings(first), {labels.title(first): members})


def _named_terms(objective: Any) -> dict[str, Any]:
    """The named Expressions that an objective adds up or takes away."""
    terms: dict[str, Any] = {}
    total = None if objective is None else objective.expr
    for term in total.args if isinstance(total, SumExpression) else ():
        inner = term.args[0] if isinstance(term, NegationExpression) else term
        if hasattr(inner, "parent_component") and inner.is_named_expression_type():
            terms[labels.title(inner)] = terms.get(labels.title(inner), 0) + term
    return terms
