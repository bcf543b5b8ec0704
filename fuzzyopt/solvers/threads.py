"""Work on another thread, so that whoever waits for it can stop waiting.

The threads are used again and again. SCIP's automatic differentiation has room for only so many in a process's life.
"""

import atexit
import contextvars
import ctypes
import gc
import os
import sys
import threading
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Generic, NamedTuple, TypeVar

from fuzzyopt.solvers.clock import OutOfTime

T = TypeVar("T")

POLL_SECONDS = 0.05  # a wait is cut into these, since a thread takes no exception while it waits
_EXIT_SECONDS = 3.0  # for work that was left behind to end, since native code may crash if Python ends under it

_idle: list[SimpleQueue["Task[Any]"]] = []
_busy: set["Task[Any]"] = set()
_reading = threading.Lock()
_raise_in = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_ulong, ctypes.py_object)(
    ("PyThreadState_SetAsyncExc", ctypes.pythonapi)
)


class Call(NamedTuple):
    module: str
    function: str


def stack_of(thread: int) -> list[Call]:
    """The collector is held off, since on Python 3.11 it can let that thread free a frame while it is being read."""
    with _reading:
        thresholds, calls = gc.get_threshold(), []
        try:
            gc.set_threshold(0)
            frame = sys._current_frames().get(thread)
            while frame:
                calls.append(Call(str(frame.f_globals.get("__name__")), frame.f_code.co_qualname))
                frame = frame.f_back
        finally:
            gc.set_threshold(*thresholds)
    return calls


class Task(futures.Future[T], Generic[T]):
    """A call that starts at once on a spare thread, with the caller's context variables."""

    def __init__(self, work: Callable[[], T]) -> None:
        super().__init__()
        self._work, self._context, self._thread = work, contextvars.copy_context(), 0
        try:
            inbox = _idle.pop()
        except IndexError:
            inbox = SimpleQueue()
            threading.Thread(target=_serve, args=[inbox], name="fuzzyopt", daemon=True).start()
        _busy.add(self)
        inbox.put(self)

    def ends_within(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            self.exception(seconds)
        return self.done()

    def wait(self) -> None:
        while not self.ends_within(POLL_SECONDS):
            pass

    def throw(self, kind: type[BaseException]) -> None:
        """Raise an exception in the work at its next line of Python, as Ctrl-C does in the main thread."""
        if self._thread:
            _raise_in(self._thread, kind)

    def stack(self) -> list[Call]:
        """Where the work is, from the innermost call outwards."""
        return stack_of(self._thread)

    def _run(self, free_thread: Callable[[], None]) -> None:
        settle: Callable[[Any], None]
        outcome: Any
        try:
            try:
                self._thread = threading.get_ident()
                settle, outcome = self.set_result, self._context.run(self._work)
            finally:
                self._thread = 0
        except BaseException as error:
            settle, outcome = self.set_exception, error
        del self._work, self._context
        _busy.discard(self)
        free_thread()
        settle(outcome)


def _serve(inbox: SimpleQueue[Task[Any]]) -> None:
    while True:
        inbox.get()._run(lambda: _idle.append(inbox))


def interruptible(solve: Callable[[], T], interrupt: Callable[[], None], reused: bool = False) -> T:
    """The result of native code that releases the GIL. An exception, such as Ctrl-C, ends the wait at once.

    The solver is then asked to stop until it does. That may take seconds, so it is waited for only if it is `reused`.
    """

    def insist() -> None:
        while not task.done():
            interrupt()
            task.ends_within(POLL_SECONDS)

    task = Task(solve)
    try:
        task.wait()
    except BaseException:
        stopping = Task(insist)
        while reused and not stopping.done():
            with suppress(OutOfTime):
                stopping.wait()
        raise
    return task.result()


def left_behind() -> bool:
    """Whether any task is still running."""
    return bool(_busy)


def _forget() -> None:
    """A fork has none of the threads."""
    global _reading
    _reading = threading.Lock()
    _idle.clear()
    _busy.clear()


atexit.register(lambda: futures.wait(_busy.copy(), _EXIT_SECONDS))
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
