"""A plan to evaluate, from a JSON or TOML file or from a table."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, listing
from fuzzyopt.inputs import decoding, limits
from fuzzyopt.inputs.names import Names, arrangement, index_of
from fuzzyopt.inputs.tables import headings, reading
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.reading import SheetRows
from fuzzyopt.inputs.tables.spellings import WHOLE, Spellings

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


def _with_rules(plan: dict[str, Any], where: str) -> Any:
    if not isinstance(values := plan.get("values"), dict) or "rules" not in plan:
        return values
    from fuzzyopt.results.rules import Rule
    from fuzzyopt.results.stored import StoredRule

    try:
        rules = {name: Rule(**dict(StoredRule.model_validate(rule))) for name, rule in plan["rules"].items()}
    except (AttributeError, ValueError):
        raise InputError(f"{where} has damaged rules. Each needs a constant, and its slopes by parameter.") from None
    return values | {name: rule for name, rule in rules.items() if rule.slopes}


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
        body = next((_with_rules(plan, where) for plan in plans if isinstance(plan, dict)), None)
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
    table = reading.table_from(path, "decision", _COLUMNS, reading.Options(), index=True)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) < len(_COLUMNS):
            raise InputError(f"{table.where}, row {line} needs both a variable and a value.")
    return _each_once([(row["variable"], row["value"]) for row in table.rows], table.where)


def _members(variable: Any) -> list[Names]:
    """Those of each part of a variable's index."""
    indices = (index if isinstance(index, tuple) else (index,) for index in variable)
    return [Names(dict.fromkeys(part)) for part in zip(*indices, strict=False)]


def _indexed_table(path: Path, variables: Mapping[str, Any]) -> tuple[SheetRows, list[str]]:
    """The rows of a table with a column for one or more of the variables, and the keys of its index."""
    also = {name: (f"current {name}", f"{name} today") for name in variables}
    fields = {name: Field(name, "number", False, headings=also[name], percent=True) for name in variables}
    grid = reading.grid_from(path, "plan", fields, reading.Options())
    score, header = headings.find(grid, fields, "plan")
    labels = headings.labels_of(grid.rows[header]) if score else []
    matches = {at: m for at, m in enumerate(map(Spellings(fields, "plan").match, labels)) if m and m.part == WHOLE}
    if not matches:
        other = f", or a column of names and one headed {listing(variables)}" if variables else ""
        raise InputError(f"{grid.where} holds no plan. It needs the columns 'variable' and 'value'{other}.")
    named, first = {match.key: fields[match.key] for match in matches.values()}, matches[min(matches)].key
    spare = {at: set(grid.column(at)[header + 1 :]) - {None} for at in range(len(labels)) if at not in matches}
    index = [labels[at] for at in arrangement(spare, _members(variables[first]))[1]]
    if not index:
        raise InputError(f"{grid.where} needs a column that says which '{first}' each row is for.")
    keys = [f"index_{place}" if place else "name" for place in range(len(index))]
    chosen = {key: label for key, label in zip(keys, index, strict=True) if label}
    named |= {key: Field(key, "text", True) for key in keys}
    return reading.table_from(path, "plan", named, reading.Options(columns=chosen), index=True), keys


def _indexed_values(path: Path, indexed: Mapping[str, Any]) -> dict[str, Any]:
    """Every entry of each variable that the table has a column for. Those that it does not name are 0."""
    table, keys = _indexed_table(path, indexed)
    plan: dict[str, Any] = {}
    for variable in (indexed[name] for name in table.labels if name not in keys):
        members, given = _members(variable), []
        for row, line in zip(table.rows, table.lines, strict=True):
            refusal = f"{table.where}, row {line}: there is no '{variable.name}' for"
            index = index_of([row.get(key, "") for key in keys], members, refusal)
            if len(members) != len(keys) or (index if index[1:] else index[0]) not in variable:
                raise InputError(f"{refusal} {listing(index)}.")
            given.append((variable[index].name, row.get(variable.name, 0.0)))
        plan |= {entry.name: 0.0 for entry in variable.values() if not entry.fixed} | _each_once(given, table.where)
    return plan


def for_model(plan: Mapping[str, Any], model: Any) -> dict[str, Any]:
    """A plan in which each indexed table is replaced by its values, and each entry is spelt as in the model."""
    from pyomo.core import Var

    indexed = {each.name: each for each in model.component_objects(Var) if each.is_indexed() and len(each)}
    values, known = dict[str, Any](), Names(entry.name for entry in model.component_data_objects(Var))
    for name, value in plan.items():
        spelt = own if "[" in name and (own := known.find(name)) and own not in plan and own not in values else name
        values |= _indexed_values(value.path, indexed) if isinstance(value, IndexedPlan) else {spelt: value}
    return values
