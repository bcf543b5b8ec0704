"""A curved fuzzy number as straight pieces, for drawing and for saving."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear

_SHORTEST = 2.0**-30


def straightened(number: FuzzyNumber, levels: Iterable[float] = (), tolerance: float = 1e-6) -> PiecewiseLinear:
    """Exact at `levels`, and between them within about `tolerance` of the number's extent."""
    if isinstance(number, PiecewiseLinear):
        return number
    start = {*number.knots, *np.linspace(0, number.height, 17).tolist(), *(a for a in levels if a <= number.height)}
    cuts = {alpha: number.cut(alpha) for alpha in start}
    finite = [end for cut in cuts.values() for end in cut if math.isfinite(end)] or [0.0]
    # The second term keeps rounding from passing for curvature in a narrow number far from 0.
    allowed = tolerance * (max(finite) - min(finite)) + 1e-13 * max(map(abs, finite))

    def bends(first: float, middle: float, last: float, length: float) -> bool:
        if math.isinf(first):
            return math.isfinite(last) and length > tolerance
        # Near a pole the side leaves the extent far behind, and is held to its own rise.
        return abs((first + last) / 2 - middle) > max(allowed, 100 * tolerance * abs(first - last) * unbounded)

    unbounded = not all(map(math.isfinite, number.support))
    pending = list(pairwise(sorted(start)))
    while pending:
        a, b = pending.pop()
        middle = (a + b) / 2
        cut = number.cut(middle)
        if b - a > _SHORTEST and any(map(bends, cuts[a], cut, cuts[b], [b - a] * 2)):
            cuts[middle] = cut
            pending += [(a, middle), (middle, b)]
    alphas = sorted(cuts)
    lower, upper = np.array([cuts[alpha] for alpha in alphas]).T
    # Rounding in a user's functions can break the nesting by an ulp.
    return PiecewiseLinear(alphas, np.minimum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper[::-1])[::-1])
