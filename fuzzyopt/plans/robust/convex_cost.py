"""A plan's cost that is convex in the parameters of unknown direction, together with the recourse.

Its best end is then one convex program, and its worst end is at a corner.
"""

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.proofs.joint import Joint
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.box import corners

_ALWAYS_ALL = 4  # up to this many parameters, every cut tries every corner
_FIRST_ALL = 8  # and up to this many, a cut with no neighbours does
_STARTS = 48  # random corners to climb from, where there are more
_KEPT = 3  # of the worst corners, as starts for the neighbouring cuts


class ConvexCost:
    def __init__(self, solver: Solver, joint: Joint, worse: Floats, anchor: Solutions) -> None:
        self._solver, self.joint, self._anchor = solver, joint, anchor
        self._unknown, self._high = np.isnan(worse), worse > 0

    def starts(self, neighbours: list[Flags]) -> tuple[Flags, bool]:
        """Corners to try, as masks of the parameters that are high, and whether they are all the corners."""
        count = int(self._unknown.sum())
        if count <= (_ALWAYS_ALL if neighbours else _FIRST_ALL):
            return corners(1.0 * self._high, 1.0 * (self._high | self._unknown)) > 0, True
        if neighbours:
            return np.unique(np.vstack(neighbours), axis=0), False
        random = np.random.default_rng(self._solver.settings.seed)
        chosen = random.random((_STARTS, len(self._high))) < np.linspace(0, 1, _STARTS)[:, None]
        return self._high | (self._unknown & chosen), False

    def worst(self, lows: Floats, highs: Floats, starts: list[Flags], climb: bool) -> list[tuple[float, Flags]]:
        """For each cut, the greatest cost (NaN if a corner has none) and its best few corners, the worst first."""
        solver, owner = self._solver, np.repeat(np.arange(len(starts)), list(map(len, starts)))
        seen: list[dict[bytes, float]] = [{} for _ in starts]
        masks = np.vstack(starts)
        while len(masks):
            p = np.where(masks, highs[owner], lows[owner])
            found = solver.solve(p, self._anchor.repeated(len(p)))
            for i, mask, cost in zip(owner, masks, found.objective.tolist(), strict=True):
                seen[i][mask.tobytes()] = cost
            if not climb:
                break
            # A convex function is at least as high at the corner that its gradient points to.
            gradients = solver.gradients(p, found, np.zeros(len(p), dtype=int))
            masks = np.where(self._unknown & (gradients != 0) & found.solved[:, None], gradients > 0, masks)
            fresh = {(i, mask.tobytes()): k for k, (i, mask) in enumerate(zip(owner, masks, strict=True))}
            rows = [k for (i, key), k in fresh.items() if key not in seen[i]]
            owner, masks = owner[rows], masks[rows]
        tops = (sorted(costs, key=costs.__getitem__, reverse=True)[:_KEPT] for costs in seen)
        return [
            (float(np.max(list(costs.values()))), np.array([np.frombuffer(key, dtype=bool) for key in top]))
            for costs, top in zip(seen, tops, strict=True)
        ]
