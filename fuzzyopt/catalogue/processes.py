"""Local worker processes that use one core each, and never outlive the batch."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _prepare() -> None:
    # Ctrl-C reaches the whole process group, and it is for the batch to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # NumPy and the solvers are not loaded yet, so their thread pools will start at this size.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    # Pyomo makes a lock as it loads. Under "spawn" that is a named semaphore, and killing the worker would leak it.
    multiprocessing.set_start_method(None, force=True)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


class _Worker(SpawnProcess):
    def start(self) -> None:
        # Spawning runs the caller's script again, which would start the batch again. Workers need nothing from it.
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


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """A pool whose workers are stopped at once, and not waited for, when the block ends by an exception."""
    context = _Context()
    pool = ProcessPoolExecutor(workers, mp_context=context, initializer=_prepare)
    try:
        yield pool
    except BaseException:
        for worker in context.workers:
            if worker.pid is not None:
                worker.kill()
        raise
    finally:
        pool.shutdown()
