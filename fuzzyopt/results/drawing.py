"""A fuzzy number's membership function, on a Matplotlib axis or as a small picture for notebooks."""

from __future__ import annotations

import html
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.fuzzy.straightening import straightened


def window(values: Floats) -> tuple[float, float]:
    """Where to draw −∞ and +∞: a little beyond the finite values."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    margin = 0.2 * (high - low or abs(high) or 1.0)
    return float(low - margin), float(high + margin)


def outline(number: FuzzyNumber) -> tuple[Floats, Floats]:
    """Values and memberships along the graph, from left to right. An unbounded side levels off, out to ±inf."""
    straight = straightened(number, tolerance=1e-3)

    def side(ends: tuple[float, ...]) -> list[tuple[float, float]]:
        open_ended = int(np.isinf(ends).sum())
        points = list(zip(ends, straight.alphas, strict=True))[open_ended:]
        return [(ends[0], points[0][1] if points else straight.height), *points] if open_ended else points

    values, grades = np.array([*side(straight.lower), *reversed(side(straight.upper))]).T
    return values, grades


def plain(text: str) -> str:
    """Text that Matplotlib shows as written, and does not read as mathematics."""
    return text.replace("$", r"\$")


def axis(ax: Any) -> Any:
    """The given axis, or a new one."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    return ax


def arrows(ax: Any, values: Floats, drawn: Floats, heights: Floats, colour: Any) -> None:
    """Mark each infinite value with an arrowhead at the place where it is drawn."""
    for infinity, marker in ((-np.inf, "<"), (np.inf, ">")):
        if (at := values == infinity).any():
            ax.scatter(drawn[at], heights[at], marker=marker, color=colour, s=30, zorder=3)


def draw(number: FuzzyNumber, ax: Any, **style: Any) -> Any:
    ax = axis(ax)
    values, grades = outline(number)
    drawn = np.clip(values, *window(values))
    (line,) = ax.plot(drawn, grades, **style)
    ax.fill_between(drawn, grades, color=line.get_color(), alpha=0.12, linewidth=0)
    arrows(ax, values, drawn, grades, line.get_color())
    ax.set_ylim(0, 1.05)
    ax.set_ylabel("membership α")
    return ax


def sketch(number: FuzzyNumber) -> str:
    values, grades = outline(number)
    left, right = window(values)
    across = (np.clip(values, left, right) - left) / (right - left or 1)
    points = " ".join(f"{4 + 112 * x:.1f},{38 - 34 * y:.1f}" for x, y in zip(across, grades, strict=True))
    return (
        '<svg width="120" height="40" style="vertical-align:middle">'
        f'<polyline points="{points}" fill="none" stroke="#1f77b4" stroke-width="2"/></svg> '
        f"<code>{html.escape(repr(number))}</code>"
    )
