"""The report's plots, as inline SVG whose text the browser sets, so that names in any script show."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from fuzzyopt.errors import FuzzyOptError, listing
from fuzzyopt.report import excerpts
from fuzzyopt.report.figures import Amount, counted
from fuzzyopt.report.listings import Listing
from fuzzyopt.results import plots
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Evaluation
from fuzzyopt.results.sweep_result import SweepResult

MOST_CHARTS = 12
_MOST_BARS = 20
_COLOURS = ["#1f5f99", "#d9730d", "#2a8c6a", "#b5446e", "#7357b0", "#8a6d3b", "#3aa6c4", "#66707a"]
_STYLE = {
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa5b1",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e8ecf0",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "axes.labelcolor": "#52606d",
}


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup | None
    note: str = ""
    wide: bool = False


def _svg(draw: Callable[..., Any], key: str, size: tuple[float, float] = (4.8, 2.9)) -> Markup:
    from matplotlib import rc_context, style
    from matplotlib.figure import Figure

    buffer = io.StringIO()
    # The salt keeps the ids of one plot apart from another's, and the same from run to run.
    settings: Any = {**_STYLE, "svg.hashsalt": key}
    with style.context("default"), rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        ax = figure.add_subplot()
        ax.set_prop_cycle(color=_COLOURS)
        ax.locator_params(axis="x", nbins=6)
        draw(ax=ax)
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    # Matplotlib escapes "<" in text, so these patterns match its own markup only.
    svg = re.sub(r'<g id="[^"]*"', "<g", buffer.getvalue())
    svg = re.sub(r'^.*?<svg [^>]*?(viewBox="[^"]*")[^>]*>', r"<svg \1>", svg, count=1, flags=re.DOTALL)
    return Markup(re.sub(r"\s*\n\s*", " ", svg))


def of_plan(plan: Evaluation | Compromise, key: str) -> Chart | None:
    if isinstance(plan, Evaluation):
        if plan.objective.support[0] == plan.objective.support[1]:
            return None
        return Chart(f"{plan.objective_name} with this plan fixed", _svg(plan.plot, key))
    if plan._goals:
        return Chart("The trade-off" if plan._levels else "The satisfaction of each goal", _svg(plan.plot, key))
    return Chart("The optimum at each level", _svg(plan.plot, key)) if len(plan._levels) > 1 else None


def of_fuzzy_plan(plan: FuzzyPlan) -> Chart:
    return Chart(plan.objective_name, _svg(plan.plot, "fuzzy variables"))


def of_outcome(plan: Evaluation | Compromise, label: str) -> Chart | None:
    """The plan's fuzzy objective, in plain words."""
    if not isinstance(plan, Evaluation) or plan.objective.support[0] == plan.objective.support[1]:
        return None

    def draw(ax: Any) -> None:
        plan.plot(ax).set(xlabel=plots.label(label), ylabel="possibility")

    return Chart("How possible each outcome is", _svg(draw, "outcome", (7.2, 3.2)))


def of_listing(listing: Listing, sweep: SweepResult | None) -> Chart | None:
    """Bars for the lead column, with today's values, and the range of the best values where they were swept."""
    count, style = min(listing.shown, _MOST_BARS), listing.lead.style
    if len(listing.keys) < 2 or not count or style is None:
        return None
    values, today = (
        np.array([entry.value if isinstance(entry, Amount) else np.nan for entry in column.entries[:count]])
        if column
        else None
        for column in (listing.lead, listing.today)
    )
    best = np.full((count, 2), np.nan)
    for row, name in enumerate(listing.outputs[:count]):
        if sweep is not None and sweep.parameters and name in sweep._rows:
            best[row] = sweep._ends.value[sweep._rows[name], 0]

    def draw(ax: Any) -> None:
        rows, bounded = np.arange(count), np.isfinite(best).all(axis=1)
        ax.barh(rows, values, 0.62, color="#7fb0da", label="this plan")
        if today is not None:
            ax.plot(today, rows, "D", color=_COLOURS[1], markersize=5, label="today", clip_on=False, zorder=4)
        if bounded.any():
            line = {"fmt": "none", "color": "#1f2933", "elinewidth": 1, "capsize": 3, "label": "best with hindsight"}
            ax.errorbar(best[bounded].mean(axis=1), rows[bounded], xerr=np.ptp(best[bounded], axis=1) / 2, **line)
        ax.set_yticks(rows, [plots.label(name) for name in listing.names[:count]])
        ax.set_ylim(count - 0.4, -0.6)
        ax.grid(False, axis="y")
        ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%" if style.percent else f"{value:,.12g}")
        if today is not None or bounded.any():
            ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, handlelength=1)

    title = listing.lead.heading + f", the first {count} of {listing.shown:,}" * (count < listing.shown)
    note = "A line spans the values that would be best if the facts were known in advance." * int(
        np.isfinite(best).any()
    )
    return Chart(title, _svg(draw, "plan", (4.8, max(0.8 + 0.22 * count, 1.7))), note)


def of_sweep(sweep: SweepResult) -> list[Chart]:
    """One chart per component of the model, for the first few components."""
    families = list(excerpts.families(sweep).items())[:MOST_CHARTS]
    charts = [
        (_curves if len(names) <= plots.MOST_CURVES else _ranges)(sweep, stem, names, f"output {i}")
        for i, (stem, names) in enumerate(families)
    ]
    large = next(((stem, names) for stem, names in families if len(names) > plots.MOST_CURVES), None)
    if large and sum(not chart.wide for chart in charts) % 2:
        # A range chart shows no membership function, and here there is room beside the others for one.
        chart = _curves(sweep, large[0], excerpts.largest_first(sweep, large[1])[:1], "largest")
        charts.append(replace(chart, title=f"{chart.title}, the largest"))
    return sorted(charts, key=lambda chart: chart.wide)


def _unbounded_note(ends: Any) -> str:
    return "An arrow marks a side with no limit." if np.isinf(ends).any() else ""


def _curves(sweep: SweepResult, stem: str, names: list[str], key: str) -> Chart:
    numbers, missing = {}, []
    for name in names:
        try:
            numbers[name] = sweep[name]
        except FuzzyOptError:
            missing.append(name)
    title = names[0] if len(names) == 1 else stem
    note = _unbounded_note([number.support for number in numbers.values()]) + _missing_note(missing)
    return Chart(title, _svg(partial(plots.draw, numbers), key) if numbers else None, note)


def _missing_note(names: list[str]) -> str:
    if not names:
        return ""
    return f" No plot for {listing(names, 3)}: some cuts are failed, empty or wholly unbounded. The tables show which."


def _ranges(sweep: SweepResult, stem: str, names: list[str], key: str) -> Chart:
    ends = sweep._ends.value[[sweep._rows[name] for name in names]][:, [0, excerpts.top_level(sweep)]]
    known = np.flatnonzero(~np.isnan(ends).any(axis=(1, 2)))
    drawn = [names[i] for i in known]
    note = _unbounded_note(ends[known]) + _missing_note(sorted(set(names) - set(drawn)))
    height = 0.9 + 0.19 * len(drawn) if len(drawn) <= plots.MOST_LABELS else 4.2
    draw = partial(plots.ranges, drawn, ends[known, 0], ends[known, 1])
    svg = _svg(draw, key, (9.8, height)) if drawn else None
    return Chart(f"{stem}: {counted(len(names), 'output')}, sorted", svg, note, wide=True)
