"""Time limits, as the work itself sees them. What was finished before a limit is kept by the caller.

Work that calls `tick` stops at a place of its own choice. Work that does not is stopped by `watchdog.py`.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from weakref import ref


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
    thrown: type[BaseException] | None = None
    """What the watchdog threw last. Each throw has a class of its own."""
    unwinding: ref[BaseException] | None = None
    """That exception, for as long as it is on its way out of the work, and has not been swallowed."""
    plan: Callable[[], Mapping[str, float]] | None = None
    salvages: bool = False


_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Leave the block, quietly, after a time on the wall clock: at the next tick, or at any line if none comes."""
    outer, seen = _deadline.get(), watch.get() or Watch()
    due, thrown, token = seen.due, seen.thrown, _deadline.set(min(deadline, outer))
    try:
        seen.due = min(due, time.monotonic() + max(seconds_left(), 0))
        try:
            yield
        except Exception as error:
            if seen.thrown is None or seen.thrown is thrown:
                raise
            raise seen.thrown from error  # a library has turned it into an error of its own
    except OutOfTime:
        if outer < deadline:
            raise
        seen.unwinding = None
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
    for seen in _watches():
        seen.plan = values


def salvage_on_interrupt() -> None:
    """Say that from here on the verb catches Ctrl-C to put its result together, which is worth a longer wait."""
    for seen in _watches():
        seen.salvages = True


def _watches() -> Iterator[Watch]:
    seen = watch.get()
    while seen:
        yield seen
        seen = seen.outer
