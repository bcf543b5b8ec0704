"""Numbers and tables as short text, in formats that read the same on the page, in the terminal and in the workbook."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from fuzzyopt.report.csv_out import Cell, cells
from fuzzyopt.report.document import Figure, Table

if TYPE_CHECKING:
    import pandas as pd

FORMAT = re.compile(r"%|,?\.(\d)([f%])")
"""What a model file may ask for: a percentage, or Python's format for a fixed number of decimals."""
_MOST_DECIMALS = 9
_MOST_NAMED = 3
NO_FIGURE = Figure("–")


def figure(value: float, padded: bool = False) -> str:
    """Six significant digits, and every digit of a large amount. `padded` keeps zeros, so that a column lines up."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if 99_999.95 <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value:#.6g}" if padded and value else f"{value + 0.0:.6g}"


def exactly(value: float, padded: bool = False) -> Figure:
    return Figure(figure(value, padded), numbers=(value,))


def span(lower: float, upper: float) -> str:
    """A range in words, or one figure if the ends look the same."""
    return " to ".join(dict.fromkeys([figure(lower), figure(upper)]))


def percent(fraction: float) -> str:
    """A fraction that never rounds to none or all unless it is."""
    if 0 < fraction < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < fraction < 1 else f"{100 * fraction:.1f}".removesuffix(".0") + "%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """The first few names, as a sentence lists them."""
    names = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Amount(NamedTuple):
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

    def with_unit(self, text: str) -> str:
        return f"{text} {self.unit}" if self.unit else text

    def cell(self, amount: Amount | float) -> Figure:
        """A figure with its unit, and with its range unless that would only repeat it."""
        value, low, high = amount = amount if isinstance(amount, Amount) else Amount.crisp(amount)
        spread = "" if self.text(low) == self.text(high) else self.span(low, high)
        excel = f"#,##0{'.' * bool(self.decimals)}{'0' * self.decimals}{'%' * self.percent}"
        unit = ' "{}"'.format(self.unit.replace('"', "")) * bool(self.unit)
        return Figure(self.with_unit(self.text(value)), spread, amount, excel + unit)


def table_of(frame: pd.DataFrame, most: int | None = None, title: str = "") -> Table:
    """Any DataFrame as a table. An index with a name is shown as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header, *body = cells(frame.iloc[:most])
    filled = [j for j in range(len(header)) if not body or any(row[j] != "" for row in body)]

    def cell(value: Cell) -> str | Figure:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return value if isinstance(value, str) else NO_FIGURE if value is None else exactly(value)

    names = ["α" if header[j] == "alpha" else str(header[j]).replace("_", " ") for j in filled]
    return Table(names, [[cell(row[j]) for j in filled] for row in body], title, left_out=len(frame) - len(body))
