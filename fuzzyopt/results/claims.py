"""The one place that grants `proved` and `optimal`.

A claim is about a greatest value: how far an end goes, or minus the score of the best plan. It holds when an argument
bounds that value from above, and a checked point reaches the bound. A bound that the point passes is void.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags
from fuzzyopt.tolerances import FEASIBLE, PROOF


class Argument(StrEnum):
    """Why nothing goes beyond a bound. The assumptions of each are stated beside the code that gives it."""

    NONE = ""
    MONOTONE = "monotone"
    JOINT_CONVEX = "joint_convex"
    CONVEX_CORNERS = "convex_corners"
    INTERVAL = "interval"
    UNIQUE_OPTIMUM = "unique_optimum"
    GLOBAL_BOUND = "global_bound"
    CLOSED_FORM = "closed_form"
    ONE_PROGRAM = "one_program"
    GAUSS_BOUND = "gauss_bound"
    JENSEN_BOUND = "jensen_bound"
    CONVEX_SCORE = "convex_score"
    CONCAVE_PRICES = "concave_prices"


KIND = {argument: code for code, argument in enumerate(Argument)}


@dataclass(frozen=True, eq=False)
class Claim:
    """Numbers or arrays, in the units of the scaled program."""

    kind: Any  # a code, as in KIND
    bound: Any
    value: Any
    checked: Any  # the value is that of a global optimum, or of a plan that is known to be safe
    size: Any = 1.0  # what a value near 0 is measured against

    @property
    def _slack(self) -> Any:
        return PROOF * np.abs(self.value) + FEASIBLE * np.minimum(self.size, 1)

    @property
    def stands(self) -> Flags:
        """Whether there is a bound, which the value does not pass."""
        with np.errstate(invalid="ignore"):
            within = self.bound >= self.value - self._slack
        return np.asarray(within & np.isfinite(self.bound) & (self.kind != KIND[Argument.NONE]))

    @property
    def reached(self) -> Flags:
        """Whether further search can gain nothing."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.stands & (self.bound - self.value <= self._slack))

    @property
    def holds(self) -> Flags:
        return np.asarray(self.reached & self.checked)


def plan_status(claim: Claim, stopped: bool) -> str:
    """Of a decision. A claim with several entries must hold in all of them."""
    return "optimal" if claim.holds.all() else "time_limit" if stopped else "local"
