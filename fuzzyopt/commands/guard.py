"""What surrounds every command: one message and an exit code for each failure, and a stdout kept for results."""

import contextlib
import functools
import logging
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import typer

from fuzzyopt.commands import backstop
from fuzzyopt.errors import FuzzyOptError

INTERRUPTED, PIPE_CLOSED = 130, 141
_KEYWORD = re.compile(r"\b(criterion|defuzzify|method)='([a-z_]+)'")
# Of the command under way: the signals that it has had, and the errors that it has told.
_interrupts: list[int] = []
_told: set[str] = set()


def tell(text: str) -> None:
    """Print on stderr, with control characters spelt out."""
    from fuzzyopt.results.naming import printable

    if sys.stderr is not None:
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


class _LibraryLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Pyomo logs an error and then raises it, and the exception makes the better message.
        if record.levelno == logging.WARNING:
            tell(f"Warning: {' '.join(record.getMessage().split())}")


def _flush() -> None:
    import ctypes

    if sys.stdout is not None:
        sys.stdout.flush()
    with contextlib.suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


@contextlib.contextmanager
def stdout_set_aside() -> Iterator[None]:
    """Send to stderr whatever a model file, a solver's C code or a child process prints."""
    _flush()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            saved = os.dup(1)
            stack.callback(os.close, saved)
            os.dup2(2, 1)
            stack.callback(os.dup2, saved, 1)
        stack.callback(_flush)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def _watching() -> Iterator[None]:
    """Note Ctrl-C, which a solver's callback may turn into another error; and show warnings as single lines."""

    def interrupt(number: int, frame: object) -> None:
        _interrupts.append(number)
        backstop.heeded()
        raise KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    stack.callback(signal.signal, number, signal.signal(number, interrupt))
        log = _LibraryLog()
        logging.getLogger().addHandler(log)
        stack.callback(logging.getLogger().removeHandler, log)
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda message, *place, **more: tell(f"Warning: {message}")
        yield


def _as_options(message: str) -> str:
    """A message with its cure as the command line has it, where the library names a Python argument or call."""
    message = message.replace(
        "with fo.soften(constraint, tolerance)", "in the instance's [soft] table: name = tolerance"
    )
    return _KEYWORD.sub(r"--\1 \2", message).replace("Raise time_limit", "Raise --time-limit")


def interrupted() -> bool:
    """Whether the command has had a Ctrl-C, whatever became of its exception."""
    return bool(_interrupts)


def tell_error(error: FuzzyOptError, lead: str = "") -> None:
    """Print an error, once, however many steps it stops."""
    if str(error) not in _told:
        _told.add(str(error))
        tell(f"Error: {lead}{_as_options(str(error))}")


def _report(error: BaseException) -> int:
    if _interrupts or isinstance(error, KeyboardInterrupt):
        tell(" ".join(["Interrupted.", *getattr(error, "__notes__", [])]))
        return 128 + _interrupts[0] if _interrupts else INTERRUPTED
    if isinstance(error, BrokenPipeError):
        # Python flushes stdout once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return PIPE_CLOSED
    if isinstance(error, FuzzyOptError):
        tell_error(error)
        return error.exit_code
    if isinstance(error, OSError):
        tell(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        return 2
    if isinstance(error, MemoryError):
        tell("Error: there is not enough memory. Fewer --outputs or --alphas need less.")
        return 4
    tell(f"Error: unexpected {type(error).__name__}: {error}\nThis is a bug. FUZZYOPT_DEBUG=1 shows where it arose.")
    return 1


@contextlib.contextmanager
def owning_the_process() -> Iterator[None]:
    """For the program's entry point: the backstop stands by, and work that was left behind does not delay the exit."""
    try:
        with backstop.standing_by():
            yield
    except SystemExit as leaving:
        threads = sys.modules.get("fuzzyopt.solvers.threads")
        if threads and threads.left_behind() and isinstance(leaving.code, int):
            with contextlib.suppress(OSError):
                _flush()
            os._exit(leaving.code)
        raise


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """A command that ends with a message and an exit code, and never with a traceback."""

    @functools.wraps(command)
    def run(*args: Any, **options: Any) -> None:
        _interrupts.clear()
        _told.clear()
        try:
            with _watching():
                command(*args, **options)
                _flush()
            if _interrupts:
                raise KeyboardInterrupt
        except typer.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("FUZZYOPT_DEBUG"):
                raise
            raise typer.Exit(_report(error)) from None

    return run
