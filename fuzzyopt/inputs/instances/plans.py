"""A plan to evaluate, from a JSON or TOML file or from a table."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.inputs import decoding, limits
from fuzzyopt.inputs.instances.validation import SheetRows
from fuzzyopt.inputs.tables import columns, headings, reading
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Grid, cell_at
from fuzzyopt.inputs.tables.spellings import WHOLE, Spellings, folded

_COLUMNS = {"variable": Field("variable", "text", True, ("name",)), "value": Field("value", "number", True)}


@dataclass(frozen=True)
class IndexedPlan:
    """A table such as `supplier,share`. Only the model can say which columns are variables, and which their index."""

    path: Path


def _each_once(pairs: list[tuple[str, Any]], where: str) -> dict[str, Any]:
    plan: dict[str, Any] = {}
    for name, value in pairs:
        if name in plan:
            raise InputError(f"{where} gives '{name}' twice. Remove one.")
        plan[name] = value
    return plan


def plan_from_json(text: str, where: str) -> Mapping[str, Any]:
    """A JSON object of values, or the plan in a document that fuzzyopt wrote."""
    try:
        body = json.loads(text, object_pairs_hook=lambda pairs: _each_once(pairs, where))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid JSON: {error}.") from None
    if isinstance(body, dict) and "format" in body:
        plans = (body.get(kind) for kind in ("decision", "evaluation", "compromise"))
        body = next((plan.get("values") for plan in plans if isinstance(plan, dict)), None)
    if not isinstance(body, dict):
        raise InputError(f'{where} holds no plan. Give each variable a value, as in {{"q": 300}}.')
    return body


def read_plan(path: Path) -> Mapping[str, Any]:
    """The value of each variable. A table without the columns `variable` and `value` is left to `for_model`."""
    if path.suffix.lower() == ".json":
        return plan_from_json(decoding.decode(limits.read_bytes(path), path), str(path))
    if path.suffix.lower() == ".toml":
        return decoding.read_toml(path)
    if headings.find(reading.grid_from(path, "decision", _COLUMNS, reading.Options()), _COLUMNS, "decision")[0] < 2:
        return {str(path): IndexedPlan(path)}
    table = reading.table_from(path, "decision", _COLUMNS, reading.Options())
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) < len(_COLUMNS):
            raise InputError(f"{table.where}, row {line} needs both a variable and a value.")
    return _each_once([(row["variable"], row["value"]) for row in table.rows], table.where)


def _parts(index: Any) -> tuple[str, ...]:
    return tuple(map(columns.shown, index if isinstance(index, tuple) else (index,)))


def _index_columns(grid: Grid, header: int, spare: list[int], variable: Any) -> list[int]:
    """For each place of a variable's index, the column that names the most of its members."""
    chosen: list[int] = []
    for members in zip(*map(_parts, variable), strict=False):
        known = set(map(folded, members))
        hits = {
            at: sum(folded(columns.shown(cell_at(row, at)) or "") in known for row in grid.rows[header + 1 :])
            for at in spare
            if at not in chosen
        }
        if not hits:
            raise InputError(f"{grid.where} needs a column that says which '{variable.name}' each row is for.")
        chosen.append(max(hits, key=hits.__getitem__))
    return chosen


def _indexed_table(path: Path, variables: Mapping[str, Any]) -> tuple[SheetRows, list[str]]:
    """The rows of a table with a column for one or more of the variables, and the keys of its index."""
    fields = {
        name: Field(name, "number", False, headings=(f"current {name}", f"{name} today"), percent=True)
        for name in variables
    }
    grid = reading.grid_from(path, "plan", fields, reading.Options())
    score, header = headings.find(grid, fields, "plan")
    labels = headings.labels_of(grid.rows[header]) if score else []
    matches = {at: m for at, m in enumerate(map(Spellings(fields, "plan").match, labels)) if m and m.part == WHOLE}
    if not matches:
        other = f", or a column of names and one headed {listing(variables)}" if variables else ""
        raise InputError(f"{grid.where} holds no plan. It needs the columns 'variable' and 'value'{other}.")
    named = {match.key: fields[match.key] for match in matches.values()}
    spare = [at for at in range(len(labels)) if at not in matches]
    index = [labels[at] for at in _index_columns(grid, header, spare, variables[next(iter(named))])]
    keys = [f"index_{place}" if place else "name" for place in range(len(index))]
    chosen = {key: label for key, label in zip(keys, index, strict=True) if label}
    named |= {key: Field(key, "text", True) for key in keys}
    return reading.table_from(path, "plan", named, reading.Options(columns=chosen)), keys


def _indexed_values(path: Path, model: Any) -> dict[str, Any]:
    """Every entry of each variable that the table has a column for. Those that it does not name are 0."""
    from pyomo.core import Var

    variables = {each.name: each for each in model.component_objects(Var) if each.is_indexed() and len(each)}
    table, keys = _indexed_table(path, variables)
    plan: dict[str, Any] = {}
    for variable in (variables[name] for name in table.labels if name not in keys):
        entries = {_parts(index): entry for index, entry in variable.items()}
        alike: dict[tuple[str, ...], list[Any]] = {}
        for index, entry in entries.items():
            alike.setdefault(tuple(map(folded, index)), []).append(entry)
        given = []
        for row, line in zip(table.rows, table.lines, strict=True):
            index = tuple(row.get(key, "") for key in keys)
            found = [entries[index]] if index in entries else alike.get(tuple(map(folded, index)), [])
            if len(found) != 1:
                name, known = ", ".join(index), map(", ".join, entries)
                raise InputError(
                    f"{table.where}, row {line}: there is no '{variable.name}' for {name!r}. {suggestion(name, known)}"
                )
            given.append((found[0].name, row.get(variable.name, 0.0)))
        plan |= {entry.name: 0.0 for entry in variable.values() if not entry.fixed} | _each_once(given, table.where)
    return plan


def for_model(plan: Mapping[str, Any], model: Any) -> dict[str, Any]:
    """A plan in which each indexed table is replaced by its values."""
    values: dict[str, Any] = {}
    for name, value in plan.items():
        values |= _indexed_values(value.path, model) if isinstance(value, IndexedPlan) else {name: value}
    return values
