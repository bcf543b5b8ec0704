"""The best prices, by a primal-dual interior-point method on many problems at once.

Each block may mix its allowed settings with weights w, which gives the convex hull of the block:

    min Σ w·f(x)   s.t.   Σ w·A(x) = y,   Σ_k w = 1 in each block,   w ≥ 0,   x and y in their boxes.

With one setting for each block this is the convex program that a choice of integers leaves. Variables meet only in
the coupling rows, so a Newton step is one small system in the prices. Only prices and starts come from here: a bound
is made from the prices afresh, so a poor iterate costs time and never truth.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.solvers.integers.decomposition.pricing import bend, bent_step
from fuzzyopt.tolerances import FEASIBLE, ROUNDING

_MOST_STEPS = 80
_LEEWAY = FEASIBLE / 10  # in each row. Without it, prices blow up where a row can only just be met
_OFF_BOUNDS, _WARM_BARRIER = 0.01, 1e-3  # of a start, which is nearly right but for a few blocks


@dataclass(frozen=True, eq=False)
class Optima:
    prices: Floats
    cost: Floats
    """Infinite unless the iteration converged."""
    place: Floats
    """Where each variable lies in its box, from 0 to 1."""
    hopeless: Flags
    """Where the prices point along a ray that shows the rows cannot be met."""


def optimise(
    blocks: Blocks, boxes: Boxes, accuracy: float, cutoff: Floats, start: tuple[Floats, Floats] | None = None
) -> Optima:
    """Stops at a duality gap of `accuracy` times the size of the cost, or where the bound passes the cutoff.

    A start is some prices, and the places that are best at them.
    """
    point, count = _Iterate(blocks, boxes, start), len(cutoff)
    found = Optima(point.prices / point.scale, np.full(count, np.inf), 0 * boxes.near, np.zeros(count, dtype=bool))
    alive = np.arange(count)
    for step in range(_MOST_STEPS):
        clock.tick()
        cost, gap, size = point.measure()
        converged = (gap <= accuracy * size) & (np.abs(point.miss).max(axis=1) <= max(accuracy, FEASIBLE))
        sane, hopeless = np.isfinite(gap + cost), point.hopeless()
        found.prices[alive[sane]] = (point.prices / point.scale)[sane]
        going = sane & ~(converged | hopeless | (cost - gap > cutoff[alive] + gap)) & (step < _MOST_STEPS - 1)
        if not going.all():
            found.cost[alive[converged]], found.hopeless[alive] = cost[converged], hopeless
            found.place[alive[~going], point.live] = point.by_block(point.u)[~going]
            if not going.any():
                break
            alive, size = alive[going], size[going]
            point.keep(going)
        point.advance(accuracy * size / 100)
    return found


class _Iterate:
    """Every array has a row for each problem that is still going.

    The variables u are the x of the settings that move, and then the rows' values y, all scaled to [0, 1]. The duals
    of u ≥ 0, v = 1 − u ≥ 0 and w ≥ 0 are `below`, `above` and `excess`.
    """

    def __init__(self, blocks: Blocks, boxes: Boxes, start: tuple[Floats, Floats] | None) -> None:
        count, layers, rows = boxes.usage.shape[:3]
        self._blocks, self._mixing, self.live = blocks, layers > 1, boxes.moving
        self.p, self.allowed, moves = boxes.p, boxes.allowed, boxes.far > boxes.near
        self.near, self.width, self.z = (array[:, self.live] for array in (boxes.near, boxes.far - boxes.near, boxes.z))
        self._size = size = self.near[0].size
        self.value, still = np.zeros(self.allowed.shape), slice(self.live.start)
        self.value[:, still] = blocks.costs(boxes.near[:, still], boxes.z[:, still], self.p, moves[:, still])[0]

        # The rows are base·w + matrix·u = target.
        self.scale = np.where(boxes.row_size > 0, boxes.row_size, 1.0)
        scale = self.scale[..., None, None]
        coefficients = (boxes.matrix / scale)[:, :, None]
        slopes = coefficients * self.width[:, None]
        base = boxes.usage.swapaxes(1, 2) / scale + (coefficients * boxes.near[:, None]).sum(axis=3)
        span = (np.abs(base).max(axis=2) + np.abs(slopes).sum(axis=3).max(axis=2, initial=0)).sum(axis=2) + 1
        top = np.minimum(boxes.row_high / self.scale, np.maximum(boxes.row_low / self.scale, 0) + span) + _LEEWAY
        floor = np.maximum(boxes.row_low / self.scale, np.minimum(top, 0) - span) - _LEEWAY
        self.matrix = np.concatenate([slopes.reshape(count, rows, size), (floor - top)[:, None] * np.eye(rows)], axis=2)
        self.base = base.reshape(count, rows, -1)
        self.target = floor if self._mixing else floor - self.base.sum(axis=2)

        self.u, self.prices = np.full((count, size + rows), 0.5), np.zeros((count, rows))
        if start:
            self.prices, self.u[:, :size] = start[0] * self.scale, start[1][:, self.live].reshape(count, size)
            self.u[:, size:] = (_times(self.matrix[:, :, :size], self.u[:, :size]) - self.target) / (top - floor)
            self.u = np.clip(self.u, _OFF_BOUNDS, 1 - _OFF_BOUNDS)
        self.v, self.w = 1 - self.u, self.allowed / self.allowed.sum(axis=1, keepdims=True)
        self.second, self.shrink = 0 * self.u, np.full((count, 1), 0.1)
        self._evaluate(0 * self.u)
        mu = (np.abs(self.slope - self.pull).sum(axis=1) + np.abs(self.value).sum(axis=(1, 2)))[:, None] / blocks.count
        mu = np.where(mu > 0, mu, 1.0)
        self.negligible = FEASIBLE * mu[:, 0]
        self.excess = mu[:, :, None] + self.value - self.value.min(axis=1, keepdims=True)
        mu *= _WARM_BARRIER if start else 0.5
        self.below, self.above = np.maximum(self.slope, 0) + mu / self.u, np.maximum(-self.slope, 0) + mu / self.v

    def keep(self, going: Flags) -> None:
        vars(self).update({name: array[going] for name, array in vars(self).items() if isinstance(array, np.ndarray)})

    def by_block(self, array: Floats) -> Floats:
        """The part of a last axis like u's that belongs to x, as (setting, place, block)."""
        return array[..., : self._size].reshape(*array.shape[:-1], *self.near.shape[1:])

    def _evaluate(self, moved: Floats) -> None:
        """The costs, and the Lagrangian's derivatives, at a u that has just moved."""
        count, size, width, place = len(self.u), self._size, self.width, self.by_block(self.u)
        x = self.near + width * place
        self.value[:, self.live], *derivatives = self._blocks.costs(x, self.z, self.p, width > 0)
        self.value = np.where(self.allowed, self.value, 0.0)
        first, second = np.zeros((2, *self.u.shape))
        first[:, :size] = (derivatives[0] * width).reshape(count, size)
        second[:, :size] = np.fmax(derivatives[1] * width * width, 0).reshape(count, size)
        self.bend, self.second = bend(moved, second, self.second), second
        self.pull = (self.prices[:, None] @ self.matrix)[:, 0]
        self.slope, self.weighted, self.miss = first + self.pull, self.matrix, -self.target
        if self._mixing:
            self.usage, weights = self.base.reshape(count, -1, *self.w.shape[1:]).copy(), np.ones_like(self.u)
            self.usage[:, :, self.live] += (self.by_block(self.matrix) * place[:, None]).sum(axis=3)
            self.priced = self.value + self._priced(self.usage)
            weights[:, :size] = np.repeat(self.w[:, self.live], place.shape[2], axis=1).reshape(count, size)
            self.weighted, self.miss = self.matrix * weights[:, None], self.miss + _times(self.base, self.w)
        self.miss = self.miss + _times(self.weighted, self.u)

    def _priced(self, usage: Floats) -> Floats:
        return (self.prices[:, None] @ usage.reshape(self.base.shape)).reshape(self.w.shape)

    def _lowest(self, of_setting: Floats, of_variable: Floats) -> Floats:
        """The sum over the blocks of the least that a setting and its variables add up to, plus the part of y."""
        totals = np.where(self.allowed, of_setting, np.inf)
        totals[:, self.live] += self.by_block(of_variable).sum(axis=2)
        return np.asarray(totals.min(axis=1).sum(axis=1) + of_variable[:, self._size :].sum(axis=1))

    def measure(self) -> tuple[Floats, Floats, Floats]:
        """The cost, corrected for what the rows still miss; the duality gap; and the size of the cost's terms."""
        spent, fall = self.w * self.value, np.minimum(-self.slope * self.u, self.slope * self.v)
        cost = spent.sum(axis=(1, 2)) + (self.prices * self.miss + _LEEWAY * np.abs(self.prices)).sum(axis=1)
        if self._mixing:
            gap = (self.w * self.priced).sum(axis=(1, 2)) - self._lowest(self.priced, fall)
        else:
            gap = -fall.sum(axis=1)
        return cost, gap, np.abs(spent).sum(axis=(1, 2)) + self.negligible

    def hopeless(self) -> Flags:
        push = np.minimum(self.pull, 0)
        least = self._lowest(self._priced(self.base), push) if self._mixing else push.sum(axis=1)
        return np.asarray(least > (self.prices * self.target + 2 * FEASIBLE * np.abs(self.prices)).sum(axis=1))

    def advance(self, least_gap: Floats) -> None:
        """One Newton step towards the central path, at a barrier no lower than the gap that is wanted."""
        u, v, w, below, above, excess = self.u, self.v, self.w, self.below, self.above, self.excess
        pairs = (u * below + v * above).sum(axis=1, keepdims=True)
        pairs += (w * excess).sum(axis=(1, 2))[:, None] if self._mixing else 0
        mu = np.maximum(self.shrink * pairs, least_gap[:, None]) / (2 * u.shape[1] + self._mixing * w[0].size)
        over_u, over_v = 1 / u, 1 / v
        give = 1 / (self.second + below * over_u + above * over_v)
        du = (mu * (over_u - over_v) - self.slope) * give
        system = (self.weighted * give[:, None]) @ self.matrix.swapaxes(1, 2)
        side = self.miss + _times(self.weighted, du)
        if self._mixing:
            # Eliminating Σw = 1 centres each block's settings on their mean, weighted by how freely w moves.
            ease, barrier = w / excess, np.where(self.allowed, mu[:, :, None] / w, 0.0)
            share = ease / ease.sum(axis=1, keepdims=True)
            usage = (self.usage - (self.usage * share[:, None]).sum(axis=2, keepdims=True)).reshape(self.base.shape)
            reduced = self.priced - barrier
            reduced -= np.where(self.allowed, reduced, np.inf).min(axis=1, keepdims=True)  # against cancellation
            dw = ease * ((share * reduced).sum(axis=1, keepdims=True) - reduced)
            system += (usage * ease.reshape(len(u), 1, -1)) @ usage.swapaxes(1, 2)
            side += _times(usage, dw)
        diagonal = np.einsum("sii->si", system)
        diagonal += ROUNDING * diagonal + 1e-100  # rows may depend on one another
        dprices = np.linalg.solve(system, side[:, :, None]).swapaxes(1, 2)
        du -= (dprices @ self.matrix)[:, 0] * give
        dbelow, dabove = (mu - below * du) * over_u - below, (mu + above * du) * over_v - above
        du = bent_step(du, self.bend * (self.bend * du > 0))
        primal = np.maximum(-du * over_u, du * over_v).max(axis=1)
        dual = -np.minimum(dbelow / below, dabove / above).min(axis=1)
        if self._mixing:
            dw -= ease * (dprices @ usage).reshape(w.shape)
            dexcess = np.where(self.allowed, barrier - excess - dw / ease, 0.0)
            primal = np.maximum(primal, np.where(self.allowed, -dw / w, 0.0).max(axis=(1, 2)))
            dual = np.maximum(dual, (-dexcess / excess).max(axis=(1, 2)))
        most = 1 - 0.1 * self.shrink  # of the way to the nearest bound
        primal, dual = (most / np.maximum(ratio[:, None], most) for ratio in (primal, dual))
        du *= primal
        self.u, self.v, self.prices = u + du, v - du, self.prices + dual * dprices[:, 0]
        self.below, self.above = below + dual * dbelow, above + dual * dabove
        if self._mixing:
            self.w, self.excess = w + primal[:, :, None] * dw, excess + dual[:, :, None] * dexcess
        # The barrier falls faster after a full step.
        self.shrink = np.minimum(np.maximum((1 - np.minimum(primal, dual)) ** 2, 0.1 * self.shrink + 1e-4), 0.5)
        self._evaluate(du)


def _times(matrix: Floats, vector: Floats) -> Floats:
    return (matrix @ vector.reshape(len(matrix), matrix.shape[2], 1))[:, :, 0]
