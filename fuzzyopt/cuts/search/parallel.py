"""Runs a local search for each group of outputs: here, in local processes, or on the caller's executor.

Every task starts from the same snapshot and the results merge in order, so they do not depend on who ran them.
"""

import pickle
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import Pool
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.solvers.watchdog import result_of, watched

Task = Callable[[Oracle, Ints], None]
Memo = dict[bytes, Floats]
_IN_FLIGHT = 64  # finished pools wait in memory until those before them are merged
_worker = threading.local()


@dataclass(frozen=True, eq=False)
class _Snapshot:
    task: Task
    pool: Pool
    anchor: Solutions
    memo: Memo
    memory: list[Any]

    def oracle(self, solver: Solver) -> Oracle:
        solver.memory = self.memory
        return Oracle(solver, self.pool.copy(), self.anchor, self.memo)


def _widest(oracle: Oracle, outputs: Ints) -> Memo:
    """The solutions at the witnesses of the widest cut, which the drivers will ask for again."""
    keys = (p.tobytes() for p in oracle.pool.scenarios(oracle.pool.witness[outputs, 0]))
    return {key: oracle.memo[key] for key in keys if key in oracle.memo}


@watched
def _until_cutoff(task: Task, oracle: Oracle, outputs: Ints) -> None:
    with clock.until(oracle.solver.settings.cutoff):
        task(oracle, outputs)


def _remote(token: str, payload: bytes, outputs: Ints) -> tuple[Pool, Memo, Counter[str], dict[str, None]]:
    if getattr(_worker, "token", None) != token:
        arguments, _worker.snapshot = pickle.loads(payload)
        _worker.solver, _worker.token = Solver(*arguments), token
    solver = _worker.solver
    solver.counts.clear()
    oracle = _worker.snapshot.oracle(solver)
    _until_cutoff(_worker.snapshot.task, oracle, outputs)
    return oracle.pool, _widest(oracle, outputs), Counter(solver.counts), solver.warnings


def run_groups(oracle: Oracle, task: Task, groups: Sequence[Ints], executor: Executor | None) -> Iterator[Ints]:
    """Yields each group once its finds are in the oracle's pool."""
    solver = oracle.solver
    if len(groups) == 1:
        task(oracle, groups[0])
        yield groups[0]
        return
    snapshot = _Snapshot(task, oracle.pool.copy(), oracle.anchor, dict(oracle.memo), solver.memory)
    if executor is None:
        for outputs in groups:
            own = snapshot.oracle(solver)
            try:
                task(own, outputs)
            finally:
                oracle.pool.absorb(own.pool)
            oracle.memo.update(_widest(own, outputs))
            yield outputs
        solver.memory = snapshot.memory
        return
    token, payload = uuid.uuid4().hex, pickle.dumps((solver.arguments, snapshot))
    futures: dict[int, Any] = {}
    try:
        for i, outputs in enumerate(groups):
            for k in range(i + len(futures), min(i + _IN_FLIGHT, len(groups))):
                futures[k] = executor.submit(_remote, token, payload, groups[k])
            pool, memo, counts, warnings = result_of(futures[i])
            del futures[i]
            oracle.pool.absorb(pool)
            oracle.memo.update(memo)
            solver.counts.update(counts)
            solver.warnings.update(warnings)
            yield outputs
    finally:
        for future in futures.values():
            future.cancel()
