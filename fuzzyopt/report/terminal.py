"""Findings as short tables in a terminal of any width and encoding."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fuzzyopt.report import answers, comparing, excerpts, goals, wording
from fuzzyopt.report.figures import TextTable, counted, figure, table_of
from fuzzyopt.results.naming import printable
from fuzzyopt.results.plan_result import Compromise, Evaluation
from fuzzyopt.results.sweep_result import SweepResult

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyopt.report.briefing import Briefing
    from fuzzyopt.report.findings import Findings

_MOST_ROWS = 10
_MOST_TABLES = 4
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

    def text(self, words: str, style: str = "") -> Text:
        spelt = printable(words).translate(self.spellings)
        return Text(spelt.encode(self.encoding, "backslashreplace").decode(self.encoding), style)

    def line(self, words: str = "", style: str = "") -> None:
        # In a pipe or a log a sentence stays on one line, where a search can find it.
        self.console.print(self.text(words, style), soft_wrap=not self.console.is_terminal)

    def heading(self, words: str) -> None:
        self.line()
        self.line(words, "bold")

    def table(self, table: TextTable) -> None:
        """Print a table. One that is too wide comes in parts, each with the first column, so no figure is split."""
        header = [self.text(name) for name in table.header]
        rows = [[self.text(cell) for cell in row] for row in (*table.rows, *filter(None, [table.foot]))]
        widths = [
            _least_width(name.plain, [row[j].plain for row in rows], table.numeric[j]) for j, name in enumerate(header)
        ]
        for part in _parts(widths, self.console.width):
            grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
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
    """Print the title, the plans' warnings, the first screen, and then the plans in detail. It needs no sweep."""
    screen, briefing = _Screen(), findings.briefing
    screen.line(findings.name, "bold")
    if briefing is None:
        return
    _warn(screen, [*findings.plan_warnings, *briefing.problems])
    _briefing(screen, briefing)
    for heading, plan in reversed(findings.plans.items()):
        screen.heading(f"{heading}, in detail")
        _plan(screen, plan, values=heading != briefing.heading or bool(briefing.listings or briefing.scalars))
    if findings.decision and (binding := excerpts.multipliers_table(findings.decision, briefing.linking, 5)).rows:
        screen.heading("Binding constraints")
        screen.table(binding)
        screen.line(wording.MULTIPLIERS, "dim")
    if findings.single_sourcing is not None and len(findings.single_sourcing):
        screen.heading("Single sourcing")
        maximise = findings.decision is not None and findings.decision.maximise
        if not excerpts.all_infeasible(findings.single_sourcing):
            screen.table(excerpts.baselines_table(findings.single_sourcing, maximise, 3))
        if verdict := wording.against_single_sourcing(findings.decision, findings.single_sourcing):
            screen.line(verdict)


def show_rest(findings: Findings) -> None:
    """Print what `show_decision` leaves: the warnings that no plan has, the sweep and the closed form."""
    screen, sweep = _Screen(), findings.sweep
    _warn(screen, [warning for warning in findings.warnings if warning not in findings.plan_warnings])
    if sweep is not None:
        for listing in findings.briefing.listings[:_MOST_TABLES] if findings.briefing else ():
            if table := answers.left_out(listing, sweep, 8):
                screen.heading(table.title)
                screen.table(table)
                screen.line(answers.HINDSIGHT, "dim")
        screen.heading(f"Sweep: {wording.scope(sweep)}")
        if len(sweep):
            _sweep(screen, sweep)
    if findings.fully_fuzzy is not None:
        screen.heading("Fuzzy variables")
        screen.table(table_of(findings.fully_fuzzy.table, 2 * _MOST_ROWS))
        for sentence in wording.fuzzy_variables(findings.fully_fuzzy):
            screen.line(sentence)
    if findings.comparison is not None:
        screen.heading("Solver and closed form")
        screen.table(comparing.table(findings.comparison, _MOST_ROWS + 2))
        for sentence in comparing.verdict(findings.comparison):
            screen.line(sentence)


