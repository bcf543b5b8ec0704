"""Tables from CSV, TSV and xlsx files or DataFrames, as rows of names, numbers and fuzzy numbers."""

import contextlib
import contextvars
import dataclasses
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, listing, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.instances.validation import SheetRows
from fuzzyopt.inputs.tables import columns, grids, headings, misread_checks, xlsx
from fuzzyopt.inputs.tables.body import body_of
from fuzzyopt.inputs.tables.column_readers import Column, columns_of
from fuzzyopt.inputs.tables.fields import Field, fields_of
from fuzzyopt.inputs.tables.grids import Grid, cell_at
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.inputs.tables.spellings import WHOLE, Chosen, Spellings, key_of
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.schema import OTHER_COLUMNS

_WATCHER: contextvars.ContextVar[list[tuple[str, SheetRows]] | None] = contextvars.ContextVar("tables", default=None)


@dataclass(frozen=True)
class Options:
    """What a user may say of a file that does not say it itself."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: Chosen | None = None


def _is_heading(given: Any) -> bool:
    vertices = isinstance(given, (list, tuple)) and 2 <= len(given) <= 4
    return all(isinstance(label, str) for label in (given if vertices else [given]))


def options_from(given: Mapping[str, Any], table: str) -> Options:
    """Checked options."""
    known = [field.name for field in dataclasses.fields(Options)]
    for key, value in given.items():
        if key not in known:
            raise InputError(f"'{table}': unknown key '{key}'. {suggestion(key, ['file', *known])}")
        if value is not None and key != "columns" and not isinstance(value, str):
            raise InputError(f"'{table}': '{key}' must be text in quotes, not {cells.shown(value)}.")
    if given.get("decimal") not in (None, ".", ","):
        raise InputError(f"'{table}': 'decimal' must be \".\" or \",\", not {cells.shown(given['decimal'])}.")
    chosen = {} if given.get("columns") is None else given["columns"]
    if not isinstance(chosen, Mapping) or not all(isinstance(k, str) and _is_heading(v) for k, v in chosen.items()):
        raise InputError(
            f"'{table}': 'columns' gives each key its heading, or the headings of its 2 to 4 vertices, as in "
            f'columns = {{rate = "Output per day"}}, not {cells.shown(chosen)}.'
        )
    return Options(**given)


@contextlib.contextmanager
def watching() -> Iterator[list[tuple[str, SheetRows]]]:
    """Gather each table that is read meanwhile, with its name."""
    read: list[tuple[str, SheetRows]] = []
    token = _WATCHER.set(read)
    try:
        yield read
    finally:
        _WATCHER.reset(token)


def _warn(message: str) -> None:
    warnings.warn(message, FuzzyOptWarning, stacklevel=3)


def _choose_sheet(
    sheets: dict[str, Grid], path: Path, table: str, fields: Mapping[str, Field], chosen: Chosen | None
) -> Grid:
    scores = {title: headings.find(grid, fields, table, chosen)[0] for title, grid in sheets.items() if grid.rows}
    if not scores:
        raise InputError(f"{path} is empty.")
    required = {key for key, field in fields.items() if field.required}
    fitting = [title for title, score in scores.items() if score >= (max(1, len(required)) if fields else 2)]
    spellings = Spellings(fields, table, chosen)
    complete = [name for name in fitting if any(map(required.issubset, headings.keys_by_row(sheets[name], spellings)))]
    fitting = complete or fitting
    if len(fitting) > 1 and any(sheets[title].rows != sheets[fitting[0]].rows for title in fitting):
        raise InputError(
            f"{path} has a table on each of the sheets {listing(fitting)}. "
            f'Choose one, as in {table or "rows"} = {{file = "{path.name}", sheet = "{fitting[0]}"}}, '
            "or with --sheet for `fuzzyopt new`."
        )
    return sheets[max(fitting or scores, key=scores.__getitem__)]


def grid_from(source: Any, table: str, fields: Mapping[str, Field], options: Options) -> Grid:
    """The cells of a file or a DataFrame. The fields tell which sheet or delimiter gives a table."""
    if not isinstance(source, Path):
        return grids.frame_grid(source, f"The DataFrame{f' for {table!r}' if table else ''}")
    content = limits.read_bytes(source)
    if xlsx.is_workbook(content, source):
        return _choose_sheet(xlsx.sheets(content, source, options.sheet, table), source, table, fields, options.columns)
    text = grids.DelimitedText.of(content, source, options.encoding)

    def fit(delimiter: str) -> tuple[int, int]:
        top = text.top(delimiter)
        return headings.find(top, fields, table, options.columns)[0], headings.find(top, {}, table)[0]

    return text.whole(max(text.delimiters, key=fit))


def _place(body: Grid, header: Header, at: int, label: str) -> str:
    name = cell_at(body.rows[at], header.columns["name"][WHOLE]) if WHOLE in header.columns.get("name", {}) else None
    named = "" if name is None else f" ({cells.shown(name)})"
    return f"{body.where}, row {body.lines[at]}{named}, column '{label}'"


def _title(header: Header, parts: Mapping[str, int]) -> str:
    return "', '".join(header.labels[position] for position in parts.values())


def _rows(body: Grid, header: Header, readers: Mapping[int, Column]) -> tuple[list[dict[str, Any]], dict[int, str]]:
    """The values of each row, and the first fault of each row that has one."""
    rows: list[dict[str, Any]] = [{} for _ in body.rows]
    faults: dict[int, str] = {}
    for key, parts in header.columns.items():
        labels, title = {part: header.labels[position] for part, position in parts.items()}, _title(header, parts)
        for at, row in enumerate(rows):
            values = {}
            try:
                for part, position in parts.items():
                    label = labels[part]
                    values[part] = readers[position].value(at)
                label = title
                value = values[WHOLE] if list(values) == [WHOLE] else columns.combine(values, labels)
            except InputError as error:
                faults.setdefault(at, f"{_place(body, header, at, label)}: {error}")
            else:
                row.update({} if value is None else {key: value})
    return rows, faults


def _add_other_columns(rows: list[dict[str, Any]], written: Sequence[list[Any]], header: Header) -> None:
    keys = {position: key_of(header.labels[position]) for position in reversed(header.unused)}
    for row, cells_ in zip(rows, written, strict=True):
        others = {key: columns.shown(cell) for at, key in keys.items() if (cell := cell_at(cells_, at)) is not None}
        row.update({OTHER_COLUMNS: dict(reversed(others.items()))} if others else {})


def table_from(
    source: Any, table: str, fields: Mapping[str, Field], options: Options, keep_going: bool = False
) -> SheetRows:
    """The rows of a file or a DataFrame. With fields, only their columns are read; empty cells are left out.

    `keep_going` is for a table of many problems, such as a catalogue: a bad cell is noted, and spoils only its row.
    """
    grid, described, alone = grid_from(source, table, fields, options), bool(fields), not keep_going
    header, fields = headings.read(grid, fields, table, options.columns)
    body = body_of(grid, header, fields)
    for sentence in body.warnings:
        _warn(f"{grid.where}: {sentence}")
    if not body.grid.rows:
        raise InputError(f"{grid.where} has a header, but no rows below it.")
    misread_checks.refuse_strays(body.grid, header)
    for sentence in misread_checks.unused_columns(body.grid, header, fields, alone):
        _warn(f"{grid.where}: {sentence}")
    readers = columns_of(body, header, fields, options.decimal, alone)
    rows, faults = _rows(body.grid, header, readers)
    if faults and alone:
        fault = faults[min(faults)]
        cure = ' Or name the decimal mark of the whole table, with decimal = "," or ".".'
        raise InputError(fault + cure * ("for the decimal" in fault and not options.decimal))
    for sentence in () if options.decimal else misread_checks.guessed_decimal_mark(readers, grid.delimiter):
        _warn(f"{grid.where}: {sentence}")
    titles = {key: _title(header, parts) for key, parts in header.columns.items()}
    above = grid.lines[: grid.lines.index(header.line)]
    if described:
        for sentence in (
            *misread_checks.scaled_titles(grid.rows[: len(above)]),
            *misread_checks.mixed_units(header, readers),
        ):
            _warn(f"{grid.where}: {sentence}")
        for at, key, sentence in misread_checks.outliers(rows, fields) if alone else ():
            _warn(f"{_place(body.grid, header, at, titles[key])}: {sentence}")
    if OTHER_COLUMNS in fields:
        _add_other_columns(rows, body.grid.rows, header)
    notes = [f"The text above the header, up to row {above[-1]}, is passed over."] if above else []
    unused = [header.labels[position] for position in header.unused]
    read = SheetRows(rows, grid.where, body.grid.lines, titles, faults, unused, [*notes, *body.notes])
    if (watcher := _WATCHER.get()) is not None:
        watcher.append((table, read))
    return read


def is_frame(value: object) -> bool:
    """Whether a value is a DataFrame, found without importing pandas."""
    return hasattr(value, "iloc") and hasattr(value, "columns")


def read_table(
    source: Any,
    schema: Any = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Chosen | None = None,
) -> list[dict[str, Any]]:
    """The rows of a CSV, TSV or xlsx file, or of a DataFrame, as dicts of text, floats and fuzzy numbers.

    Headings become keys (`Fixed Cost` is `fixed_cost`), and empty cells are left out. `schema`, the `fo.Schema` of one
    row, says which columns to read, and which of them are text. `columns` gives a key its heading, as in
    `{"rate": "Output per day"}`.
    """
    if isinstance(source, (str, os.PathLike)):
        source = Path(source).expanduser()
    elif not is_frame(source):
        raise InputError(f"A table is the path of a file or a DataFrame, not {type(source).__name__}.")
    options = options_from({"sheet": sheet, "decimal": decimal, "encoding": encoding, "columns": columns}, "read_table")
    # The rows of a class Supplier are the table "suppliers", whose names may be headed "Supplier".
    table = f"{schema.__name__.lower()}s" if isinstance(schema, type) else ""
    fields = {key: field for key, field in fields_of(schema).items() if key != OTHER_COLUMNS}
    return table_from(source, table, fields, options).rows
