"""Tables from CSV, TSV and xlsx files or DataFrames, as rows of names, numbers and fuzzy numbers."""

import contextlib
import contextvars
import dataclasses
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import Aside, FuzzyOptWarning, InputError, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.names import key_of
from fuzzyopt.inputs.tables import column_units, columns, grids, headings, misread_checks, units, xlsx
from fuzzyopt.inputs.tables.body import Body
from fuzzyopt.inputs.tables.fields import Field, fields_of
from fuzzyopt.inputs.tables.grids import Grid
from fuzzyopt.inputs.tables.spellings import Chosen
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.schema import OTHER_COLUMNS


@dataclass(frozen=True)
class SheetRows:
    """The rows read from a table, and where each came from."""

    rows: list[dict[str, Any]]
    where: str
    lines: Sequence[int]
    labels: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The heading in the file of each key."""
    faults: Mapping[int, str] = dataclasses.field(default_factory=dict)
    """For a table that was read past its bad cells, what is wrong with each such row."""
    unused: Sequence[str] = ()
    """The headings that gave no key."""
    notes: Sequence[str] = ()
    """What was done in reading that needs no warning."""
    stated: Sequence[units.Stated] = ()
    """The units of its columns."""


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


def warn(where: str, sentences: Iterable[str]) -> None:
    for sentence in sentences:
        warnings.warn(type(sentence)(f"{where}: {sentence}"), FuzzyOptWarning, stacklevel=3)


def grid_from(source: Any, table: str, fields: Mapping[str, Field], options: Options) -> Grid:
    """The cells of a file or a DataFrame. The fields tell which sheet or delimiter gives a table."""
    if not isinstance(source, Path):
        return grids.frame_grid(source, f"The DataFrame{f' for {table!r}' if table else ''}")
    content = limits.read_bytes(source)
    if sheets := xlsx.sheets(source, options.sheet, table, content):
        return xlsx.choose(sheets, source, table, fields, options.columns)

    def fit(top: Grid) -> tuple[int, int]:
        return headings.find(top, fields, table, options.columns)[0], headings.find(top, {}, table)[0]

    return grids.text_grid(content, source, options.encoding, fit)


def _place(body: Body, at: int, label: str) -> str:
    name = body.header.name_of(body.grid.rows[at])
    named = "" if name is None else f" ({cells.shown(name)})"
    return f"{body.grid.where}, row {body.grid.lines[at]}{named}, column '{label}'"


def _rows(body: Body, titles: Mapping[str, str]) -> tuple[list[dict[str, Any]], dict[int, str]]:
    """The values of each row, and the first fault of each row that has one."""
    rows: list[dict[str, Any]] = [{} for _ in body.grid.rows]
    header, faults = body.header, dict[int, str]()
    for key, parts in header.columns.items():
        labels = {part: header.labels[position] for part, position in parts.items()}
        for part, position in parts.items():
            for at, fault in body.columns[position].faults.items():
                faults.setdefault(at, f"{_place(body, at, labels[part])}: {fault}")
        for at, row in enumerate(rows):
            try:
                value = columns.combine({part: body.columns[i].values[at] for part, i in parts.items()}, labels)
                row.update({} if value is None else {key: value})
            except InputError as error:
                faults.setdefault(at, f"{_place(body, at, titles[key])}: {error}")
    return rows, faults


def _add_other_columns(rows: list[dict[str, Any]], body: Body) -> None:
    for position in body.header.unused:
        for row, cell in (pair for pair in zip(rows, body.grid.column(position), strict=True) if pair[1] is not None):
            row.setdefault(OTHER_COLUMNS, {}).setdefault(key_of(body.header.labels[position]), columns.shown(cell))


def table_from(
    source: Any, table: str, fields: Mapping[str, Field], options: Options, catalogue: bool = False, index: bool = False
) -> SheetRows:
    """The rows of a file or a DataFrame. With fields, only their columns are read; empty cells are left out.

    In a `catalogue`, a bad cell is noted and spoils only its row. `index` says that the labels of the rows will be
    looked up in a model, so none is taken for a total by its figures alone.
    """
    grid, described = grid_from(source, table, fields, options), bool(fields)
    header, fields = headings.read(grid, fields, table, options.columns)
    body = Body(grid, header, fields, options.decimal, by_figures=not index)
    warn(grid.where, body.warnings)
    if not body.grid.rows:
        raise InputError(f"{grid.where} has a header, but no rows below it.")
    misread_checks.refuse_strays(body.grid, header)
    warn(grid.where, map(Aside, misread_checks.unused_columns(body.grid, header, fields)))
    stated, doubts = column_units.settle(body, fields, catalogue)
    titles = {key: "', '".join(header.labels[at] for at in parts.values()) for key, parts in header.columns.items()}
    rows, faults = _rows(body, titles)
    cure = 'name the decimal mark of the whole table, with decimal = "," or "."'
    if faults and not catalogue:
        fault = faults[min(faults)]
        raise InputError(fault + f" Or {cure}." * ("for the decimal" in fault and not options.decimal))
    if guesses := ", ".join(column.doubt for column in body.columns.values() if column.doubt):
        doubts.append(f"{guesses}, and no cell shows which is meant. To be sure, {cure}, and write lists as (1; 2; 3).")
    warn(grid.where, doubts)
    above = grid.lines[: grid.lines.index(header.line)]
    warn(grid.where, misread_checks.scaled_titles(grid.rows[: len(above)] if described else ()))
    for at, key, sentence in misread_checks.outliers(rows, fields) if described and not catalogue else ():
        warn(_place(body, at, titles[key]), [sentence])
    if OTHER_COLUMNS in fields:
        _add_other_columns(rows, body)
    notes = [f"The text above the header, up to row {above[-1]}, is passed over."] if above else []
    unused = [header.labels[position] for position in header.unused]
    read = SheetRows(rows, grid.where, body.grid.lines, titles, faults, unused, [*notes, *body.notes], stated)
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
