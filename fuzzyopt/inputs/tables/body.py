"""The rows of a table that hold its data: not its units, notes, totals, struck rows or repeated headers."""

import bisect
import dataclasses
import itertools
import math
import re
import statistics
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyopt.errors import Aside
from fuzzyopt.inputs.names import key_of
from fuzzyopt.inputs.tables import columns, units
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Grid, cell_at
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.modelling import cells, paper_forms

_SUMS = "total totals subtotal subtotals sum overall all gesamt summe zwischensumme totale totaal итого всего"
_MEANS = "average averages avg mean durchschnitt mittelwert moyenne promedio 平均"
_SUMMARIES: dict[str, Callable[[Any], float]] = {
    **dict.fromkeys((*_SUMS.split(), "合计", "小计", "总计", "合計", "小計", "합계", "소계", "σ", "∑"), math.fsum),
    **dict.fromkeys(_MEANS.split(), statistics.fmean),
    **{"median": statistics.median, "min": min, "minimum": min, "max": max, "maximum": max},
}
_NEVER_A_NAME = re.compile(r"(.*_)?(sub_?totals?|grand_total)(_.*)?|.+_totals?|(weighted_)?(average|avg)")
_FOOTNOTE = re.compile(r"(?s)([*#†‡※¹²³]+|\(?\w\))\s+\D.*|.*[:：]")
_PROSE = re.compile(r"^[*†‡※¹²³(]|[:：。]|\S\s+\S+\s+\S")
_SUM, _MEAN = 1e-3, 1e-2  # how far each may be off, by the rounding of what a sheet shows
_COINCIDENCE = 0.04  # a row whose figures are likelier than this to add up by chance is kept
_BLANK = 0.1  # the chance that a row of data lacks what all the others have
_HUGE = 1e100  # so that no sum overflows
_MOST_NAMED = 8


def _holds_units(row: list[Any], names: Collection[int]) -> bool:
    def is_unit(cell: Any) -> bool:
        if not isinstance(cell, str):
            return cell is None
        return not any(map(str.isdigit, cell)) or (units.of_sign(cell).scale and not re.match(r"\W*[1-9]", cell))

    return all(map(is_unit, row)) and bool(names) and all(cell_at(row, at) in (None, "-") for at in names)


def _is_figure(cell: Any) -> bool:
    if not isinstance(cell, str):
        return columns.looks_numeric(cell)
    return paper_forms.is_one(cell) or bool(re.match(r"[=#]|\W*\d(?!\d*[./-]\d+[./-]\d+$)", units.split(cell)[0]))


def _first_note(grid: Grid, numeric: Collection[int], needed: bool) -> int:
    """Where the notes begin: rows at the end that have no figures, and are set off or written as prose."""
    first = len(grid.rows)
    for at in range(first - 1, 0, -1):
        filled, apart = [cell for cell in grid.rows[at] if cell is not None], grid.lines[at] > grid.lines[at - 1] + 1
        marked = _FOOTNOTE.fullmatch(str(filled[0])) and not _FOOTNOTE.fullmatch(str(grid.rows[0][0]))
        alone, figures = list(map(type, filled)) == [str], any(_is_figure(cell_at(grid.rows[at], i)) for i in numeric)
        if not (alone or marked) and (figures or not needed):
            break
        # A name alone may be a row left unfinished.
        if apart or marked or str(filled[0])[0] == "#" or (needed and alone and _PROSE.search(filled[0])):
            first = at
    return first


def _fill_merged(grid: Grid, numeric: Collection[int]) -> Iterator[str]:
    """A merged cell's value holds for each row that it spans. Sideways, only a number does: words there are a title."""
    index = {line: at for at, line in enumerate(grid.lines)} if grid.merged else {}
    for first, last, left, right in (span for span in grid.merged if span[0] in index):
        value, spanned = cell_at(grid.rows[index[first]], left), range(index[first], bisect.bisect(grid.lines, last))
        across = [at for at in numeric if left < at <= right and left in numeric]
        places = list(itertools.product(spanned, [left, *across]))[1:] if value is not None else []
        for at, position in places:
            grid.rows[at] = [*grid.rows[at], *[None] * (position + 1 - len(grid.rows[at]))]
            grid.rows[at][position] = value
        if places:
            yield f"The merged cell {cells.shown(value)} in rows {first} to {last} holds for all that it spans."


