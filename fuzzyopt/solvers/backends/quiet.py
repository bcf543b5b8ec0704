"""Silence for native code that ignores its own quiet setting."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STDERR = 2
_swapping = threading.RLock()


@contextmanager
def muffled() -> Iterator[None]:
    """Discard what is written to the process's standard error.

    SCIP's LP solver prints a line there each time it is asked for a tolerance below 1e-10, often thousands of times.
    """
    with _swapping, open(os.devnull, "wb") as sink:
        try:
            saved = os.dup(_STDERR)
        except OSError:  # a windowed process has no standard error
            yield
            return
        try:
            os.dup2(sink.fileno(), _STDERR)
            yield
        finally:
            os.dup2(saved, _STDERR)
            os.close(saved)
