"""The rows of a table that hold its data: not its units, notes, subtotals or repeated headers."""

import bisect
import dataclasses
import itertools
import math
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.tables import columns, units
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Grid, cell_at
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.inputs.tables.spellings import WHOLE, key_of
from fuzzyopt.modelling import cells

_SUMS = (
    "total totals subtotal subtotals sum overall all gesamt summe zwischensumme totale totaal итого всего "
    "合计 小计 总计 合計 小計 합계 소계"
)
_MEANS = "average averages avg mean durchschnitt mittelwert moyenne promedio 平均"
_SUMMARIES: dict[str, Callable[[Sequence[float]], float]] = {
    **dict.fromkeys(_SUMS.split(), math.fsum),
    **dict.fromkeys(_MEANS.split(), statistics.fmean),
    **{"median": statistics.median, "min": min, "minimum": min, "max": max, "maximum": max},
}
_NEVER_A_NAME = re.compile(r"(.*_)?(sub_?totals?|grand_total)(_.*)?|.+_totals?|(weighted_)?(average|avg)")


@dataclass(frozen=True)
class Body:
    grid: Grid
    units: list[Any]
    """The row of units under the header, if there is one."""
    warnings: list[str]
    """Of the rows that are left out, and of one that looked as if it should be."""
    notes: list[str]
    """What else was done to the rows."""


def _holds_units(row: list[Any], header: Header, fields: Mapping[str, Field]) -> bool:
    def is_unit(cell: Any) -> bool:
        if not isinstance(cell, str):
            return cell is None
        return not any(map(str.isdigit, cell)) or (units.is_scaled(cell) and not re.match(r"\W*[1-9]", cell))

    names = [cell_at(row, parts[WHOLE]) for key, parts in header.columns.items() if fields[key].kind == "text"]
    return all(map(is_unit, row)) and bool(names) and all(name in (None, "-") for name in names)


def _without_notes(rows: list[list[Any]], lines: list[int], header: Header) -> int:
    """How many rows come before the notes underneath."""
    end = len(rows)
    while end and len(header.columns) > 1 and [type(cell) for cell in rows[end - 1] if cell is not None] == [str]:
        end -= 1
    # One cell alone may be a row left unfinished, so it is a note only after an empty row or behind a #.
    notes = (i for i in range(max(end, 1), len(rows)) if lines[i] > lines[i - 1] + 1 or str(rows[i][0])[0] == "#")
    return next(notes, len(rows))


def _fill_merged(grid: Grid, numeric: Sequence[int]) -> list[str]:
    """A merged cell's value holds for each row that it spans. Sideways, only a number does: words there are a title."""
    notes, index = [], {line: at for at, line in enumerate(grid.lines)} if grid.merged else {}
    for first, last, left, right in grid.merged:
        value = cell_at(grid.rows[index[first]], left) if first in index else None
        if value is None:
            continue
        across = [at for at in numeric if left < at <= right and left in numeric]
        spanned = range(index[first], bisect.bisect_right(grid.lines, last))
        places = list(itertools.product(spanned, [left, *across]))
        for at, position in places[1:]:
            grid.rows[at] = [*grid.rows[at], *[None] * (position + 1 - len(grid.rows[at]))]
            grid.rows[at][position] = value
        if places[1:]:
            notes.append(f"The merged cell {cells.shown(value)} in rows {first} to {last} holds for all that it spans.")
    return notes


def _summary_word(label: Any) -> str | None:
    """The `total` of `Total`, `Asia total` or `Total Asia`. A name from code, such as `total_cost`, has none."""
    if not isinstance(label, str):
        return None
    words = ["total"] if key_of(label) == "grand_total" else re.findall(r"\w+", label.casefold())
    found = [word for word in (*words[-1:], *words[:1], label[-2:]) if word in _SUMMARIES]
    found = [word for word in found if len(words) == 1 or _SUMMARIES[word] not in (min, max)]
    # A row of `Total / average` is tested as a sum, which allows for averages beside it.
    return min(found, key=lambda word: _SUMMARIES[word] is not math.fsum, default=None)


