"""Tables from CSV, TSV and xlsx files or DataFrames, as rows of names, numbers and fuzzy numbers."""

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, listing, suggestion
from fuzzyopt.inputs import columns, grids, headings, limits, xlsx
from fuzzyopt.inputs.fields import Field, fields_of
from fuzzyopt.inputs.grids import Grid
from fuzzyopt.inputs.headings import WHOLE, Header
from fuzzyopt.inputs.validation import SheetRows
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.schema import OTHER_COLUMNS

_TOTALS = {"total", "totals", "sum", "grand_total"}


@dataclass(frozen=True)
class Options:
    """What a user may say of a file that does not say it itself."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def options_from(given: Mapping[str, Any], table: str) -> Options:
    """Checked options."""
    known = [field.name for field in dataclasses.fields(Options)]
    for key, value in given.items():
        if key not in known:
            raise InputError(f"'{table}': unknown key '{key}'. {suggestion(key, ['file', *known])}")
        if value is not None and not isinstance(value, str):
            raise InputError(f"'{table}': '{key}' must be text in quotes, not {cells.shown(value)}.")
    if given.get("decimal") not in (None, ".", ","):
        raise InputError(f"'{table}': 'decimal' must be \".\" or \",\", not {cells.shown(given['decimal'])}.")
    return Options(**given)


def _warn(message: str) -> None:
    warnings.warn(message, FuzzyOptWarning, stacklevel=3)


def _choose_sheet(sheets: dict[str, Grid], path: Path, table: str, fields: Mapping[str, Field]) -> Grid:
    scores = {title: headings.find(grid, fields, table)[0] for title, grid in sheets.items() if grid.rows}
    if not scores:
        raise InputError(f"{path} is empty.")
    enough = max(1, sum(field.required for field in fields.values()))
    fitting = [title for title, score in scores.items() if score >= (enough if fields else 2)]
    if len(fitting) > 1 and any(sheets[title].rows != sheets[fitting[0]].rows for title in fitting):
        raise InputError(
            f"{path} has a table on each of the sheets {listing(fitting)}. "
            f'Choose one, as in {table or "rows"} = {{file = "{path.name}", sheet = "{fitting[0]}"}}, '
            "or with --sheet for `fuzzyopt new`."
        )
    return sheets[max(scores, key=scores.__getitem__)]


def grid_from(source: Any, table: str, fields: Mapping[str, Field], options: Options) -> Grid:
    """The cells of a file or a DataFrame. The fields tell which sheet or delimiter gives a table."""
    if not isinstance(source, Path):
        return grids.frame_grid(source, f"The DataFrame{f' for {table!r}' if table else ''}")
    content = limits.read_bytes(source)
    if xlsx.is_workbook(content, source):
        return _choose_sheet(xlsx.sheets(content, source, options.sheet, table), source, table, fields)
    text = grids.DelimitedText.of(content, source, options.encoding)

    def fit(delimiter: str) -> tuple[int, int]:
        top = text.top(delimiter)
        return headings.find(top, fields, table)[0], headings.find(top, {}, table)[0]

    return text.whole(max(text.delimiters, key=fit))


def _cell(row: list[Any], position: int) -> Any:
    return row[position] if position < len(row) else None


def _is_sum(row: list[Any], above: list[list[Any]], positions: list[int], read: columns.Reader) -> bool:
    def crisp(cell: Any) -> float:
        try:
            value = read(cell)
        except InputError:
            return 0.0
        return value if isinstance(value, float) else 0.0

    sums = [(crisp(_cell(row, at)), sum(crisp(_cell(other, at)) for other in above)) for at in positions]
    empty = all(_cell(row, at) is None or str(_cell(row, at)).startswith("=") for at in positions)
    return empty or any(total != 0 and math.isclose(total, added, rel_tol=1e-3) for total, added in sums)


def _holds_units(row: list[Any], header: Header, fields: Mapping[str, Field]) -> bool:
    names = [_cell(row, parts[WHOLE]) for key, parts in header.columns.items() if fields[key].kind == "text"]
    words = all(cell is None or (isinstance(cell, str) and not any(map(str.isdigit, cell))) for cell in row)
    return words and bool(names) and all(name in (None, "-") for name in names)


def _body(grid: Grid, header: Header, fields: Mapping[str, Field]) -> Grid:
    """The rows below the header, without repeats of it, units, notes underneath, or a row of totals."""
    heading = grid.rows[header.start - 1]
    below = zip(grid.rows[header.start :], grid.lines[header.start :], strict=True)
    kept = [(row, line) for row, line in below if row[:1] != heading[:1] or row != heading]
    if len(kept) > 1 and _holds_units(kept[0][0], header, fields):
        _warn(f"{grid.where}: row {kept.pop(0)[1]} has no name and no number, so it is taken as the units.")
    rows, lines = [row for row, _ in kept], [line for _, line in kept]
    end = len(rows)
    while end and len(header.columns) > 1 and [type(cell) for cell in rows[end - 1] if cell is not None] == [str]:
        end -= 1
    # One cell alone may be a row left unfinished, so it is a note only after an empty row or behind a #.
    notes = (i for i in range(max(end, 1), len(rows)) if lines[i] > lines[i - 1] + 1 or str(rows[i][0])[0] == "#")
    end = next(notes, len(rows))
    if end < len(rows):
        _warn(f"{grid.where}: the text from row {lines[end]} on ({cells.shown(rows[end][-1])}) is taken as a note.")
    first = next((cell for cell in rows[end - 1] if cell is not None), "") if end > 1 else ""
    if isinstance(first, str) and headings.key_of(first) in _TOTALS:
        numeric = [at for key, parts in header.columns.items() if fields[key].kind != "text" for at in parts.values()]
        read = columns.number_reader(cells.Notation("decimal" if grid.delimiter == ";" else "thousands"))
        adds_up = _is_sum(rows[end - 1], rows[: end - 1], numeric, read)
        verdict = "adds up the others, so it is left out" if adds_up else "is not the sum of the others, so it is kept"
        _warn(f"{grid.where}: row {lines[end - 1]} ('{first}') {verdict}.")
        end -= adds_up
    return dataclasses.replace(grid, rows=rows[:end], lines=lines[:end])


def _check_strays(body: Grid, header: Header, fields: Mapping[str, Field]) -> None:
    """A number under no heading is most often a part of its neighbour, split off by the delimiter."""
    labels = header.labels
    first = next(position for position, label in enumerate(labels) if label)
    gaps = [position for position in range(first, len(labels)) if not labels[position]]
    for row, line in zip(body.rows, body.lines, strict=True):
        for position in (*gaps, *range(len(labels), len(row))):
            cell = _cell(row, position)
            # Text that spills past the last heading has been pushed there, unless it is in a sheet.
            if cell is not None and (
                columns.looks_numeric(cell) or (body.delimiter == "," and position >= len(labels))
            ):
                cure = 'Put quotes around a cell with commas in it, as in "12, 15, 18". ' * (body.delimiter == ",")
                raise InputError(
                    f"{body.where}, row {line}, column {position + 1}: {cells.shown(cell)} is under no heading. "
                    f"{cure}Every column with values needs a heading of its own."
                )
    absent = [key for key, field in fields.items() if key not in header.columns and field.kind == "number"]
    numeric = [labels[at] for at in header.unused if columns.is_numeric([_cell(row, at) for row in body.rows[:100]])]
    if absent and numeric:
        _warn(f"{body.where}: the numbers under {listing(numeric)} are not used. The model can take {listing(absent)}.")


def _readers(body: Grid, header: Header, fields: Mapping[str, Field], decimal: str | None) -> dict[int, columns.Reader]:
    readers: dict[int, columns.Reader] = {}
    texts = {}
    for key, parts in header.columns.items():
        for position in parts.values():
            column, kind = [_cell(row, position) for row in body.rows], fields[key].kind
            if kind == "number" or (kind == "other" and columns.is_numeric(column)):
                texts[position] = [cell for cell in column if isinstance(cell, str)]
            else:
                readers[position] = columns.text if kind == "text" else lambda cell: cell
    marks = cells.decimal_marks(text for column in texts.values() for text in column)
    thousands = any(map(cells.groups_thousands, texts.values()))
    # A vertex is one number, so its comma cannot be a list's.
    vertices = {at for parts in header.columns.values() for part, at in parts.items() if part != WHOLE}
    for position, column in texts.items():
        notation = cells.notation_of(column, marks, thousands or position in vertices, body.delimiter)
        if decimal:
            notation = cells.Notation("decimal", "thousands") if decimal == "," else cells.Notation("thousands")
        readers[position] = columns.number_reader(notation)
    return readers


def table_from(
    source: Any, table: str, fields: Mapping[str, Field], options: Options, keep_going: bool = False
) -> SheetRows:
    """The rows of a file or a DataFrame. With fields, only their columns are read; empty cells are left out."""
    grid = grid_from(source, table, fields, options)
    header, fields = headings.read(grid, fields, table)
    body = _body(grid, header, fields)
    if not body.rows:
        raise InputError(f"{grid.where} has a header, but no rows below it.")
    _check_strays(body, header, fields)
    readers = _readers(body, header, fields, options.decimal)
    labels = {key: {part: header.labels[at] for part, at in parts.items()} for key, parts in header.columns.items()}
    titles = {key: "', '".join(parts.values()) for key, parts in labels.items()}
    name_at = header.columns.get("name", {}).get(WHOLE)
    rows: list[dict[str, Any]] = []
    faults: dict[int, str] = {}
    for row, line in zip(body.rows, body.lines, strict=True):
        rows.append({})
        for key, parts in header.columns.items():
            values = {}
            try:
                for part, position in parts.items():
                    label = header.labels[position]
                    values[part] = readers[position](_cell(row, position))
                label = titles[key]
                value = values[WHOLE] if list(values) == [WHOLE] else columns.combine(values, labels[key])
            except InputError as error:
                name = None if name_at is None else _cell(row, name_at)
                named = "" if name is None else f" ({cells.shown(name)})"
                fault = f"{grid.where}, row {line}{named}, column '{label}': {error}"
                if "for the decimal" in str(error) and not (keep_going or options.decimal):
                    fault += ' Or name the decimal mark of the whole table, with decimal = "," or ".".'
                if not keep_going:
                    raise InputError(fault) from None
                faults.setdefault(len(rows) - 1, fault)
            else:
                rows[-1].update({} if value is None else {key: value})
        if OTHER_COLUMNS in fields:
            others = {headings.key_of(header.labels[at]): _cell(row, at) for at in header.unused}
            rows[-1][OTHER_COLUMNS] = {key: columns.shown(cell) for key, cell in others.items() if cell is not None}
    return SheetRows(rows, grid.where, body.lines, titles, faults)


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
) -> list[dict[str, Any]]:
    """The rows of a CSV, TSV or xlsx file, or of a DataFrame, as dicts of text, floats and fuzzy numbers.

    Headings become keys (`Fixed Cost` is `fixed_cost`), and empty cells are left out. `schema`, the `fo.Schema` of one
    row, says which columns to read, and which of them are text.
    """
    if isinstance(source, (str, os.PathLike)):
        source = Path(source).expanduser()
    elif not is_frame(source):
        raise InputError(f"A table is the path of a file or a DataFrame, not {type(source).__name__}.")
    options = options_from({"sheet": sheet, "decimal": decimal, "encoding": encoding}, "read_table")
    # The rows of a class Supplier are the table "suppliers", whose names may be headed "Supplier".
    table = f"{schema.__name__.lower()}s" if isinstance(schema, type) else ""
    fields = {key: field for key, field in fields_of(schema).items() if key != OTHER_COLUMNS}
    return table_from(source, table, fields, options).rows
