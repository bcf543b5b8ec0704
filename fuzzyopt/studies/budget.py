"""One time limit, shared among steps that run in turn. What a step leaves unused goes to those after it."""

import math
import time

_LEAST_SECONDS = 0.5  # after an overrun, since a step with no time at all would have nothing to show


class Budget:
    """A number of seconds from now; None for no limit."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._deadline = time.monotonic() + self.seconds

    @property
    def spent(self) -> bool:
        return time.monotonic() > self._deadline

    def share(self, fraction: float = 1.0) -> float | None:
        """The `time_limit` of a step that may take this fraction of what is left."""
        left = max(self._deadline - time.monotonic(), min(self.seconds, _LEAST_SECONDS))
        return fraction * left if math.isfinite(left) else None
