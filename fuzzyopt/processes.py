"""Local worker processes that use one core each, and never outlive their caller."""

import contextlib
import io
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, InvalidStateError, ProcessPoolExecutor
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

from fuzzyopt.errors import InputError

_MOST_WORKERS = 256  # for one model; a catalogue is bounded by its count of parts


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _prepare() -> None:
    # Ctrl-C reaches the whole process group, and it is for the caller to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # NumPy and the solvers are not loaded yet, so their thread pools will start at this size.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    # Pyomo makes a lock as it loads. Under "spawn" that is a named semaphore, and killing the worker would leak it.
    multiprocessing.set_start_method(None, force=True)
    # What a model file prints must be out before the worker is killed.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


class _Worker(SpawnProcess):
    def start(self) -> None:
        # Spawning runs the caller's script again, which would start the work again. Workers need nothing from it.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        # A blocked signal stays blocked in the child, which covers the moments before _prepare.
        block: Any = getattr(signal, "pthread_sigmask", None)
        mask = block and block(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            super().start()
        finally:
            sys.modules["__main__"] = main
            if block:
                block(signal.SIG_SETMASK, mask)


class _Context(SpawnContext):
    def __init__(self) -> None:
        self.workers: list[_Worker] = []

    def Process(self, *args: Any, **options: Any) -> _Worker:  # type: ignore[override]
        self.workers.append(_Worker(*args, **options))
        return self.workers[-1]


class _Future(Future[Any]):
    def set_exception(self, exception: BaseException | None) -> None:
        # When its workers die, the pool of Python 3.11 fails the cancelled futures too, and trips on them.
        with contextlib.suppress(InvalidStateError):
            super().set_exception(exception)


class _Pool(ProcessPoolExecutor):
    def __init__(self, workers: int) -> None:
        self._context = _Context()
        super().__init__(workers, mp_context=self._context, initializer=_prepare)

    def submit(self, function: Any, /, *args: Any, **options: Any) -> Future[Any]:
        future = super().submit(function, *args, **options)
        future.__class__ = _Future
        return future

    def kill(self) -> None:
        for worker in self._context.workers:
            if worker.pid is not None:
                worker.kill()
        # While this end is open, the pool waits for the rest of a result that a worker was sending.
        self._result_queue._writer.close()  # type: ignore[attr-defined]
        self.shutdown()


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """A pool whose workers are stopped when the block ends. Work that is still under way is not waited for."""
    pool = _Pool(workers)
    try:
        yield pool
    finally:
        pool.kill()


def check_workers(workers: Any, executor: Any) -> None:
    """Refuse a count of processes, or an executor, that cannot be used."""
    if isinstance(workers, bool) or not hasattr(workers, "__index__") or workers < 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}.")


@contextlib.contextmanager
def executor_for(workers: Any, executor: Executor | None) -> Iterator[Executor | None]:
    """The caller's executor, or local processes, or None for this process."""
    check_workers(workers, executor)
    if workers > _MOST_WORKERS:
        raise InputError(f"workers must be at most {_MOST_WORKERS}, not {workers!r}.")
    if executor is not None or workers == 1:
        yield executor
    else:
        with local_pool(int(workers)) as pool:
            yield pool
