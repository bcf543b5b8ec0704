"""The whole search of one program: proofs, samples, climbs, pieces and checks, in that order."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.certification import certify, globally
from fuzzyopt.cuts.feasible_set import elastic
from fuzzyopt.cuts.local_search import Steering
from fuzzyopt.cuts.oracle import Explorer
from fuzzyopt.cuts.outer_bounds import Proofs
from fuzzyopt.cuts.parallel import run_groups
from fuzzyopt.cuts.pool import Pool
from fuzzyopt.cuts.region_search import Walker, can_walk
from fuzzyopt.cuts.sampling import Surveyor
from fuzzyopt.results.witnesses import Packed
from fuzzyopt.solvers.settings import SECONDS_PER_SOLVE
from fuzzyopt.solvers.solutions import FAILED, Solutions
from fuzzyopt.solvers.solver import Engine

_GROUP = 32  # outputs per task
_MOST_RESTARTS = 5
_MOST_RECHECKED = 600


@dataclass(frozen=True, eq=False)
class Found:
    explorer: Explorer
    ceiling: Floats
    proved: Flags


@dataclass(frozen=True, eq=False)
class Search:
    engine: Engine
    lows: Floats
    highs: Floats
    sides: tuple[int, ...] = (0, 1)
    certify: bool = False
    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None

    def run(self, seed: Floats, anchor: Solutions, hints: Floats | None = None) -> Found:
        """`seed` is a scenario of the highest cut that has a solution, and `hints` are others worth trying."""
        engine, known = self.engine, {seed.tobytes(): anchor.table[0]}
        deadline = engine.settings.deadline
        for attempt in range(_MOST_RESTARTS + 1):
            explorer = Explorer(engine, Pool(self.lows, self.highs, engine.program.outputs.numel()), anchor, known)
            proofs = self._explore(explorer, seed, hints)
            if self.certify:
                deadline = deadline if np.isfinite(deadline) else time.time() + SECONDS_PER_SOLVE
                certify(explorer, proofs, deadline if engine.convex else (time.time() + deadline) / 2)
            exact, corrections = self._recheck(explorer, proofs, deadline)
            if not corrections:
                break
            # A witness was not at its best optimum, so values in the pool are wrong. Start again, knowing better.
            known |= corrections
            witnesses = dict.fromkeys(explorer.pool.witness.ravel())
            hints = np.array([seed, *(explorer.pool.scenario(packed) for packed in witnesses if packed)])
            anchor = Solutions(known[seed.tobytes()][None], anchor.size)
            if attempt == _MOST_RESTARTS:
                engine.warnings.setdefault(
                    "The model has many local optima, and better ones kept turning up. Some ends may rest on a "
                    "local optimum; tighter bounds on the variables will help."
                )
        return Found(explorer, proofs.ceiling, proofs.reached & exact)

    def _explore(self, explorer: Explorer, seed: Floats, hints: Floats | None) -> Proofs:
        engine, pool = self.engine, explorer.pool
        surveyor, proofs = Surveyor(explorer, seed), Proofs(explorer)
        top = int(pool.level_of(seed[None])[0])
        proofs.run(top)
        if hints is not None:
            explorer.probe(hints)

        def settled() -> Flags:
            done = proofs.reached | proofs.cornered | (pool.score == np.inf)
            done[:, top + 1 :] = True
            done[:, :, [side for side in (0, 1) if side not in self.sides]] = True
            return done

        if settled().all() or not explorer.anchor.solved[0]:
            return proofs
        survey = surveyor.run(np.asarray(~settled().all(axis=(1, 2))))
        outputs, finished = np.flatnonzero(~settled().all(axis=(1, 2))), [0]

        def done(count: int) -> None:
            finished[0] += count
            if self.progress:
                self.progress(finished[0], len(outputs))

        size = 1 if engine.slow and self.engine.integers else _GROUP
        groups = [outputs[k : k + size] for k in range(0, len(outputs), size)]
        walking = can_walk(engine)
        done(0)
        run_groups(explorer, Steering(survey, settled(), walking), groups, self.executor, done)
        if walking and (survey.rough.any() or survey.kinked):
            Walker(explorer, survey).run(~settled() & (survey.rough | survey.kinked)[:, None, None])
        return proofs

    def _recheck(self, explorer: Explorer, proofs: Proofs, deadline: float) -> tuple[Flags, dict[bytes, Floats]]:
        """Solve the witnesses that may be local optima again, harder.

        Returns which ends rest on a global optimum, and the solutions that turned out better.
        """
        engine, pool = self.engine, explorer.pool
        exact = pool.gap == 0
        doubtful = np.isnan(pool.gap) & np.isfinite(pool.score)
        witnesses: list[Packed] = list(dict.fromkeys(pool.witness[doubtful]))[:_MOST_RECHECKED]
        if not witnesses or (engine.slow and engine.integers):
            return exact, {}
        p = np.array([pool.scenario(packed) for packed in witnesses])
        again = engine.solve(p, explorer.anchor[np.zeros(len(p), dtype=int)], thorough=1)
        if self.certify:
            again = globally(engine, p, again, deadline)
        before = dict(zip(pool.witness[doubtful], pool.objective[doubtful], strict=True))
        objective = np.array([before[packed] for packed in witnesses])
        better = (again.objective < objective - 1e-7 * (1e-3 + np.abs(objective))) & (again.status != FAILED)
        sure = {packed for packed, gap in zip(witnesses, again.gap, strict=True) if gap == 0}
        exact[doubtful] = [packed in sure for packed in pool.witness[doubtful]]
        for i in np.flatnonzero(better & again.solved):
            engine.basins.keep(np.append(p[i], again.x[i, engine.program.integer])[None], again[[i]])
        return exact, {p[i].tobytes(): again.table[i] for i in np.flatnonzero(better)}


def probe_hardest(explorer: Explorer) -> None:
    """Solve the scenario of each cut that is nearest to being infeasible, or furthest past it."""
    engine, pool = explorer.engine, explorer.pool
    top = min(pool.feasible, len(pool.lows) - 1)
    if not engine.structure.fuzzy_rows.any() or top < 0 or pool.no_value.min() >= top:
        return
    tightening = engine.structure.tightening
    if not np.isnan(tightening[pool.highs[0] > pool.lows[0]]).any():
        # Where a parameter does not matter, take the corner that the objective's proof has solved already.
        harder = np.where(tightening == 0, engine.structure.objective_slopes, tightening) > 0
        hardest = np.where(harder, pool.highs, pool.lows)
        for level in range(top + 1):
            if explorer.probe(hardest[level : level + 1])[0].solved[0]:
                return
        return
    # Most models are feasible throughout, which the widest cut alone can show.
    for levels in (slice(0, 1), slice(1, top + 1))[: 2 if top else 1]:
        explorer.probe(hardest_scenarios(engine, pool.lows[levels], pool.highs[levels], explorer.anchor.x[0]))
        if pool.no_value.max() < 0:
            return


def hardest_scenarios(engine: Engine, lows: Floats, highs: Floats, x: Floats) -> Floats:
    """For each of some nested boxes, the scenario whose constraints are hardest to meet."""
    stretched = Engine(elastic(engine, x), engine.low, engine.high, engine.settings, counts=engine.counts)
    seed = (lows[-1] + highs[-1]) / 2
    anchor = stretched.solve(seed[None])
    if not anchor.solved[0]:
        return seed[None]
    pool = Search(stretched, lows, highs, sides=(1,)).run(seed, anchor).explorer.pool
    return np.array([pool.scenario(packed) for packed in pool.witness[0, :, 1]])
