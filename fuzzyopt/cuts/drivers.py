"""Which parameters make an output wide: how the gap between its two witnesses at α = 0 splits among them."""

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.search.sampling import NEGLIGIBLE
from fuzzyopt.tolerances import FEASIBLE

_MOST_LISTED = 10
_LEAST_SHARE = 1e-4  # a parameter with less of the width is not listed
_FEW = 12


def _by_swaps(oracle: Oracle, output: int, ends: Floats) -> Floats:
    """The change from giving one parameter of a witness the other witness's value. This sees jumps too."""
    solver, swap = oracle.solver, np.eye(ends.shape[1], dtype=bool)
    p = np.vstack([np.where(swap, ends[1], ends[0]), np.where(swap, ends[0], ends[1])])
    values = solver.outputs(p, oracle.solve(p))[:, output].reshape(2, -1)
    lower, upper = oracle.pool.score[output, 0] * (-1, 1)
    return np.nan_to_num(np.abs(values - [[lower], [upper]]), posinf=0).sum(axis=0)


def _by_gradients(oracle: Oracle, outputs: Ints, ends: Floats) -> Floats:
    solver, p = oracle.solver, ends.reshape(-1, ends.shape[2])
    found = oracle.solve(p)
    gradients = solver.gradients(p, found, np.repeat(outputs, 2)).reshape(ends.shape)
    return np.abs(gradients).sum(axis=1) * np.abs(ends[:, 1] - ends[:, 0])


def drivers(oracle: Oracle) -> dict[int, dict[int, float]]:
    """For each output with a finite width, its main parameters and their fractions."""
    solver, pool, found = oracle.solver, oracle.pool, {}
    with np.errstate(all="ignore"):
        width = pool.score[:, 0].sum(axis=1)
        outputs = np.flatnonzero(
            np.isfinite(width) & (width > FEASIBLE * np.abs(pool.score[:, 0]).max(axis=1) + NEGLIGIBLE)
        )
        for first in range(0, 0 if solver.settings.late else len(outputs), 32):
            some = outputs[first : first + 32]
            ends = np.array([[pool.scenario(packed) for packed in pool.witness[k, 0]] for k in some])
            weights = _by_gradients(oracle, some, ends)
            for output, pair, weight in zip(some.tolist(), ends, weights, strict=True):
                smooth = 0.5 < weight.sum() / (2 * width[output]) < 2
                if not smooth and pair.shape[1] <= _FEW and oracle.effort.cheap:
                    weight = _by_swaps(oracle, output, pair)
                if not weight.sum() > 0:
                    weight = 1.0 * (pair[0] != pair[1])
                shares = weight / weight.sum()
                main = np.argsort(-shares, kind="stable")[:_MOST_LISTED]
                found[output] = {int(j): float(shares[j]) for j in main if shares[j] > _LEAST_SHARE}
    return found
