"""The document as the sheets of a workbook: the first screen's tables, every sentence, and then the data."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from fuzzyopt.report.contents import sections
from fuzzyopt.report.document import SUMMARY, Figure, Place, Section, Sheet, Table, Text
from fuzzyopt.report.figures import NO_FIGURE
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.sections.records import main_tables as main_tables
from fuzzyopt.report.workbook import Formatted

_MOST_WARNINGS = 2  # above the first table, where they stay in view as it scrolls


def workbook_tables(findings: Findings) -> dict[str, Sheet]:
    """The workbook's sheets, by their titles."""
    document = sections(findings)
    blocks = [block for section in document for block in section.blocks]
    data = {block.title: block for block in blocks if isinstance(block, Sheet)}
    sheets: dict[str, Sheet] = {}
    for table in blocks:
        if isinstance(table, Table) and table.sheet not in ("", SUMMARY):
            title = _fit(table.sheet, [SUMMARY, *data, *sheets])
            sheets[title] = Sheet(title, _frame(table), () if sheets else list(_preface(document)))
    rows = [("Title", findings.name), *(row for section in document for row in _summary(section))]
    sheets[SUMMARY] = Sheet(SUMMARY, pd.DataFrame(rows, columns=["item", "value"]))
    return sheets | {title: sheet for title, sheet in data.items() if len(sheet.frame)}


def _fit(title: str, taken: Iterable[str]) -> str:
    """Excel is strict about a sheet's title: 31 characters, few signs, and unique in any case."""
    stem = " ".join(re.sub(r"[^\w ,()-]", " ", title).split())[:27].strip() or "Plan"
    names = {name.casefold() for name in (*taken, "History")}
    return next(
        name for i in range(len(names) + 1) if (name := f"{stem} {i + 1}" if i else stem).casefold() not in names
    )


def _summary(section: Section) -> Iterator[tuple[Any, ...]]:
    for block in section.blocks:
        if isinstance(block, Text) and section.place != Place.DETAIL:  # those are captions of the page's tables
            yield "Warning" if block.tone == "warning" else section.title, block.words
        elif isinstance(block, Table) and block.sheet == SUMMARY:
            yield from (tuple(map(_value, row)) for row in block.rows)


def _preface(document: list[Section]) -> Iterator[tuple[str, str]]:
    """The warnings and the answers, to stand above the first table."""
    for section in document:
        said = [block.words for block in section.blocks if isinstance(block, Text) and block.tone != "note"]
        if section.place == Place.ALERT and said[_MOST_WARNINGS:]:
            said[_MOST_WARNINGS:] = [f"The {SUMMARY} sheet has more."]
        if section.place == Place.OUTCOME:
            sheets = [block.sheet for block in section.blocks if isinstance(block, Table) and block.sheet]
            said += [f"The sheet '{sheet}' has more." for sheet in sheets]
        if said and section.place.is_first_screen:
            yield section.title, " ".join(said)


def _value(cell: str | Figure, end: int = 0) -> Any:
    """A figure's value, or its lowest or its highest."""
    if isinstance(cell, str) or end >= len(cell.numbers):
        return None if end or cell is NO_FIGURE else getattr(cell, "text", cell)
    return Formatted(cell.numbers[end], cell.excel) if cell.excel else cell.numbers[end]


def _frame(table: Table) -> pd.DataFrame:
    """The figures come first and their ranges after, so that the answer is in view without scrolling."""
    rows = [*table.rows, *table.unused, *filter(None, [table.foot])]
    columns = [(name, j, 0) for j, name in enumerate(table.header)]
    for j, name in enumerate(table.header):
        if any(_value(row[j], 1) is not None and _value(row[j], 1) < _value(row[j], 2) for row in rows):
            columns += [(f"{name}, lowest", j, 1), (f"{name}, highest", j, 2)]
    cells = [[_value(row[j], end) for _, j, end in columns] for row in rows]
    # Of objects, since a column of floats would lose their formats.
    return pd.DataFrame(cells, columns=[name for name, _, _ in columns], dtype=object)
