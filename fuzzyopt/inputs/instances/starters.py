"""The text of a commented instance to start from."""

import functools
import inspect
import json
import os
import re
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fuzzyopt.errors import InputError, ModelError, listing
from fuzzyopt.fuzzy.number import Interval, Trapezoidal, Triangular
from fuzzyopt.inputs.instances import workbooks
from fuzzyopt.inputs.instances.values import resolve
from fuzzyopt.inputs.scripts import model_files
from fuzzyopt.inputs.scripts.model_files import ModelFile
from fuzzyopt.inputs.tables.fields import fields_of
from fuzzyopt.inputs.tables.headings import UnknownHeading

if TYPE_CHECKING:
    from fuzzyopt.inputs.scripts.candidates import Candidate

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
_FUZZY = """\
# Keep what is uncertain, and put in your own spreads. Each key takes a spread, 2 to 4 numbers, values by index,
# or the path of a table."""
_RECOURSE = """\
# An equality holds fuzzy data, so no fixed plan meets it in every scenario. Let these adapt: --recourse {}
# Leave out of that list what must be decided today."""
_FILL_IN = """\
# In the line above, replace each <...> by the heading of that column, or by nothing if an optional column is not there.
# These headings are not used yet: {}"""
_NO_PLAN = """\
# An equality holds fuzzy data, and no variable was found that could be fixed today. `fuzzyopt sweep` gives the range
# of the optimum. To decide on a plan, make that equality an inequality, or add a variable for its shortfall."""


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


def _table_target(table: Mapping[str, Any], pool: Sequence["Candidate"], path: Path) -> list[str]:
    """The keys of the data that a table gives: those that it names, or else the one whose index it fits."""
    from fuzzyopt.inputs.instances import marks, param_tables

    fitting, reasons = {}, []
    for candidate in pool:
        try:
            with warnings.catch_warnings(action="ignore"):
                known = {candidate.named.name: candidate.named}
                fitting[candidate.key] = len(marks.numbers(known, [marks.Section({candidate.key: table}, "")]))
        except InputError as error:
            reasons.append((len(candidate.entries), str(error)))
    named = [key for key in fitting if param_tables.names(path, key.rpartition(".")[2])]
    if named or len(fitting) == 1:
        return named or list(fitting)
    choose = f'Say which it gives, as in --set "{next(iter(fitting), "NAME")}={path}".'
    if fitting:
        raise InputError(f"{path} fits each of {listing(fitting)}. {choose}")
    raise InputError(f"{path} fits none of the model's data. {max(reasons, default=(0, ''))[1]} {choose}")


def for_script(
    file: ModelFile, folder: Path, table: Mapping[str, Any] | None, data: Path | None, values: Mapping[str, Any]
) -> tuple[str, list[str] | None]:
    """An instance that lists the data of a plain Pyomo script, and the variables to name as recourse.

    None stands for all of them, which leaves nothing to decide.
    """
    from fuzzyopt.inputs.sandbox import child
    from fuzzyopt.inputs.scripts import candidates  # noqa: F401 - here, or else each fork would import it anew

    return child.call(functools.partial(_for_script, file, folder, table, data, values), str(file.files[0]))


