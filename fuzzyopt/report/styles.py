"""Number formats that read the same on the page, in the terminal and in the workbook."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from fuzzyopt.report.figures import figure

FORMAT = re.compile(r"%|,?\.(\d)([f%])")
"""What a model file may ask for: a percentage, or Python's format for a fixed number of decimals."""
_MOST_DECIMALS = 9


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
