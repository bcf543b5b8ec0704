"""What every solver returns: one row per scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats

SOLVED, INFEASIBLE, UNBOUNDED, FAILED = 0, 1, 2, 3
HASTY = -1
"""The least `thorough` solve, for a caller that needs a good point and no proof."""
FAR = 1e18  # the x of an unbounded scenario lies this far along its ray


@dataclass(frozen=True, eq=False)
class Solutions:
    """Views of one table, so that rows are cheap to copy, select and store."""

    table: Floats
    size: int  # the number of variables, integers included

    @classmethod
    def blank(cls, count: int, size: int, rows: int) -> Solutions:
        """Failed solutions, for a program with this many variables and coupling rows."""
        blank = cls(np.zeros((count, 3 + 2 * size + 2 * rows)), size)
        blank.status[:], blank.objective[:], blank.x[:] = FAILED, np.nan, np.nan
        return blank

    @classmethod
    def joined(cls, parts: Sequence[Solutions]) -> Solutions:
        return cls(np.concatenate([part.table for part in parts]), parts[0].size)

    def copy(self) -> Solutions:
        return Solutions(self.table.copy(), self.size)

    def repeated(self, count: int) -> Solutions:
        """The first row, as a start for several scenarios."""
        return Solutions(np.repeat(self.table[:1], count, axis=0), self.size)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, which: Any) -> Solutions:
        return Solutions(np.atleast_2d(self.table[which]), self.size)

    def __setitem__(self, which: Any, other: Solutions) -> None:
        self.table[which] = other.table

    @property
    def status(self) -> Floats:
        return self.table[:, 0]

    @property
    def solved(self) -> Flags:
        return self.table[:, 0] == SOLVED

    @property
    def objective(self) -> Floats:
        return self.table[:, 1]

    @property
    def gap(self) -> Floats:
        """How far the objective may be above the global optimum: 0 if proved, more if the time limit stopped
        the solve, and NaN if nothing is known."""
        return self.table[:, 2]

    @property
    def cut_short(self) -> Flags:
        return self.solved & (self.gap > 0)

    @property
    def x(self) -> Floats:
        return self.table[:, 3 : 3 + self.size]

    @property
    def side(self) -> Floats:
        """The bound that holds each variable: −1 the lower, 1 the upper, 0 neither."""
        return self.table[:, 3 + self.size : 3 + 2 * self.size]

    @property
    def multipliers(self) -> Floats:
        """Of the coupling rows: positive at an upper limit, negative at a lower one."""
        return self.table[:, 3 + 2 * self.size :: 2]

    @property
    def row_side(self) -> Floats:
        return self.table[:, 4 + 2 * self.size :: 2]

    def best_of(self, group: int) -> Solutions:
        """The best of each run of `group` rows. An earlier row wins a tie; infeasible only if all of them are."""
        status = self.status.reshape(-1, group)
        objective = np.where(status == SOLVED, self.objective.reshape(-1, group), np.inf)
        objective[status == UNBOUNDED] = -np.inf
        least = objective.min(axis=1, keepdims=True)
        tied = objective <= least + 1e-13 * np.abs(np.where(np.isfinite(least), least, 0))
        choice = np.where(least[:, 0] == np.inf, (status == FAILED).argmax(axis=1), tied.argmax(axis=1))
        return self[np.arange(len(status)) * group + choice]
