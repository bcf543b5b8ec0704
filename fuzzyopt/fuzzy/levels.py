"""Bisection over membership levels."""

from collections.abc import Callable


def highest_level(holds: Callable[[float], bool], top: float = 1.0, bottom: float = 0.0, steps: int = 60) -> float:
    """The highest level at which a condition holds that only gets harder as α rises; `bottom` if it holds at none."""
    if holds(top):
        return top
    if not holds(bottom):
        return bottom
    for _ in range(steps):
        middle = (bottom + top) / 2
        bottom, top = (middle, top) if holds(middle) else (bottom, middle)
    # Rounding in a cut's ends lets a condition hold for a few ulps past its true level.
    return round(bottom, 14)
