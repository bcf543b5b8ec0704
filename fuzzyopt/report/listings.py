"""The tables of a plan's first screen, with their figures worked out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from fuzzyopt.modelling import labels
from fuzzyopt.report.figures import Amount, Style, TextTable
from fuzzyopt.report.layout import Key, TableLayout, is_text

Entry = Amount | str | None
_NOISE = 1e-9  # of a column's largest figure: what a solver leaves in place of 0


@dataclass(frozen=True)
class Column:
    name: str
    style: Style | None
    """None for a column of text."""
    entries: Sequence[Entry]
    total: Entry = None

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.style.unit})" if self.style and self.style.unit else self.name

    @property
    def varies(self) -> bool:
        return any(self.texts(entry)[1] for entry in self.entries)

    @property
    def foot(self) -> str:
        """The total needs fewer decimals than its parts."""
        if not isinstance(self.total, Amount) or self.style is None:
            return ""
        own = Style.fitting([self.total.value], "%" * self.style.percent)
        style = replace(self.style, decimals=min(self.style.decimals, own.decimals))
        return "\n".join(filter(None, [style.text(self.total.value), style.spread(self.total)]))

    def texts(self, entry: Entry) -> tuple[str, str]:
        """An entry's figure and its range."""
        if isinstance(entry, Amount) and self.style:
            return self.style.text(entry.value), self.style.spread(entry)
        return entry if isinstance(entry, str) else "–", ""


@dataclass(frozen=True)
class Listing:
    """The rows that the plan uses come first, the largest first if they are many."""

    title: str
    index: Sequence[str]
    keys: Sequence[Sequence[str]]
    columns: Sequence[Column]
    lead: Column
    """The first column of figures. A row is used where this is not 0."""
    used: int
    outputs: Sequence[str | None]
    """The name of the variable in each row of the lead column."""
    today: Column | None = None

    @property
    def names(self) -> list[str]:
        return [", ".join(key) for key in self.keys]

    @property
    def shown(self) -> int:
        """The rows that are used, and after them those that only today's plan uses."""
        return self.used + (sum(map(_is_used, self.today.entries[self.used :])) if self.today else 0)

    def is_left_out(self, row: int) -> bool:
        """A row with no figure, such as one of the recourse, is neither used nor left out."""
        return row >= self.used and self.lead.entries[row] is not None

    def text(self, most: int) -> TextTable:
        """Each range goes on a second line of its cell."""
        count = min(self.shown, most)
        rows = [
            [*self.keys[i], *("\n".join(filter(None, column.texts(column.entries[i]))) for column in self.columns)]
            for i in range(count)
        ]
        foot = []
        if self.shown > 1 and any(column.total for column in self.columns):
            foot = ["Total", *[""] * (len(self.index) - 1), *(column.foot for column in self.columns)]
        header = [*self.index, *(column.heading for column in self.columns)]
        numeric = [False] * len(self.index) + [column.style is not None for column in self.columns]
        return TextTable(header, rows, numeric, self.shown - count, self.title, foot)


def is_variable(cell: Any) -> bool:
    return hasattr(cell, "is_variable_type") and cell.is_variable_type()


def format_of(cell: Any, formats: Mapping[str, str]) -> str:
    """The format that a component has by its name, or by its domain."""
    if not hasattr(cell, "parent_component"):
        return ""
    return formats.get(labels.family(cell), "%" if getattr(cell, "domain", None) is pyo.PercentFraction else "")


def _is_used(entry: Entry) -> bool:
    return isinstance(entry, Amount) and entry.value != 0


def _denoised(entries: Mapping[Key, Entry]) -> dict[Key, Entry]:
    sizes = [abs(entry.value) for entry in entries.values() if isinstance(entry, Amount)]
    floor = _NOISE * max(filter(math.isfinite, sizes), default=0)
    return {
        key: Amount.crisp(0) if isinstance(entry, Amount) and max(-entry.low, entry.high) <= floor else entry
        for key, entry in entries.items()
    }


def listing(
    table: TableLayout,
    entry_of: Callable[[Any], Entry],
    totals: Mapping[str, Any],
    formats: Mapping[str, str],
    today: Mapping[str, float],
) -> Listing:
    """`entry_of` works out a cell, and `today` has the values of a plan to set beside this one."""
    entries = {
        name: _denoised({key: entry_of(cell) for key, cell in cells.items()}) for name, cells in table.columns.items()
    }
    lead = next(name for name, cells in table.columns.items() if not is_text(cells))
    outputs = {key: cell.name for key, cell in table.columns[lead].items() if is_variable(cell)}
    before = _denoised({key: Amount.crisp(today[name]) for key, name in outputs.items() if name in today})

    def rank(key: Key) -> tuple[bool, float, bool]:
        entry = entries[lead][key]
        size = abs(entry.value) if isinstance(entry, Amount) and len(entries[lead]) > 8 else 0
        return not _is_used(entry), -float(f"{size:.6g}"), not (_is_used(entry) or _is_used(before.get(key)))

    keys = sorted(entries[lead], key=rank)
    columns, beside = {}, None
    for name, cells in table.columns.items():
        ordered, first = [entries[name].get(key) for key in keys], next(iter(cells.values()))
        figures = [entry.value for entry in ordered if isinstance(entry, Amount)]
        figures += [entry.value for entry in before.values() if name == lead and isinstance(entry, Amount)]
        style = Style.fitting(figures, formats.get(name) or format_of(first, formats), labels.unit(first))
        total = entry_of(totals[name]) if name in totals else None
        columns[name] = Column(name, None if is_text(cells) else style, ordered, total)
    shown = list(columns.values())
    if before:
        summed = Amount.crisp(sum(today.get(name, 0) for name in outputs.values())) if lead in totals else None
        beside = Column("Today", columns[lead].style, [before.get(key) for key in keys], summed)
        shown.insert(list(columns).index(lead) + 1, beside)
    width = max(map(len, keys))
    index = table.index if len(table.index) == width else [", ".join(filter(None, table.index))]
    texts = [[str(part) for part in key] if len(key) == len(index) else _joined(key, len(index)) for key in keys]
    used = sum(map(_is_used, columns[lead].entries))
    return Listing(table.title, index, texts, shown, columns[lead], used, [outputs.get(key) for key in keys], beside)


def _joined(key: Key, width: int) -> list[str]:
    return [", ".join(map(str, key)), *[""] * (width - 1)]
