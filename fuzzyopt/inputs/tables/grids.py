"""The cells of a CSV file or a DataFrame, before anything is known of what they mean."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs import decoding, limits

DELIMITERS = ("\t", ";", ",", "|")
TOP = 50  # how far down the header may be, in rows that are not empty
_BLANKS = " \t\n\xa0\u2007\u2009\u200b\u202f\u3000"


class Formatted(float):
    """A workbook's number whose format shows a percent sign or a currency beside it."""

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


@dataclass(frozen=True)
class DelimitedText:
    """The text of a CSV or TSV file, and the delimiters that it may be using."""

    where: str
    text: str
    delimiters: tuple[str, ...]

    @classmethod
    def of(cls, content: bytes, path: Path, encoding: str | None) -> "DelimitedText":
        text = decoding.decode(content, path, encoding) + "\n"
        limits.check_size(str(path), text.count("\n") - limits.SPARE_LINES)
        declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
        if declared and declared[1] in DELIMITERS:
            return cls(str(path), text[declared.end() - 1 :], (declared[1],))
        return cls(str(path), text, DELIMITERS)

    def top(self, delimiter: str) -> Grid:
        """The first rows, to judge a delimiter by."""
        try:
            rows = itertools.islice(_reader(self.text[:100_000], delimiter), 10 * TOP)
            return grid_of(self.where, rows, delimiter)
        except csv.Error:
            return Grid(self.where, [], [], delimiter)

    def whole(self, delimiter: str) -> Grid:
        reader, line = _reader(self.text, delimiter), 0
        try:
            grid = grid_of(self.where, reader, delimiter)
            # A quote that is never closed swallows the rows after it, and leaves a cell of several lines.
            if '"' in self.text and reader.line_num > len(list(_reader(self.text, delimiter))):
                reader = _reader(self.text, delimiter, strict=True)
                for _ in reader:
                    line += 1
        except csv.Error as error:
            cause = "a cell is too long" if "limit" in str(error) else 'a quote (") is not closed'
            raise InputError(f"{self.where}, row {line + 1 if line else reader.line_num}: {cause}.") from None
        return grid


def frame_grid(frame: Any, where: str) -> Grid:
    """A DataFrame's headings and rows. Its rows are counted from 1."""
    limits.check_size(where, len(frame), len(frame.columns), frame.size)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return grid_of(where, [headings, *cells], first=0)
