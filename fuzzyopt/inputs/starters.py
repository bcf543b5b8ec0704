"""The text of a commented instance to start from."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, ModelError
from fuzzyopt.fuzzy.number import Interval, Trapezoidal, Triangular
from fuzzyopt.inputs import model_files
from fuzzyopt.inputs.fields import fields_of
from fuzzyopt.inputs.model_files import ModelFile

MODEL_FILE = '''\
"""An economic order quantity. Replace it with a model of your own."""

import pyomo.environ as pyo

import fuzzyopt as fo


class Data(fo.Schema):
    """The keys of the instance file. A Quantity may be crisp or fuzzy."""

    demand: fo.Quantity
    order_cost: fo.Quantity
    holding_cost: fo.Quantity


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=data.demand)
    m.order_cost = fo.FuzzyParam(initialize=data.order_cost)
    m.holding_cost = fo.FuzzyParam(initialize=data.holding_cost)
    m.quantity = pyo.Var(bounds=(1, None))
    m.cost = pyo.Objective(expr=m.order_cost * m.demand / m.quantity + m.holding_cost * m.quantity / 2)
    return m


STARTER = """
# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = [1100, 1300, 1600]
order_cost = 8
holding_cost = "0.225 ± 10%"
"""
'''


def toml_value(value: Any) -> str:
    """A value as TOML writes it."""
    if isinstance(value, Trapezoidal):
        a, b, _, d = value.vertices
        value = (
            (a, d) if isinstance(value, Interval) else (a, b, d) if isinstance(value, Triangular) else value.vertices
        )
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml_key(key)} = {toml_value(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive, on Windows
        return path.resolve().as_posix()


def _for_script(file: ModelFile, data: Path | None) -> str:
    """A [fuzzy] table that lists the Params of a plain Pyomo file."""
    from pyomo.core import Param

    from fuzzyopt.modelling.params import fuzzy_params

    model, _ = model_files.instantiate(file, data, ())
    abstract = not model_files.declared_model(file, data is not None).is_constructed()
    marked = {param.parent_component().name for param, _ in fuzzy_params(model)}
    lines = [
        "# Keep the Params that are uncertain. Each takes a spread, 2 to 4 numbers, or a table by index.",
        "[fuzzy]",
    ]
    for param in model.component_objects(Param, descend_into=True):
        values = list(param.extract_values_sparse().values())
        if param.name in marked or not values or not all(isinstance(value, (int, float)) for value in values):
            continue
        line = f'{_toml_key(param.name)} = "±10%"'
        if not (param.mutable or abstract):
            lines.append(f"# {line}    # needs mutable=True")
        elif all(value + 1e-3 in param.domain or value - 1e-3 in param.domain for value in values):
            lines.append(line)
        else:
            lines.append(f"# {line}    # takes whole numbers only")
    return "\n".join(lines) + "\n"


def _for_schema(file: ModelFile) -> str:
    """The keys of a model that has no STARTER, to fill in."""
    lines = ["# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.", "[parameters]"]
    lines += [f"# {key} =" for key, field in fields_of(file.schema).items() if field.kind != "table"]
    return "\n".join(lines) + "\n"


def _without_table(text: str, key: str) -> str:
    """A starter without its example rows for a table, or the comments just above them."""
    sections = re.split(r"(?m)(?<=\n\n)(?=(?:#.*\n)*\[)", text)
    kept = [section for section in sections if not re.search(rf"(?m)^\[\[{re.escape(key)}\]\]", section)]
    return re.sub(rf"(?m)^{re.escape(key)} *=.*\n", "", "".join(kept)).rstrip() + "\n"


def _with_value(text: str, key: str, value: Any) -> str:
    """A starter with one parameter set, on its own line if it has one."""
    line = "" if value is None else f"{_toml_key(key)} = {toml_value(value)}"
    head, mark, rest = text.partition("[parameters]\n") if "[parameters]\n" in text else text.partition("[fuzzy]\n")
    if not mark:
        return f"{text}\n[parameters]\n{line}\n"
    section, *others = re.split(r"(?m)^(?=\[)", rest, maxsplit=1)
    pattern = rf"(?m)^(?:# ?)?{re.escape(key)} *=[^#\n]*"
    old = re.search(pattern, section)
    if old:
        commented = section[old.end() : old.end() + 1] == "#"
        section = section[: old.start()] + (f"{line} ".ljust(len(old[0])) if commented else line) + section[old.end() :]
    return head + mark + (section if old else f"{line}\n{section}") + "".join(others)


def table_key(file: ModelFile) -> str:
    """The key of a model's one table."""
    keys = [key for key, field in fields_of(file.schema).items() if field.kind == "table"]
    if len(keys) != 1:
        raise InputError(f"--table is for a model with one table, and '{file.name}' has {len(keys) or 'none'}.")
    return keys[0]


def starter(
    file: ModelFile,
    folder: Path,
    table: Path | None,
    data: Path | None,
    values: Mapping[str, Any],
    reading: Mapping[str, str],
) -> str:
    """An instance of a model for a file in `folder`, with a user's own table, .dat file and values if there are any.

    `reading` holds the table's options, such as its sheet.
    """
    text = getattr(file.module, "STARTER", None) or (_for_schema(file) if file.builds else _for_script(file, data))
    text = re.sub(r"(?m)^model *=.*\n", "", str(text), count=1)
    top: dict[str, Any] = {"model": file.name if file.shipped else _path_from(folder, file.files[0])}
    if data is not None:
        top["data"] = _path_from(folder, data)
    if table is not None:
        key, path = table_key(file), _path_from(folder, table)
        text, top[key] = _without_table(text, key), {"file": path, **reading} if reading else path
    for key, value in values.items():
        text = _with_value(text, key, value)
    text = "".join(f"{key} = {toml_value(value)}\n" for key, value in top.items()) + "\n" + text.lstrip("\n")
    try:
        tomllib.loads(text)
    except ValueError as error:
        raise ModelError(f"The starter of '{file.name}' is not valid TOML: {error}.") from None
    return text