def _sums_up(figures: list[float | None], block: list[list[float | None]], word: str, bare: bool) -> bool:
    """Whether a row's figures summarise some rows. Beside a sum, a price may be any kind of average."""
    exact, possible, sums = [], [], _SUMMARIES[word] is math.fsum
    for at, figure in enumerate(figures):
        others = [value for row in block if (value := row[at]) is not None]
        if figure and others:
            exact.append(math.isclose(figure, _SUMMARIES[word](others), rel_tol=1e-3 if sums else 1e-2))
            possible.append(exact[-1] or (sums and min(others) <= figure <= max(others)))
    return any(exact) and (all(possible) or (bare and sums))


def _summaries(grid: Grid, header: Header, fields: Mapping[str, Field], numeric: list[int]) -> dict[int, bool]:
    """For each row that is labelled like a total or an average, whether it is one."""
    words = {at: word for at, row in enumerate(grid.rows) if (word := _summary_word(_label(row, header)))}
    if not words or len(grid.rows) < 2:
        return {}
    read = columns.number_reader(
        cells.Notation(*(("decimal", "thousands") if grid.delimiter == ";" else ("thousands",)))
    )

    def middle(cell: Any) -> float | None:
        try:
            value = read(units.split(cell)[0])
        except InputError:
            return None
        return sum(value.support) / 2 if isinstance(value, FuzzyNumber) else value

    figures = [[middle(cell_at(row, at)) for at in numeric] for row in grid.rows]
    needed = [
        parts.values() for key, parts in header.columns.items() if fields[key].required and fields[key].kind == "number"
    ]
    verdicts: dict[int, bool] = {}
    start = 0
    for at, word in words.items():
        row, label = grid.rows[at], key_of(_label(grid.rows[at], header))
        empty = [
            cell is None or str(cell).startswith("=") for cell in (cell_at(row, i) for i in range(len(header.labels)))
        ]
        unfilled = any(all(empty[i] for i in positions) for positions in (numeric, *needed) if positions)
        following = next((later for later in words if later > at), len(figures))
        # The rows since the last subtotal, those up to the next, or all.
        spans = range(start, at), range(at + 1, following), range(len(figures))
        blocks = (
            [figures[i] for i in span if i != at and not verdicts.get(i, i > at and i in words)] for span in spans
        )
        bare = label in (word, "grand_total")
        verdicts[at] = (
            unfilled
            or bool(needed and _NEVER_A_NAME.fullmatch(label))
            or any(_sums_up(figures[at], block, word, bare) for block in blocks)
        )
        start = at + 1 if verdicts[at] else start
    return verdicts


def _label(row: list[Any], header: Header) -> Any:
    """A row's name, or else its first cell."""
    name = cell_at(row, header.columns["name"][WHOLE]) if WHOLE in header.columns.get("name", {}) else None
    return next(cell for cell in (name, *row) if cell is not None)


def body_of(grid: Grid, header: Header, fields: Mapping[str, Field]) -> Body:
    """The rows below the header."""
    heading = grid.rows[header.start - 1]
    below = zip(grid.rows[header.start :], grid.lines[header.start :], strict=True)
    kept = [(row, line) for row, line in below if row[:1] != heading[:1] or row != heading]
    warnings: list[str] = []
    unit_row: list[Any] = []
    if len(kept) > 1 and _holds_units(kept[0][0], header, fields):
        unit_row, line = kept.pop(0)
        warnings.append(f"row {line} has no name and no number, so it is taken as the units.")
    rows, lines = [row for row, _ in kept], [line for _, line in kept]
    end = _without_notes(rows, lines, header)
    if end < len(rows):
        warnings.append(f"the text from row {lines[end]} on ({cells.shown(rows[end][-1])}) is taken as a note.")
    grid = dataclasses.replace(grid, rows=rows[:end], lines=lines[:end])
    numeric = [at for key, parts in header.columns.items() if fields[key].kind != "text" for at in parts.values()]
    verdicts = _summaries(grid, header, fields, numeric)
    for at, is_summary in verdicts.items():
        label = _label(rows[at], header)
        sums = _SUMMARIES[_summary_word(label) or ""] is math.fsum
        if is_summary:
            verdict = f"{'adds up' if sums else 'summarises'} the others, so it is left out"
        else:
            verdict = f"is not {'the sum' if sums else 'a summary'} of the others, so it is kept"
        warnings.append(f"row {lines[at]} ({cells.shown(label)}) {verdict}.")
    data = [at for at in range(end) if not verdicts.get(at)]
    grid = dataclasses.replace(grid, rows=[rows[at] for at in data], lines=[lines[at] for at in data])
    return Body(grid, unit_row, warnings, _fill_merged(grid, numeric))
