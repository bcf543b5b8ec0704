"""A harder solve of the witnesses whose optima may be only local.

The search for the worse end of an objective is drawn to every scenario in which the solver does badly, so this is
where a cut would become too wide.
"""

from collections.abc import Iterable

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.results.witnesses import Packed
from fuzzyopt.solvers.solutions import INFEASIBLE, UNBOUNDED
from fuzzyopt.tolerances import HUGE, IMPROVED, SMALL

_MOST_RECHECKED, _MOST_GLOBAL = 600, 40  # witnesses for many starts, and for SCIP: each takes a few seconds in all
_FEW_VARIABLES = 10  # with bounds on so few, SCIP mostly needs only hundredths of a second for a witness


def better_optima(oracle: Oracle, seconds: float | None, done: set[bytes]) -> dict[bytes, Floats]:
    """The solutions that turned out better, by scenario. Witnesses that SCIP shows to be global get a gap of 0.

    With `seconds`, SCIP gets them all. Otherwise it gets the objective's worse ends and the scenarios without a
    solution, and the others too if the model is small and bounded, or several optima have been seen. A scenario is
    `done` only once.
    """
    solver, pool, goal = oracle.solver, oracle.pool, oracle.solver.program.objective_output
    local, worse = np.isnan(pool.gap) & np.isfinite(pool.score), np.zeros(pool.score.shape, dtype=bool)
    if solver.by_scip or (solver.convex_relaxed and not local.any()):
        return {}
    if goal is not None:
        worse[goal, :, int(solver.program.sense > 0)] = True

    def fresh(witnesses: Iterable[Packed]) -> list[Packed]:
        return [packed for packed in dict.fromkeys(witnesses) if pool.scenario(packed).tobytes() not in done]

    foremost = fresh([*pool.witness[local & worse], *pool.blocked[:1]])
    if not (witnesses := fresh([*foremost, *pool.witness[local]])[:_MOST_RECHECKED]):
        return {}
    p = np.array([pool.scenario(packed) for packed in witnesses])
    done.update(row.tobytes() for row in p)
    starts = oracle.anchor.repeated(len(p))
    found = solver.solve(p, starts.copy(), thorough=1)
    known = dict(zip(pool.witness[local], pool.objective[local], strict=True))
    before = np.array([known.get(packed, np.nan) for packed in witnesses])
    if len(blocked := np.flatnonzero(np.isnan(before))):
        again = oracle.solve(p[blocked])
        before[blocked] = np.where(again.status == INFEASIBLE, np.inf, again.objective)
    widths = solver.source.x_high - solver.source.x_low
    small = len(widths) <= _FEW_VARIABLES and (widths < HUGE).all()
    some = slice(len(p) if seconds else _MOST_GLOBAL if solver.varied or small else len(foremost))
    found[some] = solver.globally(p[some], found[some], seconds)
    left = np.flatnonzero((np.isnan(found.gap) & found.solved)[: len(foremost)])
    if solver.varied and len(left):
        again = solver.solve(p[left], starts[left], thorough=2)
        gained = again.objective < found.objective[left]
        found[left[gained]] = again[gained]
    slack = IMPROVED * (SMALL + np.abs(np.nan_to_num(before, posinf=0)))
    exact = {witnesses[i] for i in np.flatnonzero((found.gap == 0) & (np.abs(found.objective - before) <= slack))}
    pool.gap[local] = [0.0 if packed in exact else np.nan for packed in pool.witness[local]]
    better = np.flatnonzero((found.objective < before - slack) & (found.solved | (found.status == UNBOUNDED)))
    oracle.memo.update((p[i].tobytes(), found.table[i]) for i, packed in enumerate(witnesses) if packed in exact)
    for i in better[found.solved[better]]:
        solver.learn(p[i], found[[i]])
    return {p[i].tobytes(): found.table[i] for i in better}
