"""The cells of a CSV file or a DataFrame, before anything is known of what they mean."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs import decoding, limits

DELIMITERS = ("\t", ";", ",", "|")
TOP = 50  # how far down the header may be, in rows that are not empty
_BLANKS = " \t\n\xa0\u2007\u2009\u200b\u202f\u3000"


class Formatted(float):
    """A workbook's number whose format shows a percent sign, a currency or a unit beside it."""

    marks: str = ""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its number as a spreadsheet shows it. An empty cell is None."""

    where: str
    rows: list[list[Any]]
    lines: list[int]
    delimiter: str | None = None
    merged: Sequence[tuple[int, int, int, int]] = ()
    """The first and last line, and the first and last position, of each merged cell."""
    struck: Collection[tuple[int, int]] = ()
    """The line and position of each cell that is struck through."""
    hidden: Collection[int] = ()

    def only(self, kept: Sequence[int]) -> "Grid":
        return replace(self, rows=[self.rows[at] for at in kept], lines=[self.lines[at] for at in kept])

    def column(self, position: int) -> list[Any]:
        return [cell_at(row, position) for row in self.rows]


def cell_at(row: Sequence[Any], position: int) -> Any:
    return row[position] if position < len(row) else None


def grid_of(where: str, rows: Iterable[Sequence[Any]], delimiter: str | None = None, first: int = 1) -> Grid:
    """Trim the cells and drop the empty rows, within the limits."""
    kept: list[list[Any]] = []
    lines, cells = [], 0
    for line, row in enumerate(rows, first):
        cells += len(row) + 1
        trimmed = [(cell.strip(_BLANKS) or None) if isinstance(cell, str) else cell for cell in row]
        while trimmed and trimmed[-1] is None:
            trimmed.pop()
        if trimmed:
            kept.append(trimmed)
            lines.append(line)
        limits.check_size(where, len(kept) - 1, len(trimmed), cells)
    return Grid(where, kept, lines, delimiter)


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _top(where: str, text: str, delimiter: str) -> Grid:
    try:
        return grid_of(where, itertools.islice(_reader(text[:100_000], delimiter), 10 * TOP), delimiter)
    except csv.Error:
        return Grid(where, [], [], delimiter)


def text_grid(content: bytes, path: Path, encoding: str | None, fit: Callable[[Grid], Any]) -> Grid:
    """The cells of a CSV or TSV file, parted by the delimiter with which its first rows fit best."""
    text, where = decoding.decode(content, path, encoding) + "\n", str(path)
    limits.check_size(where, text.count("\n") - limits.SPARE_LINES)
    if declared := re.match(r'"?sep=([\t;,|])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else max(DELIMITERS, key=lambda each: fit(_top(where, text, each)))
    reader, line = _reader(text, delimiter), 0
    try:
        grid = grid_of(where, reader, delimiter)
        # A quote that is never closed swallows the rows after it, and leaves a cell of several lines.
        if '"' in text and reader.line_num > len(list(_reader(text, delimiter))):
            for _ in (reader := _reader(text, delimiter, strict=True)):
                line += 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else 'a quote (") is not closed'
        raise InputError(f"{where}, row {line + 1 if line else reader.line_num}: {cause}.") from None
    return grid


def frame_grid(frame: Any, where: str) -> Grid:
    """A DataFrame's headings and rows. Its rows are counted from 1."""
    limits.check_size(where, len(frame), len(frame.columns), frame.size)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return grid_of(where, [headings, *cells], first=0)
