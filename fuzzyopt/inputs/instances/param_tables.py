"""The values of a Param from a table, long (index columns, then the value) or wide (a matrix)."""

import dataclasses
import itertools
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, listing
from fuzzyopt.inputs.instances.values import TABLE_SUFFIXES
from fuzzyopt.inputs.names import Names, arrangement, index_of, is_named, squeezed
from fuzzyopt.inputs.scripts import model_files
from fuzzyopt.inputs.tables import reading, xlsx
from fuzzyopt.inputs.tables.reading import SheetRows

Index = tuple[Any, ...]


def _is_path(given: Any) -> bool:
    return isinstance(given, (str, os.PathLike)) and str(given).lower().endswith(TABLE_SUFFIXES)


def is_table(given: Any) -> bool:
    return _is_path(given) or reading.is_frame(given) or (isinstance(given, Mapping) and _is_path(given.get("file")))


def files_in(given: Any, folder: Path) -> Iterator[Path]:
    """The file of each table that a value points to."""
    if _is_path(given):
        yield model_files.locate(os.fspath(given), folder).resolve()
    for inner in given.values() if isinstance(given, Mapping) else ():
        yield from files_in(inner, folder)


def names(path: Path, name: str) -> bool:
    """Whether a file, one of its sheets or one of its headings is called after a Param."""
    grids = xlsx.sheets(path) or {path.stem: reading.grid_from(path, name, {}, reading.Options())}
    titled = any(is_named(title, name) for title in (path.stem, *grids))
    return titled or any(xlsx.mentions(grid, name) for grid in grids.values())


def _read(given: Any, folder: Path, name: str) -> SheetRows:
    options = dict(given) if isinstance(given, Mapping) else {"file": given}
    source = options.pop("file")
    checked = reading.options_from(options, name)
    if not reading.is_frame(source):
        source = model_files.locate(os.fspath(source), folder)
    elif type(source.index).__name__ != "RangeIndex":
        source = source.rename_axis([label or f"index {level}" for level, label in enumerate(source.index.names)])
    return reading.table_from(source, name, {}, checked, index=True)


def _layout(table: SheetRows, name: str, members: list[Names]) -> tuple[list[str | None], list[str]]:
    """The column for each part of an index, or None for the part that the headings give; and the columns of values."""
    columns, size = list(table.labels), len(members)
    own = [key for key in columns if squeezed(name) in (squeezed(key), squeezed(table.labels[key], brackets=False))]
    labels = {key: {row[key] for row in table.rows if key in row} for key in columns}
    best, layout, leading = 0.0, None, {key: labels[key] for key in columns[: size - 1]}
    for across in reversed(range(size)) if not set(own) - set(leading) else ():
        fit, order = arrangement(leading, members[:across] + members[across + 1 :])
        share = members[across].share([table.labels[key] for key in columns[size - 1 :]])
        if share and fit >= 0 and fit + share > best:
            best, layout = fit + share, ([*order[:across], None, *order[across:]], columns[size - 1 :])
    if layout:
        return layout
    fit, order = arrangement({key: labels[key] for key in columns[: None if own else -1] if key not in own}, members)
    rest = [key for key in columns if key not in order]
    values = own or [key for key in rest if any(_is_value(row.get(key)) for row in table.rows)] or rest[-1:]
    if fit < 0 or len(values) != 1:
        shapes = f"{size} column{'s' * (size != 1)} for its index and one headed '{name}'"
        headings = f", or a matrix with headings such as {listing(members[-1].exact, 3)}" if size > 1 else ""
        raise InputError(
            f"{table.where} has the columns {listing(table.labels.values())}. '{name}' needs {shapes}{headings}."
        )
    return list(order), values


def _is_value(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or "%" in cell or not any(map(str.isalpha, cell)))


def _single(table: SheetRows, name: str) -> SheetRows:
    """For a Param with no index, a sheet may list names and values."""
    first = next(iter(table.labels))
    found = [at for at, row in enumerate(table.rows) if squeezed(str(row.get(first)), brackets=False) == squeezed(name)]
    if not found:
        return table
    labels = {key: label for key, label in table.labels.items() if key != first}
    rows, lines = [table.rows[at] for at in found], [table.lines[at] for at in found]
    return dataclasses.replace(table, rows=rows, lines=lines, labels=labels)


def entries(given: Any, folder: Path, name: str, indices: Mapping[Index, Any]) -> Iterator[tuple[Any, Any, str]]:
    """For each cell with a value: what `indices` has for its index, the value, and its place."""
    sizes = set(map(len, indices))
    if len(sizes) != 1:
        raise InputError(f"'{name}' has no entries, or indices of several lengths. Name one part of it for the table.")
    members = [Names(dict.fromkeys(part)) for part in zip(*indices, strict=True)]
    table = _read(given, folder, name)
    table = table if members else _single(table, name)
    pairs = zip(table.labels.values(), members, strict=False)
    if members and len(table.labels) == len(members) + 1 and all(part.find(x) is not None for x, part in pairs):
        raise InputError(f"{table.where} starts with a row of data. Put a row of headings above it.")
    order, values = _layout(table, name, members)
    seen: dict[Index, int] = {}
    empty = []
    for (row, line), column in itertools.product(zip(table.rows, table.lines, strict=True), values):
        place = f"{table.where}, row {line}, column '{table.labels[column]}'"
        labels = [table.labels[column] if key is None else row.get(key, "") for key in order]
        index = index_of(labels, members, f"{place}: '{name}' has no index")
        shown = f"{name}[{','.join(map(str, index))}]" if index else name
        if column not in row:
            empty += [shown] * (index in indices)
        elif index not in indices:
            raise InputError(f"{place}: the model has no entry '{shown}'. Empty the cell, or add that entry.")
        elif index in seen:
            raise InputError(f"{place}: '{shown}' is given in row {seen[index]} too. Remove one.")
        else:
            seen[index] = line
            yield indices[index], row[column], place
    if empty:
        message = f"{table.where} has no value for {listing(empty)}, so the model's own is kept. Write 0 for none."
        warnings.warn(message, FuzzyOptWarning, stacklevel=2)
