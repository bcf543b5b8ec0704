"""Bounds on the optimum over a cut that is less than its box. Parameters of known direction sit at their corner.

Both arguments hold on the cut's convex hull, and so on the cut.
"""

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.proofs.affine import Gradients
from fuzzyopt.tolerances import FEASIBLE, PROOF

_MOST_CORNERS, _MOST_DEAR_CORNERS = 200, 24  # of one cut, where a solve is cheap and where it is not
_MOST_PLANES = 150  # new ones for one cut


def _corners(oracle: Oracle, level: int, sign: int) -> Floats | None:
    cuts, most = oracle.pool.cuts, _MOST_CORNERS if oracle.effort.cheap else _MOST_DEAR_CORNERS
    if oracle.solver.settings.late:
        return None
    return cuts.uncertainty.corners(cuts.alphas[level], *oracle.worse_face(level, sign), most)


def least_at_corners(oracle: Oracle, level: int) -> float:
    """Where the optimum is concave in the other parameters, its least value is at a vertex. −inf if they are many."""
    if (p := _corners(oracle, level, -1)) is None:
        return -np.inf
    found = oracle.probe_globally(p)[0]
    return float(np.nan_to_num(np.where(found.solved, found.objective - found.gap, np.nan).min(), nan=-np.inf))


def greatest_at_corners(oracle: Oracle, level: int) -> float:
    """Where it is convex with the integers held, none is dearer than those of the worst vertex are at any vertex."""
    if (p := _corners(oracle, level, 1)) is None or not (found := oracle.probe(p)[0]).solved.all():
        return np.inf
    if oracle.solver.mixed:
        found = oracle.solver.holding(p, found[[int(found.objective.argmax())]].repeated(len(p)))
    return float(found.objective.max()) if found.solved.all() else np.inf


def greatest_by_planes(oracle: Oracle, levels: Ints) -> Floats:
    """Kelley's method, where the other parameters are only prices. For each of some rising levels, a bound or inf.

    The cost of any feasible solution is a plane in the prices, which lies above the optimum. The highest point under
    all the planes so far bounds the worst optimum, and is the next scenario to solve. A solution for the worse corner
    of one cut is feasible at that of each narrower cut, so its plane serves them too.
    """
    solver, cuts, bounds = oracle.solver, oracle.pool.cuts, np.full(len(levels), np.inf)
    uncertainty, cost = cuts.uncertainty, Gradients(solver.program, solver.program.objective)
    known, place = np.zeros((0, len(solver.program.start))), np.full(len(uncertainty), 0.5)
    for k, level in enumerate(levels.tolist()):
        alpha, (low, high) = cuts.alphas[level], oracle.worse_face(level, 1)
        p, worst, tried = np.clip(uncertainty.scenario(place, alpha), low, high), -np.inf, set[bytes]()
        while len(tried) < _MOST_PLANES and p.tobytes() not in tried and not solver.settings.late:
            tried.add(p.tobytes())
            if not (found := oracle.probe(p[None])[0]).solved[0]:
                break
            if found.objective[0] > worst:
                worst, place = found.objective[0], uncertainty.place_of(p, alpha)
            known = np.unique(np.vstack([known, found.x[:, : known.shape[1]]]), axis=0)
            values, slopes = cost(known, np.tile(p, (len(known), 1)))
            slopes = np.where(high > low, slopes, 0)
            if not np.isfinite(values + slopes.sum(axis=1)).all():
                break
            if (top := uncertainty.maximin(slopes, values, alpha, low, high, p, np.inf)) is None:
                break
            bounds[k] = (values + slopes @ (top - p)).min()
            if bounds[k] - worst <= (PROOF * abs(worst) + FEASIBLE) / 10:
                break
            p = np.clip(uncertainty.within(top, alpha), low, high)
    return bounds
