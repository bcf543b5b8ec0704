"""Certificates that a linear program, min cᵀx with low ≤ Ax ≤ high and lb ≤ x ≤ ub, has no optimum."""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.tolerances import FEASIBLE, HUGE, ROUNDING


def _cancelled(index: Ints, terms: Floats, size: int) -> Floats:
    """Sums of terms by index, with 0 where the terms cancel."""
    total = np.bincount(index, terms, size)
    return np.where(np.abs(total) > FEASIBLE * np.bincount(index, np.abs(terms), size), total, 0)


def _denoised(ray: Floats) -> Floats:
    return np.where(np.abs(ray) > ROUNDING * np.abs(ray).max(initial=0), ray, 0)


def _greatest(weights: Floats, low: Floats, high: Floats) -> float:
    ends = np.where(weights > 0, high, low)[weights != 0]
    return float(weights[weights != 0] @ ends) if (np.abs(ends) < HUGE).all() else np.inf


@dataclass(frozen=True, eq=False)
class LinearProgram:
    cost: Floats
    rows: Ints
    columns: Ints
    values: Floats
    low: Floats
    high: Floats
    lb: Floats
    ub: Floats

    def is_refuted_by(self, y: Floats) -> bool:
        """Farkas: the rows' limits ask more of yᵀAx than any x within its bounds gives."""
        y = _denoised(y)
        combined = _cancelled(self.columns, y[self.rows] * self.values, len(self.lb))
        return _greatest(combined, self.lb, self.ub) + _greatest(-y, self.low, self.high) < 0

    def falls_along(self, ray: Floats) -> bool:
        """The cost falls along the ray, and no row or bound stands in its way."""
        ray = _denoised(ray)
        moves = np.append(ray, _cancelled(self.rows, self.values * ray[self.columns], len(self.low)))
        ahead = np.where(moves > 0, np.append(self.ub, self.high), -np.append(self.lb, self.low))
        slope = _cancelled(np.zeros(len(ray), dtype=int), self.cost * ray, 1)[0]
        return bool(slope < 0 and (ahead[moves != 0] >= HUGE).all())
