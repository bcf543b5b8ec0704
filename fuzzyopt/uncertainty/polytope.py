"""Small linear programs over the weights of a cut's vertices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Floats, Ints

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,  # the least that HiGHS takes, so that its answers count as scenarios
    "dual_feasibility_tolerance": 1e-10,
}
_AT_ONCE = 1000  # columns. Starting HiGHS costs more than solving a small program, so several are solved as one


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points w with floor ≤ A·w ≤ ceiling and low ≤ w ≤ high. A has its `entries` at `rows` and `columns`."""

    rows: Ints
    columns: Ints
    entries: Floats
    floor: Floats
    ceiling: Floats
    low: Floats
    high: Floats

    @classmethod
    def box(cls, low: Floats, high: Floats) -> "Polytope":
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), np.zeros(0), low, high)

    @classmethod
    def product(cls, parts: Sequence["Polytope"]) -> "Polytope":
        sizes = np.array([(len(part.floor), len(part.low)) for part in parts])
        moved = [
            replace(part, rows=part.rows + rows, columns=part.columns + columns)
            for part, (rows, columns) in zip(parts, sizes.cumsum(axis=0) - sizes, strict=True)
        ]
        return cls(**{name: np.concatenate([vars(part)[name] for part in moved]) for name in vars(parts[0])})

    def with_rows(self, matrix: Floats, floor: Floats, ceiling: Floats) -> "Polytope":
        rows, columns = np.nonzero(matrix)
        new = {"rows": rows + len(self.floor), "columns": columns, "entries": matrix[rows, columns]}
        new |= {"floor": floor, "ceiling": ceiling}
        return replace(self, **{name: np.append(vars(self)[name], part) for name, part in new.items()})

    def furthest(self, gains: Floats) -> Floats:
        """The point with the greatest gains·w; NaN if there is none."""
        import highspy

        highs, order, nothing = highspy.Highs(), np.argsort(self.rows, kind="stable"), np.zeros(0, dtype=np.int32)
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        starts, columns = np.searchsorted(self.rows[order], np.arange(len(self.floor))), self.columns[order]
        highs.addCols(len(gains), -gains, self.low, self.high, 0, nothing, nothing, np.zeros(0))
        highs.addRows(len(starts), self.floor, self.ceiling, len(order), starts, columns, self.entries[order])
        if highs.run() == highspy.HighsStatus.kError:  # someone has given its one pool of threads another size
            highs.setOptionValue("threads", 0)
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.nan * gains
        return np.clip(highs.getSolution().col_value, self.low, self.high)

    def moves_from(self, w: Floats) -> "Polytope":
        """The rises, and then the falls, that take w into the polytope."""
        at = np.bincount(self.rows, self.entries * w[self.columns], len(self.floor))
        columns, entries = np.append(self.columns, self.columns + len(w)), np.append(self.entries, -self.entries)
        room = np.maximum(np.append(self.high - w, w - self.low), 0)
        return Polytope(np.tile(self.rows, 2), columns, entries, self.floor - at, self.ceiling - at, 0 * room, room)

    def maximin(self, slopes: Floats, values: Floats) -> Floats:
        """The point at which the least of the planes values + slopes·w is greatest."""
        size, free = np.abs(slopes).max() or 1.0, np.full(len(values), np.inf)
        lifted = Polytope.product([self, Polytope.box(-free[:1], free[:1])])
        planes = np.column_stack([-slopes / size, np.ones(len(values))]), -free, (values - values.min()) / size
        return lifted.with_rows(*planes).furthest(np.append(0 * self.low, 1))[:-1]


def each_furthest(polytopes: Sequence[Polytope], gains: Floats) -> Floats:
    """For polytopes of one size, each with its own row of gains."""
    step, sizes = max(_AT_ONCE // gains.shape[1], 1), np.abs(gains).max(axis=1, keepdims=True)
    gains = gains / np.where(sizes > 0, sizes, 1)
    batches = (slice(k, k + step) for k in range(0, len(gains), step))
    found = [Polytope.product(polytopes[some]).furthest(gains[some].ravel()) for some in batches]
    return np.concatenate([np.zeros(0), *found]).reshape(gains.shape)
