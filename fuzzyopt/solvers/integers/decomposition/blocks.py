"""The blocks as numbers, for a batch of scenarios.

Once a block's integers are set, each local row is linear in the continuous variables. If at most one of a row's
variables is free to move, the row is a bound on that variable, so that X_b is a union of boxes: one for each setting.
A coupling row bounds a variable too, given the least that all the others can add to it; that tames a big-M.

Axes are always in the order scenario, setting, coupling row, place within the block, block.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints, least
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Program, column, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.integers.decomposition.separating import block_costs, without_totals
from fuzzyopt.solvers.integers.decomposition.shape import Shape, places, shape_of
from fuzzyopt.tolerances import FEASIBLE, ROUNDING

_POINT = 10 * ROUNDING  # ends this close, for their size, are one point
_MOST_GROUPS = 12
_MOST_PADDING = 40  # cells of the arrays for each variable of the program


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each setting of each block, in some scenarios."""

    p: Floats
    z: Floats
    allowed: Flags
    low: Floats
    high: Floats
    near: Floats
    far: Floats
    """Iterations stay in [near, far], which is finite, and off the ends of [low, high], where a pole may lie."""
    usage: Floats
    """What the integers add to the coupling rows."""
    matrix: Floats
    """The coefficients of the continuous variables in those rows. From here on there is no axis of settings."""
    row_low: Floats
    row_high: Floats
    row_size: Floats

    def __getitem__(self, which: Any) -> Boxes:
        return Boxes(*(getattr(self, part.name)[which] for part in fields(self)))

    @property
    def moving(self) -> slice:
        """The settings from the first in which some variable can move. Before those come the ones that mean off."""
        moves = (self.far > self.near).any(axis=(0, 2, 3))
        return slice(int(moves.argmax()) if moves.any() else self.far.shape[1], None)

    def chosen(self, owner: Ints, choice: Ints) -> Boxes:
        """Some scenarios, each with only one setting for each block."""

        def taken(array: Floats) -> Floats:
            inner = np.arange(array[0, 0].size).reshape(array.shape[2:])
            layer = (owner[:, None] * array.shape[1] + choice) * inner.size
            return np.take(array, layer.reshape(len(owner), *[1] * inner.ndim, -1) + inner)

        layered = map(taken, (self.z, self.allowed, self.low, self.high, self.near, self.far, self.usage))
        shared = (array[owner] for array in (self.matrix, self.row_low, self.row_high, self.row_size))
        return Boxes(self.p[owner], *layered, *shared)


def _padded(vector: ca.SX, table: Ints) -> ca.SX:
    """The entries that a table lists, with spare symbols for its padding."""
    flat = table.ravel().copy()
    spare = int((flat < 0).sum())
    flat[flat < 0] = vector.numel() + np.arange(spare)
    return pick(column([vector, ca.SX.sym("spare", spare)]), flat)


