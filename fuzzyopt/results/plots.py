"""Several named fuzzy numbers on one Matplotlib axis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.results.drawing import arrows, window
from fuzzyopt.results.drawing import axis as axis
from fuzzyopt.results.drawing import plain as plain
from fuzzyopt.results.naming import printable

MOST_CURVES = 8
MOST_LABELS = 40
_MOST_BARS = 1000
_LONGEST_LABEL = 36
_LIGHT, _DARK = "#a6c8e4", "#1f5f99"


def label(name: str) -> str:
    """A name as literal text, shortened in the middle if it would crowd out the plot."""
    text, half = printable(name), _LONGEST_LABEL // 2
    return plain(text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}")


def draw(numbers: Mapping[str, FuzzyNumber], ax: Any = None) -> Any:
    """Membership functions for a few numbers, and a sorted range chart for more."""
    ax = axis(ax)
    if len(numbers) > MOST_CURVES:
        cuts = np.array([(number.support, number.core) for number in numbers.values()])
        return ranges(list(numbers), cuts[:, 0], cuts[:, 1], ax)
    lines = [number.plot(ax).lines[-1] for number in numbers.values()]
    if len(numbers) == 1:
        ax.set_xlabel(label(next(iter(numbers))))
    elif numbers:
        # Above the axis, where it hides no curve. The texts are set afterwards, as a legend drops "_name".
        placing = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 1 if len(lines) < 3 else 2}
        legend = ax.legend(lines, ["."] * len(lines), frameon=False, borderaxespad=0, **placing)
        for text, name in zip(legend.get_texts(), numbers, strict=True):
            text.set_text(label(name))
    return ax


def ranges(names: Sequence[str], support: Floats, core: Floats, ax: Any) -> Any:
    """One bar per name, sorted by its most possible value. `support` and `core` have a row (lower, upper) each."""
    edges = window(np.concatenate([support, core]))
    outer, inner = np.clip(support, *edges), np.clip(core, *edges)
    order = np.lexsort((-outer[:, 1], -inner.mean(axis=1).round(12)))
    ranks = np.arange(1, len(order) + 1)
    # Past what the eye can tell apart, neighbours share a bar that covers them all.
    starts = np.arange(0, len(order), -(-len(order) // _MOST_BARS))
    for cuts, colour, meaning in ((outer, _LIGHT, "possible (α = 0)"), (inner, _DARK, "most possible")):
        lower, upper = np.minimum.reduceat(cuts[order, 0], starts), np.maximum.reduceat(cuts[order, 1], starts)
        style = {"facecolor": colour, "edgecolor": colour, "label": meaning}
        if len(order) <= MOST_LABELS:
            ax.barh(ranks, upper - lower, 0.62, lower, linewidth=1.2, **style)
        else:
            steps = np.append(starts, len(order)) + 0.5
            lower, upper = np.append(lower, lower[-1]), np.append(upper, upper[-1])
            ax.fill_betweenx(steps, lower, upper, step="post", linewidth=0.6, **style)
    arrows(ax, support[order], outer[order], np.column_stack([ranks, ranks]), _DARK)
    if len(order) <= MOST_LABELS:
        ax.set_yticks(ranks, [label(names[i]) for i in order])
    else:
        ax.set_ylabel("rank by most possible value")
    ax.use_sticky_edges = False
    ax.set_ylim(len(order) + 0.7, 0.3)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return ax
