"""A fuzzy number's membership function, on a Matplotlib axis or as a small picture for notebooks."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzyopt.arrays import Floats

if TYPE_CHECKING:
    from fuzzyopt.fuzzy.number import FuzzyNumber


def outline(number: FuzzyNumber) -> tuple[Floats, Floats]:
    """Values and memberships along the graph, from left to right. Infinite ends are left out."""
    levels = np.array(number.knots)
    if not hasattr(number, "alphas"):
        levels = np.union1d(levels, np.linspace(0, number.height, 101))
    lower, upper = np.array([number.cut(alpha) for alpha in levels]).T
    values, grades = np.concatenate([lower, upper[::-1]]), np.concatenate([levels, levels[::-1]])
    return values[np.isfinite(values)], grades[np.isfinite(values)]


def plain(text: str) -> str:
    """Text that Matplotlib shows as written, and does not read as mathematics."""
    return text.replace("$", r"\$")


def axis(ax: Any) -> Any:
    """The given axis, or a new one."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    return ax


def draw(number: FuzzyNumber, ax: Any, **style: Any) -> Any:
    ax = axis(ax)
    values, grades = outline(number)
    (line,) = ax.plot(values, grades, **style)
    ax.fill_between(values, grades, color=line.get_color(), alpha=0.12, linewidth=0)
    ax.set_ylim(0, 1.05)
    ax.set_ylabel("membership α")
    return ax


def sketch(number: FuzzyNumber) -> str:
    values, grades = outline(number)
    across = (values - values.min()) / (np.ptp(values) or 1) if len(values) else values
    points = " ".join(f"{4 + 112 * x:.1f},{38 - 34 * y:.1f}" for x, y in zip(across, grades, strict=True))
    return (
        '<svg width="120" height="40" style="vertical-align:middle">'
        f'<polyline points="{points}" fill="#1f77b422" stroke="#1f77b4" stroke-width="2"/></svg> '
        f"<code>{html.escape(repr(number))}</code>"
    )
