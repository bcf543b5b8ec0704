"""The report's plots. Only the page draws them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fuzzyopt.errors import FuzzyOptError, listing
from fuzzyopt.report.document import Blocks, Chart, Text
from fuzzyopt.report.figures import counted
from fuzzyopt.report.plan.briefing import Briefing
from fuzzyopt.report.sections.sweeps import families, largest_first, top_level
from fuzzyopt.results import plots
from fuzzyopt.results.plan_result import Evaluation
from fuzzyopt.results.sweep_result import SweepResult

_MOST_CHARTS = 12
_MOST_BARS = 20


def outcome(briefing: Briefing) -> Iterator[Chart]:
    """The plan's fuzzy objective."""
    plan, axes = briefing.plan, {"xlabel": plots.label(briefing.objective), "ylabel": "possibility"}
    if isinstance(plan, Evaluation) and plan.objective.support[0] != plan.objective.support[1]:
        yield Chart("How possible each outcome is", lambda ax: plan.plot(ax).set(**axes))


def lead_column(briefing: Briefing) -> Blocks:
    """Bars for the first table, with today's values, and the range of the best values where they were swept."""
    first, sweep = next((one for one in briefing.listings if one.choices), None), briefing.findings.sweep
    if first is None or len(first.choices) < 2 or not first.table.rows:
        return
    shown, style = first.choices[: min(len(first.table.rows), _MOST_BARS)], first.style
    rows, today, best = np.arange(len(shown)), [choice.today for choice in shown], np.full((len(shown), 2), np.nan)
    for row, choice in enumerate(shown):
        if sweep is not None and sweep.parameters and choice.variable in sweep._rows:
            best[row] = sweep._ends.value[sweep._rows[choice.variable], 0]
    bounded, has_today = np.isfinite(best).all(axis=1), np.isfinite(today).any()

    def draw(ax: Any) -> None:
        ax.barh(rows, [choice.value for choice in shown], 0.62, color="#7fb0da", label="this plan")
        if has_today:
            ax.plot(today, rows, "D", color="#d9730d", markersize=5, label="today", clip_on=False, zorder=4)
        if bounded.any():
            line = {"fmt": "none", "color": "#1f2933", "elinewidth": 1, "capsize": 3, "label": "best with hindsight"}
            ax.errorbar(best[bounded].mean(axis=1), rows[bounded], xerr=np.ptp(best[bounded], axis=1) / 2, **line)
        ax.set_yticks(rows, [plots.label(choice.name) for choice in shown])
        ax.set_ylim(len(shown) - 0.4, -0.6)
        ax.grid(False, axis="y")
        ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%" if style.percent else f"{value:,.12g}")
        if has_today or bounded.any():
            ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, handlelength=1)

    count = len(first.table.rows)
    yield first.lead + f", the first {len(shown)} of {count:,}" * (len(shown) < count)
    note = "A line spans the values that would be best if the facts were known in advance." * bool(bounded.any())
    yield Chart("", draw, note, (4.8, max(0.8 + 0.22 * len(shown), 1.7)))


def membership(sweep: SweepResult) -> Blocks:
    """One chart per component of the model, for the first few components."""
    groups = list(families(sweep).items())
    few = [(stem, names) for stem, names in groups[:_MOST_CHARTS] if len(names) <= plots.MOST_CURVES]
    many = [(stem, names) for stem, names in groups[:_MOST_CHARTS] if len(names) > plots.MOST_CURVES]
    yield "Membership functions"
    yield from (_curves(sweep, stem, names) for stem, names in few)
    if many and len(few) % 2:
        # A range chart shows no membership function, and here there is room beside the others for one.
        chart = _curves(sweep, "", largest_first(sweep, many[0][1])[:1])
        yield replace(chart, title=f"{chart.title}, the largest")
    yield from (_ranges(sweep, stem, names) for stem, names in many)
    if groups[_MOST_CHARTS:]:
        yield Text(f"{len(groups) - _MOST_CHARTS:,} more components have no plot. They are in the tables.", "note")


def _note(ends: Any, missing: list[str]) -> str:
    why = f" No plot for {listing(missing, 3)}: some cuts are failed, empty or wholly unbounded. The tables show which."
    return "An arrow marks a side with no limit." * bool(np.isinf(ends).any()) + why * bool(missing)


def _curves(sweep: SweepResult, stem: str, names: list[str]) -> Chart:
    numbers, missing = {}, []
    for name in names:
        try:
            numbers[name] = sweep[name]
        except FuzzyOptError:
            missing.append(name)
    note = _note([number.support for number in numbers.values()], missing)
    return Chart(names[0] if len(names) == 1 else stem, partial(plots.draw, numbers) if numbers else None, note)


def _ranges(sweep: SweepResult, stem: str, names: list[str]) -> Chart:
    ends = sweep._ends.value[[sweep._rows[name] for name in names]][:, [0, top_level(sweep)]]
    known = np.flatnonzero(~np.isnan(ends).any(axis=(1, 2)))
    drawn = [names[i] for i in known]
    height = 0.9 + 0.19 * len(drawn) if len(drawn) <= plots.MOST_LABELS else 4.2
    draw = partial(plots.ranges, drawn, ends[known, 0], ends[known, 1]) if drawn else None
    note = _note(ends[known], sorted(set(names) - set(drawn)))
    return Chart(f"{stem}: {counted(len(names), 'output')}, sorted", draw, note, (9.8, height))