def _summary_word(label: Any) -> str | None:
    """The `total` of `Total`, `Asia total` or `Total Asia`. A name from code, such as `total_cost`, has none."""
    words = re.findall(r"\w+", str(label).casefold().replace("grand_total", "total"))
    found = [word for word in (*words[-1:], *words[:1], str(label)[-2:]) if word in _SUMMARIES]
    found = [word for word in found if len(words) == 1 or _SUMMARIES[word] not in (min, max)]
    # A row of `Total / average` is tested as a sum, which allows for averages beside it.
    return min(found, key=lambda word: _SUMMARIES[word] is not math.fsum, default=None)


def _chance(figures: np.ndarray, block: np.ndarray, word: str | None, bare: bool) -> float:
    """How likely a row of data is to sum up some rows as this one does. Infinite if it does not. NaN is no figure.

    Round numbers add up more easily, and columns in proportion count once. Beside a sum, a price may be an average.
    """
    summary, chances, blanks, means, misfits = _SUMMARIES[word or "sum"], {}, 0, 0, 0
    for figure, column in zip(figures, block.T, strict=True):
        terms, weights = column[~np.isnan(column)], np.nan_to_num(block[~np.isnan(column)].T)
        averages = (terms @ by / by.sum() for by in (np.ones(len(terms)), *weights) if by.sum())
        if not (abs(figure) > 0 and len(terms)):
            blanks += len(terms) == len(block) and math.isnan(figure)
        elif math.isclose(figure, summary(terms), rel_tol=_SUM if summary is math.fsum else _MEAN):
            # A large figure beside small ones is nearly their sum too, if it is merely repeated.
            step = figure if figure in terms else math.gcd(*(round(term * 1e6) for term in terms)) / 1e6
            chances[(column / figure).round(3).tobytes()] = min(max(abs(step / figure), _SUM), 1)
        elif word:
            misfits += not (summary is math.fsum and (bare or min(terms) <= figure <= max(terms)))
        elif any(math.isclose(figure, average, rel_tol=_MEAN) for average in averages):
            means += len(block) > 2 and min(terms) < max(terms)
        else:
            misfits += 1
    if word or not chances:
        return math.inf if misfits or not (chances or means > 1) else 0 if word else 1
    chance = math.prod(chances.values()) * _BLANK ** (blanks - misfits)
    # Of three numbers, one is too often the sum of the others. Nor will one sum do beside figures that are none.
    if len(block) + len(chances) + blanks <= 3:
        return math.inf if misfits else 1
    return max(chance, 1) if len(chances) <= misfits else chance


