"""The workbook's first sheets: a plan's first screen, with its figures as numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from fuzzyopt.report import answers
from fuzzyopt.report.briefing import EASING, Briefing, Figure
from fuzzyopt.report.figures import Amount
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.listings import Entry, Listing
from fuzzyopt.report.workbook import Formatted, Sheet
from fuzzyopt.results.sweep_result import SweepResult

_MOST_WARNINGS = 2
_ENDS = {"lowest": "low", "highest": "high"}


def opening_sheets(findings: Findings, taken: Collection[str]) -> dict[str, Sheet]:
    """By their titles, none of which is among those `taken`."""
    briefing = findings.briefing
    if briefing is None:
        return {}
    tables = [(listing.title, _listing(listing, findings.sweep)) for listing in briefing.listings]
    if briefing.scalars:
        tables.insert(briefing.asked_for, ("Plan", _figures(briefing.scalars, "Choice", "Value")))
    if not tables:
        return {}
    tables += [("Parts", _figures(briefing.parts, "Part", "Most possible")), ("Limits", _limits(briefing))]
    sheets: dict[str, Sheet] = {}
    for title, frame in tables:
        if len(frame):
            sheets[_fit(title, [*taken, *sheets])] = Sheet(frame, () if sheets else _preface(findings, briefing))
    return sheets


def _fit(title: str, taken: Iterable[str]) -> str:
    """Excel is strict about a sheet's title: 31 characters, few signs, and unique in any case."""
    stem = " ".join(re.sub(r"[^\w ,()-]", " ", title).split())[:27].strip() or "Plan"
    names = {name.casefold() for name in (*taken, "History")}
    return next(
        name for i in range(len(names) + 1) if (name := f"{stem} {i + 1}" if i else stem).casefold() not in names
    )


def _preface(findings: Findings, briefing: Briefing) -> list[tuple[str, str]]:
    warnings = findings.warnings_with_problems
    shown = warnings[:_MOST_WARNINGS] + ["The Summary sheet has more."] * (len(warnings) > _MOST_WARNINGS)
    action, cost, risk = answers.questions(briefing)
    lines = {
        "Warning": shown,
        action: [briefing.summary or "See the table below."],
        cost: [answers.outcome(briefing), *answers.standing(briefing)],
        risk: answers.risks(briefing),
    }
    return [(label, " ".join(sentences)) for label, sentences in lines.items() if sentences]


def _frame(rows: list[Any], header: list[str]) -> pd.DataFrame:
    """Of objects, since a column of floats would lose their formats."""
    return pd.DataFrame(rows, columns=header, dtype=object)


def _cell(entry: Entry, excel: str, end: str = "value") -> Any:
    return Formatted(getattr(entry, end), excel) if isinstance(entry, Amount) else entry


def _listing(listing: Listing, sweep: SweepResult | None) -> pd.DataFrame:
    """The figures come first and their ranges after, so that the answer is in view without scrolling."""
    count = len(listing.keys)
    has_totals = count > 1 and any(column.total for column in listing.columns)
    keys = [*listing.keys, *[["Total", *[""] * (len(listing.index) - 1)]] * has_totals]
    columns: list[tuple[str, list[Any]]] = [
        (heading, [key[j] for key in keys]) for j, heading in enumerate(listing.index)
    ]
    parts = [(column, column.heading, "value") for column in listing.columns]
    parts += [(c, f"{c.heading}, {word}", end) for c in listing.columns if c.varies for word, end in _ENDS.items()]
    for column, heading, end in parts:
        entries = [*column.entries, *[column.total] * has_totals]
        columns.append((heading, [_cell(entry, column.style.excel if column.style else "", end) for entry in entries]))
    if levels := answers.chosen_up_to(listing, sweep):
        cells = [levels.get(row) for row in range(len(keys))]
        said = ["in no case found" if level is not None and math.isnan(level) else level for level in cells]
        columns.append(("Could be chosen up to possibility", said))
    return _frame(list(zip(*(cells for _, cells in columns), strict=True)), [name for name, _ in columns])


def _figures(figures: Iterable[Figure], *header: str) -> pd.DataFrame:
    rows = [
        [f.label, *(_cell(f.amount, f.style.excel, end) for end in ("value", "low", "high")), f.style.unit or None]
        for f in figures
    ]
    frame = _frame(rows, [*header, "Lowest", "Highest", "Unit"]).dropna(axis="columns", how="all")
    return frame.drop(columns=["Lowest", "Highest"]) if rows and all(row[2] == row[3] for row in rows) else frame


def _limits(briefing: Briefing) -> pd.DataFrame:
    rows = [
        (limit.label, limit.level and _cell(limit.level.amount, limit.level.style.excel), float(f"{limit.worth:.2g}"))
        for limit in briefing.limits
    ]
    return _frame(rows, ["Limit reached", "Set at", f"Easing it by {EASING:.0%} is worth about"])
