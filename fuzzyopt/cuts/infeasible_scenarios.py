"""The scenario of a cut whose constraints are hardest to meet: the greatest optimum of an elastic program."""

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.feasible_set import elastic
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.levels import NestedCuts


def hardest_scenarios(solver: Solver, cuts: NestedCuts, x: Floats, eased: Flags | None = None) -> Floats:
    """One for each cut. The rows that give way are `eased`, or else those with fuzzy parameters."""
    stretched = solver.derived(elastic(solver, x, solver.structure.fuzzy_rows if eased is None else eased))
    seed = cuts.within((cuts.lows[-1] + cuts.highs[-1]) / 2, -1)
    anchor = stretched.solve(seed[None])
    if not anchor.solved[0]:
        return seed[None]
    pool = Search(stretched, cuts, sides=(1,)).run(seed, anchor).pool
    return np.array([pool.scenario(packed) for packed in pool.witness[0, :, 1]])


def probe_hardest(oracle: Oracle) -> None:
    """Solve the scenario of each cut that is nearest to being infeasible, or furthest past it."""
    solver, pool = oracle.solver, oracle.pool
    top = min(pool.feasible, len(pool.lows) - 1)
    if not solver.structure.fuzzy_rows.any() or top < 0 or pool.no_value.min() >= top:
        return
    uncertainty, alphas = pool.cuts.uncertainty, pool.cuts.alphas
    tightening = uncertainty.settled(solver.structure.tightening)
    if not np.isnan(tightening)[pool.highs[0] > pool.lows[0]].any():
        # Where a parameter does not matter, take the corner that the objective's proof has solved already.
        harder = np.where(tightening == 0, solver.structure.objective_slopes, tightening) > 0
        hardest = uncertainty.maximise(np.where(harder, 1.0, -1.0), alphas)
        for level in range(top + 1):
            if oracle.probe(hardest[level : level + 1])[0].solved[0]:
                return
        return
    if oracle.feasible_set.discrete:  # nearly any scenario will do, and to branch on the elastic program is hopeless
        places = np.random.default_rng(solver.settings.seed).random((top + 1, len(tightening)))
        oracle.probe(uncertainty.scenario(places, alphas[: top + 1]))
        return
    # Most models are feasible throughout, which the widest cut alone can show.
    for levels in (slice(0, 1), slice(1, top + 1))[: 2 if top else 1]:
        oracle.probe(hardest_scenarios(solver, NestedCuts(uncertainty, alphas[levels]), oracle.anchor.x[0]))
        if pool.no_value.max() < 0:
            return
