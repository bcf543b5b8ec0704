"""The way to a decision's far end, past the jumps that its gradient cannot see (the value function penalty).

With a reward θ for each unit of a decision v, the optimum is V_θ(p) = min f − θ·v. Then (V_0 − V_θ)/θ is continuous in
p, and tends to v as θ falls. By the envelope theorem its gradient costs one more solve, and says which parameters
would make the rewarded solution the cheaper one. So each end goes to that corner, for smaller and smaller θ.
"""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.sampling import Samples
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, HUGE, STATIONARY

_tilted: WeakKeyDictionary[Solver, tuple[Solver, list[Any]]] = WeakKeyDictionary()


def tiltable(solver: Solver) -> Flags:
    """The outputs that are linear in the variables, so that a reward leaves the kind of the program as it is."""
    program = solver.source
    if not program.has_bounded_integers:  # a reward could draw one on for ever
        return np.zeros(program.outputs.numel(), dtype=bool)
    moving = depends(program.outputs, program.x) & (np.arange(program.outputs.numel()) != program.objective_output)
    return moving & ~depends(program.outputs, program.x, 2) & ~depends(program.outputs, program.p)


def _solver_with_rewards(solver: Solver) -> Solver:
    if solver not in _tilted:
        program, rewards = solver.program, ca.SX.sym("reward", solver.program.outputs.numel())
        chosen = tiltable(solver)
        cost = program.objective - ca.dot(pick(rewards, chosen), pick(program.outputs, chosen))
        tilted = replace(
            program, p=column([program.p, rewards]), objective=cost, outputs=cost, objective_output=0, sense=1
        )
        low, high = (
            np.append(end, np.full(len(chosen), sign * HUGE)) for sign, end in ((-1, solver.low), (1, solver.high))
        )
        derived = solver.derived(tilted, low, high, (solver.convex, solver.convex_relaxed))
        _tilted[solver] = derived, derived.memory
    derived, derived.memory = _tilted[solver]
    derived.learn_from(solver)
    return derived


@dataclass(frozen=True, eq=False)
class Tilting:
    samples: Samples
    open: Flags  # (outputs, levels, 2): the ends to search

    def run(self, oracle: Oracle, outputs: Ints) -> None:
        """From the widest cut inwards. Each starts from the place in its cut at which the last one's end lay."""
        pool, tilted = oracle.pool, _solver_with_rewards(oracle.solver)
        random = np.random.default_rng(oracle.solver.settings.seed)
        for level in range(pool.feasible + 1):
            wider, (low, high) = max(level - 1, 0), pool.cut(level)
            scores = pool.score[outputs]
            wanted = self.open[outputs, level] & np.isfinite(scores[:, wider])
            rows, sides = np.nonzero(wanted & ((scores[:, level] < scores[:, wider]) | (not level)))
            if not len(rows):
                continue
            chosen, span = outputs[rows], pool.highs[wider] - pool.lows[wider]
            p = np.array([pool.scenario(packed) for packed in pool.witness[chosen, wider, sides]])
            place = (p - pool.lows[wider]) / np.where(span > 0, span, 1)
            p = np.where(place == 1, high, np.minimum(low + place * (high - low), high))
            self._follow(oracle, tilted, level, p, chosen, sides)
            # Here an end would fall back to its value in the core for good, so it is tried from other corners too.
            fallen = pool.score[chosen, level, sides] <= pool.score[chosen, pool.feasible, sides]
            if len(again := np.repeat(np.flatnonzero(fallen), oracle.effort.tilt_starts)):
                p = np.where(random.random((len(again), len(low))) < 0.5, low, high)
                self._follow(oracle, tilted, level, p, chosen[again], sides[again])

    def _follow(self, oracle: Oracle, tilted: Solver, level: int, p: Floats, outputs: Ints, sides: Ints) -> None:
        pool, (low, high), found = oracle.pool, oracle.pool.cut(level), oracle.probe(p)[0]
        # No reward above what the parameters can save would ever be made up.
        saving = np.ptp(self.samples.solutions.objective) * (high - low).sum() / (pool.highs[0] - pool.lows[0]).sum()
        most, goal = saving * SIGN[sides] / np.maximum(pool.sizes[outputs], 1e-2), np.zeros(len(p), dtype=int)
        reach, last = np.tile(high - low, (len(p), 1)), np.zeros_like(p)
        for share in np.geomspace(*oracle.effort.rewards[bool(level)]):
            rewarded, other = _rewarded(tilted, p, found, outputs, share * most)
            plain = np.hstack([p, 0 * rewarded[:, len(low) :]])
            pulls = (tilted.gradients(plain, found, goal) - tilted.gradients(rewarded, other, goal))[:, : len(low)]
            pulls = np.where((found.solved & other.solved)[:, None], pulls * (high - low), 0)
            pulls[np.abs(pulls) <= STATIONARY * np.abs(pulls).max(axis=1, keepdims=True) + FEASIBLE] = 0
            # A parameter whose pull turns round has its best value in between.
            reach, last = np.where(pulls * last < 0, reach / 2, reach), np.where(pulls, pulls, last)
            target = np.where(reach == high - low, np.where(pulls > 0, high, low), p + np.sign(pulls) * reach)
            target = np.where(pulls, np.clip(target, low, high), p)
            moved = np.flatnonzero((target != p).any(axis=1))
            there = oracle.probe(target[moved], other[moved])[0]
            p[moved[there.solved]], found[moved[there.solved]] = target[moved[there.solved]], there[there.solved]

    def among_ties(self, oracle: Oracle, outputs: Ints) -> None:
        pool = oracle.pool
        rows, levels, sides = np.nonzero(self.open[outputs] & np.isfinite(pool.score[outputs]))
        p = np.array([pool.scenario(packed) for packed in pool.witness[outputs[rows], levels, sides]])
        probe_among_ties(oracle, p, outputs[rows], sides)


def probe_among_ties(oracle: Oracle, p: Floats, outputs: Ints, sides: Ints) -> None:
    """A slight reward picks the optimum that goes furthest, and the simplex method then stays there."""
    if len(p):
        start = oracle.solver.blank(len(p))
        other = _rewarded(_solver_with_rewards(oracle.solver), p, start, outputs, STATIONARY * SIGN[sides])[1]
        oracle.record(p, oracle.solver.solve(p, other), tentative=True)


def _rewarded(tilted: Solver, p: Floats, start: Solutions, outputs: Ints, rewards: Floats) -> tuple[Floats, Solutions]:
    both = np.hstack([p, np.zeros((len(p), len(tilted.low) - p.shape[1]))])
    both[np.arange(len(p)), p.shape[1] + outputs] = rewards
    return both, tilted.solve(both, start.copy(), thorough=-1)
