"""Crisp summaries of a fuzzy number, as integrals over its cuts [L(α), U(α)] up to its height h."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.fuzzy import checks


class Cuts(Protocol):
    """What a summary reads of a fuzzy number."""

    height: float
    _straight: bool

    @property
    def knots(self) -> tuple[float, ...]: ...
    @property
    def support(self) -> tuple[float, float]: ...
    @property
    def core(self) -> tuple[float, float]: ...
    @property
    def width(self) -> float: ...
    def _ends(self, alpha: float) -> tuple[float, float]: ...
    def _grade(self, x: float) -> float: ...


def _check_bounded(number: Cuts) -> None:
    if not all(map(math.isfinite, number.support)):
        raise InputError(
            f"This fuzzy number is unbounded (its support is {list(number.support)}), so it has no crisp value. "
            "Read its finite cuts, or narrow the parameters that let it run away."
        )


def integral(number: Cuts, term: Callable[[float, float, float], float], kink: float = 0.0) -> float:
    """∫ term(α, L, U) dα. On each side of the level `kink` the term is at most cubic in its arguments, so Simpson's
    rule is exact on straight sides."""
    _check_bounded(number)

    def at(alpha: float) -> float:
        return term(alpha, *number._ends(alpha))

    pieces = list(pairwise(sorted({*number.knots, min(kink, number.height)})))
    if number._straight:
        return math.fsum((b - a) * (at(a) + 4 * at((a + b) / 2) + at(b)) / 6 for a, b in pieces)
    from scipy.integrate import quad

    # A symmetric number's moments are 0, where only an absolute tolerance can be met.
    scale = abs(term(number.height, number.support[0], _middle(number))) + abs(at(0.0))
    return math.fsum(
        quad(at, a, b, epsabs=1e-13 * scale * (b - a), epsrel=1e-11, limit=400, full_output=1)[0] for a, b in pieces
    )


def _middle(number: Cuts) -> float:
    """The integrals are taken about this point, so that a narrow number far from 0 keeps its digits."""
    return sum(number.core) / 2


def _signed_distance(number: Cuts) -> float:
    m = _middle(number)
    return m + integral(number, lambda _, lower, upper: (lower - m) + (upper - m)) / (2 * number.height)


def _graded_mean(number: Cuts) -> float:
    m = _middle(number)
    return m + integral(number, lambda alpha, lower, upper: alpha * ((lower - m) + (upper - m))) / number.height**2


def _centroid(number: Cuts) -> float:
    m, area = _middle(number), number.width
    moment = integral(number, lambda _, lower, upper: (upper - lower) * ((lower - m) + (upper - m)) / 2)
    return m + moment / area if area > 0 else m


def _bisector(number: Cuts) -> float:
    from scipy.optimize import brentq

    area = number.width
    if area <= 0:
        return _middle(number)

    def excess(x: float) -> float:
        return integral(number, lambda _, lower, upper: min(max(x, lower), upper) - lower, number._grade(x)) - area / 2

    return float(brentq(excess, *number.support, xtol=max(1e-12 * area, 5e-324)))


def _of_maxima(weight: float) -> Callable[[Cuts], float]:
    def pick(number: Cuts) -> float:
        lower, upper = number.core
        return (1 - weight) * lower + weight * upper

    return pick


METHODS: dict[str, Callable[[Cuts], float]] = {
    "signed_distance": _signed_distance,
    "graded_mean": _graded_mean,
    "centroid": _centroid,
    "bisector": _bisector,
    "smallest_of_maxima": _of_maxima(0.0),
    "mean_of_maxima": _of_maxima(0.5),
    "largest_of_maxima": _of_maxima(1.0),
}


NAMES = (*METHODS, "adamo(0.5)")


def method_named(name: object) -> Callable[[Cuts], float] | None:
    """Adamo's index, the upper end of one cut, has its level in brackets. Without one, that is 0.5."""
    if not isinstance(name, str):
        return None
    if not (adamo := re.fullmatch(r"adamo(?:\( *([-+]?(?:\d+\.?\d*|\.\d+)) *\))?", name)):
        return METHODS.get(name)
    level = checks.level(float(adamo[1] or 0.5), "The level of Adamo's index")
    return lambda number: number._ends(min(level, number.height))[1]


def defuzzify(number: Cuts, method: str) -> float:
    if not (function := method_named(method)):
        raise InputError(f"Unknown defuzzifier {method!r}. {suggestion(method, NAMES)}")
    _check_bounded(number)
    return function(number)
