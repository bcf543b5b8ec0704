"""Silence for native code that ignores its own quiet setting."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

_STDERR = 2
_NOISE = re.compile(rb"Cannot set \w+ tolerance|\[\w+\.(c|cpp|h|hpp):\d+\] |[EW][A-Z]{5}\d\d ")
_counting, _restore, _blocks = threading.Lock(), ExitStack(), 0


def _pass_on(held: IO[bytes]) -> None:
    held.seek(0)
    with suppress(OSError), open(_STDERR, "wb", closefd=False) as stderr:
        stderr.writelines(line for line in held if not _NOISE.match(line))


def _hold_back() -> None:
    with suppress(OSError):  # a windowed process has no standard error
        saved = os.dup(_STDERR)
        _restore.callback(os.close, saved)
        held = _restore.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        _restore.callback(_pass_on, held)
        _restore.callback(os.dup2, saved, _STDERR)
        os.dup2(held.fileno(), _STDERR)


@contextmanager
def muffled() -> Iterator[None]:
    """Hold back the process's standard error, and then pass on all but SCIP's lines, as other threads may write too.

    SCIP's LP solver prints a line there each time it is asked for a tolerance below 1e-10, often thousands of times.
    """
    global _blocks
    try:
        with _counting:
            _blocks += 1
            if _blocks == 1:
                _hold_back()
        yield
    finally:
        with _counting:
            _blocks -= 1
            if not _blocks:
                _restore.close()
