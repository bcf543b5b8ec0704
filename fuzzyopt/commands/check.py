"""The `check` command: what was read from an instance or a table, with nothing solved."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fuzzyopt.commands import options as o
from fuzzyopt.commands.guard import stdout_set_aside
from fuzzyopt.errors import FuzzyOptError, InputError, listing

if TYPE_CHECKING:
    from fuzzyopt.inputs.tables.reading import SheetRows

_MOST_ROWS = 50


@dataclass
class Reading:
    """What has been understood so far."""

    sheets: dict[str, SheetRows] = field(default_factory=dict)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    defaults: set[str] = field(default_factory=set)
    """The parameters that the file does not give."""
    model: dict[str, Any] | None = None
    passed_over: list[dict[str, str]] = field(default_factory=list)
    """The lines of a script that were not run as they are written."""
    warnings: list[str] = field(default_factory=list)


def _take_data(reading: Reading, data: Any) -> None:
    from fuzzyopt.studies.crisp_data import members

    def filled(node: Any) -> dict[Any, Any]:
        return {
            key: value for key, value in (members(node) or {}).items() if value is not None and members(value) != {}
        }

    for key, value in filled(data).items():
        if isinstance(value, list) and all(members(row) and not isinstance(row, (list, tuple)) for row in value):
            reading.tables[key] = list(map(filled, value))
        else:
            reading.parameters[key] = value
    reading.defaults = reading.parameters.keys() - getattr(data, "model_fields_set", reading.parameters)


def _read_instance(reading: Reading, file: str, overrides: Mapping[str, Any]) -> None:
    from pyomo.core import Constraint, Var

    from fuzzyopt.inputs.instances.loading import instance_of, read_instance
    from fuzzyopt.modelling.params import fuzzy_params
    from fuzzyopt.reformulations.chain import reformulate

    instance = read_instance(file, **overrides)
    model = instance.build()
    instance = instance_of(model) or instance
    reading.passed_over = [dict(zip(("place", "line", "reason"), line, strict=True)) for line in instance.passed_over]
    fuzzy = {param.name: number for param, number in fuzzy_params(model)}
    _take_data(reading, instance.data)
    # [fuzzy] acts on the Params, so what it did is in the model and not in the data.
    cells = [value for rows in reading.tables.values() for row in rows for value in row.values()]
    shown = set(map(id, [*cells, *reading.parameters.values()]))
    marked = {name: number for name, number in fuzzy.items() if id(number) not in shown}
    families = {name.partition("[")[0] for name in marked}
    reading.parameters = {key: value for key, value in reading.parameters.items() if key not in families} | marked
    reading.defaults -= families
    prepared = reformulate(model)
    reading.warnings += [*prepared.notes, *prepared.doubts]
    reading.model = {
        "name": instance.model_name,
        "variables": sum(1 for _ in model.component_data_objects(Var)),
        "constraints": sum(1 for _ in model.component_data_objects(Constraint, active=True)),
        "fuzzy_parameters": len(fuzzy),
    }


def _read_table(path: Path, given: Mapping[str, Any]) -> None:
    """Read a file as the table of a shipped model whose headings it has the most of, or else with no schema."""
    from fuzzyopt.inputs import shipped
    from fuzzyopt.inputs.instances import loading
    from fuzzyopt.inputs.scripts import model_files
    from fuzzyopt.inputs.tables import headings, reading
    from fuzzyopt.inputs.tables.fields import fields_of

    options = reading.options_from(given, path.name)
    models = [model_files.import_model(name, Path()) for name in shipped.models()]
    known = [(model, key, each) for model in models for key, each in fields_of(model.schema).items() if each.has_rows]
    every = {key: column for *_, each in known for key, column in fields_of(each.inner).items()}
    grid = reading.grid_from(path, known[0][1], every, options)
    scores = [headings.find(grid, fields_of(each.inner), key)[0] for _, key, each in known]
    model, key, table = known[scores.index(max(scores))]
    if max(scores) < 2:
        reading.table_from(path, path.stem, {}, options)
    elif table.required:
        # The model's checks of the rows need its parameters too, and any will do.
        loading.read_instance(tomllib.loads(model.module.STARTER), **{key: {"file": path, **given}})
    else:
        reading.table_from(path, key, fields_of(table.inner), options)


def _read(reading: Reading, file: str, changes: list[str] | None, options: Mapping[str, Any]) -> None:
    from fuzzyopt.commands import arguments
    from fuzzyopt.inputs.instances.values import TABLE_SUFFIXES

    if file.lower().endswith(TABLE_SUFFIXES):
        if changes:
            raise InputError(f"--set changes an instance, and {file} is a table.")
        _read_table(Path(file).expanduser(), options)
    elif options:
        raise InputError(f"--sheet and --decimal describe a table. In {file}, write them beside the table's file.")
    else:
        _read_instance(reading, file, arguments.overrides(changes))


def _text(value: Any) -> str:
    """Every digit, and no separator that could be taken for another."""
    from fuzzyopt.fuzzy.number import Trapezoidal

    if isinstance(value, Trapezoidal):
        a, b, c, d = value.vertices
        vertices = (a, d) if (a, c) == (b, d) else (a, b, d) if b == c else (a, b, c, d)
        return f"({', '.join(map(_text, vertices))})"
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _show_table(key: str, rows: list[dict[str, Any]], sheet: SheetRows | None, most: int | None) -> None:
    from fuzzyopt.modelling.schema import OTHER_COLUMNS
    from fuzzyopt.report import terminal
    from fuzzyopt.report.figures import counted

    terminal.say(f"\n{key}: {counted(len(rows), 'row')}{f' from {sheet.where}' if sheet else ''}")
    if sheet:
        for column, label in sheet.labels.items():
            terminal.say(f"  '{label}' is read as {column}")
        if sheet.unused:
            kept = ", and kept only as text for the rules" * any(OTHER_COLUMNS in row for row in rows)
            terminal.say(f"  Left out{kept}: {listing(sheet.unused, len(sheet.unused))}")
        for note in sheet.notes:
            terminal.say(f"  {note}")
    flat = [{k: v for k, v in row.items() if k != OTHER_COLUMNS} | dict(row.get(OTHER_COLUMNS, {})) for row in rows]
    keys = list(dict.fromkeys([*(sheet.labels if sheet else ()), *(column for row in flat for column in row)]))
    _show_grid(keys, [[row.get(column) for column in keys] for row in flat], most)


def _show_grid(header: list[str], rows: list[list[Any]], most: int | None) -> None:
    import pandas as pd

    from fuzzyopt.report import terminal

    terminal.say("")
    terminal.show_table(pd.DataFrame([list(map(_text, row)) for row in rows[:most]], columns=header))
    if most and rows[most:]:
        terminal.say(f"… and {len(rows) - most:,} more; --all shows them.")


def _show(reading: Reading, most: int | None) -> None:
    from fuzzyopt.report import terminal
    from fuzzyopt.report.figures import counted

    for key, rows in reading.tables.items():
        _show_table(key, rows, reading.sheets.get(key), most)
    if reading.parameters:
        names = {key: f"{key} (default)" if key in reading.defaults else key for key in reading.parameters}
        _show_grid(["parameter", "value"], [[names[key], value] for key, value in reading.parameters.items()], most)
    for line in reading.passed_over:
        terminal.say(f"\nPassed over {line['place']}, since {line['reason']}:\n    {line['line']}")
    for warning in reading.warnings:
        terminal.say(f"\nWarning: {warning}")
    if model := reading.model:
        sizes = (counted(model[key], key[:-1].replace("_", " ")) for key in list(model)[1:])
        terminal.say(f"\n{model['name']} has {', '.join(sizes)}. Nothing was solved.")


def _json(reading: Reading) -> str:
    import pandas as pd

    from fuzzyopt.results import documents

    tables = {}
    for key, rows in reading.tables.items():
        sheet = reading.sheets.get(key)
        source = {"source": sheet.where, "columns": sheet.labels, "left_out": sheet.unused} if sheet else {}
        tables[key] = source | {"rows": documents.rows(pd.DataFrame(rows, dtype=object))}
    parameters = documents.rows(pd.DataFrame([reading.parameters], dtype=object)) or [{}]
    body = {"warnings": reading.warnings, "model": reading.model, "parameters": parameters[0], "tables": tables}
    return documents.dumps(documents.document() | body | {"passed_over": reading.passed_over})


def check(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An instance, a Pyomo file, or a CSV or xlsx table.")],
    changes: o.Set = None,
    sheet: Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="A table's sheet.")] = None,
    decimal: Annotated[
        str | None, typer.Option("--decimal", metavar="MARK", help="A table's decimal mark: , or .")
    ] = None,
    every_row: Annotated[bool, typer.Option("--all", help=f"Show more than {_MOST_ROWS} rows of a table.")] = False,
    as_json: o.Json = False,
) -> None:
    """Show what was read from a file, without solving."""
    from fuzzyopt.catalogue.solving import gathered_warnings
    from fuzzyopt.inputs.tables import reading as tables

    options = {key: value for key, value in (("sheet", sheet), ("decimal", decimal)) if value is not None}
    reading, failure = Reading(), None
    with stdout_set_aside(), gathered_warnings() as noted, tables.watching() as read:
        try:
            _read(reading, file, changes, options)
        except FuzzyOptError as error:
            failure = error  # what was read up to it may show its cause
    reading.sheets = dict(read)
    reading.tables = {key: table.rows for key, table in read} | reading.tables
    reading.warnings = list(dict.fromkeys([*noted, *reading.warnings]))
    if not as_json:
        _show(reading, None if every_row else _MOST_ROWS)
    elif failure is None:
        print(_json(reading), end="")
    if failure is not None:
        raise failure
