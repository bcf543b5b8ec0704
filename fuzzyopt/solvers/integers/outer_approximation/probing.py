"""What each binary does to the variables that it switches, in one scenario.

A continuous variable that shares a row with one binary alone is *owned* by it. Propagating bounds with that binary at 0
and at 1 gives the variable two intervals. A row that holds the variables of only one owner then gets, for each of the
two values, the tightest limit that those intervals allow. So x ≤ M·z with x ≤ u becomes x ≤ u·z, however large M is.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints, least
from fuzzyopt.tolerances import BROKEN, FEASIBLE, ROUNDING

_SHORT = 3  # entries of a row along which ownership spreads
_PASSES = 2  # of propagation: one for the owned variables, and one for those that follow them


@dataclass(frozen=True, eq=False)
class Rows:
    """low ≤ matrix·x ≤ high, with the matrix as entries in the order of the rows."""

    row: Ints
    column: Ints
    value: Floats
    low: Floats
    high: Floats

    def only(self, kept: Flags) -> "Rows":
        mine = kept[self.row]
        row = (np.cumsum(kept) - 1)[self.row[mine]]
        return Rows(row, self.column[mine], self.value[mine], self.low[kept], self.high[kept])

    def __add__(self, other: "Rows") -> "Rows":
        shifted = other.row + len(self.low), other.column, other.value, other.low, other.high
        return Rows(*map(np.append, (self.row, self.column, self.value, self.low, self.high), shifted))

    def sums(self, by_entry: Floats) -> Floats:
        return np.bincount(self.row, by_entry, len(self.low))

    def excess(self, x: Floats) -> Floats:
        """By how much each row passes its limit, for the size of its terms."""
        parts = self.value * x[self.column]
        body = self.sums(parts)
        return np.asarray(
            np.maximum(body - self.high, self.low - body) / (self.sums(np.abs(parts)) + FEASIBLE / BROKEN)
        )


def tightened(rows: Rows, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The bounds that each row implies for each of its variables, given the bounds of its others."""
    ends = low[rows.column], high[rows.column]
    low, high = low.copy(), high.copy()
    for slope, limit in ((rows.value, rows.high), (-rows.value, -rows.low)):
        own = least(slope, *ends)
        endless = np.isinf(own)
        own[endless] = 0
        room = (limit - rows.sums(own) + ROUNDING * rows.sums(np.abs(own)))[rows.row] + own
        end, usable = room / slope, rows.sums(endless)[rows.row] == endless
        np.fmin.at(high, rows.column, np.where(usable & (slope > 0), end, np.inf))
        np.fmax.at(low, rows.column, np.where(usable & (slope < 0), end, -np.inf))
    return low, high


def crossed(low: Floats, high: Floats) -> Flags:
    """Where no value is left, by more than the check of an answer would forgive."""
    return np.asarray(low - high > BROKEN * (1 + np.abs(low) + np.abs(high)))


@dataclass(frozen=True, eq=False)
class Probed:
    rows: Rows
    low: Floats
    high: Floats
    lows: Floats
    highs: Floats
    """(2, variables): the bounds when the owner is 0, and when it is 1."""


