"""Marking how surely a constraint must hold."""

from dataclasses import dataclass
from typing import Any

from pyomo.core import Constraint

from fuzzyopt.errors import InputError, listing
from fuzzyopt.fuzzy import checks
from fuzzyopt.modelling.marks import mark_on, members, put

MEASURES = ("necessity", "possibility", "credibility", "feasibility")


@dataclass(frozen=True)
class Requirement:
    measure: str
    level: float


def require(
    constraint: Any,
    *,
    necessity: float | None = None,
    possibility: float | None = None,
    credibility: float | None = None,
    feasibility: float | None = None,
) -> None:
    """Give a constraint, or one row of it, a level β of its own, in place of the verb's `necessity`.

    With s the row's slack under the plan, a fuzzy number with cuts [L, U], give one of:

    Args:
        necessity: s ≥ 0 in every scenario of the cut at 1 − β.
        possibility: s ≥ 0 in some scenario of the cut at β.
        credibility: necessity 2β − 1 above one half, and possibility 2β up to it.
        feasibility: Jiménez's degree, β∫L + (1 − β)∫U ≥ 0. Each side of an equality gets β/2.
    """
    rows = members(constraint, Constraint, "require")
    levels = zip(MEASURES, (necessity, possibility, credibility, feasibility), strict=True)
    given = {measure: level for measure, level in levels if level is not None}
    if len(given) != 1:
        got = f"not {listing(given)} together" if given else "as in necessity=0.9"
        raise InputError(f"'{constraint.name}' takes a level by one of {listing(MEASURES)}, {got}.")
    ((measure, level),) = given.items()
    mark = Requirement(measure, checks.level(level, f"The {measure} of '{constraint.name}'"))
    for row in rows:
        put(row, mark)


def requirement_of(row: Any) -> Requirement | None:
    return mark_on(row, Requirement)
