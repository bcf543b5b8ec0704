"""The criteria that rank fuzzy costs. Each is a weighted sum of the ends of the cuts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.fuzzy import checks, defuzzification
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.uncertainty.box import Box
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

BEST, WORST = 0, 1
_MEAN = 1e-12  # the error of a mean cut, which stands for an exact one


@dataclass(frozen=True)
class Criterion:
    name: str
    defuzzifier: str | None
    """What it makes of a single parameter."""
    power: int | None = None
    """An integral's weight is in proportion to α to this power."""
    level: float = 0.0
    """The lowest level that counts, as a fraction of the height; the only one, if it is no integral."""
    optimism: float = 0.5
    """The weight of the better end of each cut. The worse end has the rest."""

    @property
    def lean(self) -> Floats:
        """The weights of the best and the worst end, which add up to 2."""
        return 2 * np.array([self.optimism, 1 - self.optimism])

    @property
    def sides(self) -> list[int]:
        return [side for side in (BEST, WORST) if self.lean[side]]

    def total(self, ends: Floats) -> Floats:
        """The weighted sum of the best and the worst end, which lie along the last axis."""
        return np.asarray((ends[..., self.sides] * self.lean[self.sides]).sum(axis=-1))

    def density(self, levels: Floats, height: float) -> Floats:
        """The weight of that sum in the integral."""
        power = self.power or 0
        return (power + 1) * (levels / height) ** power / (2 * height)

    def of(self, number: FuzzyNumber, maximise: bool) -> float:
        """The score of a bounded fuzzy objective."""
        if self.optimism == 0.5 and self.defuzzifier:
            return number.defuzzify(self.defuzzifier)
        ends = np.ravel(self.mean_cut(Box([number])))
        return float(self.total(ends[::-1] if maximise else ends) / 2)

    def mean_cut(self, cuts: UncertaintySet) -> tuple[Floats, Floats]:
        """The corners of the cuts, averaged over the levels as the criterion weighs them."""
        if self.power is None or not len(cuts):
            return cuts.bounds(self.level * cuts.height)
        from scipy.integrate import quad_vec

        def weighted(level: float) -> Floats:
            return 2 * self.density(np.array(level), cuts.height) * (np.array(cuts.bounds(level)) - centre)

        centre = cuts.centre
        low, high = centre + quad_vec(weighted, 0, cuts.height, epsrel=_MEAN, norm="max", points=cuts.knots[1:-1])[0]
        return low, high


_CRITERIA = {
    criterion.name: criterion
    for criterion in (
        Criterion("signed_distance", "signed_distance", power=0),
        Criterion("graded_mean", "graded_mean", power=1),
        Criterion("worst_case", None, optimism=0.0),
        Criterion("most_possible", "mean_of_maxima", level=1.0),
    )
}


def criterion_named(name: Any, optimism: float = 0.5, defuzzify: Any = "objective") -> Criterion:
    """Where the parameters are defuzzified, any defuzzifier is a criterion."""
    choices = ("objective", "parameters")
    if defuzzify not in choices:
        raise InputError(f"Unknown defuzzify {defuzzify!r}. {suggestion(defuzzify, choices)}")
    leans = checks.level(optimism, "optimism") != 0.5
    if leans and defuzzify == "parameters":
        raise InputError("A parameter has no better or worse end, so defuzzify='parameters' takes no optimism.")
    if isinstance(name, str) and name in _CRITERIA:
        if leans and optimism and name == "worst_case":
            raise InputError("worst_case counts the worse end alone, so it takes no optimism. Use another criterion.")
        return replace(_CRITERIA[name], optimism=float(optimism)) if leans else _CRITERIA[name]
    if defuzzification.method_named(name) is None:
        known = [*_CRITERIA, *defuzzification.NAMES] if defuzzify == "parameters" else _CRITERIA
        raise InputError(f"Unknown criterion {name!r}. {suggestion(name, dict.fromkeys(known))}")
    if defuzzify != "parameters":
        raise InputError(
            f"'{name}' ranks single numbers, and not plans. Use it with defuzzify='parameters', or as the ranking of "
            "compromise."
        )
    return Criterion(name, name, level=1.0)


def way_of(criterion: str) -> str:
    """What a criterion defuzzifies, unless it is told otherwise."""
    return "objective" if criterion in _CRITERIA else "parameters"
