"""A plan to evaluate, from a JSON or TOML file or from a table."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs import decoding, limits, tables
from fuzzyopt.inputs.fields import Field

_COLUMNS = {"variable": Field("variable", "text", True, ("name",)), "value": Field("value", "number", True)}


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
    """The value of each variable. A table has the columns `variable` and `value`."""
    if path.suffix.lower() == ".json":
        return plan_from_json(decoding.decode(limits.read_bytes(path), path), str(path))
    if path.suffix.lower() == ".toml":
        return decoding.read_toml(path)
    table = tables.table_from(path, "decision", _COLUMNS, tables.Options())
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) < len(_COLUMNS):
            raise InputError(f"{table.where}, row {line} needs both a variable and a value.")
    return _each_once([(row["variable"], row["value"]) for row in table.rows], table.where)
