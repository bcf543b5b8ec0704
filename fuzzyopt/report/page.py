"""The document as one HTML file, with no script and nothing to fetch."""

from __future__ import annotations

import io
import itertools
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from fuzzyopt.report.contents import sections
from fuzzyopt.report.document import MOST_ROWS, Chart, Place
from fuzzyopt.report.findings import Findings
from fuzzyopt.results.naming import printable

_MOST_TABLES = 12  # in a section
_COLOURS = ["#1f5f99", "#d9730d", "#2a8c6a", "#b5446e", "#7357b0", "#8a6d3b", "#3aa6c4", "#66707a"]
_STYLE = {
    "svg.fonttype": "none",  # the browser sets the text, so that names in any script show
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


def page(findings: Findings, files: Sequence[str] = ()) -> str:
    """The report on some findings. `files` are the names of the files written beside it."""
    templates, numbers = resources.files(__package__) / "templates", itertools.count()
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (templates / name).read_text(encoding="utf-8")),
        autoescape=True,
        finalize=_literal,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["svg"] = lambda chart: _svg(chart, next(numbers))
    return environment.get_template("report.html.jinja").render(
        title=findings.name,
        heading=next(reversed(findings.plans), ""),
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        sections=sections(findings, without=[Place.FILES]),
        most_rows=MOST_ROWS,
        most_tables=_MOST_TABLES,
        files=files,
    )


def _literal(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _svg(chart: Chart, number: int) -> Markup:
    from matplotlib import rc_context, style
    from matplotlib.figure import Figure

    assert chart.draw is not None
    buffer = io.StringIO()
    # The salt keeps the ids of one plot apart from another's, and the same from run to run.
    settings: Any = {**_STYLE, "svg.hashsalt": str(number)}
    with style.context("default"), rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=chart.size, layout="constrained")
        ax = figure.add_subplot()
        ax.set_prop_cycle(color=_COLOURS)
        ax.locator_params(axis="x", nbins=6)
        chart.draw(ax=ax)
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    # Matplotlib escapes "<" in text, so these patterns match its own markup only.
    svg = re.sub(r'<g id="[^"]*"', "<g", buffer.getvalue())
    svg = re.sub(r'^.*?<svg [^>]*?(viewBox="[^"]*")[^>]*>', r"<svg \1>", svg, count=1, flags=re.DOTALL)
    return Markup(re.sub(r"\s*\n\s*", " ", svg))