def _briefing(screen: _Screen, briefing: Briefing) -> None:
    _, cost, risk = answers.questions(briefing)
    screen.heading(": ".join(filter(None, [briefing.heading, briefing.summary])))
    tables = answers.choices(briefing, _MOST_ROWS)
    for i, (table, note) in enumerate(tables[:_MOST_TABLES]):
        if i:
            screen.line()
        if table.title and not table.header[-1].startswith(table.title) and (i or not briefing.summary):
            screen.line(table.title)
        screen.table(_with_ranges(table, screen.console.width))
        if note:
            screen.line(note, "dim")
    if tables[_MOST_TABLES:]:
        screen.line(
            f"… and {counted(len(tables) - _MOST_TABLES, 'other table')}; --out and --json give them all.", "dim"
        )
    screen.heading(cost)
    for sentence in [answers.outcome(briefing), *answers.standing(briefing)]:
        screen.line(sentence)
    if weighed := answers.goals_table(briefing):
        screen.table(weighed)
        screen.line(goals.SATISFACTION, "dim")
    if parts := answers.parts_table(briefing):
        screen.table(parts)
    if sentences := answers.risks(briefing):
        screen.heading(risk)
    for sentence in sentences:
        screen.line(sentence)
    if limits := answers.limits_table(briefing, 5):
        screen.heading("What limits it")
        screen.table(limits)


def _with_ranges(table: TextTable, width: int) -> TextTable:
    """The ranges in a table's cells get columns of their own, or else rows, or else none if there is no room."""
    cells = [
        [cell.partition("\n")[::2] if numeric else (cell, "") for cell, numeric in zip(row, table.numeric, strict=True)]
        for row in (*table.rows, *filter(None, [table.foot]))
    ]
    table = replace(table, foot=())
    places = [(j, i) for j in range(len(table.header)) for i in (0, 1) if not i or any(row[j][1] for row in cells)]
    beside = replace(
        table,
        header=["range" if i else table.header[j] for j, i in places],
        rows=[[row[j][i] for j, i in places] for row in cells],
        numeric=[table.numeric[j] for j, _ in places],
    )
    below = replace(table, rows=[line for row in cells for line in zip(*row, strict=True) if any(line)])
    for form in (beside, below) if len(cells) <= _MOST_ROWS else (beside,):
        if sum(max(map(cell_len, column)) + 2 for column in zip(form.header, *form.rows, strict=True)) <= width + 2:
            return form
    return replace(table, rows=[[value for value, _ in row] for row in cells])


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
    for sentence in wording.doubt(sweep):
        screen.line(sentence, "dim")
    if sweep._ends.has_infeasible[:, sweep._ends.asked].any():
        screen.line("! marks a cut that holds a scenario with no solution.", "dim")
    if not sweep.warnings:
        for sentence in wording.infeasibility(sweep):
            screen.line(sentence, "yellow")


def _cuts(sweep: SweepResult, names: list[str]) -> TextTable:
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
    return TextTable(["α", *names], list(zip(*columns, strict=True)), [True] * len(columns))


def _plan(screen: _Screen, plan: Evaluation | Compromise, values: bool) -> None:
    most = _MOST_ROWS + 2 if len(plan.values) <= _MOST_ROWS + 2 else _MOST_ROWS // 2
    if isinstance(plan, Compromise) and len(plan._levels) > 1 and not plan._goals:
        screen.table(excerpts.levels_table(plan, 21))
        screen.line()
    if values and plan.values:
        screen.table(excerpts.values_table(excerpts.ordered_values(plan, most), most))
        screen.line()
    if isinstance(plan, Evaluation) and len(plan.violations) > 1:
        screen.table(excerpts.violations_table(plan, _MOST_ROWS))
        screen.line()
    for heading, table, _ in goals.details(plan, _MOST_ROWS + 1):
        screen.line(heading)
        screen.table(table)
        screen.line()
    for sentence in wording.about(plan):
        screen.line(sentence)