def _for_script(
    file: ModelFile, folder: Path, table: Mapping[str, Any] | None, data: Path | None, values: Mapping[str, Any]
) -> tuple[str, list[str] | None]:
    from fuzzyopt.inputs.instances import loading, marks, param_tables
    from fuzzyopt.inputs.scripts import builders, candidates

    file = model_files.executed(file)
    function = builders.function_of(file)
    arguments = inspect.signature(function).parameters if function else {}
    crisp = {key: value for key, value in values.items() if key in arguments or isinstance(value, (int, float))}
    given, where = {key: value for key, value in values.items() if key not in crisp}, str(file.files[0])
    _, rebuilder, tables = loading.script_instance(file, crisp, given, data).executed()
    pool = candidates.everything(rebuilder, file.script.source if file.script else "")
    own = [tables[0], marks.Section(given, where)]
    if table is not None:
        listed = candidates.sorted_out(rebuilder, pool, own, where)
        try:
            keys = _table_target(table, [x for x in listed if not x.crisp], Path(table["file"]))
        except InputError:
            keys = _table_target(table, listed, Path(table["file"]))
        given |= dict.fromkeys(keys, table)
    listed = candidates.sorted_out(rebuilder, pool, own, where)
    adapting = candidates.keep_a_plan(rebuilder, listed, own, where)
    chosen = {candidate.key: candidate.spread for candidate in listed if not candidate.crisp}

    def moved(value: Any) -> Any:
        if isinstance(value, Mapping) and param_tables.is_table(value):
            return moved(value["file"]) if len(value) == 1 else {**value, "file": moved(value["file"])}
        return _path_from(folder, Path(value)) if param_tables.is_table(value) else value

    top = {
        "model": _path_from(folder, file.files[0]),
        "function": file.function,
        "data": data and _path_from(folder, data),
    }
    lines = [*_assignments(top), ""]
    lines += ["[parameters]", *_assignments({key: moved(x) for key, x in crisp.items()}), ""] if crisp else []
    if adapting:
        lines += [_RECOURSE.format(",".join(adapting)), ""]
    lines += [_NO_PLAN, ""] if adapting is None else []
    lines += [_FUZZY, "[fuzzy]", *_assignments({key: moved(x) for key, x in given.items()} | chosen)]
    lines += [f'# {_toml_key(x.key)} = "{x.spread}"    # {" ".join(x.crisp.split())}' for x in listed if x.crisp]
    return "\n".join(lines) + "\n", adapting


def _assignments(values: Mapping[str, Any]) -> list[str]:
    return [f"{_toml_key(key)} = {toml_value(value)}" for key, value in values.items() if value is not None]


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


def unknown_heading(file: ModelFile, table: Path, reading: Mapping[str, str]) -> UnknownHeading | None:
    """What a table's headings leave open, if that is all that keeps it from being read."""
    key, fields = table_key(file), fields_of(file.schema)
    try:
        with warnings.catch_warnings(action="ignore"):
            resolve(key, {"file": table, **reading}, fields[key], Path(), [])
    except UnknownHeading as error:
        if not (error.keys and error.headings):
            raise
        return error
    return None


def starter(
    file: ModelFile,
    folder: Path,
    table: Path | None,
    values: Mapping[str, Any],
    reading: Mapping[str, str],
    unknown: UnknownHeading | None = None,
) -> str:
    """An instance of a model with `build(data)`, for a file in `folder`, with a user's own table and values.

    `reading` holds the table's options, such as its sheet. The keys that are `unknown` get a place for their headings.
    """
    text = getattr(file.module, "STARTER", None) or _for_schema(file)
    text = re.sub(r"(?m)^model *=.*\n", "", str(text), count=1)
    top: dict[str, Any] = {"model": file.name if file.shipped else _path_from(folder, file.files[0])}
    if table is not None:
        key, path = table_key(file), _path_from(folder, table)
        sheets = {} if reading else workbooks.sheets_for(table, fields_of(file.schema))
        text = _without_table(text, key)
        if key in sheets and len(sheets) > 1:
            top[workbooks.KEY] = path
            for name in sheets:  # a sheet stands in for the parameter of its name, as Demands does for demand
                text = re.sub(rf"(?m)^(?={re.escape(name.removesuffix('s'))} *=)", "# ", text)
        else:
            top[key] = {"file": path, **reading} if reading else path
        if unknown:
            top[key] = {"file": path, **reading, "columns": {own: f"<{own}>" for own in unknown.keys}}
            text = _FILL_IN.format(", ".join(map(toml_value, unknown.headings))) + "\n\n" + text.lstrip("\n")
    for key, value in values.items():
        text = _with_value(text, key, value)
    text = (
        "".join(f"{key} = {toml_value(value)}\n" for key, value in top.items())
        + "\n" * (not unknown)
        + text.lstrip("\n")
    )
    try:
        tomllib.loads(text)
    except ValueError as error:
        raise ModelError(f"The starter of '{file.name}' is not valid TOML: {error}.") from None
    return text
