"""Time limits, as the work itself sees them. What was finished before a limit is kept by the caller.

Work that calls `tick` stops at a place of its own choice. Work that does not is stopped by `watchdog.py`.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from weakref import WeakSet


class OutOfTime(BaseException):
    """Ends the block that set the deadline. Like Ctrl-C, it passes any `except Exception`."""


@dataclass(eq=False)
class Watch:
    """What a piece of work and its watchdog tell each other."""

    end: float = math.inf
    """When the watchdog stops waiting, on its own clock."""
    outer: "Watch | None" = None
    due: float = math.inf
    """When the innermost `until` should be left, by `time.monotonic`."""
    strikes: int = 0
    """How often the watchdog has thrown OutOfTime."""
    unwinding: WeakSet[BaseException] = field(default_factory=WeakSet)
    """The watchdog's exceptions that are on their way out of the work. One that was swallowed drops out."""
    plan: Callable[[], Mapping[str, float]] | None = None
    salvages: bool = False


_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Leave the block, quietly, after a time on the wall clock: at the next tick, or at any line if none comes."""
    outer, seen = _deadline.get(), watch.get() or Watch()
    due, strikes, token = seen.due, seen.strikes, _deadline.set(min(deadline, outer))
    try:
        seen.due = min(due, time.monotonic() + max(seconds_left(), 0))
        try:
            yield
        except Exception as error:
            if seen.strikes == strikes:
                raise
            raise OutOfTime from error  # a library has turned it into an error of its own
    except OutOfTime:
        if outer < deadline:
            raise
        seen.unwinding.clear()
    finally:
        seen.due = due
        _deadline.reset(token)


def seconds_left() -> float:
    return _deadline.get() - time.time()


def tick() -> None:
    """Call this between steps that take time."""
    if seconds_left() < 0:
        raise OutOfTime


def keep_plan(values: Callable[[], Mapping[str, float]]) -> None:
    """Name the best safe plan so far. If the verb is stopped short of its result, the exception has it as `plan`."""
    if seen := watch.get():
        seen.plan = values


def salvage_on_interrupt() -> None:
    """Say that from here on the verb catches Ctrl-C to put its result together, which is worth a longer wait."""
    seen = watch.get()
    while seen:
        seen.salvages, seen = True, seen.outer
