"""The document as short tables, in a terminal of any width and encoding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text as Styled

from fuzzyopt.report.document import Chart, Figure, Place, Section, Table, Text
from fuzzyopt.report.figures import table_of
from fuzzyopt.results.naming import printable

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyopt.report.findings import Findings

_MOST_TABLES, _MOST_IN_DETAIL = 4, 12  # in a section
_MOST_STACKED = 10  # rows of a table whose ranges may take a second line each
_STYLES = {"plain": "", "note": "dim", "warning": "yellow"}
_SPELLINGS = {"α": "alpha", "∞": "inf", "–": "-", "±": "+/-", "≤": "<=", "≥": ">=", "−": "-", "…": "...", "×": "x"}
_SPELLINGS |= {"γ": "gamma", "θ": "theta", "ρ": "rho", "·": "*", "√": "sqrt", "’": "'"}


class _Screen:
    """A console on which every string is literal text."""

    def __init__(self, error: bool = False) -> None:
        self.console = Console(stderr=error, markup=False, highlight=False, emoji=False)
        self.encoding = self.console.encoding
        self.spellings = {
            ord(sign): word for sign, word in _SPELLINGS.items() if not sign.encode(self.encoding, "ignore")
        }

    def text(self, words: str, style: str = "") -> Styled:
        spelt = printable(words).translate(self.spellings)
        return Styled(spelt.encode(self.encoding, "backslashreplace").decode(self.encoding), style)

    def line(self, words: str = "", style: str = "") -> None:
        # In a pipe or a log a sentence stays on one line, where a search can find it.
        self.console.print(self.text(words, style), soft_wrap=not self.console.is_terminal)

    def section(self, section: Section, most_tables: int) -> None:
        kinds, blocks = set(map(type, section.blocks)), section.shown(most_tables)
        if Chart in kinds and Table not in kinds:  # its words are only about its pictures
            return
        self.line()
        if not all(isinstance(block, Text) and block.tone == "warning" for block in blocks):
            self.line(section.title, "bold")
        has_table = False
        for block in blocks:
            if isinstance(block, Text):
                self.line("Warning: " * (block.tone == "warning") + block.words, _STYLES[block.tone])
            elif isinstance(block, Table) and block.rows:
                if has_table:
                    self.line()
                self.table(block, block.in_view)
                has_table = True

    def table(self, table: Table, count: int) -> None:
        """Print the first rows. A table that is too wide comes in parts, each with the first column."""
        if table.title:
            self.line(table.title)
        numeric, texts = _laid_out(table, count, self.console.width)
        header, *rows = ([self.text(cell) for cell in row] for row in texts)
        widths = [_least_width(name.plain, [row[j].plain for row in rows], numeric[j]) for j, name in enumerate(header)]
        for part in _parts(widths, self.console.width):
            grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
            grid.show_header = any(table.header)
            if not "─".encode(self.encoding, "ignore") or self.console.options.ascii_only:
                grid.box = None
                grid.padding = (0, 0, 0, 2)
            # Left to itself, Rich shares out the width evenly and then crops the last column.
            spare = max(self.console.width + 2 - sum(widths[j] + 2 for j in part), 0)
            for j in part:
                extra = min(spare, max(cell.cell_len for cell in (header[j], *(row[j] for row in rows))) - widths[j])
                spare -= extra
                side: Literal["left", "right"] = "right" if numeric[j] else "left"
                grid.add_column(header[j], justify=side, overflow="fold", width=widths[j] + extra)
            for row in rows:
                grid.add_row(*(row[j] for j in part))
            if part[1:2] > [1]:
                self.line()
            self.console.print(grid)
        if more := len(table.rows) - count + table.left_out:
            self.line(f"… and {more:,} more; --out and --json give them all.", "dim")


def _laid_out(table: Table, count: int, width: int) -> tuple[list[bool], list[Sequence[str]]]:
    """Which columns are figures, and the header and rows. Ranges get columns, or else rows, or else no room."""
    cells = [
        [(cell.text, cell.spread) if isinstance(cell, Figure) else (cell, "") for cell in row]
        for row in (*table.rows[:count], *filter(None, [table.foot]))
    ]
    numeric = table.numeric
    places = [(j, i) for j in range(len(numeric)) for i in (0, 1) if not i or any(row[j][1] for row in cells)]
    beside: list[Sequence[str]] = [["range" if i else table.header[j] for j, i in places]]
    beside += [[row[j][i] for j, i in places] for row in cells]
    below = [table.header, *(line for row in cells for line in zip(*row, strict=True) if any(line))]

    def fits(rows: list[Sequence[str]]) -> bool:
        return sum(max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True)) <= width + 2

    if fits(beside):
        return [numeric[j] for j, _ in places], beside
    if count <= _MOST_STACKED and fits(below):
        return numeric, below
    return numeric, [table.header, *([text for text, _ in row] for row in cells)]


def _least_width(name: str, column: list[str], numeric: bool) -> int:
    """Figures keep their whole width, and words may wrap."""
    cells = max(map(cell_len, column), default=0)
    return max(cells if numeric else min(cells, 18), min(max(map(cell_len, name.split()), default=0), 20))


def _parts(widths: list[int], available: int) -> list[list[int]]:
    parts = [[0]] if widths else []
    for j in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[i] + 2 for i in parts[-1]) + widths[j] > available:
            parts.append([0])
        parts[-1].append(j)
    return parts


def say(text: str, error: bool = False) -> None:
    """Print a message as it is written, on stdout or stderr."""
    screen = _Screen(error)
    for line in text.split("\n"):
        screen.line(line)


def show_table(frame: pd.DataFrame, title: str | None = None) -> None:
    """Print every row of a table."""
    screen = _Screen()
    if title:
        screen.line(title, "bold")
    screen.table(table_of(frame), len(frame))


def show(findings: Findings) -> None:
    """Print what to do, and then the rest."""
    show_decision(findings)
    show_rest(findings)


def show_decision(findings: Findings) -> None:
    """Print the title and all that is about the plan. It needs no sweep."""
    _Screen().line(": ".join([findings.name, *list(findings.plans)[-1:]]), "bold")
    _show(findings, early=True)


def show_rest(findings: Findings) -> None:
    """Print what `show_decision` leaves."""
    _show(findings, early=False)


def _show(findings: Findings, early: bool) -> None:
    from fuzzyopt.report import contents  # it loads the solvers, which a message or a table can do without

    screen, entries = _Screen(), contents.ON_THE_PLAN if early else contents.AFTERWARDS
    for section in contents.sections(findings, entries, [Place.FILES, *[Place.DETAIL] * (not findings.in_detail)]):
        screen.section(section, _MOST_IN_DETAIL if findings.in_detail else _MOST_TABLES)
