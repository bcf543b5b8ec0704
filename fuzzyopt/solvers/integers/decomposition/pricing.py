"""Lower bounds from prices λ on the coupling rows.

For any λ, and any choice k of a setting for each block, the cost is at least

    Σ_b V[k_b, b] − max {λ·y : low ≤ y ≤ high},   where V[k, b] = min over setting k's box of f_b + λ·A_b.

Each minimum is sought by iteration, and made rigorous by convexity: the function lies above its tangent at the last
point, whose least value over the box is known exactly. With f left out, a positive sum shows that the choice is
infeasible. Such a ray is multiplied by RAY, so that it serves as one more bound, which is either vast or idle.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints, least
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.tolerances import FEASIBLE, ROUNDING

RAY = 1e150
IMPOSSIBLE = 1e100  # a bound above this comes from a ray
_ACCURACY = 10 * ROUNDING  # of a block's minimum
_MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class PriceTable:
    """The bounds from several prices in each scenario."""

    values: Floats
    """(scenario, setting, block, price): V."""
    constants: Floats
    """(scenario, price)."""

    def __getitem__(self, which: Ints | Flags) -> "PriceTable":
        return PriceTable(self.values[which], self.constants[which])

    def __add__(self, other: "PriceTable") -> "PriceTable":
        return PriceTable(
            np.concatenate([self.values, other.values], axis=3), np.hstack([self.constants, other.constants])
        )


def signed(boxes: Boxes, prices: Floats) -> Floats:
    """The prices, each (scenario, ..., row), with 0 for one that presses on a limit which its row lacks."""
    low, high = (limit.reshape(len(limit), *[1] * (prices.ndim - 2), -1) for limit in (boxes.row_low, boxes.row_high))
    return np.where(np.isfinite(np.where(prices > 0, high, low) + prices), prices, 0.0)


def bend(moved: Floats, second: Floats, before: Floats) -> Floats:
    """1/(pole − x), for the curve c/(pole − x)³ through f″ at x, and f″ where x was before it moved."""
    nearness = (np.cbrt(second / before) - 1) / moved
    return np.where(np.isfinite(nearness) & (second > 0), nearness, 0.0)


def bent_step(newton: Floats, bend: Floats) -> Floats:
    """Newton's step, corrected for such a pole, which it never jumps. For a queue's cost it is exact."""
    root = np.sqrt(np.maximum(1 + 2 * bend * newton, 0))
    return 2 * newton / (root * (1 + root))


def _table(boxes: Boxes, prices: Floats, values: Floats, ray: bool = False) -> PriceTable:
    """From the part of V that the continuous variables give, as (scenario, price, setting, block).

    Each bound is lowered by what rounding may add to it. A ray's is lowered by the tolerance of the rows, and so a
    ray of zeros is idle too.
    """
    values = values + np.einsum("sgm,skmb->sgkb", prices, boxes.usage)
    constants = least(-prices, boxes.row_low[:, None], boxes.row_high[:, None]).sum(axis=2)
    allowed, factor = boxes.allowed[:, None], RAY if ray else 1.0
    terms = np.abs(np.where(allowed, values, np.inf).min(axis=2)).sum(axis=2)
    constants -= ROUNDING / 10 * (terms + (np.abs(prices) * boxes.row_size[:, None]).sum(axis=2)) + ray * FEASIBLE
    void = ~np.isfinite(np.where(allowed, values, 0.0).sum(axis=(2, 3)))
    values[void], constants[void] = 0.0, -RAY
    values = np.where(allowed, factor * values, np.inf)
    return PriceTable(np.ascontiguousarray(values.transpose(0, 2, 3, 1)), factor * constants)


def rays(boxes: Boxes, directions: Floats) -> PriceTable:
    """`directions` are (scenario, ray, row)."""
    directions = signed(boxes, directions)
    sizes = np.abs(directions) * boxes.row_size[:, None]
    total = sizes.sum(axis=2, keepdims=True)
    # A trace of a row that has an open-ended slack would void the whole ray.
    directions = np.where(sizes > FEASIBLE * total, directions / total, 0.0)
    slopes = np.einsum("sgm,smjb->sgjb", directions, boxes.matrix)[:, :, None]
    return _table(boxes, directions, least(slopes, boxes.low[:, None], boxes.high[:, None]).sum(axis=3), ray=True)


class Pricing:
    """Prices the blocks of some scenarios, starting each time from the middle of every box."""

    def __init__(self, blocks: Blocks, boxes: Boxes) -> None:
        self._blocks, self._boxes = blocks, boxes
        self._moves = boxes.far > boxes.near
        self._middle = (boxes.near + boxes.far) / 2
        value, first, second = blocks.costs(self._middle, boxes.z, boxes.p, self._moves)
        aside, live = (boxes.far - boxes.near) / 8, boxes.moving
        before, x = second.copy(), self._middle - aside
        before[:, live] = blocks.costs(x[:, live], boxes.z[:, live], boxes.p, self._moves[:, live])[2]
        self._at_middle = value, first, second, bend(aside, second, before)

    def table(self, owner: Ints, prices: Floats) -> PriceTable:
        """`prices` are (scenario, price, row), for the scenarios `owner`."""
        boxes = self._boxes[owner]
        prices = signed(boxes, prices)
        slopes = np.einsum("sgm,smjb->sgjb", prices, boxes.matrix)
        values = np.empty((*prices.shape[:2], *boxes.allowed.shape[1:]))
        for layer in range(values.shape[2]):
            if self._moves[owner, layer].any():
                each = np.repeat(owner, prices.shape[1])
                found = self._minima(each, layer, slopes.reshape(len(each), 1, *slopes.shape[2:]))
                values[:, :, layer] = found.reshape(*prices.shape[:2], -1)
            else:
                linear = (slopes * self._middle[owner, None, layer]).sum(axis=2)
                values[:, :, layer] = self._at_middle[0][owner, None, layer] + linear
        return _table(boxes, prices, values)

    def _minima(self, owner: Ints, layer: int, slopes: Floats) -> Floats:
        """A lower bound on min f_b + slopes·x for one setting, by steps that a bracket on each variable guards."""
        boxes, at = self._boxes, (owner, slice(layer, layer + 1))
        x, left, right, low, high = (a[at] for a in (self._middle, boxes.near, boxes.far, boxes.low, boxes.high))
        _, first, second, bent = (array[at] for array in self._at_middle)
        # Towards an open end the tangent must rise, so the aim is a little beyond the minimum.
        aim = ROUNDING * (np.abs(slopes) + np.abs(first)) * (np.isinf(high) * 1.0 - np.isinf(low))
        found, rows = np.empty((len(owner), 1, x.shape[3])), np.arange(len(owner))
        tried = np.zeros((2, *x.shape), dtype=bool)
        for _ in range(_MOST_STEPS):
            slope = first + slopes - aim
            falls, rises = slope < 0, slope > 0
            left, right = np.where(falls, x, left), np.where(rises, x, right)
            tried[0] |= falls
            tried[1] |= rises
            step = np.where(second > 0, bent_step(-slope / second, bent), -slope * np.inf)
            new = np.where(falls | rises, np.fmin(np.fmax(x + step, left), right), x)
            stale = ((new == left) & tried[0] & rises) | ((new == right) & tried[1] & falls)
            last, before, x, at = x, second, np.where(stale, (left + right) / 2, new), (owner[rows], at[1])
            value, first, second = self._blocks.costs(x, boxes.z[at], boxes.p[at[0]], self._moves[at])
            linear, slack = slopes * x, least(first + slopes, low - x, high - x)
            found[rows] = value + (linear + slack).sum(axis=2)
            rough = -slack > _ACCURACY * (np.abs(value)[:, :, None] + np.abs(linear) + np.abs(slopes) * (right - left))
            going = (rough & (right > left)).any(axis=(1, 2, 3))
            if not going.any():
                break
            rows, tried = rows[going], tried[:, going]
            state = x, left, right, low, high, slopes, aim, first, second, bend(x - last, second, before)
            x, left, right, low, high, slopes, aim, first, second, bent = (array[going] for array in state)
        return found
