"""Several named fuzzy numbers on one Matplotlib axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzyopt.analysis.naming import printable
from fuzzyopt.fuzzy.drawing import axis, plain
from fuzzyopt.fuzzy.number import FuzzyNumber

MOST_CURVES = 8
_MOST_LABELS = 40


def draw(numbers: Mapping[str, FuzzyNumber], ax: Any = None) -> Any:
    """Membership functions for a few numbers, and a sorted range chart for more."""
    ax = axis(ax)
    labels = [plain(printable(name)) for name in numbers]
    if len(numbers) > MOST_CURVES:
        return _ranges(labels, list(numbers.values()), ax)
    lines = [number.plot(ax).lines[-1] for number in numbers.values()]
    if len(numbers) == 1:
        ax.set_xlabel(labels[0])
    else:
        ax.legend(lines, labels, frameon=False)
    return ax


def _ranges(labels: list[str], numbers: list[FuzzyNumber], ax: Any) -> Any:
    support, core = np.array([n.support for n in numbers]), np.array([n.core for n in numbers])
    order = np.lexsort((-support[:, 1], -core.mean(axis=1)))
    ranks = np.arange(1, len(order) + 1)
    thickness = float(np.clip(200 / len(order), 0.6, 7))
    ax.hlines(ranks, *support[order].T, color="#a6c8e4", linewidth=thickness, label="possible (α = 0)")
    ax.hlines(ranks, *core[order].T, color="#1f5f99", linewidth=thickness, label="most possible")
    ax.plot(core[order].mean(axis=1), ranks, "|", color="#1f5f99", markersize=thickness)
    if len(order) <= _MOST_LABELS:
        ax.set_yticks(ranks, [labels[i] for i in order])
    else:
        ax.set_ylabel("rank")
    ax.set_ylim(len(order) + 1, 0)
    for handle in ax.legend(frameon=False, loc="lower right").legend_handles:
        handle.set_linewidth(6)
    return ax
