"""The whole search of one program: proofs, samples, climbs, pieces and checks, in that order."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.certification import certify, globally
from fuzzyopt.cuts.feasible_set import elastic
from fuzzyopt.cuts.local_search import LocalSearch
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.outer_bounds import OuterBounds
from fuzzyopt.cuts.parallel import run_groups
from fuzzyopt.cuts.pool import Pool
from fuzzyopt.cuts.region_search import RegionSearch, has_few_regions
from fuzzyopt.cuts.sampling import Sampler
from fuzzyopt.results.witnesses import Packed
from fuzzyopt.solvers.settings import SECONDS_PER_SOLVE
from fuzzyopt.solvers.solutions import FAILED, Solutions
from fuzzyopt.solvers.solver import Solver

_GROUP = 32  # outputs per task
_MOST_RESTARTS = 5
_MOST_RECHECKED = 600


@dataclass(frozen=True, eq=False)
class Found:
    oracle: Oracle
    ceiling: Floats
    proved: Flags


@dataclass(frozen=True, eq=False)
class Search:
    solver: Solver
    lows: Floats
    highs: Floats
    sides: tuple[int, ...] = (0, 1)
    certify: bool = False
    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None

    def run(self, seed: Floats, anchor: Solutions, hints: Floats | None = None) -> Found:
        """`seed` is a scenario of the highest cut that has a solution, and `hints` are others worth trying."""
        solver, known = self.solver, {seed.tobytes(): anchor.table[0]}
        deadline = solver.settings.deadline
        for attempt in range(_MOST_RESTARTS + 1):
            oracle = Oracle(solver, Pool(self.lows, self.highs, solver.program.outputs.numel()), anchor, known)
            bounds = self._explore(oracle, seed, hints)
            if self.certify:
                deadline = deadline if np.isfinite(deadline) else time.time() + SECONDS_PER_SOLVE
                certify(oracle, bounds, deadline if solver.convex else (time.time() + deadline) / 2)
            exact, corrections = self._recheck(oracle, bounds, deadline)
            if not corrections:
                break
            # A witness was not at its best optimum, so values in the pool are wrong. Start again, knowing better.
            known |= corrections
            witnesses = dict.fromkeys(oracle.pool.witness.ravel())
            hints = np.array([seed, *(oracle.pool.scenario(packed) for packed in witnesses if packed)])
            anchor = Solutions(known[seed.tobytes()][None], anchor.size)
            if attempt == _MOST_RESTARTS:
                solver.warnings.setdefault(
                    "The model has many local optima, and better ones kept turning up. Some ends may rest on a "
                    "local optimum; tighter bounds on the variables will help."
                )
        return Found(oracle, bounds.ceiling, bounds.reached & exact)

    def _explore(self, oracle: Oracle, seed: Floats, hints: Floats | None) -> OuterBounds:
        solver, pool = self.solver, oracle.pool
        sampler, bounds = Sampler(oracle, seed), OuterBounds(oracle)
        top = int(pool.level_of(seed[None])[0])
        bounds.run(top)
        if hints is not None:
            oracle.probe(hints)

        def settled() -> Flags:
            done = bounds.reached | bounds.cornered | (pool.score == np.inf)
            done[:, top + 1 :] = True
            done[:, :, [side for side in (0, 1) if side not in self.sides]] = True
            return done

        if settled().all() or not oracle.anchor.solved[0]:
            return bounds
        samples = sampler.run(np.asarray(~settled().all(axis=(1, 2))))
        outputs, finished = np.flatnonzero(~settled().all(axis=(1, 2))), [0]

        def done(count: int) -> None:
            finished[0] += count
            if self.progress:
                self.progress(finished[0], len(outputs))

        size = 1 if solver.slow and self.solver.integers else _GROUP
        groups = [outputs[k : k + size] for k in range(0, len(outputs), size)]
        walking = has_few_regions(solver)
        done(0)
        run_groups(oracle, LocalSearch(samples, settled(), walking), groups, self.executor, done)
        if walking and (samples.rough.any() or samples.kinked):
            RegionSearch(oracle, samples).run(~settled() & (samples.rough | samples.kinked)[:, None, None])
        return bounds

    def _recheck(self, oracle: Oracle, bounds: OuterBounds, deadline: float) -> tuple[Flags, dict[bytes, Floats]]:
        """Solve the witnesses that may be local optima again, harder.

        Returns which ends rest on a global optimum, and the solutions that turned out better.
        """
        solver, pool = self.solver, oracle.pool
        exact = pool.gap == 0
        doubtful = np.isnan(pool.gap) & np.isfinite(pool.score)
        witnesses: list[Packed] = list(dict.fromkeys(pool.witness[doubtful]))[:_MOST_RECHECKED]
        if not witnesses or (solver.slow and solver.integers):
            return exact, {}
        p = np.array([pool.scenario(packed) for packed in witnesses])
        again = solver.solve(p, oracle.anchor[np.zeros(len(p), dtype=int)], thorough=1)
        if self.certify:
            again = globally(solver, p, again, deadline)
        before = dict(zip(pool.witness[doubtful], pool.objective[doubtful], strict=True))
        objective = np.array([before[packed] for packed in witnesses])
        better = (again.objective < objective - 1e-7 * (1e-3 + np.abs(objective))) & (again.status != FAILED)
        sure = {packed for packed, gap in zip(witnesses, again.gap, strict=True) if gap == 0}
        exact[doubtful] = [packed in sure for packed in pool.witness[doubtful]]
        for i in np.flatnonzero(better & again.solved):
            solver.multistart.keep(np.append(p[i], again.x[i, solver.program.integer])[None], again[[i]])
        return exact, {p[i].tobytes(): again.table[i] for i in np.flatnonzero(better)}


def probe_hardest(oracle: Oracle) -> None:
    """Solve the scenario of each cut that is nearest to being infeasible, or furthest past it."""
    solver, pool = oracle.solver, oracle.pool
    top = min(pool.feasible, len(pool.lows) - 1)
    if not solver.structure.fuzzy_rows.any() or top < 0 or pool.no_value.min() >= top:
        return
    tightening = solver.structure.tightening
    if not np.isnan(tightening[pool.highs[0] > pool.lows[0]]).any():
        # Where a parameter does not matter, take the corner that the objective's proof has solved already.
        harder = np.where(tightening == 0, solver.structure.objective_slopes, tightening) > 0
        hardest = np.where(harder, pool.highs, pool.lows)
        for level in range(top + 1):
            if oracle.probe(hardest[level : level + 1])[0].solved[0]:
                return
        return
    # Most models are feasible throughout, which the widest cut alone can show.
    for levels in (slice(0, 1), slice(1, top + 1))[: 2 if top else 1]:
        oracle.probe(hardest_scenarios(solver, pool.lows[levels], pool.highs[levels], oracle.anchor.x[0]))
        if pool.no_value.max() < 0:
            return


def hardest_scenarios(solver: Solver, lows: Floats, highs: Floats, x: Floats) -> Floats:
    """For each of some nested boxes, the scenario whose constraints are hardest to meet."""
    stretched = Solver(elastic(solver, x), solver.low, solver.high, solver.settings, counts=solver.counts)
    seed = (lows[-1] + highs[-1]) / 2
    anchor = stretched.solve(seed[None])
    if not anchor.solved[0]:
        return seed[None]
    pool = Search(stretched, lows, highs, sides=(1,)).run(seed, anchor).oracle.pool
    return np.array([pool.scenario(packed) for packed in pool.witness[0, :, 1]])
