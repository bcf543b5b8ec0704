"""Makes time limits and Ctrl-C hold without help from the work.

A verb runs on another thread, and the caller's thread only watches it. So the caller is never inside native code, and
no signal handler is needed. A time limit is enforced in three steps:

1. The work stops by itself, at `Settings.deadline` and at each `clock.tick`.
2. A `clock.until` block that outstays its deadline has OutOfTime thrown into it. The verb goes on to its result.
3. At the end of its allowance the verb is abandoned. It unwinds at its next line, and the caller gets Overrun.
"""

import functools
import math
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, ParamSpec, TypeVar
from weakref import ref

from fuzzyopt.errors import SolverError
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.threads import POLL_SECONDS, Call, Task

P = ParamSpec("P")
T = TypeVar("T")

GRACE_SHARE, GRACE_SECONDS = 0.2, 1.7  # past a limit. With the unwinding, that is within a fifth plus two seconds
TICK_SECONDS = 0.4  # for a block to notice its deadline by itself, and for a solver to hand in its best point
_UNWIND_SECONDS = 0.1  # for abandoned work to put back what it has changed, such as the warning filters
_INTERRUPT_SECONDS, _SALVAGE_SECONDS = 0.5, 10.0  # the same after Ctrl-C; and if a result is being put together
_MOST_START_UP = 5.0  # seconds of imports, in the life of the process, that count against no allowance
_IMPORT = "_find_and_load"
# Nothing is thrown into these. A library that is half imported may never load again, a thread that is being started
# would get the exception in place of its parent, and a lock would stay locked.
_FRAGILE = frozenset({_IMPORT, "Thread.start", "Task.__init__", "Condition.__enter__", "Condition.__exit__"})
_PHASES = {
    "fuzzyopt.inputs": "loading the model",
    "fuzzyopt.modelling": "preparing the model",
    "fuzzyopt.reformulations": "rewriting the model",
    "fuzzyopt.program.compiling": "compiling the model",
    "fuzzyopt.solvers.calibration": "scaling the model",
    "fuzzyopt.solvers.backends": "solving",
    "fuzzyopt.solvers.continuous": "solving",
    "fuzzyopt.solvers.integers": "choosing the integers",
    "fuzzyopt.solvers": "setting up the solver",
    "fuzzyopt.cuts": "searching the cuts",
    "fuzzyopt.plans": "working out the plan and its cost",
    "fuzzyopt.report": "making the report",
}
_start_up = 0.0


class Overrun(SolverError):
    """The time limit passed before there was a result."""

    plan: Mapping[str, float] | None = None
    """The best plan that was found safe by then, if any."""


class _Abandoned(BaseException):
    """Unwinds work that nobody waits for."""


def now() -> float:
    """The watchdog's clock, which stands still while a library is being imported."""
    return time.monotonic() - min(_start_up, _MOST_START_UP)


def allowance(time_limit: float | None, part: float = 1.0) -> float:
    """When work that starts now is abandoned, if it has this limit and a `part` of the grace that goes with it."""
    return math.inf if time_limit is None else now() + time_limit + part * (GRACE_SHARE * time_limit + GRACE_SECONDS)


def _phase(stack: list[Call]) -> str:
    named = (call.module for call in stack if call.module not in (__name__, clock.__name__, Task.__module__))
    return next((phase for module in named for start, phase in _PHASES.items() if module.startswith(start)), "")


