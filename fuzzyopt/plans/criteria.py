"""The criteria that rank fuzzy costs. Each is a weighted sum of the ends of the cuts."""

from dataclasses import dataclass
from typing import Any

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, suggestion

BEST, WORST = 0, 1


@dataclass(frozen=True)
class Criterion:
    name: str
    defuzzifier: str | None
    """What it makes of a single parameter."""
    power: int | None = None
    """An integral's weight is in proportion to α to this power."""
    level: float = 0.0
    """The lowest level that counts, as a fraction of the height; the only one, if it is no integral."""
    sides: tuple[int, ...] = (BEST, WORST)

    def density(self, levels: Floats, height: float) -> Floats:
        """The weight of each end in the integral."""
        power = self.power or 0
        return (power + 1) * (levels / height) ** power / (2 * height)


_CRITERIA = {
    criterion.name: criterion
    for criterion in (
        Criterion("signed_distance", "signed_distance", power=0),
        Criterion("graded_mean", "graded_mean", power=1),
        Criterion("worst_case", None, sides=(WORST,)),
        Criterion("most_possible", "mean_of_maxima", level=1.0),
    )
}


def criterion_named(name: Any) -> Criterion:
    if not isinstance(name, str) or name not in _CRITERIA:
        raise InputError(f"Unknown criterion {name!r}. {suggestion(name, _CRITERIA)}")
    return _CRITERIA[name]


def check_defuzzify(what: Any) -> None:
    choices = ("objective", "parameters")
    if what not in choices:
        raise InputError(f"Unknown defuzzify {what!r}. {suggestion(what, choices)}")
