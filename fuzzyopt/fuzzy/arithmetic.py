"""Interval arithmetic on one α-cut."""

import math
from collections.abc import Callable, Iterable

from fuzzyopt.errors import InputError

Cut = tuple[float, float]
Rule = Callable[[Cut, Cut], Cut]
_TOO_LARGE = "The result is too large for a floating-point number. Use larger units."


def add(a: Cut, b: Cut) -> Cut:
    return a[0] + b[0], a[1] + b[1]


def subtract(a: Cut, b: Cut) -> Cut:
    return a[0] - b[1], a[1] - b[0]


def multiply(a: Cut, b: Cut) -> Cut:
    # An infinite end stands for "no limit", so its product with 0 is 0.
    products = [u * v if u and v else 0.0 for u in a for v in b]
    return min(products), max(products)


def divide(a: Cut, b: Cut) -> Cut:
    # inf/inf is NaN, and is bracketed by the other three quotients.
    quotients = [q for u in a for v in b if (q := u / v) == q]
    return min(quotients), max(quotients)


def absolute(a: Cut) -> Cut:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def power(a: Cut, exponent: float) -> Cut:
    low, high = absolute(a) if exponent % 2 == 0 else a
    try:
        ends = low**exponent, high**exponent
    except OverflowError:
        raise InputError(_TOO_LARGE) from None
    return min(ends), max(ends)


def check_size(support: Cut, operands: Iterable[Cut]) -> None:
    """An overflow must not pass for an unbounded number."""
    if not all(map(math.isfinite, support)) and all(math.isfinite(end) for cut in operands for end in cut):
        raise InputError(_TOO_LARGE)


def check_divisor(support: Cut) -> None:
    if support[0] <= 0 <= support[1]:
        raise InputError(f"Cannot divide by a fuzzy number whose support [{support[0]:g}, {support[1]:g}] holds 0.")


def check_base(support: Cut, exponent: float) -> None:
    if exponent < 0:
        check_divisor(support)
    if support[0] < 0 and not exponent.is_integer():
        raise InputError(f"Cannot raise a fuzzy number that reaches {support[0]:g} to the power {exponent:g}.")


def keeps_sides_straight(rule: Rule, left: Cut, right: Cut) -> bool:
    """Whether the rule maps piecewise linear numbers with these supports to a piecewise linear one."""
    return rule in (add, subtract) or right[0] == right[1] or (rule is multiply and left[0] == left[1])
