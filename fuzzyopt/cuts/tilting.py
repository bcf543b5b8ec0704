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
from fuzzyopt.tolerances import HUGE, STATIONARY

_tilted: WeakKeyDictionary[Solver, tuple[Solver, list[Any]]] = WeakKeyDictionary()


def tiltable(solver: Solver) -> Flags:
    """The outputs that are linear in the variables, so that a reward leaves the kind of the program as it is."""
    program = solver.source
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
    return derived


@dataclass(frozen=True, eq=False)
class Tilting:
    samples: Samples
    open: Flags  # (outputs, levels, 2): the ends to search

    def run(self, oracle: Oracle, outputs: Ints) -> None:
        """From the widest cut inwards. Each starts from the place in its cut at which the last one's end lay."""
        pool, costs = oracle.pool, self.samples.solutions.objective
        tilted, widths = _solver_with_rewards(oracle.solver), (pool.highs - pool.lows).sum(axis=1)
        for level in range(pool.feasible + 1):
            wider, (low, high) = max(level - 1, 0), pool.cut(level)
            scores = pool.score[outputs]
            wanted = self.open[outputs, level] & np.isfinite(scores[:, wider])
            rows, sides = np.nonzero(wanted & ((scores[:, level] < scores[:, wider]) | (not level)))
            if not len(rows):
                continue
            p = np.array([pool.scenario(packed) for packed in pool.witness[outputs[rows], wider, sides]])
            span = pool.highs[wider] - pool.lows[wider]
            place = (p - pool.lows[wider]) / np.where(span > 0, span, 1)
            p = np.where(place == 1, high, np.minimum(low + place * (high - low), high))
            found = oracle.probe(p)[0]
            # No reward above what the parameters can save would ever be made up.
            most = np.ptp(costs) * widths[level] / widths[0] / np.maximum(pool.sizes[outputs[rows]], 1e-2)
            for share in np.geomspace(*oracle.effort.rewards[bool(level)]):
                rewarded, other = _rewarded(tilted, p, found, outputs[rows], share * most * SIGN[sides])
                plain, goal = np.hstack([p, 0 * rewarded[:, len(low) :]]), np.zeros(len(p), dtype=int)
                gradients = (tilted.gradients(plain, found, goal) - tilted.gradients(rewarded, other, goal))[
                    :, : len(low)
                ]
                gradients = np.where((found.solved & other.solved)[:, None], gradients * (high - low), 0)
                gradients[np.abs(gradients) <= STATIONARY * np.abs(gradients).max(axis=1, keepdims=True) + 1e-9] = 0
                target = np.where(gradients > 0, high, np.where(gradients < 0, low, p))
                moved = np.flatnonzero((target != p).any(axis=1))
                there = oracle.probe(target[moved], other[moved])[0]
                moved, there = moved[there.solved], there[there.solved]
                p[moved], found[moved] = target[moved], there

    def among_ties(self, oracle: Oracle, outputs: Ints) -> None:
        """A slight reward picks the optimum that goes furthest, and the simplex method then stays there."""
        pool, solver = oracle.pool, oracle.solver
        rows, levels, sides = np.nonzero(self.open[outputs] & np.isfinite(pool.score[outputs]))
        p = np.array([pool.scenario(packed) for packed in pool.witness[outputs[rows], levels, sides]])
        if len(p):
            start = oracle.anchor[np.zeros(len(p), dtype=int)]
            other = _rewarded(_solver_with_rewards(solver), p, start, outputs[rows], STATIONARY * SIGN[sides])[1]
            oracle.record(p, solver.solve(p, other))


def _rewarded(tilted: Solver, p: Floats, start: Solutions, outputs: Ints, rewards: Floats) -> tuple[Floats, Solutions]:
    both = np.hstack([p, np.zeros((len(p), len(tilted.low) - p.shape[1]))])
    both[np.arange(len(p)), p.shape[1] + outputs] = rewards
    return both, tilted.solve(both, start.copy(), thorough=-1)