class _Watchdog(Generic[T]):
    def __init__(self, end: float) -> None:
        outer = clock.watch.get()
        # Inner work ends first, so that what it has found gets out.
        self._watch = clock.Watch(min(end, outer.end - 2 * _UNWIND_SECONDS) if outer else end, outer)
        # Not a SimpleQueue, whose timeout is lost if a signal's handler outlasts it.
        self._calls: deque[Callable[[], None]] = deque()
        self._bell = threading.Lock()
        self._phases: Counter[str] = Counter()
        self._looked = time.monotonic()
        self._stopping: type[BaseException] | None = None

    def _wake(self, _: object = None) -> None:
        with suppress(RuntimeError):  # it has been rung already
            self._bell.release()

    def relayed(self, callback: Callable[..., None]) -> Callable[..., None]:
        """A callback that runs on the caller's thread, as a window's progress bar must."""

        def call(reply: Future[None], *args: Any) -> None:
            try:
                callback(*args)
                reply.set_result(None)
            except BaseException as error:
                reply.set_exception(error)

        def relay(*args: Any) -> None:
            reply: Future[None] = Future()
            self._calls.append(functools.partial(call, reply, *args))
            self._wake()
            result_of(reply)

        return relay

    def run(self, work: Callable[[], T]) -> T:
        def watched_work() -> T:
            clock.watch.set(self._watch)
            return work()

        if now() >= self._watch.end:
            raise self._overrun()
        task = Task(watched_work)
        try:
            task.add_done_callback(self._wake)
            while not task.done() and now() < self._watch.end:
                self._bell.acquire(timeout=POLL_SECONDS)
                if self._calls:
                    self._calls.popleft()()
                self._look_at(task)
            finished = task.done() and not isinstance(task.exception(), clock.OutOfTime)
            self._stop(task, _Abandoned, _UNWIND_SECONDS)
        except BaseException as error:  # Ctrl-C, an outer watchdog, or whatever the caller's signal handler raises
            self._interrupt(task, error)
            raise
        if finished:
            return task.result()
        raise self._overrun()

    def _overrun(self) -> Overrun:
        phase = max(filter(None, self._phases), key=self._phases.__getitem__, default="")
        spent = f" Most of the time went in {phase}." if phase else ""
        overrun = Overrun(f"The time limit passed before there was a result.{spent} Raise time_limit.")
        overrun.plan = self._watch.plan() if self._watch.plan else None
        return overrun

    def _look_at(self, task: Task[T]) -> None:
        global _start_up
        before, self._looked = self._looked, time.monotonic()
        if min(self._watch.end, self._watch.due) == math.inf:
            return
        stack = task.stack()
        if any(call.function == _IMPORT for call in stack):
            _start_up += self._looked - before
            return
        self._phases[_phase(stack)] += 1
        if self._looked > self._watch.due + TICK_SECONDS:
            self._throw(task, clock.OutOfTime)

    def _throw(self, task: Task[T], kind: type[BaseException]) -> None:
        """Throw, unless an earlier throw is still unwinding. CasADi's wrappers swallow nearly one in two."""
        watch = self._watch

        def note(error: BaseException) -> None:
            watch.unwinding = ref(error)

        unwinding = watch.unwinding
        if unwinding and isinstance(unwinding(), kind):
            return
        thrown = type(kind.__name__, (kind,), {"__init__": note})
        if _FRAGILE.isdisjoint(call.function for call in task.stack()):
            watch.thrown = thrown
            task.throw(thrown)

    def _stop(self, task: Task[T], kind: type[BaseException], seconds: float) -> None:
        def throw() -> None:
            while not task.done() and self._stopping is kind:
                self._throw(task, kind)
                task.ends_within(POLL_SECONDS)

        if not task.done():
            self._stopping = kind
            Task(throw)  # which may have to outwait the caller
            task.ends_within(seconds)

    def _interrupt(self, task: Task[T], error: BaseException) -> None:
        """Pass the interrupt on to the work, and put what that has found on the caller's exception."""
        if isinstance(error, KeyboardInterrupt):
            seconds = _SALVAGE_SECONDS if self._watch.salvages else _INTERRUPT_SECONDS
            self._stop(task, KeyboardInterrupt, seconds)
            vars(error).update(vars(task.exception() or error) if task.done() else {})
            vars(error).update({"plan": self._watch.plan()} if self._watch.plan else {})
        self._stop(task, _Abandoned, _UNWIND_SECONDS)


def result_of(future: Future[T]) -> T:
    """Wait for a future in a way that the watchdog can end."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(POLL_SECONDS)
    return future.result()


def run_until(end: float, work: Callable[[], T]) -> T:
    """The result of some work, or else Overrun at a time on the watchdog's clock. With no end it is just called."""
    return work() if end == math.inf else _Watchdog[T](end).run(work)


def watched(verb: Callable[P, T]) -> Callable[P, T]:
    """A verb that heeds Ctrl-C and its keyword `time_limit`, whatever it is doing."""

    @functools.wraps(verb)
    def run(*args: P.args, **options: P.kwargs) -> T:
        given: dict[str, Any] = options
        limit, outer = given.get("time_limit"), clock.watch.get()
        # It may be watched already. And a profiler sees only the thread that it was started in.
        if limit is None and (outer or sys.getprofile()):
            return verb(*args, **options)
        end = allowance(None if limit is None else Settings.of(time_limit=limit).seconds_per_solve)
        # As one step of a command, it may overrun its share rather than lose all that it has done.
        watchdog = _Watchdog[T](outer.end if outer and outer.end < math.inf else end)
        if given.get("progress"):
            given["progress"] = watchdog.relayed(given["progress"])
        return watchdog.run(lambda: verb(*args, **options))

    return run
