"""Numbers and tables as short text, in formats that read the same on the page, in the terminal and in the workbook."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from fuzzyopt.report.csv_out import cells

if TYPE_CHECKING:
    import pandas as pd

FORMAT = re.compile(r"%|,?\.(\d)([f%])")
"""What a model file may ask for: a percentage, or Python's format for a fixed number of decimals."""
_MOST_DECIMALS = 9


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


@dataclass(frozen=True)
class Amount:
    """A figure in the central scenario, and its range over all that is possible."""

    value: float
    low: float
    high: float

    @classmethod
    def crisp(cls, value: float) -> Amount:
        return cls(value, value, value)


@dataclass(frozen=True)
class Style:
    decimals: int = 0
    percent: bool = False
    unit: str = ""

    @classmethod
    def fitting(cls, values: Iterable[float], asked: str = "", unit: str = "") -> Style:
        """The format asked for. Otherwise the largest value gets four significant digits, or three in percent."""
        percent, match = asked.endswith("%"), FORMAT.fullmatch(asked)
        if match and match[1]:
            return cls(int(match[1]), percent, unit)
        sizes = [abs(value) * (100 if percent else 1) for value in values if math.isfinite(value)]
        if all(math.isclose(size, round(size), rel_tol=1e-9) for size in sizes):
            return cls(0, percent, unit)
        decimals = (2 if percent else 3) - math.floor(math.log10(max(sizes)) + 1e-9)
        return cls(min(max(decimals, int(percent)), _MOST_DECIMALS), percent, unit)

    def text(self, value: float) -> str:
        """A value that is not 0 never reads as 0."""
        if not math.isfinite(value):
            return figure(value)
        scaled, sign = (100 * value, "%") if self.percent else (value, "")
        if (scaled and not round(scaled, self.decimals)) or abs(scaled) >= 1e15:
            return f"{scaled:.2g}{sign}"
        return f"{scaled + 0.0:,.{self.decimals}f}{sign}"

    def span(self, low: float, high: float) -> str:
        return " to ".join(dict.fromkeys([self.text(low), self.text(high)]))

    def spread(self, amount: Amount) -> str:
        """An amount's range, or nothing where it would only repeat the value."""
        return "" if self.text(amount.low) == self.text(amount.high) else self.span(amount.low, amount.high)

    def with_unit(self, text: str) -> str:
        return f"{text} {self.unit}" if self.unit else text

    @property
    def excel(self) -> str:
        return f"#,##0{'.' * bool(self.decimals)}{'0' * self.decimals}{'%' * self.percent}"


def plainly(value: float, asked: str = "", unit: str = "") -> str:
    """One value on its own."""
    style = Style.fitting([value], asked, unit)
    return style.with_unit(style.text(value))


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
