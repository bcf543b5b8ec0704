"""The tables of what to do, with their figures worked out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fuzzyopt.modelling import labels
from fuzzyopt.report.document import Figure, Row, Table
from fuzzyopt.report.figures import NO_FIGURE, Amount, Style
from fuzzyopt.report.plan.fixed_plan import is_variable
from fuzzyopt.report.plan.layout import Key, Layout, TableLayout, is_text
from fuzzyopt.tolerances import FEASIBLE

FIRST_ROWS = 20  # enough for a year of months, or a usual award
_FEW_ROWS = 8  # so few are taken in at a glance, and keep their order


@dataclass(frozen=True)
class Choice:
    """One row, by its first column of figures."""

    name: str
    variable: str | None
    value: float
    today: float
    is_left_out: bool


@dataclass(frozen=True)
class Listing:
    table: Table
    lead: str = ""
    """The heading of the first column of figures."""
    style: Style = field(default_factory=Style)
    choices: Sequence[Choice] = ()
    """One for each of the table's rows, and then for each of its unused rows."""


def amount_of(cell: Any, amounts: Mapping[int, Amount]) -> Amount | None:
    if hasattr(cell, "is_numeric_type"):
        return amounts.get(id(cell))
    return None if cell is None else Amount.crisp(float(cell))


def _denoised(column: Mapping[Key, Amount | None]) -> dict[Key, Amount]:
    """Without what a solver leaves in place of 0."""
    known = {key: amount for key, amount in column.items() if amount is not None}
    floor = FEASIBLE * max((abs(end) for amount in known.values() for end in amount if math.isfinite(end)), default=0)
    return {key: Amount(*(0 if abs(end) <= floor else end for end in amount)) for key, amount in known.items()}


def _is_used(amount: Amount | None) -> bool:
    return amount is not None and any(abs(end) > 0 for end in amount)


def listing(
    table: TableLayout,
    layout: Layout,
    amounts: Mapping[int, Amount],
    sums: Mapping[str, Any],
    today: Mapping[str, float],
) -> Listing:
    """`amounts` are by the `id` of each cell and each of the `sums`. `today` is a plan to set beside this one.

    The rows keep the model's order, which may be that of time, unless the layout asks for the largest first.
    """
    figures = {
        name: _denoised({key: amount_of(cell, amounts) for key, cell in cells.items()})
        for name, cells in table.columns.items()
        if not is_text(cells)
    }
    lead, now = next(iter(figures.items()))
    variables = {key: cell.name for key, cell in table.columns[lead].items() if is_variable(cell)}
    before = _denoised({key: Amount.crisp(today[name]) for key, name in variables.items() if name in today})
    shown = [key for key in table.columns[lead] if _is_used(now.get(key)) or _is_used(before.get(key))]
    if not variables and not table.largest_first:  # such as a stock, where 0 is a figure like any other
        shown = list(now)
    elif table.largest_first and len(table.columns[lead]) > _FEW_ROWS:
        shown.sort(key=lambda key: -float(f"{abs(now[key].value):.6g}") if key in now else 0)
    keys = list(dict.fromkeys([*shown, *table.columns[lead]]))

    index = table.index if len(table.index) == max(map(len, keys)) else [", ".join(filter(None, table.index))]
    names = [_names(key, len(index)) for key in keys]
    header, columns, styles = list(index), list[Row](zip(*names, strict=True)), {}
    foot: list[str | Figure] = ["Total", *[""] * (len(index) - 1)]
    for name, cells in table.columns.items():
        first, own = next(iter(cells.values())), figures.get(name)
        unit = labels.unit(first)
        header.append(f"{name} ({unit})" if unit else name)
        if own is None:
            columns.append([str(cells.get(key, "–")) for key in keys])
            foot.append("")
            continue
        values = [amount.value for amount in (*own.values(), *(before.values() if name == lead else ()))]
        style = styles[name] = Style.fitting(values, layout.formats.get(name) or layout.format_of(first))
        columns.append([style.cell(own[key]) if key in own else NO_FIGURE for key in keys])
        foot.append(_total(amount_of(sums.get(name), amounts), style))
        if name == lead and before:
            header.append("Today")
            columns.append([style.cell(before[key]) if key in before else NO_FIGURE for key in keys])
            foot.append(_total(Amount.crisp(sum(a.value for a in before.values())) if name in sums else None, style))

    rows, unknown = list(zip(*columns, strict=True)), Amount.crisp(math.nan)
    choices = [
        Choice(
            ", ".join(name),
            variables.get(key),
            now.get(key, unknown).value,
            before.get(key, unknown).value,
            key in now and not _is_used(now[key]),
        )
        for key, name in zip(keys, names, strict=True)
    ]
    has_foot = len(shown) > 1 and any(foot[1:])
    whole = Table(header, rows[: len(shown)], table.title, foot * has_foot, FIRST_ROWS, sheet=table.title)
    return Listing(replace(whole, unused=rows[len(shown) :]), lead, styles[lead], choices)


def _names(key: Key, width: int) -> list[str]:
    return list(map(str, key)) if len(key) == width else [", ".join(map(str, key)), *[""] * (width - 1)]


def _total(total: Amount | None, style: Style) -> str | Figure:
    """It needs fewer decimals than its parts."""
    if total is None:
        return ""
    own = Style.fitting([total.value], "%" * style.percent)
    return replace(style, decimals=min(style.decimals, own.decimals)).cell(total)
