"""Findings as short tables in a terminal of any width and encoding."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text

from fuzzyopt.report import comparing, excerpts, wording
from fuzzyopt.report.figures import Table, counted, figure, table_of
from fuzzyopt.results.naming import printable
from fuzzyopt.results.plan_result import Compromise, Evaluation
from fuzzyopt.results.sweep_result import SweepResult

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyopt.report.findings import Findings

PATIENCE_SECONDS = 1.5
_MOST_ROWS = 10
_SPELLINGS = {"α": "alpha", "∞": "inf", "–": "-", "±": "+/-", "≤": "<=", "≥": ">=", "−": "-", "…": "...", "×": "x"}
_SPELLINGS |= {"θ": "theta", "ρ": "rho", "·": "*", "√": "sqrt", "’": "'"}


class _Screen:
    """A console on which every string is literal text."""

    def __init__(self, error: bool = False) -> None:
        self.console = Console(stderr=error, markup=False, highlight=False, emoji=False)
        self.encoding = self.console.encoding
        self.spellings = {
            ord(sign): word for sign, word in _SPELLINGS.items() if not sign.encode(self.encoding, "ignore")
        }

    def text(self, words: str, style: str = "") -> Text:
        spelt = printable(words).translate(self.spellings)
        return Text(spelt.encode(self.encoding, "backslashreplace").decode(self.encoding), style)

    def line(self, words: str = "", style: str = "") -> None:
        # In a pipe or a log a sentence stays on one line, where a search can find it.
        self.console.print(self.text(words, style), soft_wrap=not self.console.is_terminal)

    def heading(self, words: str) -> None:
        self.line()
        self.line(words, "bold")

    def table(self, table: Table) -> None:
        """Print a table. One that is too wide comes in parts, each with the first column, so no figure is split."""
        header = [self.text(name) for name in table.header]
        rows = [[self.text(cell) for cell in row] for row in table.rows]
        widths = [
            _least_width(name.plain, [row[j].plain for row in rows], table.numeric[j]) for j, name in enumerate(header)
        ]
        for part in _parts(widths, self.console.width):
            grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
            if not "─".encode(self.encoding, "ignore") or self.console.options.ascii_only:
                grid.box = None
                grid.padding = (0, 0, 0, 2)
            # Left to itself, Rich shares out the width evenly and then crops the last column.
            spare = max(self.console.width + 2 - sum(widths[j] + 2 for j in part), 0)
            for j in part:
                extra = min(spare, max(cell.cell_len for cell in (header[j], *(row[j] for row in rows))) - widths[j])
                spare -= extra
                side: Literal["left", "right"] = "right" if table.numeric[j] else "left"
                grid.add_column(header[j], justify=side, overflow="fold", width=widths[j] + extra)
            for row in rows:
                grid.add_row(*(row[j] for j in part))
            if part[1:2] > [1]:
                self.line()
            self.console.print(grid)
        if table.left_out:
            self.line(f"… and {table.left_out:,} more; --out and --json give them all.", "dim")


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
    screen.table(table_of(frame))


def show(findings: Findings) -> None:
    """Print what to do, and then the evidence."""
    show_decision(findings)
    show_rest(findings)


def show_decision(findings: Findings) -> None:
    """Print the title and the plans, with their warnings. It needs no sweep."""
    screen = _Screen()
    screen.line(findings.name, "bold")
    _warn(screen, findings.plan_warnings)
    for heading, plan in reversed(findings.plans.items()):
        screen.heading(heading)
        _plan(screen, plan)
    if findings.decision is not None and findings.decision.multipliers:
        screen.heading("Binding constraints")
        screen.table(excerpts.multipliers_table(findings.decision, _MOST_ROWS))
        screen.line(wording.MULTIPLIERS, "dim")
    if findings.single_sourcing is not None and len(findings.single_sourcing):
        screen.heading("Single sourcing")
        maximise = findings.decision is not None and findings.decision.maximise
        if not excerpts.all_infeasible(findings.single_sourcing):
            screen.table(excerpts.baselines_table(findings.single_sourcing, maximise, 3))
        if verdict := wording.against_single_sourcing(findings.decision, findings.single_sourcing):
            screen.line(verdict)


def show_rest(findings: Findings) -> None:
    """Print what `show_decision` leaves: the sweep, the closed form, and the warnings that no plan has."""
    screen, sweep = _Screen(), findings.sweep
    if sweep is not None:
        screen.heading(f"Sweep: {wording.scope(sweep)}")
        if len(sweep):
            _sweep(screen, sweep)
    if findings.comparison is not None:
        screen.heading("Solver and closed form")
        screen.table(comparing.table(findings.comparison, _MOST_ROWS + 2))
        for sentence in comparing.verdict(findings.comparison):
            screen.line(sentence)
    _warn(screen, [warning for warning in findings.warnings if warning not in findings.plan_warnings])


def _warn(screen: _Screen, warnings: list[str]) -> None:
    if warnings:
        screen.line()
    for warning in warnings:
        screen.line(f"Warning: {warning}", "yellow")


def _sweep(screen: _Screen, sweep: SweepResult) -> None:
    if not sweep.parameters:
        screen.heading("No parameter is fuzzy, so each output has one value")
        screen.table(excerpts.crisp_table(sweep, 2 * _MOST_ROWS))
        return
    main = excerpts.main_outputs(sweep)
    screen.heading("Range of each output, from all that is possible (α = 0) to the most possible")
    screen.table(_cuts(sweep, main))
    others = [name for name in sweep.outputs if name not in main]
    if others:
        screen.heading(counted(len(others), "other output") + ", largest first" * (len(others) > 1))
        screen.table(excerpts.ranges_table(sweep, others, _MOST_ROWS))
    screen.line()
    for status, count in excerpts.status_counts(sweep).items():
        screen.line(f"{counted(count, 'end')} {status}: {wording.STATUSES[status]}.", "dim")
    if sweep._ends.has_infeasible[:, sweep._ends.asked].any():
        screen.line("! marks a cut that holds a scenario with no solution.", "dim")
    if not sweep.warnings:
        for sentence in wording.infeasibility(sweep):
            screen.line(sentence, "yellow")


def _cuts(sweep: SweepResult, names: list[str]) -> Table:
    levels = excerpts.shown_levels(sweep, 21)
    columns = [[figure(sweep._ends.levels[level]) for level in levels] + ["ends"]]
    for name in names:
        ends = [[excerpts.end_text(sweep, name, level, side, padded=True) for side in (0, 1)] for level in levels]
        left, right = (max(map(len, side)) for side in zip(*ends, strict=True))
        flags = sweep._ends.has_infeasible[sweep._rows[name], levels]
        # In front, since a column that is aligned on the right loses its trailing spaces.
        marks = ["! " if flag else "" for flag in flags]
        cuts = [f"{mark}[{lower:>{left}}, {upper:>{right}}]" for (lower, upper), mark in zip(ends, marks, strict=True)]
        statuses = list(excerpts.status_counts(sweep, name))
        columns.append([*cuts, ", ".join(statuses) if len(statuses) < 3 else "mixed"])
    return Table(["α", *names], list(zip(*columns, strict=True)), [True] * len(columns))


def _plan(screen: _Screen, plan: Evaluation | Compromise) -> None:
    most = _MOST_ROWS + 2
    if isinstance(plan, Compromise) and len(plan._levels) > 1:
        screen.table(excerpts.levels_table(plan, 21))
        screen.line()
    if plan.values:
        screen.table(excerpts.values_table(excerpts.ordered_values(plan, most), most))
        screen.line()
    if isinstance(plan, Evaluation) and len(plan.violations) > 1:
        screen.table(excerpts.violations_table(plan, _MOST_ROWS))
        screen.line()
    for sentence in wording.about(plan):
        screen.line(sentence)


@contextmanager
def progress_bar(label: str = "Solving") -> Iterator[Callable[[int, int], None]]:
    """Give a callback `progress(done, total)`. A bar appears on stderr if it is a terminal and the work is long."""
    screen, started = _Screen(error=True), time.monotonic()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=screen.console, transient=True, redirect_stdout=False, refresh_per_second=4)
    task = bar.add_task(screen.text(label).plain, total=None)
    watched = screen.console.is_terminal

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if watched and not bar.live.is_started and time.monotonic() - started >= PATIENCE_SECONDS:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
