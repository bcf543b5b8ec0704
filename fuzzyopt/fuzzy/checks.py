"""Checks of the plain numbers that describe a fuzzy one."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import Any

from fuzzyopt.errors import InputError


def finite(value: object, what: str) -> float:
    """`value` as a float, or an InputError that names `what`."""
    if isinstance(value, bool) or not isinstance(value, (float, int, Real, Decimal)):
        raise InputError(f"{what} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {number}.")
    return number


def extended(value: object, what: str) -> float:
    """Like `finite`, but ±inf passes."""
    return float(value) if isinstance(value, float) and math.isinf(value) else finite(value, what)


def level(value: object, what: str = "alpha") -> float:
    """`value` as a membership level."""
    number = finite(value, what)
    if not 0 <= number <= 1:
        raise InputError(f"{what} must lie in [0, 1], not {number:g}.")
    return number


def height(value: object) -> float:
    number = level(value, "height")
    if number == 0:
        raise InputError("height must be above 0.")
    return number


def ascending(kind: str, *values: object) -> tuple[float, ...]:
    """The vertices of a fuzzy number as floats, smallest first."""
    vertices = tuple(finite(value, f"Each vertex of {kind}") for value in values)
    if list(vertices) != sorted(vertices):
        shown = ", ".join(f"{vertex:.12g}" for vertex in vertices)
        raise InputError(f"The vertices of {kind} are out of order: ({shown}). List them from smallest to largest.")
    return vertices


def _end(value: Any, side: str, what: str) -> float:
    """One end of a cut, which may be infinite on its own side."""
    open_end = -math.inf if side == "lower" else math.inf
    return open_end if isinstance(value, Real) and value == open_end else finite(value, what)


def nested_cuts(alphas: Iterable[float], lower: Iterable[float], upper: Iterable[float]) -> list[tuple[float, ...]]:
    """The levels and the two sides of a piecewise linear number."""
    if not all(isinstance(given, Iterable) for given in (alphas, lower, upper)):
        raise InputError("alphas, lower and upper must be lists of numbers, with one entry for each level.")
    levels = tuple(level(alpha) for alpha in alphas)
    left = tuple(_end(value, "lower", "Each lower end") for value in lower)
    right = tuple(_end(value, "upper", "Each upper end") for value in upper)
    if not len(levels) == len(left) == len(right) >= 2:
        raise InputError("alphas, lower and upper need the same length, at least 2.")
    if levels[0] != 0 or any(a >= b for a, b in pairwise(levels)):
        raise InputError("alphas must start at 0 and rise.")
    if any(a > b for a, b in pairwise(left + right[::-1])):
        raise InputError("The cuts do not nest: as α rises, lower must rise, upper must fall, and lower ≤ upper.")
    return [levels, left, right]


def end_at(function: Callable[[float], float], side: str, alpha: float) -> float:
    """The value of a user's function for the "lower" or "upper" side."""
    try:
        value: Any = function(alpha)
    except (ArithmeticError, ValueError) as error:
        raise InputError(
            f"{side}({alpha:g}) raised {type(error).__name__}: {error}. It must give a number at every level up to "
            "the height; for a side with no limit, an infinite one."
        ) from error
    # SciPy's interpolators give arrays of no dimension.
    return _end(value.item() if getattr(value, "ndim", None) == 0 else value, side, f"{side}({alpha:g})")


def nested_functions(lower: Callable[[float], float], upper: Callable[[float], float], top: float) -> None:
    """Check on a grid that two functions give nested cuts, up to rounding."""
    if not callable(lower) or not callable(upper):
        raise InputError("lower and upper must be functions of α.")
    grid = [top * i / 64 for i in range(65)]
    outline = [end_at(lower, "lower", alpha) for alpha in grid] + [end_at(upper, "upper", a) for a in reversed(grid)]
    rounding = 1e-12 * max(filter(math.isfinite, map(abs, outline)), default=0.0)
    if any(a > b + rounding for a, b in pairwise(outline)):
        raise InputError("The cuts do not nest: lower(α) must rise, upper(α) must fall, and lower ≤ upper.")
