"""Runs the steering of each group of outputs: here, in local processes, or on the caller's executor.

Every task starts from the same snapshot and the results merge in order, so they do not depend on who ran them.
"""

import pickle
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.local_search import LocalSearch
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import Pool
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver

_IN_FLIGHT = 64  # finished pools wait in memory until those before them are merged
_worker = threading.local()


@dataclass(frozen=True, eq=False)
class _Snapshot:
    local_search: LocalSearch
    pool: Pool
    anchor: Solutions
    memo: dict[bytes, Floats]
    memory: list[Any]

    def run(self, solver: Solver, outputs: Ints) -> Oracle:
        solver.memory = self.memory
        oracle = Oracle(solver, self.pool.copy(), self.anchor, self.memo)
        self.local_search.run(oracle, outputs)
        return oracle


def _remote(token: str, payload: bytes, outputs: Ints) -> tuple[Pool, Counter[str], dict[str, None]]:
    if getattr(_worker, "token", None) != token:
        arguments, _worker.snapshot = pickle.loads(payload)
        _worker.solver, _worker.token = Solver(*arguments), token
    _worker.solver.counts.clear()
    return _worker.snapshot.run(_worker.solver, outputs).pool, Counter(_worker.solver.counts), _worker.solver.warnings


def run_groups(oracle: Oracle, local_search: LocalSearch, groups: Sequence[Ints], executor: Executor | None,
               done: Callable[[int], None]) -> None:  # fmt: skip
    solver = oracle.solver
    snapshot = _Snapshot(local_search, oracle.pool.copy(), oracle.anchor, oracle.memo, solver.memory)
    if executor is None:
        for outputs in groups:
            oracle.pool.absorb(snapshot.run(solver, outputs).pool)
            done(len(outputs))
        solver.memory = snapshot.memory
        return
    token, payload = uuid.uuid4().hex, pickle.dumps((solver.arguments, snapshot))
    futures: dict[int, Any] = {}
    try:
        for i, outputs in enumerate(groups):
            for k in range(i + len(futures), min(i + _IN_FLIGHT, len(groups))):
                futures[k] = executor.submit(_remote, token, payload, groups[k])
            pool, counts, warnings = futures.pop(i).result()
            oracle.pool.absorb(pool)
            solver.counts.update(counts)
            solver.warnings.update(warnings)
            done(len(outputs))
    finally:
        for future in futures.values():
            future.cancel()