class Blocks:
    def __init__(self, program: Program, shape: Shape, reals: Ints) -> None:
        """The program is as `without_totals` gives it, and `reals` lists each block's continuous variables."""
        self.shape, self._reals, self.count = shape, reals, reals.shape[1]
        self.on = (shape.settings != shape.settings[:1]).any(axis=1)
        """(setting, block): whether it is other than the block's first."""
        x, z = _padded(program.x, reals), _padded(program.x, shape.integers)
        costs, moves = program.outputs[: self.count], ca.SX.sym("moves", x.numel())
        first = ca.densify(ca.gradient(ca.sum1(costs), x))
        second = ca.densify(ca.gradient(ca.dot(first, moves) if len(reals) > 1 else ca.sum1(first), x))
        self._costs = Batched([x, z, program.p, moves], [costs, first, second])
        self._variables = Batched([x, z, program.p], [program.outputs[self.count :]])

        both, coupling = column([x, z]), pick(program.rows, shape.coupling)
        matrix = ca.sparsify(_by_rows(coupling, both))
        self._coupling = Batched([both, program.p], [matrix, coupling])
        self._coupling_entries = entries(matrix)
        touched = np.zeros((self.count, coupling.numel()), dtype=bool)
        touched[self._coupling_entries[1] % self.count, self._coupling_entries[0]] = True
        group = np.unique(touched, axis=0, return_inverse=True)[1].ravel()
        self.group = group * (group.max() < min(_MOST_GROUPS, self.count / 3))
        """Blocks in the same coupling rows, such as a region's, form a group. Too many groups are taken as one."""
        self._coupling_limits = program.row_low[shape.coupling], program.row_high[shape.coupling]

        local = pick(program.rows, ~shape.coupling)
        matrix = jacobian(local, x)
        self._local = Batched([x, z, program.p], [matrix, local])
        self._rows, self._columns = entries(matrix)
        self._limits = program.row_low[~shape.coupling], program.row_high[~shape.coupling]
        numbers = np.arange(len(self._rows))
        self._of_row = places(numbers, self._rows, local.numel())
        self._of_variable = places(numbers, self._columns, x.numel())
        self._of_block = places(np.arange(local.numel()), shape.block_of_row[~shape.coupling], self.count)
        self._bounds = [np.append(end, 0.0)[reals].ravel() for end in (program.x_low, program.x_high)]

    @classmethod
    def of(cls, program: Program, p: Floats) -> Blocks | None:
        """None unless the program has the shape, and in the scenario `p` its variables move independently."""
        shape = shape_of(program, p)
        costs = None if shape is None else block_costs(program, shape.block_of_variable)
        if shape is None or costs is None:
            return None
        program, totals = without_totals(program, shape, costs, p)
        real = ~program.integer & ~totals
        reals = places(np.flatnonzero(real), shape.block_of_variable[real], costs.numel())
        if reals.size * len(shape.settings) > _MOST_PADDING * len(real) + 10_000:
            return None
        clock.tick()
        blocks = cls(program, shape, reals)
        with np.errstate(all="ignore"):
            boxes, sound = blocks.boxes(p[None])
        gradient = ca.gradient(ca.sum1(program.outputs[: blocks.count]), program.x) if len(reals) > 1 else None
        if gradient is not None:
            first, second = entries(ca.SX(ca.jacobian_sparsity(gradient, program.x)))
            moving = np.zeros((len(shape.settings), len(real) + 1), dtype=bool)
            moving[:, reals] = (boxes.far > boxes.near)[0]
            sound &= not (moving[:, first] & moving[:, second] & (first != second)).any()
        return blocks if sound[0] else None

    def costs(self, x: Floats, z: Floats, p: Floats, moves: Flags) -> list[Floats]:
        """f_b, and its first two derivatives in each variable that moves. `p` has a row for each scenario."""
        count, layers = x.shape[:2]
        flat = (array.reshape(count * layers, array.shape[2] * self.count) for array in (x, z, moves))
        value, *derivatives = self._costs(next(flat), next(flat), np.repeat(p, layers, axis=0), next(flat))
        derivatives = [np.where(moves, array.reshape(x.shape), 0.0) for array in derivatives]
        return [value.reshape(count, layers, self.count), *derivatives]

    def variables(self, x: Floats, z: Floats, p: Floats) -> Floats:
        """The program's own x."""
        return self._variables(x.reshape(len(p), -1), z.reshape(len(p), -1), p)[0]

    def spread(self, values: Floats, size: int) -> Floats:
        """Values by place and block, in the order of the program's variables, with 0 for the others."""
        spread = np.zeros((len(values), size + 1))
        spread[:, self._reals.ravel()] = values.reshape(len(values), -1)
        return spread[:, :-1]

    def boxes(self, p: Floats) -> tuple[Boxes, Flags]:
        """And whether each scenario is sound: its data are finite, and its local rows did turn into bounds."""
        settings, count = self.shape.settings, len(p)
        z = np.broadcast_to(settings, (count, *settings.shape)).copy()
        low, high, allowed, sound = self._own_bounds(z, p)
        values, constants = self._coupling(np.zeros((count, self._reals.size + settings[0].size)), p)
        matrix = np.zeros((*constants.shape, self._reals.size + settings[0].size))
        matrix[:, *self._coupling_entries] = values
        matrix = matrix.reshape(*constants.shape, -1, self.count)
        usage = np.einsum("smib,kib->skmb", matrix[:, :, len(self._reals) :], settings)
        limits = [limit - constants for limit in self._coupling_limits]
        size = np.abs(constants) + np.nan_to_num(np.abs(limits), posinf=0.0).max(axis=0)
        reals = np.ascontiguousarray(matrix[:, :, : len(self._reals)])
        boxes = _tightened(Boxes(p, z, allowed, low, high, low, high, usage, reals, limits[0], limits[1], size))
        sound &= np.isfinite(values.sum(axis=1) + constants.sum(axis=1) + boxes.near.sum(axis=(1, 2, 3)))
        return boxes, sound

    def _own_bounds(self, z: Floats, p: Floats) -> tuple[Floats, Floats, Flags, Flags]:
        count, layers = z.shape[:2]
        total = count * layers
        a, rest = self._local(np.zeros((total, self._reals.size)), z.reshape(total, -1), np.repeat(p, layers, axis=0))
        sound = np.isfinite(a.sum(axis=1) + rest.sum(axis=1))
        low, high = (np.tile(end, (total, 1)) for end in self._bounds)
        size, waiting = np.abs(rest), a != 0
        # A pass turns rows with one variable into bounds, then takes the variables that those pin out of all rows.
        for _ in range(3):
            single = waiting & (_gathered(waiting, self._of_row, False).sum(axis=1) == 1)[:, self._rows]
            first, second = ((limit - rest)[:, self._rows] / a for limit in self._limits)
            lows, highs = np.minimum(first, second), np.maximum(first, second)
            low = np.maximum(low, _gathered(np.where(single, lows, -np.inf), self._of_variable, -np.inf).max(axis=1))
            high = np.minimum(high, _gathered(np.where(single, highs, np.inf), self._of_variable, np.inf).min(axis=1))
            waiting &= ~single
            rest[_gathered(single, self._of_row, False).any(axis=1)] = np.nan
            if not waiting.any():
                break
            pinned = waiting & (low >= high)[:, self._columns]
            terms = _gathered(np.where(pinned, a * low[:, self._columns], 0.0), self._of_row, 0.0)
            rest, size, waiting = rest + terms.sum(axis=1), size + np.abs(terms).sum(axis=1), waiting & ~pinned
        unsettled = _gathered(waiting, self._of_row, False).any(axis=1)
        broken = (np.maximum(rest - self._limits[1], self._limits[0] - rest) > FEASIBLE * (1 + size)) & ~unsettled
        low, high = (end.reshape(count, layers, *self._reals.shape) for end in (low, high))
        barred = _gathered(broken, self._of_block, False).any(axis=1).reshape(count, layers, -1)
        allowed = self.shape.distinct & ~barred & ~(low - high > _POINT * (1 + np.abs(low))).any(axis=2)
        doubtful = _gathered(unsettled, self._of_block, False).any(axis=1).reshape(allowed.shape) & allowed
        low, high = (np.where(allowed[:, :, None], end, 0.0) for end in (low, np.maximum(low, high)))
        return low, high, allowed, sound.reshape(count, layers).all(axis=1) & ~doubtful.any(axis=(1, 2))


