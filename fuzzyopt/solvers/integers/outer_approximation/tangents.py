"""Cuts below the convex terms of one scenario. Each term φ has a variable η of its own, and a cut at the point a is

    η ≥ φ(a) + ∇φ(a)·(x − a) + lift·off.

`off` is z or 1 − z for the binary that switches the term, and `lift` is the least by which φ stands above that tangent
while it is off. Where being off fixes x, this is the perspective cut of Frangioni and Gentile.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints, least
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.separable import Separable, nonzeros
from fuzzyopt.program.structure import jacobian
from fuzzyopt.solvers.integers.outer_approximation.probing import Probed, Probing, Rows, sole
from fuzzyopt.tolerances import BROKEN, FEASIBLE

_STEEPEST = 1e6  # a steeper cut, as beside a pole, would spoil the conditioning of the linear program
_RETREATS = 4  # halvings of the way from such a point back to the last good one
_OFF = 1e-6  # a binary this near to off says nothing of where its variables would be


@dataclass(frozen=True, eq=False)
class Cuts:
    """One for each term: η − slope·x − on_switch·z ≥ constant."""

    slope: Floats
    on_switch: Floats
    constant: Floats
    sound: Flags


class Tangents:
    def __init__(self, form: Separable, probing: Probing, row: Ints, variable: Ints, linear: Flags) -> None:
        """`row` and `variable` are the entries of the form's rows."""
        self._term, self._variable = term, held = form.support
        self.count, size = form.terms.numel(), len(form.integer)
        shape = ca.Sparsity.triplet(size, self.count, held.tolist(), term.tolist())
        slopes = nonzeros(ca.project(jacobian(form.terms, form.x).T, shape))
        self._function = Batched([form.x, form.p], [form.terms, slopes])
        self._owner = probing.owner
        self._switch = np.where(self._sums(form.integer[held]) > 0, -1, sole(term, probing.owner[held], self.count))
        self._follows = probing.owner >= 0
        self._follows[held[self._switch[term] < 0]] = False
        # A term is known to be convex only where the linear rows within its own variables hold.
        length = np.bincount(row, minlength=len(linear))
        short = (linear & (length > 1) & (length <= np.bincount(term, minlength=1).max()))[row]
        rows = ca.DM(ca.Sparsity.triplet(size, len(linear), variable[short].tolist(), row[short].tolist()), 1.0)
        overlap = ca.DM(shape, 1.0).T @ rows
        guarded, guard = (np.array(part, dtype=int) for part in overlap.sparsity().get_triplet())
        within = np.array(overlap.nonzeros()) == length[guard]
        self._guarded, self._guard = guarded[within], guard[within]
        switched, everyone = np.flatnonzero(self._switch >= 0), np.arange(self.count)
        row = np.concatenate([term, switched, everyone])
        self._switched, self._order = switched, np.argsort(row, kind="stable")
        self._entries = row[self._order], np.concatenate([held, self._switch[switched], size + everyone])[self._order]

    def _sums(self, by_entry: Floats) -> Floats:
        return np.bincount(self._term, by_entry, self.count)

    def enter(self, p: Floats, probed: Probed, weights: Floats) -> None:
        """Begin a scenario. A binary is off at the value that leaves its variables less room."""
        self._weights = weights, weights[self._term]
        self._p, self._rows, owned, each = p, probed.rows, self._owner >= 0, np.arange(len(self._owner))
        room = np.minimum(probed.highs - probed.lows, 1 / FEASIBLE)
        self._off = off = (np.bincount(self._owner[owned], (room[0] - room[1])[owned], len(each)) > 0)[self._owner] * 1
        self._off_box = probed.lows[off, each], probed.highs[off, each]
        self._fixed = self._follows & (room[off, each] <= FEASIBLE)
        self.low = np.where(self._fixed, probed.lows[1 - off, each], probed.low)
        self.high = np.where(self._fixed, probed.highs[1 - off, each], probed.high)
        self._rest = np.clip(0.0, *self._off_box)
        self._at_rest = self._evaluate(self._rest)

    def _evaluate(self, point: Floats) -> tuple[Floats, Floats, Flags]:
        value, slope = map(np.divide, self._function.one(point, self._p), self._weights)
        inside = np.isfinite(value)
        if len(self._guard):
            inside[self._guarded[self._rows.excess(point)[self._guard] > BROKEN]] = False
        return value, slope, inside

    def point_of(self, x: Floats, otherwise: Floats) -> Floats:
        """Where each variable would be if its binary were fully on, which gives the deepest cut."""
        on = np.where(self._fixed, np.abs(x[self._owner] - self._off), 1)
        point = np.where(on > _OFF, self._rest + (x[: len(on)] - self._rest) / on, otherwise)
        return np.clip(point, self.low, self.high)

    def at(self, point: Floats) -> Cuts:
        value, slope, inside = self._evaluate(point)
        held, (rest, rest_slope, rest_inside) = self._variable, self._at_rest
        constant = value - self._sums(slope * point[held])
        # While off, φ is at least its tangent at the point of rest.
        near, far = ((end - self._rest)[held] for end in self._off_box)
        within = self._sums(np.where(far > near, least(rest_slope - slope, near, far), 0))
        lift = rest - constant - self._sums(slope * self._rest[held]) + within
        lift = np.where(rest_inside & (self._switch >= 0) & (lift > 0), np.minimum(lift, _STEEPEST), 0)
        at_one = self._off[self._switch] == 1
        sound = inside & (self._sums(np.abs(slope)) <= _STEEPEST)
        return Cuts(slope, np.where(at_one, lift, -lift), constant + np.where(at_one, 0, lift), sound)

    def near(self, point: Floats, safe: Floats) -> tuple[Cuts, Floats, Flags]:
        """The cuts at a point, the point, and the terms for which it had to be moved towards a `safe` one."""
        cuts = self.at(point)
        moved = ~cuts.sound
        for _ in range(_RETREATS):
            if cuts.sound.all():
                break
            back = self._variable[~cuts.sound[self._term]]
            point = point.copy()
            point[back] = (point[back] + safe[back]) / 2
            cuts = self.at(point)
        lost = self._variable[~cuts.sound[self._term]]
        point[lost] = safe[lost]
        return cuts, point, moved

    def violations(self, cuts: Cuts, x: Floats) -> Floats:
        """Of a point of the linear program, in which the η follow the variables."""
        height = cuts.constant + self._sums(cuts.slope * x[self._variable]) + cuts.on_switch * x[self._switch]
        return np.where(cuts.sound, np.maximum(height - x[len(self._owner) :], 0), 0)

    def rows(self, cuts: Cuts) -> Rows:
        """A row for every term. One that is not sound has no limit."""
        value = np.concatenate([-cuts.slope, -cuts.on_switch[self._switched], np.ones(self.count)])[self._order]
        value[~cuts.sound[self._entries[0]]] = 0
        return Rows(*self._entries, value, np.where(cuts.sound, cuts.constant, -np.inf), np.full(self.count, np.inf))
