"""Numbers, cuts and tables as short text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from fuzzyopt.report.csv_out import cells

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class TextTable:
    """Rows of text, cut to a readable length."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    """Which columns hold figures, and so align on the right."""
    left_out: int = 0
    title: str = ""
    foot: Sequence[str] = ()
    """A last row, such as totals, that stays in view."""


def figure(value: float, padded: bool = False) -> str:
    """Six significant digits, and every digit of a large amount. `padded` keeps zeros, so that a column lines up."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if 99_999.5 <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value:#.6g}" if padded and value else f"{value + 0.0:.6g}"


def span(lower: float, upper: float) -> str:
    """A range in words, or one figure if the ends look the same."""
    first, last = figure(lower), figure(upper)
    return first if first == last else f"{first} to {last}"


def percent(fraction: float) -> str:
    """A fraction that never rounds to none or all unless it is."""
    if 0 < fraction < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < fraction < 1 else f"{100 * fraction:.1f}".removesuffix(".0") + "%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table_of(frame: pd.DataFrame, most: int | None = None, title: str = "") -> TextTable:
    """Any DataFrame as text. An index with a name is shown as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header, *body = cells(frame.iloc[:most])
    filled = [j for j in range(len(header)) if not body or any(row[j] != "" for row in body)]
    header, *body = ([row[j] for j in filled] for row in (header, *body))

    def text(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return figure(float(value)) if isinstance(value, Real) else "–" if value is None else str(value)

    numeric = [not any(isinstance(row[j], (str, bool)) for row in body) for j in range(len(header))]
    rows = [[text(value) for value in row] for row in body]
    return TextTable([str(name).replace("_", " ") for name in header], rows, numeric, len(frame) - len(rows), title)