class Body:
    """The rows below a header, and their columns. `by_figures` says that a total may have any label."""

    def __init__(self, grid: Grid, header: Header, fields: Mapping[str, Field], decimal: str | None, by_figures: bool):
        self._texts, self._numeric = header.positions(fields, "text"), header.positions(fields, "number", "other")
        required = {key: fields[key].kind for key in header.columns if fields[key].required}
        self._needed = [header.columns[key].values() for key in required if required[key] == "number"]
        self.warnings: list[str] = []
        heading = grid.rows[header.start - 1]
        grid = grid.only([at for at in range(header.start, len(grid.rows)) if grid.rows[at] != heading])
        self._labels = dict(zip(grid.lines, map(header.label_of, grid.rows), strict=True))
        if len(grid.rows) > 1 and _holds_units(grid.rows[0], self._texts):
            self.warnings.append(Aside(f"row {grid.lines[0]} has no name and no number, so it is taken as the units."))
            header, grid = dataclasses.replace(header, units=grid.rows[0]), grid.only(range(1, len(grid.rows)))
        end = _first_note(grid, self._numeric, bool(self._needed)) if len(header.columns) > 1 else len(grid.rows)
        for line, text in ((line, cells.shown(self._labels[line])) for line in grid.lines[end : end + 1]):
            self.warnings.append(Aside(f"the text from row {line} on ({text}) is taken as a note."))
        self.grid, self.header = grid.only(range(end)), header
        self.notes = list(_fill_merged(self.grid, self._numeric))
        self.columns = columns.read(self.grid, header, fields, decimal)
        struck = [at for at in range(end) if grid.struck and self._is_struck(at)]
        if gone := {*struck, *self._totals(struck, by_figures, "text" in required.values())}:
            self.grid = self.grid.only([at for at in range(end) if at not in gone])
            self.columns = columns.read(self.grid, header, fields, decimal)
        self._warn([grid.lines[at] for at in struck], "is struck through, so it is left out")
        self._warn(sorted({line for line, _ in grid.struck} & {*self.grid.lines}), "has a struck cell, but is read")
        self._warn([line for line in self.grid.lines if line in grid.hidden], "is hidden, but is read like any other")

    def _warn(self, lines: Sequence[int], fate: str, kind: type[str] = str) -> None:
        rows = ", ".join(f"{line} ({cells.shown(self._labels[line])})" for line in lines[:_MOST_NAMED])
        more = f" and {len(lines) - _MOST_NAMED:,} more" * (len(lines) > _MOST_NAMED)
        self.warnings += [kind(f"{'each of the rows' if lines[1:] else 'row'} {rows}{more} {fate}.")] * bool(lines)

    def _is_struck(self, at: int) -> bool:
        """Whether a name of the row is struck through, or all its figures."""
        struck = {i for i in (*self._texts, *self._numeric) if (self.grid.lines[at], i) in self.grid.struck}
        figures = {i for i in self._numeric if cell_at(self.grid.rows[at], i) is not None}
        return bool(struck & {*self._texts} or (figures and figures <= struck))

    def _totals(self, struck: Sequence[int], by_figures: bool, named: bool) -> Iterator[int]:
        """The rows that sum up those since the last subtotal, those up to the next, or all; struck ones or not."""
        labels, count = [self._labels[line] for line in self.grid.lines], len(self.grid.rows)
        sizes = [list(map(columns.size, self.columns[position].values)) for position in self._numeric]
        figures = np.clip(sizes, -_HUGE, _HUGE).reshape(len(sizes), count).T
        above, start = np.nancumsum(figures, axis=0) - np.nan_to_num(figures), 0
        words = {at: word for at, label in enumerate(labels) if (word := _summary_word(label))}
        data, live = ~np.isin(range(count), list(words)), ~np.isin(range(count), struck)
        for at in range(count) if count > 1 else ():
            adds_up = (abs(above[at] - above[start] - figures[at]) < _SUM * abs(figures[at])).any()
            if at not in words and not (by_figures and (adds_up or at in (0, count - 1))):
                continue
            data[at], label, word = False, key_of(str(labels[at])), words.get(at)
            spans = slice(start, at), slice(at + 1, next((i for i in words if i > at), count)), slice(None)
            blocks = (figures[span][mask[span]] for span in spans for mask in (data, data & live))
            bare = label in (word, "grand_total")
            chance = min((_chance(figures[at], b, word, bare) for b in blocks if len(b) > (not word)), default=math.inf)
            filled = {i for i, cell in enumerate(self.grid.rows[at]) if cell is not None and str(cell)[0] != "="}
            unfilled = any(group and filled.isdisjoint(group) for group in (self._numeric, *self._needed))
            labelled = word and (unfilled or (self._needed and _NEVER_A_NAME.fullmatch(label)))
            half = at > 4 and np.allclose(above[at], 2 * figures[at], _SUM)  # as under subtotals that were kept
            # A total seldom has both an item and a supplier.
            if labelled or chance <= _COINCIDENCE * (_BLANK if len(filled & {*self._texts}) > 1 else 1):
                self._warn([self.grid.lines[at]], "adds up the others, so it is left out", Aside if word else str)
                start = at + 1
                yield at
            elif word or chance <= _COINCIDENCE or (named and at == count - 1 and (chance <= 1 or half)):
                doubt = "is no sum or average of the others" if word else "sums up the others, but perhaps by chance"
                self._warn([self.grid.lines[at]], f"{doubt}, so it is kept. If it is a total, remove it")
            data[at] = start != at + 1