def _by_rows(rows: ca.SX, symbols: ca.SX) -> ca.SX:
    """The Jacobian of a few long rows, without the colouring that takes quadratic time on them."""
    return ca.vertcat(*(jacobian(row, symbols) for row in ca.vertsplit(rows)))


def _gathered(values: Any, table: Ints, padding: Any) -> Floats:
    return np.concatenate([values, np.full((len(values), 1), padding)], axis=1)[:, table]


def _tightened(boxes: Boxes) -> Boxes:
    """With the bounds that the coupling rows imply, and the finite boxes in which to iterate."""
    low, high, matrix = boxes.low, boxes.high, boxes.matrix
    for sign, limits in ((1, boxes.row_high), (-1, -boxes.row_low)):
        for row in np.flatnonzero(np.isfinite(limits).any(axis=0)):
            a = sign * matrix[:, None, row]
            own = np.where(boxes.allowed, least(a, low, high).sum(axis=2) + sign * boxes.usage[:, :, row], np.inf)
            lowest = own.min(axis=1, keepdims=True)
            room = limits[:, row, None, None] - lowest.sum(axis=2, keepdims=True) - (own - lowest)
            # A little more than the room, so that such a bound never binds and takes the row's price.
            room = (np.maximum(room, 0) + 1e-3 * boxes.row_size[:, row, None, None])[:, :, None] / np.abs(a)
            low, high = (
                np.where(a < 0, np.fmax(low, high - room), low),
                np.where(a > 0, np.fmin(high, low + room), high),
            )
    anchor = np.where(np.isfinite(low), low, high)
    finite = np.where(np.isfinite(high - low), np.maximum(np.abs(low), np.abs(high)), np.abs(anchor))
    largest = (np.abs(matrix) * finite.max(axis=1)[:, None]).sum(axis=2) + np.abs(boxes.usage).max(axis=1)
    near, far = low, high
    if not np.isfinite(high - low).all():
        # Ten times what would outweigh all else in any row.
        enough = (boxes.row_size + largest.sum(axis=2))[:, :, None, None] / np.abs(matrix)
        reach = 10 * np.where(matrix != 0, enough, 0.0).max(axis=1)[:, None]
        reach = np.where(reach > 0, reach, 1e4 * (1 + np.abs(anchor)))
        near, far = np.where(np.isinf(low), anchor - reach, low), np.where(np.isinf(high), anchor + reach, high)
    margin = np.minimum(_POINT * (np.abs(near) + np.abs(far)), (far - near) / 2)
    size = boxes.row_size + largest.max(axis=2)
    return replace(
        boxes, low=low, high=high, near=near + margin, far=np.maximum(far - margin, near + margin), row_size=size
    )
