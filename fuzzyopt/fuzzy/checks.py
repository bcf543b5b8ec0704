"""Checks of the plain numbers that describe a fuzzy one."""

import math
from decimal import Decimal
from numbers import Real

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


def level(value: object, what: str = "alpha") -> float:
    """`value` as a membership level."""
    number = finite(value, what)
    if not 0 <= number <= 1:
        raise InputError(f"{what} must lie in [0, 1], not {number:g}.")
    return number


def ascending(kind: str, *values: object) -> tuple[float, ...]:
    """The vertices of a fuzzy number as floats, smallest first."""
    vertices = tuple(finite(value, f"Each vertex of {kind}") for value in values)
    if list(vertices) != sorted(vertices):
        shown = ", ".join(f"{vertex:.12g}" for vertex in vertices)
        raise InputError(f"The vertices of {kind} are out of order: ({shown}). List them from smallest to largest.")
    return vertices
