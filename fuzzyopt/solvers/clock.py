"""Stops work at a time limit, however deep in a solver it is. What was finished before is kept by the caller."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """Raised by `tick`, for the block that set the deadline."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Leave the block, quietly, at the first tick after a time on the wall clock."""
    outer = _deadline.get()
    token = _deadline.set(min(deadline, outer))
    try:
        yield
    except OutOfTime:
        if outer < deadline:
            raise
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    return _deadline.get() - time.time()


def tick() -> None:
    """Call this between steps that take time."""
    if seconds_left() < 0:
        raise OutOfTime
