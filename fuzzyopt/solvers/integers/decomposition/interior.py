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
from fuzzyopt.solvers.continuous.nlp import FEASIBLE
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.solvers.integers.decomposition.pricing import bent_step
from fuzzyopt.solvers.settings import Settings

_MOST_STEPS = 80
_LEEWAY = FEASIBLE / 10  # in each row. Without it, prices blow up where a row can only just be met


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


def optimise(blocks: Blocks, boxes: Boxes, accuracy: float, cutoff: Floats, settings: Settings) -> Optima:
    """Stops at a duality gap of `accuracy` times the size of the cost, or where the bound passes the cutoff."""
    count, layers, rows = boxes.usage.shape[:3]
    inner, size, mixing = boxes.near.shape[1:], boxes.near[0].size, layers > 1
    near, width, z, p, allowed = boxes.near, boxes.far - boxes.near, boxes.z, boxes.p, boxes.allowed
    # Every variable is scaled to [0, 1], and the rows' values y follow the x as further variables.
    scale = np.where(boxes.row_size > 0, boxes.row_size, 1.0)
    slopes = boxes.matrix[:, :, None] * width[:, None] / scale[:, :, None, None, None]
    base = (boxes.usage.swapaxes(1, 2) + (boxes.matrix[:, :, None] * near[:, None]).sum(axis=3)) / scale[
        ..., None, None
    ]
    span = (np.abs(base) + np.abs(slopes).sum(axis=3)).max(axis=2).sum(axis=2) + 1
    top = np.minimum(boxes.row_high / scale, np.maximum(boxes.row_low / scale, 0) + span) + _LEEWAY
    floor = np.maximum(boxes.row_low / scale, np.minimum(top, 0) - span) - _LEEWAY
    matrix = np.concatenate([slopes.reshape(count, rows, size), (floor - top)[:, None] * np.eye(rows)], axis=2)
    target = floor if mixing else floor - base.sum(axis=(2, 3))
    u = np.full((count, size + rows), 0.5)
    v, w = u.copy(), allowed / allowed.sum(axis=1, keepdims=True)
    prices, shrink = np.zeros((count, rows)), np.full((count, 1), 0.1)
    found = Optima(prices.copy(), np.full(count, np.inf), np.empty((count, *inner)), np.zeros(count, dtype=bool))
    alive = np.arange(count)
    for step in range(_MOST_STEPS):
        count = len(alive)
        place = u[:, :size].reshape(count, *inner)
        value, *derivatives = blocks.costs(near + width * place, z, p, width > 0)
        value = np.where(allowed, value, 0.0)
        first, second, bend = np.zeros((3, *u.shape))
        first[:, :size] = (derivatives[0] * width).reshape(count, size)
        second[:, :size] = np.fmax(derivatives[1] * width * width, 0).reshape(count, size)
        bend[:, :size] = np.where(derivatives[1] > 0, derivatives[2] * width / derivatives[1], 0.0).reshape(count, size)
        if not step:
            mu = (np.abs(first).sum(axis=1) + np.abs(value).sum(axis=(1, 2)))[:, None] / blocks.count
            mu = np.where(mu > 0, mu, 1.0)
            below, above = np.maximum(first, 0) + mu, np.maximum(-first, 0) + mu
            excess, negligible = mu[:, :, None] + value - value.min(axis=1, keepdims=True), 1e-9 * mu[:, 0]
        pull = (prices[:, None] @ matrix)[:, 0]
        slope, weighted = first + pull, matrix
        slack = np.maximum(slope * u, -slope * v)
        if mixing:
            usage = base + (matrix[:, :, :size].reshape(count, rows, *inner) * place[:, None]).sum(axis=3)
            weights = np.ones_like(u)
            weights[:, :size] = np.broadcast_to(w[:, :, None], place.shape).reshape(count, size)
            weighted = matrix * weights[:, None]
            miss = np.einsum("smkb,skb->sm", usage, w) + (floor - top) * u[:, size:] - target
            priced = value + np.einsum("sm,smkb->skb", prices, usage)
            lowest = np.where(allowed, priced - slack[:, :size].reshape(place.shape).sum(axis=2), np.inf).min(axis=1)
            gap = (w * priced).sum(axis=(1, 2)) - lowest.sum(axis=1) + slack[:, size:].sum(axis=1)
            cost, magnitude = (w * value).sum(axis=(1, 2)), (w * np.abs(value)).sum(axis=(1, 2))
            push = np.where(allowed, np.einsum("sm,smkb->skb", prices, base), np.inf)
            push = (push + np.minimum(pull[:, :size], 0).reshape(place.shape).sum(axis=2)).min(axis=1).sum(axis=1)
            push += np.minimum(pull[:, size:], 0).sum(axis=1)
        else:
            miss = (matrix @ u[:, :, None])[:, :, 0] - target
            gap, cost, magnitude = slack.sum(axis=1), value.sum(axis=(1, 2)), np.abs(value).sum(axis=(1, 2))
            push = np.minimum(pull, 0).sum(axis=1)
        cost = cost + (prices * miss + _LEEWAY * np.abs(prices)).sum(axis=1)
        enough = accuracy * (magnitude + negligible)
        converged = (gap <= enough) & (np.abs(miss).max(axis=1) <= max(accuracy, FEASIBLE))
        hopeless = push - (prices * target).sum(axis=1) > 2 * FEASIBLE * np.abs(prices).sum(axis=1)
        sane = np.isfinite(gap + cost)
        at = alive[sane]
        found.prices[at] = (prices / scale)[sane]
        going = sane & ~converged & ~hopeless & ~(cost - gap > cutoff + gap)
        if step == _MOST_STEPS - 1 or settings.late:
            going[:] = False
        if not going.all():
            found.cost[alive[converged]], found.hopeless[alive] = cost[converged], hopeless
            found.place[alive[~going]] = place[~going]
            if not going.any():
                break

        pairs = (u * below + v * above).sum(axis=1, keepdims=True)
        pairs += (w * excess).sum(axis=(1, 2))[:, None] if mixing else 0
        mu = np.maximum(shrink * pairs, 0.01 * enough[:, None]) / (2 * u.shape[1] + mixing * w[0].size)
        over_u, over_v = 1 / u, 1 / v
        give = 1 / (second + below * over_u + above * over_v)
        du = (mu * (over_u - over_v) - slope) * give
        system = (weighted * give[:, None]) @ matrix.swapaxes(1, 2)
        side = miss + (weighted @ du[:, :, None])[:, :, 0]
        if mixing:
            # Eliminating Σw = 1 centres each block's settings on their mean, weighted by how freely w moves.
            ease, barrier = w / excess, np.where(allowed, mu[:, :, None] / w, 0.0)
            share = ease / ease.sum(axis=1, keepdims=True)
            usage = (usage - (usage * share[:, None]).sum(axis=2, keepdims=True)).reshape(count, rows, -1)
            reduced = priced - barrier
            reduced -= np.where(allowed, reduced, np.inf).min(axis=1, keepdims=True)  # against cancellation
            dw = ease * ((share * reduced).sum(axis=1, keepdims=True) - reduced)
            system += (usage * ease.reshape(count, 1, -1)) @ usage.swapaxes(1, 2)
            side += (usage @ dw.reshape(count, -1, 1))[:, :, 0]
        system = np.where(going[:, None, None], system, np.eye(rows))
        system[:, np.arange(rows), np.arange(rows)] = np.diagonal(system, 0, 1, 2) * (1 + 1e-13) + 1e-100
        dprices = np.linalg.solve(system, side[:, :, None]).swapaxes(1, 2)
        du -= (dprices @ matrix)[:, 0] * give
        dbelow, dabove = (mu - below * du) * over_u - below, (mu + above * du) * over_v - above
        du = np.where(bend * du > 0, bent_step(du, bend), du)
        primal = _largest(np.maximum(-du * over_u, du * over_v))
        dual = -np.minimum(dbelow / below, dabove / above).min(axis=1)
        if mixing:
            dw -= ease * (dprices @ usage).reshape(w.shape)
            dexcess = np.where(allowed, barrier - excess - dw / ease, 0.0)
            primal = np.maximum(primal, _largest(np.where(allowed, -dw / w, 0.0)))
            dual = np.maximum(dual, _largest(-dexcess / excess))
        most = 1 - 0.1 * shrink
        primal, dual = (most / np.maximum(ratio[:, None], most) for ratio in (primal, dual))
        u, v = u + primal * du, v - primal * du
        below, above, prices = below + dual * dbelow, above + dual * dabove, prices + dual * dprices[:, 0]
        if mixing:
            w, excess = w + primal[:, :, None] * dw, excess + dual[:, :, None] * dexcess
        shrink = np.clip((1 - np.minimum(primal, dual)) ** 2, 0.1 * shrink + 1e-4, 0.5)
        if not going.all():
            state = alive, u, v, below, above, w, excess, prices, shrink, negligible, cutoff
            alive, u, v, below, above, w, excess, prices, shrink, negligible, cutoff = (a[going] for a in state)
            data = near, width, z, p, allowed, scale, base, top, floor, matrix, target
            near, width, z, p, allowed, scale, base, top, floor, matrix, target = (a[going] for a in data)
    return found
