"""A bound on the worst optimum of a cut, where the optimum with the integers held is convex in some parameters.

The other parameters have known directions, and sit at their worse ends. Integers that are feasible at every corner of a
box are then feasible all over it, and cost no more inside than at its dearest corner. The true optimum costs no more
than they do. Where that bound is above the worst cost found, the box is split, and each part tries its own integers.
"""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.tolerances import FEASIBLE, PROOF
from fuzzyopt.uncertainty.box import corners


@dataclass(frozen=True, eq=False)
class _Part:
    level: int
    low: Floats
    high: Floats
    corner: Floats  # whose optimal integers are tried
    retried: bool = False


def worst_bounds(oracle: Oracle, levels: Ints, side: int) -> Floats:
    """For each level, a cost that no scenario's optimum passes, or inf. Parameters are as in `oracle.worse`."""
    solver, pool, goal = oracle.solver, oracle.pool, oracle.solver.program.objective_output
    assert goal is not None
    centre = (pool.lows[levels[-1]] + pool.highs[levels[-1]]) / 2
    rising = solver.program.sense * solver.gradients(centre[None], oracle.anchor, np.array([goal]))[0] >= 0
    bounds, spent = np.full(len(pool.lows), -np.inf), np.zeros(len(pool.lows), dtype=int)

    def part(level: int, low: Floats, high: Floats) -> _Part:
        return _Part(level, low, high, np.where(rising, high, low))

    def halves(whole: _Part) -> list[_Part]:
        widest = np.arange(len(centre)) == np.nanargmax((whole.high - whole.low) / (solver.high - solver.low))
        middle = (whole.low + whole.high) / 2
        below, above = np.where(widest, middle, whole.high), np.where(widest, middle, whole.low)
        return [part(whole.level, whole.low, below), part(whole.level, above, whole.high)]

    parts = [part(level, *oracle.worse_face(level, 1)) for level in levels[::-1].tolist()]
    while parts and not solver.settings.late:
        found, vertices = (
            oracle.probe(np.array([each.corner for each in parts]))[0],
            [corners(each.low, each.high) for each in parts],
        )
        owner = np.repeat(np.arange(len(parts)), list(map(len, vertices)))
        held, tried = np.full(len(owner), np.inf), found.solved[owner]
        held[tried] = np.nan_to_num(
            solver.holding(np.vstack(vertices)[tried], found[owner[tried]]).objective, nan=np.inf, posinf=np.inf
        )
        waiting = []
        for i, each in enumerate(parts):
            costs, worst = held[owner == i], pool.score[goal, each.level, side]
            spent[each.level] += 1
            if costs.max() <= worst + (PROOF * abs(worst) + FEASIBLE * min(pool.sizes[goal], 1)) / 2:
                bounds[each.level] = max(bounds[each.level], costs.max())
            elif found.solved[i] and not each.retried:
                waiting.append(replace(each, corner=vertices[i][costs.argmax()], retried=True))
            elif found.solved[i] and spent[each.level] < oracle.effort.splits and len(costs) > 1:
                with np.errstate(invalid="ignore"):
                    waiting += halves(each)
            else:
                bounds[each.level] = np.inf
        parts = [each for each in waiting if bounds[each.level] < np.inf]
    bounds[[each.level for each in parts]] = np.inf
    return bounds[levels]
