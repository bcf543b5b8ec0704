"""The choices that every solver shares."""

import math
import time
from dataclasses import dataclass

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy import checks

SECONDS_PER_SOLVE = 60.0  # for SCIP, where the caller sets no time limit


@dataclass(frozen=True)
class Settings:
    ipopt_only: bool = False
    seed: int = 0
    deadline: float = math.inf  # on the wall clock, which worker processes share
    seconds_per_solve: float = SECONDS_PER_SOLVE
    cutoff: float = math.inf  # after the deadline no search begins, and after this even a solve is cut off

    @classmethod
    def of(
        cls, ipopt_only: bool = False, seed: int = 0, time_limit: float | None = None, solves: int = 1
    ) -> "Settings":
        """Settings from a verb's arguments. The time limit is shared among about `solves` calls of SCIP."""
        if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
            raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
        if time_limit is None:
            return cls(bool(ipopt_only), int(seed))
        seconds = checks.finite(time_limit, "time_limit")
        if seconds <= 0:
            raise InputError(f"time_limit must be above 0 seconds, not {seconds:g}.")
        deadline = time.time() + seconds
        return cls(bool(ipopt_only), int(seed), deadline, seconds / solves, deadline + seconds / 10 + 0.3)

    @property
    def seconds_left(self) -> float:
        """How long the next call of SCIP may take."""
        return min(self.seconds_per_solve, self.deadline - time.time())

    @property
    def late(self) -> bool:
        return time.time() > self.deadline