class Probing:
    def __init__(self, row: Ints, column: Ints, linear: Flags, integer: Flags, binary: Flags) -> None:
        """The entries of all rows, of which only the `linear` ones are probed."""
        self._linear, self._integer, self._binary, count = linear, integer, binary, len(linear)
        owner, length = np.where(binary, np.arange(len(binary)), -1), np.bincount(row, minlength=count)
        for longest in (2, _SHORT):
            of_row = np.where(linear & (length <= longest), sole(row, owner[column], count), -1)
            owner = np.where((owner >= 0) | integer, owner, sole(column, of_row[row], len(owner)))
        self.owner = owner
        """Of each variable: a binary, or −1. A binary owns itself."""
        self._switch = np.where(linear & (length > 1), sole(row, owner[column], count), -1)
        lacking = np.flatnonzero((self._switch >= 0) & (np.bincount(row, binary[column], count) == 0))
        row, column = np.append(row, lacking), np.append(column, self._switch[lacking])
        self._order, self._added = np.argsort(row, kind="stable"), np.zeros(len(lacking))
        self._row, self._column = row[self._order], column[self._order]

    def probe(self, values: Floats, row_low: Floats, row_high: Floats, low: Floats, high: Floats) -> Probed | None:
        """The strengthened rows and bounds, or None if the linear rows have no solution."""
        rows = Rows(self._row, self._column, np.append(values, self._added)[self._order], row_low, row_high)
        linear, local, owned = rows.only(self._linear), rows.only(self._switch >= 0), self.owner >= 0
        low, high = tightened(linear, low, high)
        low = np.where(self._integer, np.ceil(low - BROKEN * (1 + np.abs(low))), low)
        high = np.where(self._integer, np.floor(high + BROKEN * (1 + np.abs(high))), high)
        lows, highs, barred = np.tile(low, (2, 1)), np.tile(high, (2, 1)), np.zeros((2, len(low)), dtype=bool)
        for state in (0, 1):
            lows[state, self._binary] = highs[state, self._binary] = state
            for _ in range(_PASSES):
                near, far = tightened(local, lows[state], highs[state])
                moved = owned & ~self._binary
                lows[state, moved], highs[state, moved] = near[moved], far[moved]
            barred[state, self.owner[owned & crossed(lows[state], highs[state])]] = True
        low, high = np.where(barred[0], 1, low), np.where(barred[1], 0, high)
        if (
            crossed(low, high).any()
            or ((linear.excess(np.zeros(len(low))) > BROKEN) & (linear.sums(linear.value != 0) == 0)).any()
        ):
            return None
        for state in (0, 1):  # a value that is ruled out needs no interval of its own
            same = owned & ~self._binary & barred[state, self.owner]
            lows[state, same], highs[state, same] = lows[1 - state, same], highs[1 - state, same]
        lows, highs = np.minimum(lows, highs), np.maximum(lows, highs)
        low, high = np.where(self._binary, low, lows.min(axis=0)), np.where(self._binary, high, highs.max(axis=0))
        return Probed(self._lifted(rows, lows, highs), low, high, lows, highs)

    def _lifted(self, rows: Rows, lows: Floats, highs: Floats) -> Rows:
        """a·x + c·z ≤ b becomes a·x ≤ r₀ + (r₁ − r₀)·z, where r is the most that a·x can be at each value of z."""
        chosen = (self._switch >= 0) & (np.isinf(rows.low) != np.isinf(rows.high))
        sign, on_switch = np.where(np.isinf(rows.low), 1.0, -1.0), rows.column == self._switch[rows.row]
        slope, limit = sign[rows.row] * rows.value, np.where(sign > 0, rows.high, -rows.low)
        others, own = np.where(on_switch, 0, slope), rows.sums(slope * on_switch)
        off, on = (
            np.minimum(
                limit - state * own, -rows.sums(least(-others, lows[state, rows.column], highs[state, rows.column]))
            )
            for state in (0, 1)
        )
        value = np.where(on_switch & chosen[rows.row], (sign * (off - on))[rows.row], rows.value)
        low, high = np.where(chosen & (sign < 0), -off, rows.low), np.where(chosen & (sign > 0), off, rows.high)
        return Rows(rows.row, rows.column, value, low, high)


def sole(groups: Ints, labels: Ints, count: int) -> Ints:
    """For each group, the one label other than −1 that its members have; −1 if there is none, or several."""
    most, fewest = np.full(count, -1), np.full(count, np.iinfo(int).max)
    np.maximum.at(most, groups, labels)
    np.minimum.at(fewest, groups[labels >= 0], labels[labels >= 0])
    return np.where(most == fewest, most, -1)
