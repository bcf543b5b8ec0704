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


def _largest(array: Floats) -> Floats:
    return np.asarray(array.reshape(len(array), -1).max(axis=1))


def optimise(
    blocks: Blocks, boxes: Boxes, accuracy: float, cutoff: Floats, start: tuple[Floats, Floats] | None = None
) -> Optima:
    """Stops at a duality gap of `accuracy` times the size of the cost, or where the bound passes the cutoff.

    A start is some prices, and the places that are best at them.
    """
    count, layers, rows = boxes.usage.shape[:3]
    mixing, live, p, allowed = layers > 1, boxes.moving, boxes.p, boxes.allowed
    near, width, z = boxes.near[:, live], (boxes.far - boxes.near)[:, live], boxes.z[:, live]
    inner, size, dead = near.shape[1:], near[0].size, slice(live.start)
    value = np.zeros(allowed.shape)
    value[:, dead] = blocks.costs(boxes.near[:, dead], boxes.z[:, dead], p, boxes.near[:, dead] > np.inf)[0]
    # Every variable is scaled to [0, 1], and the rows' values y follow the x as further variables.
    scale = np.where(boxes.row_size > 0, boxes.row_size, 1.0)
    coefficients = boxes.matrix[:, :, None] / scale[:, :, None, None, None]
    slopes = coefficients * width[:, None]
    base = boxes.usage.swapaxes(1, 2) / scale[..., None, None] + (coefficients * boxes.near[:, None]).sum(axis=3)
    span = np.abs(base).max(axis=2).sum(axis=2) + np.abs(slopes).sum(axis=3).max(axis=2, initial=0).sum(axis=2) + 1
    top = np.minimum(boxes.row_high / scale, np.maximum(boxes.row_low / scale, 0) + span) + _LEEWAY
    floor = np.maximum(boxes.row_low / scale, np.minimum(top, 0) - span) - _LEEWAY
    matrix = np.concatenate([slopes.reshape(count, rows, size), (floor - top)[:, None] * np.eye(rows)], axis=2)
    target = floor if mixing else floor - base.sum(axis=(2, 3))
    u, prices = np.full((count, size + rows), 0.5), np.zeros((count, rows))
    if start:
        prices, u[:, :size] = start[0] * scale, start[1][:, live].reshape(count, size)
        u[:, size:] = ((matrix[:, :, :size] @ u[:, :size, None])[:, :, 0] - target) / (top - floor)
        u = np.clip(u, _OFF_BOUNDS, 1 - _OFF_BOUNDS)
    v, w, shrink = 1 - u, allowed / allowed.sum(axis=1, keepdims=True), np.full((count, 1), 0.1)
    found = Optima(prices / scale, np.full(count, np.inf), np.zeros_like(boxes.near), np.zeros(count, dtype=bool))
    alive, moves, du, second, diagonal = np.arange(count), width > 0, 0 * u, 0 * u, np.arange(rows)
    for step in range(_MOST_STEPS):
        clock.tick()
        count = len(alive)
        place = u[:, :size].reshape(count, *inner)
        value[:, live], *derivatives = blocks.costs(near + width * place, z, p, moves)
        value = np.where(allowed, value, 0.0)
        before, (first, second) = second, np.zeros((2, *u.shape))
        first[:, :size] = (derivatives[0] * width).reshape(count, size)
        second[:, :size] = np.fmax(derivatives[1] * width * width, 0).reshape(count, size)
        bent, pull = bend(du, second, before), (prices[:, None] @ matrix)[:, 0]
        slope, weighted = first + pull, matrix
        if not step:
            mu = (np.abs(first).sum(axis=1) + np.abs(value).sum(axis=(1, 2)))[:, None] / blocks.count
            mu = np.where(mu > 0, mu, 1.0)
            excess, negligible = mu[:, :, None] + value - value.min(axis=1, keepdims=True), FEASIBLE * mu[:, 0]
            mu *= _WARM_BARRIER if start else 0.5
            below, above = np.maximum(slope, 0) + mu / u, np.maximum(-slope, 0) + mu / v
        slack = np.maximum(slope * u, -slope * v)
        if mixing:
            usage, weights = base.copy(), np.ones_like(u)
            usage[:, :, live] += (matrix[:, :, :size].reshape(count, rows, *inner) * place[:, None]).sum(axis=3)
            weights[:, :size] = np.repeat(w[:, live], inner[1], axis=1).reshape(count, size)
            weighted, usage = matrix * weights[:, None], usage.reshape(count, rows, -1)
            miss = (usage @ w.reshape(count, -1, 1))[:, :, 0] + (floor - top) * u[:, size:] - target
            priced = value + (prices[:, None] @ usage).reshape(w.shape)
            lowest = np.where(allowed, priced, np.inf)
            lowest[:, live] -= slack[:, :size].reshape(place.shape).sum(axis=2)
            gap = (w * priced).sum(axis=(1, 2)) - lowest.min(axis=1).sum(axis=1) + slack[:, size:].sum(axis=1)
        else:
            miss, gap = (matrix @ u[:, :, None])[:, :, 0] - target, slack.sum(axis=1)
        spent, sizes = w * value, np.abs(prices).sum(axis=1)
        cost = spent.sum(axis=(1, 2)) + (prices * miss).sum(axis=1) + _LEEWAY * sizes
        enough = accuracy * (np.abs(spent).sum(axis=(1, 2)) + negligible)
        converged = (gap <= enough) & (np.abs(miss).max(axis=1) <= max(accuracy, FEASIBLE))
        push = np.minimum(pull, 0)
        if mixing:
            least = np.where(allowed, (prices[:, None] @ base.reshape(usage.shape)).reshape(w.shape), np.inf)
            least[:, live] += push[:, :size].reshape(place.shape).sum(axis=2)
            push = np.hstack([least.min(axis=1), push[:, size:]])
        hopeless = push.sum(axis=1) - (prices * target).sum(axis=1) > 2 * FEASIBLE * sizes
        sane = np.isfinite(gap + cost)
        found.prices[alive[sane]] = (prices / scale)[sane]
        going = sane & ~(converged | hopeless | (cost - gap > cutoff + gap)) & (step < _MOST_STEPS - 1)
        if fewer := not going.all():
            found.cost[alive[converged]], found.hopeless[alive] = cost[converged], hopeless
            found.place[alive[~going], live] = place[~going]
            if not going.any():
                break

        pairs = (u * below + v * above).sum(axis=1, keepdims=True)
        pairs += (w * excess).sum(axis=(1, 2))[:, None] if mixing else 0
        mu = np.maximum(shrink * pairs, 0.01 * enough[:, None]) / (2 * u.shape[1] + mixing * w[0].size)
        over_u, over_v = 1 / u, 1 / v
        give = 1 / (second + below * over_u + above * over_v)
        du = (mu * (over_u - over_v) - slope) * give
        system = (weighted * give[:, None]) @ matrix.swapaxes(1, 2)
        side = miss[:, :, None] + weighted @ du[:, :, None]
        if mixing:
            # Eliminating Σw = 1 centres each block's settings on their mean, weighted by how freely w moves.
            ease, barrier = w / excess, np.where(allowed, mu[:, :, None] / w, 0.0)
            share, usage = ease / ease.sum(axis=1, keepdims=True), usage.reshape(base.shape)
            usage = (usage - (usage * share[:, None]).sum(axis=2, keepdims=True)).reshape(count, rows, -1)
            reduced = priced - barrier
            reduced -= np.where(allowed, reduced, np.inf).min(axis=1, keepdims=True)  # against cancellation
            dw = ease * ((share * reduced).sum(axis=1, keepdims=True) - reduced)
            system += (usage * ease.reshape(count, 1, -1)) @ usage.swapaxes(1, 2)
            side += usage @ dw.reshape(count, -1, 1)
        system[~going] = np.eye(rows)
        system[:, diagonal, diagonal] = system[:, diagonal, diagonal] * (1 + ROUNDING) + 1e-100
        dprices = np.linalg.solve(system, side).swapaxes(1, 2)
        du -= (dprices @ matrix)[:, 0] * give
        dbelow, dabove = (mu - below * du) * over_u - below, (mu + above * du) * over_v - above
        du = bent_step(du, bent * (bent * du > 0))
        primal = np.maximum(-du * over_u, du * over_v).max(axis=1)
        dual = -np.minimum(dbelow / below, dabove / above).min(axis=1)
        if mixing:
            dw -= ease * (dprices @ usage).reshape(w.shape)
            dexcess = np.where(allowed, barrier - excess - dw / ease, 0.0)
            primal = np.maximum(primal, _largest(np.where(allowed, -dw / w, 0.0)))
            dual = np.maximum(dual, _largest(-dexcess / excess))
        most = 1 - 0.1 * shrink
        primal, dual = (most / np.maximum(ratio[:, None], most) for ratio in (primal, dual))
        du *= primal
        u, v = u + du, v - du
        below, above, prices = below + dual * dbelow, above + dual * dabove, prices + dual * dprices[:, 0]
        if mixing:
            w, excess = w + primal[:, :, None] * dw, excess + dual[:, :, None] * dexcess
        shrink = np.minimum(np.maximum((1 - np.minimum(primal, dual)) ** 2, 0.1 * shrink + 1e-4), 0.5)
        if fewer:
            state = alive, u, v, du, second, below, above, w, excess, prices, shrink, negligible, cutoff
            alive, u, v, du, second, below, above, w, excess, prices, shrink, negligible, cutoff = (
                array[going] for array in state
            )
            data = near, width, moves, z, p, allowed, value, scale, base, top, floor, matrix, target
            near, width, moves, z, p, allowed, value, scale, base, top, floor, matrix, target = (a[going] for a in data)
    return found
