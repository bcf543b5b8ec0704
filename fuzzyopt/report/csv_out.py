"""Tables as CSV that a spreadsheet opens without running any of it."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fuzzyopt.results.naming import printable

if TYPE_CHECKING:
    import pandas as pd

Cell = str | float | int | bool | None
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def cells(frame: pd.DataFrame) -> Iterator[list[Cell]]:
    """A table's header and rows as plain values: None for what is missing, and control characters spelt out."""
    text = cache(printable)

    def cell(value: object) -> Cell:
        value = value.item() if isinstance(value, np.generic) else value
        return value if value is None or isinstance(value, (int, float)) else text(str(value))

    yield [text(str(name)) for name in frame.columns]
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None):
        yield [cell(value) for value in row]


def _defused(value: Cell) -> Cell:
    """A spreadsheet reads text as a formula, quoted or not, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A table as UTF-8 CSV, with every digit of its numbers."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_defused, row) for row in cells(frame))
    text = buffer.getvalue()
    # Excel needs the byte-order mark to read UTF-8. Simpler readers trip on it, so ASCII goes without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
