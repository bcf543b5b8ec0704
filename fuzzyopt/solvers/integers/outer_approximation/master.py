"""The linear program of the outer approximation. Its points of tangency and its basis last from scenario to scenario.

HiGHS only proposes. A bound is worked out here from its multipliers, by weak duality, and so is a claim that there is
no solution.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats, least
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.separable import Separable
from fuzzyopt.program.structure import entries
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.backends.highs import run, simplex
from fuzzyopt.solvers.integers.outer_approximation.probing import Probing, Rows
from fuzzyopt.solvers.integers.outer_approximation.tangents import Tangents
from fuzzyopt.tolerances import BROKEN, FEASIBLE, STATIONARY

_SPREAD = (0.05, 0.5, 0.95)  # places of the first cuts within a bounded range
_REACH = (0.25, 4.0, 256.0)  # and their distances from the one end of another
_AROUND = (-0.04, 0.0, 0.04)  # offsets of those about the last scenario's optimum, for a variable's size
_LONG = 20  # where more rows than this have more entries than this, each is added only once it is broken
_AT_ONCE = 3  # and only the few that are broken the most
_SLIGHT = 0.1  # a cut that gains less than this fraction of the average is not worth a row


@dataclass(frozen=True, eq=False)
class Vertex:
    """An answer of the linear program. The bound is +inf if it has no solution, and −inf if nothing is known."""

    bound: float
    x: Floats
    reduced: Floats
    prices: Floats


@dataclass(eq=False)
class Warm:
    """What one scenario leaves for the next: where the cuts were last made, and the basis of its first program."""

    point: Any = np.nan
    basis: Any = None

    def __getstate__(self) -> tuple[Any, Any]:
        basis = self.basis
        return self.point, basis and [[int(each) for each in part] for part in (basis.col_status, basis.row_status)]

    def __setstate__(self, state: tuple[Any, Any]) -> None:
        from highspy import HighsBasis, HighsBasisStatus

        self.point, self.basis = state[0], state[1] and HighsBasis()
        if basis := self.basis:
            basis.col_status, basis.row_status = ([HighsBasisStatus(each) for each in part] for part in state[1])
            basis.valid, basis.alien = True, False


class Master:
    def __init__(self, form: Separable) -> None:
        self.form, self._size, self._highs = form, len(form.integer), simplex()
        for side in ("primal", "dual"):
            self._highs.setOptionValue(f"{side}_feasibility_tolerance", FEASIBLE)
        self._data = Batched([form.p], [form.matrix, form.offset, form.weights])
        row, variable = entries(form.matrix)
        self._row = np.append(row, form.term_rows)
        self._column = np.append(variable, self._size + np.arange(len(form.term_rows)))
        self._costly, linear = self._row == 0, ~np.isin(np.arange(len(form.low)), [0, *form.term_rows])
        own = row > 0
        binary = form.integer & (form.x_low >= 0) & (form.x_high <= 1)
        self._own = np.append(own, np.zeros(len(form.term_rows), dtype=bool))
        self._probing = Probing(row[own], variable[own], linear, form.integer, binary)
        self._tangents = Tangents(form, self._probing, row[own], variable[own], linear)
        length = np.bincount(row, minlength=len(linear))
        self._lazy = linear & (length > _LONG) & (np.isinf(form.low) != np.isinf(form.high))
        self._lazy &= self._lazy.sum() > _LONG
        self._kept = ~linear | ((length > 1) & ~self._lazy)  # a row with one entry has become a bound
        self._kept[0] = False
        self.integers = np.flatnonzero(form.integer).astype(np.int32)
        self.constant = self.work = 0.0
        """The part of the cost that no variable changes, and the count of linear programs so far."""

    def load(self, p: Floats, warm: Warm) -> float:
        """Begin a scenario. Returns +inf if it plainly has no solution, −inf if it cannot be written, and else 0."""
        form, tangents = self.form, self._tangents
        matrix, offset, weights = self._data.one(p)
        weights[weights == 0], self._warm = 1, warm
        self._units = np.where(np.isfinite(form.low[form.term_rows]), -weights, weights)
        values = np.append(matrix, self._units)
        if not np.isfinite(values.sum() + offset.sum()):
            return -np.inf
        probed = self._probing.probe(values[self._own], form.low - offset, form.high - offset, form.x_low, form.x_high)
        if probed is None:
            return np.inf
        tangents.enter(p, probed, weights)
        own, bent = probed.rows, form.term_rows > 0
        row = np.append(own.row, form.term_rows[bent])
        order = np.argsort(row, kind="stable")
        column, value = (
            np.append(own.column, self._size + np.flatnonzero(bent)),
            np.append(own.value, self._units[bent]),
        )
        self._model = self._rows = Rows(row[order], column[order], value[order], own.low, own.high).only(self._kept)
        self._waiting = own.only(self._lazy)
        self._bent = (np.cumsum(self._kept) - 1)[form.term_rows[bent]]
        free = np.full(tangents.count, np.inf)
        self.low, self.high = np.append(probed.low, -free), np.append(probed.high, free)
        self._cost, self.constant = (
            np.bincount(self._column[self._costly], values[self._costly], len(self.low)),
            offset[0],
        )
        self._unit = cost_unit(self._cost)
        for point in self._first_points() if tangents.count else ():
            self._rows += tangents.rows(tangents.at(point))
        rows, kinds = self._rows, np.zeros(len(self.low), dtype=np.int32)
        sizes, limits = (len(kinds), len(rows.low), len(rows.value)), (self.low, self.high, rows.low, rows.high)
        if (
            self._highs.passModel(*sizes, 2, 1, 0.0, self._cost / self._unit, *limits, *_packed(rows), kinds).name
            == "kError"
        ):
            return -np.inf
        if warm.basis:
            self._highs.setBasis(warm.basis)
        self._first = True
        return 0.0

    def _first_points(self) -> Floats:
        low, high = self._tangents.low, self._tangents.high
        spread, reach = np.array(_SPREAD)[:, None], np.array(_REACH)[:, None]
        endless = np.where(
            np.isfinite(low), low + reach, np.where(np.isfinite(high), high - reach, (spread - 0.5) * reach[-1])
        )
        points = np.where(high - low < reach[-1], low + spread * (high - low), np.clip(endless, low, high))
        self._warm.point = np.clip(np.where(np.isnan(self._warm.point), points[1], self._warm.point), low, high)
        around = self._warm.point + np.array(_AROUND)[:, None] * np.abs(self._warm.point)
        return np.vstack([points, np.clip(around, low, high)])

    def solve(self, low: Floats, high: Floats) -> Vertex:
        """With other bounds on the integers."""
        clock.tick()
        self.low[self.integers], self.high[self.integers] = low, high
        self._highs.changeColsBounds(len(low), self.integers, low, high)
        if (vertex := self._vertex()).bound == -np.inf:  # rounding may have built up in the factors of the basis
            self._highs.clearSolver()
            vertex = self._vertex()
        if self._first and len(vertex.x):
            self._warm.basis = self._highs.getBasis()
        self._first = False
        return vertex

    def _vertex(self) -> Vertex:
        highs, status, nothing = self._highs, run(self._highs), np.zeros(0)
        self.work += 1
        if status == "kOptimal":
            solution = highs.getSolution()
            x, prices = np.array(solution.col_value), np.array(solution.row_dual) * self._unit
            bound, reduced = self._dual(self._cost, prices, x)
            return Vertex(bound + self.constant, x, reduced, prices)
        refuted = False
        if highs.getDualRayExist()[1]:
            ray, origin = np.asarray(highs.getDualRay()[2]), np.zeros(len(self.low))
            refuted = self._dual(origin, ray * self._unit / np.abs(ray).max(), origin)[0] > FEASIBLE * self._unit / 2
        return Vertex(np.inf if refuted else -np.inf, nothing, nothing, nothing)

    def _dual(self, cost: Floats, prices: Floats, x: Floats) -> tuple[float, Floats]:
        """A bound that holds for any prices, and the reduced costs. One that is 0 but for rounding counts at x."""
        rows = self._rows
        limit = np.where(prices > 0, rows.low, rows.high)
        binding = np.isfinite(limit)
        parts = rows.value * (prices * binding)[rows.row]
        reduced = cost - np.bincount(rows.column, parts, len(cost))
        sizes = np.abs(cost) + np.bincount(rows.column, np.abs(parts), len(cost))
        gained = least(reduced, self.low, self.high)
        noise = np.abs(reduced) <= np.where(np.isinf(gained), STATIONARY, FEASIBLE) * sizes + FEASIBLE * self._unit
        bound = prices[binding] @ limit[binding] + np.where(noise, reduced * x, gained).sum()
        return float(bound), np.where(noise, 0, reduced)

    def refine(self, vertex: Vertex, enough: float, slack: float) -> bool:
        """Cut a vertex off, unless that would raise its bound by less than `enough`, and its rows hold to `slack`."""
        tangents, x, bent = self._tangents, vertex.x, self.form.term_rows > 0
        if len(self._waiting.low) and (excess := self._waiting.excess(x)).max() > BROKEN:
            return self._add(self._waiting, (excess > BROKEN) & (excess >= np.sort(excess)[-_AT_ONCE]))
        if not tangents.count:
            return False
        cuts, self._warm.point, moved = tangents.near(tangents.point_of(x, self._warm.point), self._warm.point)
        missed = tangents.violations(cuts, x)
        gains, wanted = missed * self._units, moved & cuts.sound
        gains[bent] = np.abs(gains[bent] * vertex.prices[self._bent])
        if gains.sum() > enough:
            wanted |= gains > _SLIGHT * gains.mean()
        if bent.any():
            broken = self._model.excess(x + np.append(np.zeros(self._size), missed)) > slack
            wanted[bent] |= broken[self._bent] & (missed[bent] > _SLIGHT * missed[bent].mean())
        return self._add(tangents.rows(cuts), wanted & (moved | (missed > FEASIBLE)))

    def cut_at(self, x: Floats) -> None:
        """The tangents at an optimum lift the bound on its integers to its cost."""
        if self._tangents.count:
            cuts, self._warm.point, _ = self._tangents.near(
                self._tangents.point_of(x, self._warm.point), self._warm.point
            )
            self._add(self._tangents.rows(cuts), cuts.sound)

    def _add(self, rows: Rows, wanted: Flags) -> bool:
        if wanted.any():
            rows = rows.only(wanted)
            self._highs.addRows(len(rows.low), rows.low, rows.high, len(rows.value), *_packed(rows))
            self._rows += rows
        return bool(wanted.any())


def _packed(rows: Rows) -> tuple[Any, Any, Floats]:
    starts = np.searchsorted(rows.row, np.arange(len(rows.low)))
    return starts.astype(np.int32), rows.column.astype(np.int32), rows.value
