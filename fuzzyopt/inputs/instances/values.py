"""The values of an instance before they are checked: tables read from their files, and single cells replaced."""

import dataclasses
import difflib
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.names import Names
from fuzzyopt.inputs.scripts import model_files
from fuzzyopt.inputs.tables import reading
from fuzzyopt.inputs.tables.fields import Field, fields_of
from fuzzyopt.inputs.tables.reading import SheetRows
from fuzzyopt.modelling.schema import OTHER_COLUMNS
from fuzzyopt.results import naming

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_ENTRY = re.compile(r"(\w+)(?:\[(.+)\])?\.(\w+)")

Location = tuple[Any, ...]
"""A key; or a table's key, the position of a row and a column."""


class Setting(str):
    """A key that `--set` gives, so that a fault in its value is not blamed on the instance file."""


def source_of(keys: Collection[str], where: str) -> str:
    """Where some replaced values come from."""
    return "--set" if keys and all(isinstance(key, Setting) for key in keys) else where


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


def _tables(values: Mapping[str, Any], named: bool) -> dict[str, Sequence[Mapping[str, Any]]]:
    """The tables whose rows have names, or the others."""
    found = {key: table.rows if isinstance(table, SheetRows) else table for key, table in values.items()}
    return {
        key: rows
        for key, rows in found.items()
        if isinstance(rows, (list, tuple)) and rows and all(isinstance(row, Mapping) for row in rows)
        if all("name" in row for row in rows) == named
    }


def locate(values: Mapping[str, Any], fields: Mapping[str, Field], key: str) -> Location:
    """What a key replaces: a cell such as `rate[North]`, a part of a rule such as `rules[2].max_share`, or itself."""
    if key in values or key in fields:
        return (key,)
    return _cell(values, fields, key) or _entry(values, fields, key) or (key,)


def _cell(values: Mapping[str, Any], fields: Mapping[str, Field], cell: str) -> Location:
    column, _, index = cell.removesuffix("]").partition("[")
    misspelt = None
    for key, rows in _tables(values, named=True).items() if index else ():
        inner = fields_of(getattr(fields.get(key), "inner", None))
        positions = {str(row["name"]): position for position, row in enumerate(rows)}
        name = naming.find(index, positions) or Names(positions).find(index)
        if not _has_column(rows, inner, column):
            near = difflib.get_close_matches(column, inner or {str(k) for row in rows for k in row}, n=1, cutoff=0.75)
            misspelt = f"'{key}' has no column {column!r}. Did you mean '{near[0]}'?" if near and name else misspelt
            continue
        if name is None:
            raise InputError(f"'{key}' has no row named {index!r}. {suggestion(index, positions)}")
        return key, positions[name], column
    if misspelt:
        raise InputError(misspelt)
    return ()


def _entry(values: Mapping[str, Any], fields: Mapping[str, Field], given: str) -> Location:
    """A row with no name goes by its number from 1, by a text that it alone has, or by being alone with the column."""
    tables, match = _tables(values, named=False), _ENTRY.fullmatch(given)
    key, index, column = match.groups() if match else ("", None, given)
    holding = [(own, at) for own, rows in tables.items() for at, row in enumerate(rows) if column in row]
    choices = listing(f"{own}[{at + 1}].{column}" for own, at in holding)
    if not match and holding and fields:
        raise InputError(f"'{column}' is part of a table. Say which entry is meant: {choices}.")
    if key not in tables:
        return ()
    rows, inner = tables[key], fields_of(getattr(fields.get(key), "inner", None))
    if not _has_column(rows, inner, column):
        raise InputError(f"'{key}' has no key {column!r}. {suggestion(column, inner or map(str, rows[0]))}")
    if index is None:
        found = [at for own, at in holding if own == key]
    else:
        found = [at for at in range(len(rows)) if str(at + 1) == index]
        found = found or [at for at, row in enumerate(rows) if index in row.values()]
    if len(found) != 1:
        example = choices or f"'{key}[1].{column}'"
        raise InputError(f"Say which entry of '{key}' is meant. They count from 1 to {len(rows):,}, as in {example}.")
    return key, found[0], column


def with_cell(table: Any, position: int, column: str, given: Any) -> Any:
    """A table with one cell changed. None empties it."""
    rows = list(table.rows if isinstance(table, SheetRows) else table)
    rows[position] = {key: value for key, value in {**rows[position], column: given}.items() if value is not None}
    return dataclasses.replace(table, rows=rows) if isinstance(table, SheetRows) else rows
