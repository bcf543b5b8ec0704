"""The values of an instance before they are checked: tables read from their files, and single cells replaced."""

import dataclasses
import difflib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.names import Names
from fuzzyopt.inputs.scripts import model_files
from fuzzyopt.inputs.tables import reading
from fuzzyopt.inputs.tables.fields import Field, fields_of
from fuzzyopt.inputs.tables.reading import SheetRows
from fuzzyopt.modelling.schema import OTHER_COLUMNS
from fuzzyopt.results import naming

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def resolve(key: str, given: Any, field: Field | None, folder: Path, files: list[Path]) -> Any:
    """A value as it is, or the rows of the table that it points to. A file that is read is added to `files`."""
    if isinstance(given, (list, tuple)):
        limits.check_size(f"'{key}'", len(given))
    if field is not None and not field.has_rows:
        return given
    options = dict(given) if isinstance(given, Mapping) and "file" in given else {"file": given}
    source = options.pop("file")
    if isinstance(source, (str, os.PathLike)) and (field or str(source).lower().endswith(TABLE_SUFFIXES)):
        source = model_files.locate(os.fspath(source), folder)
        files.append(source.resolve())
    elif not reading.is_frame(source):
        return given
    inner = fields_of(field.inner) if field else {}
    # Beside the file, a column's key gives its value for the rows that have none, as in discount = "incremental".
    shared = {name: options.pop(name) for name in inner.keys() & options.keys() - vars(reading.Options()).keys()}
    read = reading.table_from(source, key, inner, reading.options_from(options, key))
    return dataclasses.replace(read, rows=[shared | row for row in read.rows]) if shared else read


def _has_column(rows: Sequence[Mapping[str, Any]], fields: Mapping[str, Field], column: str) -> bool:
    return column in fields or any(column in row or column in row.get(OTHER_COLUMNS, ()) for row in rows)


def with_cell(values: Mapping[str, Any], fields: Mapping[str, Field], cell: str, given: Any) -> dict[str, Any]:
    """The table that holds a cell such as `rate[North]`, under its key, with the cell changed. Empty if none does."""
    column, _, index = cell.removesuffix("]").partition("[")
    misspelt = None
    for key, table in values.items() if index else ():
        rows = table.rows if isinstance(table, SheetRows) else table
        rows = rows if isinstance(rows, (list, tuple)) else ()
        if not rows or not all(isinstance(row, Mapping) and "name" in row for row in rows):
            continue
        inner = fields_of(getattr(fields.get(key), "inner", None))
        positions = {str(row["name"]): position for position, row in enumerate(rows)}
        name = naming.find(index, positions) or Names(positions).find(index)
        if not _has_column(rows, inner, column):
            near = difflib.get_close_matches(column, inner or {str(k) for row in rows for k in row}, n=1, cutoff=0.75)
            misspelt = f"'{key}' has no column {column!r}. Did you mean '{near[0]}'?" if near and name else misspelt
            continue
        if name is None:
            raise InputError(f"'{key}' has no row named {index!r}. {suggestion(index, positions)}")
        changed = list(rows)
        row = {**rows[positions[name]], column: given}
        changed[positions[name]] = {heading: value for heading, value in row.items() if value is not None}
        return {key: dataclasses.replace(table, rows=changed) if isinstance(table, SheetRows) else changed}
    if misspelt and cell not in values:
        raise InputError(misspelt)
    return {}
