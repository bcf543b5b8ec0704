"""Handing parts to workers: local processes, a caller's executor, or a Dask cluster."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait

from fuzzyopt.catalogue import records
from fuzzyopt.catalogue.options import SolveOptions
from fuzzyopt.catalogue.parts import Part
from fuzzyopt.catalogue.records import Record
from fuzzyopt.errors import InputError, SolverError
from fuzzyopt.processes import local_pool

Keep = Callable[[Part, Record], None]

_IN_FLIGHT = 2048  # on an executor of unknown size
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60  # that a Dask cluster may be without a worker, at the start or later
_LOOK_SECONDS = 1.0  # between looks at its workers, while no part finishes
_RESUME = "What was finished is kept: run the batch again to resume."


def _finished(executor: Executor, running: Collection[Future[Record]]) -> set[Future[Record]]:
    """Wait for some of the parts. Dask would keep them for ever, until a worker joins."""
    client, staffed = getattr(executor, "_client", None), time.monotonic()
    while not (done := wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done) and running:
        if client is None or not hasattr(client, "nthreads") or client.nthreads():
            staffed = time.monotonic()
        elif time.monotonic() - staffed >= _FIRST_WORKER_SECONDS:
            raise SolverError(
                f"The scheduler has had no workers for {_FIRST_WORKER_SECONDS:g} seconds. Start some with "
                f"`dask worker {client.scheduler.address}`. {_RESUME}"
            )
    return done


def _drain(executor: Executor, queue: deque[Part], options: SolveOptions, keep: Keep, window: int) -> list[Part]:
    """Solve parts from the queue until it is empty or the executor breaks. Returns those that were cut short."""
    running: dict[Future[Record], Part] = {}
    lost: list[Part] = []
    try:
        while running or (queue and not lost):
            while queue and not lost and len(running) < window:
                part = queue.popleft()
                try:
                    running[executor.submit(records.solve, part, options)] = part
                except BrokenExecutor:
                    lost.append(part)
            for future in _finished(executor, running):
                part = running.pop(future)
                try:
                    record = future.result()
                except (BrokenExecutor, CancelledError):
                    lost.append(part)
                    continue
                except Exception as error:
                    message = f"Its worker gave no result: {type(error).__name__}: {error}"
                    record = records.failure(part, message, SolverError.exit_code)
                keep(part, record)
    finally:
        for future in running:
            future.cancel()
    return lost


def on_executor(executor: Executor, parts: Sequence[Part], options: SolveOptions, keep: Keep) -> None:
    """Solve parts on an executor that someone else starts and stops."""
    if _drain(executor, deque(parts), options, keep, _IN_FLIGHT):
        raise SolverError(f"The workers stopped before every part was solved. {_RESUME}")


def on_processes(workers: int, parts: Sequence[Part], options: SolveOptions, keep: Keep) -> None:
    """Solve parts on local processes, and carry on if one dies."""
    queue = deque(parts)
    while queue:
        size = min(workers, len(queue))
        with local_pool(size) as pool:
            suspects = deque(_drain(pool, queue, options, keep, 2 * size))
        # A dead worker takes the whole pool with it, so its parts go one at a time to find which, if any, killed it.
        while suspects:
            with local_pool(1) as pool:
                for part in _drain(pool, suspects, options, keep, 1):
                    message = "Its worker died twice while solving it. It may have run out of memory."
                    keep(part, records.failure(part, message, SolverError.exit_code))


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` prints."
        ) from None
    with contextlib.closing(client):
        yield client.get_executor(pure=False)
