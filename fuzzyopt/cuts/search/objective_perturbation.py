"""The way to a decision's far end, past the jumps that its gradient cannot see (the value function penalty).

With a reward θ for each unit of a decision v, the optimum is V_θ(p) = min f − θ·v. Then (V_0 − V_θ)/θ is continuous in
p, and tends to v as θ falls. By the envelope theorem its gradient costs one more solve, and says which parameters
would make the rewarded solution the cheaper one. So each end goes to that corner, and θ falls while the rewarded
solution passes the end.
"""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN, Pool
from fuzzyopt.cuts.search.sampling import Samples
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.solvers.solutions import HASTY, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, HUGE, IMPROVED, STATIONARY

_SMALLEST = 1e-2  # the size that is assumed of a decision which has so far been smaller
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
        """From the widest cut inwards. Each starts from the place in its cut at which a wider one's end lay."""
        pool, random = oracle.pool, np.random.default_rng(oracle.solver.settings.seed)
        feasible = np.arange(pool.feasible + 1)
        for levels in np.split(feasible, feasible[1 : 2 if oracle.effort.tilts_together else None]):
            wider, scores = max(levels[0] - 1, 0), pool.score[outputs]
            short = (scores[:, levels] < scores[:, [wider]]) | (not levels[0])
            rows, at, sides = np.nonzero(self.open[outputs][:, levels] & np.isfinite(scores[:, [wider]]) & short)
            ends = np.array([outputs[rows], levels[at], sides])
            self._follow(oracle, ends, carried(pool, ends, np.full(len(rows), wider)))
            # Here an end would fall back to its value in the core for good, so it is tried from other corners too.
            while oracle.effort.tilt_starts and (fallen := _just_fallen(pool, *ends)).any():
                self._restart(oracle, ends[:, fallen], random)
                ends = ends[:, ~fallen]

    def _restart(self, oracle: Oracle, ends: Ints, random: np.random.Generator) -> None:
        """From the wider cut's end and from random corners. Every other start holds one parameter somewhere in its cut.

        That one turns the most outputs. Where it makes some integers infeasible the cost jumps, which no pull shows.
        """
        pool, count, suspect = oracle.pool, oracle.effort.tilt_starts, self.samples.turns.sum(axis=0).argmax()
        wider, ends = carried(pool, ends, np.maximum(ends[1] - 1, 0)), np.repeat(ends, count, axis=1)
        shape = len(ends[1]), pool.lows.shape[1]
        place, held = random.integers(2, size=shape).astype(float), np.zeros(shape, dtype=bool)
        place[1::2, suspect], held[1::2, suspect] = np.resize(np.linspace(0, 1, count // 2), len(place) // 2), True
        p = pool.cuts.uncertainty.scenario(place, pool.cuts.alphas[ends[1]])
        p[::count] = wider
        self._follow(oracle, ends, p, held)

    def _follow(self, oracle: Oracle, ends: Ints, p: Floats, held: Flags | bool = False) -> None:
        """`ends` has rows of outputs, levels and sides."""
        if not len(p):
            return
        pool, tilted, (outputs, levels, sides) = oracle.pool, _solver_with_rewards(oracle.solver), ends
        low, high, found = pool.lows[levels], pool.highs[levels], oracle.probe(p)[0]
        if levels.any() and not oracle.effort.refines_inner_cuts:
            return
        # No reward above what the parameters can save would ever be made up.
        saving = np.ptp(self.samples.solutions.objective) * (high - low).sum(1) / (pool.highs[0] - pool.lows[0]).sum()
        most, goal = saving * SIGN[sides] / np.maximum(pool.sizes[outputs], _SMALLEST), np.zeros(len(p), dtype=int)
        reach, last = high - low, np.zeros_like(p)
        shares, rung = np.geomspace(*oracle.effort.rewards[bool(levels.any())]), np.zeros(len(p), dtype=int)
        for _ in shares:
            rewarded, other = _rewarded(tilted, p, found, outputs, shares[rung] * most)
            # A reward too small to pass the end shows nothing, so the next is a larger one.
            scores = SIGN[sides] * oracle.solver.outputs(p, other)[np.arange(len(p)), outputs]
            rung = np.maximum(rung + np.where(scores > pool.score[outputs, levels, sides] + IMPROVED, 1, -1), 0)
            plain = np.hstack([p, 0 * rewarded[:, p.shape[1] :]])
            pulls = (tilted.gradients(plain, found, goal) - tilted.gradients(rewarded, other, goal))[:, : p.shape[1]]
            pulls = np.where((found.solved & other.solved)[:, None] & ~np.array(held), pulls * (high - low), 0)
            pulls[np.abs(pulls) <= STATIONARY * np.abs(pulls).max(axis=1, keepdims=True) + FEASIBLE] = 0
            # A parameter whose pull turns round has its best value in between.
            reach, last = np.where(pulls * last < 0, reach / 2, reach), np.where(pulls, pulls, last)
            target = np.where(reach == high - low, np.where(pulls > 0, high, low), p + np.sign(pulls) * reach)
            target = np.where(pulls, np.clip(target, low, high), p)
            target = pool.cuts.furthest(pulls / np.where(high > low, high - low, 1), levels, target)
            moved = np.flatnonzero((target != p).any(axis=1))
            there = oracle.probe(target[moved], other[moved])[0]
            p[moved[there.solved]], found[moved[there.solved]] = target[moved[there.solved]], there[there.solved]

    def among_ties(self, oracle: Oracle, outputs: Ints) -> None:
        pool = oracle.pool
        rows, levels, sides = np.nonzero(self.open[outputs] & np.isfinite(pool.score[outputs]))
        p = np.array([pool.scenario(packed) for packed in pool.witness[outputs[rows], levels, sides]])
        probe_among_ties(oracle, p, outputs[rows], sides)


def carried(pool: Pool, ends: Ints, wider: Ints) -> Floats:
    """Each end's witness on a wider cut, moved to the same place in its own."""
    (outputs, levels, sides), uncertainty, alphas = ends, pool.cuts.uncertainty, pool.cuts.alphas
    p = np.array([pool.scenario(packed) for packed in pool.witness[outputs, wider, sides]])
    places = uncertainty.place_of(p.reshape(len(wider), pool.lows.shape[1]), alphas[wider])
    return uncertainty.scenario(places, alphas[levels])


def _just_fallen(pool: Pool, outputs: Ints, levels: Ints, sides: Ints) -> Flags:
    """The ends that are no further out than the core's, while the next wider ones are."""
    own, wider, core = (pool.score[outputs, level, sides] for level in (levels, levels - 1, pool.feasible))
    return (own <= core) & ((wider > core) | (levels == 0))


def probe_among_ties(oracle: Oracle, p: Floats, outputs: Ints, sides: Ints) -> None:
    """A slight reward picks the optimum that goes furthest, and the simplex method then stays there."""
    if len(p):
        start = oracle.solver.blank(len(p))
        other = _rewarded(_solver_with_rewards(oracle.solver), p, start, outputs, STATIONARY * SIGN[sides])[1]
        oracle.record(p, oracle.solver.solve(p, other), tentative=True)


def _rewarded(tilted: Solver, p: Floats, start: Solutions, outputs: Ints, rewards: Floats) -> tuple[Floats, Solutions]:
    both = np.hstack([p, np.zeros((len(p), len(tilted.low) - p.shape[1]))])
    both[np.arange(len(p)), p.shape[1] + outputs] = rewards
    first: dict[bytes, int] = {}  # many starts come to the same corner
    rows, twin = np.unique([first.setdefault(row.tobytes(), i) for i, row in enumerate(both)], return_inverse=True)
    return both, tilted.solve(both[rows], start[rows], thorough=HASTY)[twin]
