"""The answers of `what_if`, in the objective's units."""

import math
from collections.abc import Callable
from typing import Any

from fuzzyopt.errors import Aside
from fuzzyopt.report.document import MOST_ROWS, Blocks, Figure, Row, Table, Text
from fuzzyopt.report.figures import NO_FIGURE, Style, some
from fuzzyopt.report.plan.briefing import Briefing
from fuzzyopt.results.what_if_result import WhatIf


def _answers(briefing: Briefing) -> WhatIf:
    assert briefing.findings.what_if is not None
    return briefing.findings.what_if


def _amount(briefing: Briefing, value: float, proved: bool, digits: int = 4) -> Figure:
    if not math.isfinite(value):
        return NO_FIGURE
    rounded = float(f"{value:.{digits}g}")
    decimals = max(digits - 2 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0
    style = Style(min(decimals, briefing.style.decimals + 2), briefing.style.percent, briefing.style.unit)
    cell = style.cell(value if digits > 2 else rounded)
    return cell if proved else Figure(f"{cell.text} ?")


def _table(briefing: Briefing, name: str, header: list[str], row: Callable[[Any], Row | None]) -> Blocks:
    """One of the tables, with what it lacks."""
    answers = _answers(briefing)
    frame = answers.tables[name]
    rows = list(filter(None, map(row, frame.itertuples())))
    if rows:
        yield Table(header, rows[:MOST_ROWS], left_out=max(len(rows) - MOST_ROWS, 0))
    if rest := answers.unanswered.get(name):
        yield Text(f"No time was left for {some(rest)}.", "note")


def _loss(briefing: Briefing) -> str:
    return "It loses" if briefing.plan.maximise else "Extra cost"


def doubts(briefing: Briefing) -> Blocks:
    answers = _answers(briefing)
    yield "About the what-ifs"
    yield from (Text(warning, "warning") for warning in answers.warnings if not isinstance(warning, Aside))
    if not all(frame["proved"].all() for frame in answers.tables.values()):
        yield Text("Below, a figure marked ? is not proved.", "note")
    if answers.unanswered:
        yield Text("Some questions are not answered. `fuzzyopt what-if` with no time limit answers them all.", "note")


def limit_costs(briefing: Briefing) -> Blocks:
    yield "What each limit costs"
    header = ["Without this limit", f"It {'gains' if briefing.plan.maximise else 'saves'}", "What changes"]
    yield from _table(briefing, "limits", header, lambda r: (r.label, _amount(briefing, r.saving, r.proved), r.changes))


def without(briefing: Briefing) -> Blocks:
    yield "If one of the choices falls through"
    header = ["Without", _loss(briefing), "What changes"]
    yield from _table(
        briefing, "without", header, lambda r: (r.label, _amount(briefing, r.extra_cost, r.proved), r.changes)
    )


def left_out(briefing: Briefing) -> Blocks:
    yield "Why the others are left out"
    header = ["Left out", f"{_loss(briefing)} if used", "Why"]
    yield from _table(
        briefing, "left_out", header, lambda r: (r.choice, _amount(briefing, r.extra_cost, r.proved), r.reason)
    )


def alternatives(briefing: Briefing) -> Blocks:
    yield "The next-best plans"
    header = ["What changes", _loss(briefing)]
    yield from _table(
        briefing, "alternatives", header, lambda r: (r.changes, _amount(briefing, r.extra_cost, r.proved))
    )


def information(briefing: Briefing) -> Blocks:
    def row(found: Any) -> Row | None:
        return (found.label, _amount(briefing, found.worth, found.proved, digits=2)) if found.worth else None

    yield "Which estimate is worth firming up"
    yield from _table(briefing, "information", ["If known before deciding", "It is worth about"], row)
    frame = _answers(briefing).information
    if len(idle := frame[frame["worth"] == 0]):
        verdict = "would not improve the plan" if idle["proved"].all() else "was not found to improve the plan"
        yield Text(f"Knowing any one of these {verdict}: {some(list(idle['label']))}.", "note")
