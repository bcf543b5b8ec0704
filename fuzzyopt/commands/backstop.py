"""The last resort of the command line: a small second process, which ends the first if Python can no longer run there.

Native code that keeps the GIL stops every thread, the watchdog's too, and every signal handler. So the command sends
this process a heartbeat. Signals come down the same pipe, from Python's handler in C, which needs no GIL.
This file is also that process's whole program, so it imports only from the standard library.
"""

import contextlib
import math
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

_BEAT_SECONDS = 0.1
_SILENT_BEATS = 20  # missed in a row, once the time is up. They are counted and not timed, so Ctrl-Z does no harm
_UNHEEDED_BEATS = 40  # after a signal whose handler has not run
_HEEDED = b"\x06"
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SHOW_CURSOR = "\x1b[?25h"

_pipe: int | None = None
_end, _phase = math.inf, ""


def _send(data: bytes) -> None:
    if (pipe := _pipe) is not None:
        with contextlib.suppress(OSError):
            os.write(pipe, data)


def _beat() -> None:
    _send(f"{_end - time.monotonic()} {_phase}\n".encode())


def allow(seconds: float) -> None:
    """From so many seconds on, a command that falls silent is ended."""
    global _end
    _end = time.monotonic() + seconds
    _beat()


def enter(phase: str) -> None:
    """Name what the command is about to do."""
    global _phase
    _phase = phase
    _beat()


def heeded() -> None:
    """Say that a signal's handler has run."""
    _send(_HEEDED)


def _let_go() -> None:
    global _pipe
    if _pipe is not None:
        _pipe = None
        signal.set_wakeup_fd(-1)


@contextlib.contextmanager
def standing_by() -> Iterator[None]:
    """Keep the second process for the length of a block, where the system allows. Only a process's owner may."""
    global _pipe
    if os.name != "posix" or not sys.executable:
        yield
        return

    def beat() -> None:
        while not over.wait(_BEAT_SECONDS):
            _beat()

    program, over = [sys.executable, "-I", "-S", __file__, str(os.getpid())], threading.Event()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # and so they stay in the child
    try:
        child = subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    assert child.stdin
    os.set_blocking(_pipe := child.stdin.fileno(), False)
    signal.set_wakeup_fd(_pipe, warn_on_full_buffer=False)
    os.register_at_fork(after_in_child=_let_go)
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        _let_go()
        child.kill()
        child.communicate()


def _stand_by(command: int) -> None:
    end, phase, silent, unheeded, text = math.inf, "", 0, 0, b""
    while unheeded <= _UNHEEDED_BEATS and (silent <= _SILENT_BEATS or time.monotonic() < end):
        time.sleep(_BEAT_SECONDS)
        if os.getppid() != command:
            return
        silent, unheeded = silent + 1, unheeded + bool(unheeded)
        for byte in os.read(0, 1 << 16) if select.select([0], [], [], 0)[0] else b"":
            if byte == ord("\n"):
                left, _, phase = text.decode().partition(" ")
                end, silent, text = time.monotonic() + float(left), 0, b""
            elif byte in _SIGNALS or byte in _HEEDED:
                unheeded = int(byte in _SIGNALS)
            elif byte >= ord(" "):
                text += bytes([byte])
    cause = "Interrupted." if unheeded else "Error: The time limit passed."
    where = f" in the phase '{phase}'," if phase else ""
    with contextlib.suppress(OSError):
        lead = f"{_SHOW_CURSOR}\n" * os.isatty(2)
        os.write(2, f"{lead}{cause} The command was stuck{where} in native code, and was killed.\n".encode())
    os.kill(command, signal.SIGKILL)


if __name__ == "__main__":
    _stand_by(int(sys.argv[1]))
