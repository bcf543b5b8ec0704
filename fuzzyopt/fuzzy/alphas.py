"""The α levels that a caller asks for."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy import checks

MOST_LEVELS = 1001


def levels_from(alphas: Any) -> Floats:
    """Sorted, distinct levels from a count (spread evenly over [0, 1]) or a list."""
    if isinstance(alphas, Integral) and not isinstance(alphas, bool):
        count = int(alphas)
        if not 2 <= count <= MOST_LEVELS:
            raise InputError(
                f"alphas as a count must be from 2 to {MOST_LEVELS}, not {count}. For one level, give a list: [1.0]."
            )
        return np.arange(count) / (count - 1)
    if isinstance(alphas, str) or not isinstance(alphas, Iterable):
        raise InputError(f"alphas must be a count, such as 11, or a list of levels in [0, 1], not {alphas!r}.")
    levels = []
    for alpha in alphas:
        levels.append(checks.level(alpha, "Each level in alphas"))
        if len(levels) > MOST_LEVELS:
            raise InputError(f"alphas lists more than {MOST_LEVELS} levels. Give fewer, or use tolerance=.")
    if not levels:
        raise InputError("alphas lists no level. Give a count, such as 11, or levels in [0, 1].")
    return np.unique(levels)
