"""The best setting of every block, by generalised Benders decomposition.

The table starts with the best prices of the convex hull, a spread around them, and each row's own ray. In each round
the table names the choices with the lowest bounds; each is solved as a convex program, and its prices join the table,
which lifts its bound to its cost. The search is over when no choice has a bound below the best cost.
"""

import math
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.solvers.integers.decomposition.branching import search
from fuzzyopt.solvers.integers.decomposition.interior import optimise
from fuzzyopt.solvers.integers.decomposition.pricing import PriceTable, Pricing, rays
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.tolerances import FEASIBLE

CELLS = 8_000_000  # in the largest array
_MOST_ROUNDS = 24
_TRIAL, _HOPELESS = 3, 0.05  # after these rounds, a scenario with a wider gap needs what prices cannot give
_LATE_ROUNDS = 5  # to find some answer after the deadline; they take less time than one call of any other solver
_NEIGHBOURS = 8  # the blocks whose reduced costs set the spread of the first prices
_SPREAD = np.array([-1.0, -0.3, 0.3, 1.0])


def margin(cost: Floats) -> Floats:
    """A bound this close to a cost proves it. A cost near 0 is measured against the program's unit."""
    return FEASIBLE * np.maximum(np.abs(cost), 1e-3)


@dataclass(frozen=True, eq=False)
class Best:
    """For each scenario, the best choice found, as `interior.Optima` describes it, and a bound on all choices."""

    choice: Ints
    cost: Floats
    prices: Floats
    place: Floats
    bound: Floats


class Benders:
    def __init__(self, blocks: Blocks, boxes: Boxes, settings: Settings, widest: int) -> None:
        """`widest` is the most nodes that a scenario's tree may have at one level."""
        self._blocks, self._boxes, self._settings, self._widest = blocks, boxes, settings, widest
        self._pricing = Pricing(blocks, boxes)
        count = len(boxes.p)
        # The gap of the hull falls with the square of the number of blocks, and the prices must keep up with it.
        self._hull = optimise(blocks, boxes, min(max(0.3 / blocks.count**2, FEASIBLE), 0.01), np.full(count, np.inf))
        choice, place = np.zeros((count, blocks.count), dtype=int), np.zeros_like(boxes.low[:, :1])
        self._best = Best(choice, np.full(count, np.inf), np.zeros_like(boxes.row_low), place, np.full(count, -np.inf))

    def run(self) -> Best:
        self._rounds(np.arange(len(self._boxes.p)), self._first_table(), 0)
        return self._best

    def _first_table(self) -> PriceTable:
        """The hull's own prices come last, and stay last as the table grows."""
        boxes, hull = self._boxes, self._hull
        count, rows = boxes.row_low.shape
        everyone, axes = np.arange(count), np.eye(rows)
        centre = self._pricing.table(everyone, hull.prices[:, None])
        # Each price moves by about what would make the nearest few blocks change their minds.
        ordered = np.sort(centre.values[..., 0], axis=1)
        reduced = ordered[:, min(1, ordered.shape[1] - 1)] - ordered[:, 0]
        nearest = np.argsort(reduced, axis=1)[:, :_NEIGHBOURS]
        reach = _finite(np.take_along_axis(reduced, nearest, axis=1)).max(axis=1)
        x = boxes.near + hull.place * (boxes.far - boxes.near)
        jumps = np.ptp(boxes.usage + np.einsum("smjb,skjb->skmb", boxes.matrix, x), axis=1)
        steps = reach[:, None] / np.take_along_axis(jumps, nearest[:, None], axis=2).max(axis=2)
        moves = _finite(steps)[:, None] * (_SPREAD[:, None, None] * axes).reshape(-1, rows)
        sides = np.vstack([axes[np.isfinite(boxes.row_high[0])], -axes[np.isfinite(boxes.row_low[0])]])
        directions = np.broadcast_to(sides, (count, *sides.shape))
        if hull.hopeless.any():
            directions = np.concatenate([directions, (hull.prices * hull.hopeless[:, None])[:, None]], axis=1)
        return rays(boxes, directions) + self._pricing.table(everyone, hull.prices[:, None] + moves) + centre

    def _rounds(self, owner: Ints, table: PriceTable, first: int) -> None:
        """Each round may search four times as deep and as wide as the one before, as far as memory allows."""
        best = self._best
        for round_ in range(first, _MOST_ROUNDS):
            _, layers, blocks, prices = table.values.shape
            deepest = min(blocks, math.isqrt(2 * CELLS * (self._blocks.group.max() + 1) // prices))
            widest = min(self._widest, max(CELLS // (8 * layers * prices), 64))
            depth, width = min(2 * _NEIGHBOURS * 4**round_, deepest), min(8 * 4**round_, widest)
            if len(owner) > 1 and len(owner) * prices * max(depth**2, layers * width, layers * blocks) > CELLS:
                for half in np.array_split(np.arange(len(owner)), 2):
                    self._rounds(owner[half], table[half], round_)
                return
            cost = best.cost[owner]
            cutoff = np.where(cost < np.inf, cost - margin(cost) / 2, np.inf)
            found = search(table, self._blocks, cutoff, depth, width, 1 + round_, self._settings)
            best.bound[owner] = np.maximum(best.bound[owner], found.bound)
            # Where the lowest bound is that of the best choice itself, its prices are as good as rounding lets them be.
            fresh = (found.choice != best.choice[owner[found.owner]]).any(axis=1) | (cost[found.owner] == np.inf)
            going = ~found.complete | (np.bincount(found.owner, fresh, len(owner)) > 0)
            if round_ >= _TRIAL:
                going &= ~(cost - best.bound[owner] > _HOPELESS * np.abs(cost))
            if round_ and self._settings.late:
                going &= (cost == np.inf) & (round_ < _LATE_ROUNDS)
            table, owner, wanted = table[going], owner[going], going[found.owner]
            if wanted.any():
                slots = (np.cumsum(going) - 1)[found.owner[wanted]], found.rank[wanted]
                table = self._tried(owner, slots, found.choice[wanted]) + table
            if depth == deepest and width == widest:
                hopeful = found.complete[going] | (best.cost[owner] < cutoff[going])
                table, owner = table[hopeful], owner[hopeful]
            if not len(owner):
                return

    def _tried(self, owner: Ints, slots: tuple[Ints, Ints], choice: Ints) -> PriceTable:
        """Solve some choices, each of which has a slot (scenario, rank). Keeps the best, and returns their bounds."""
        best, whose = self._best, owner[slots[0]]
        start = self._hull.prices[whose], np.take_along_axis(self._hull.place[whose], choice[:, None, None], axis=1)
        found = optimise(self._blocks, self._boxes.chosen(whose, choice), FEASIBLE / 50, best.cost[whose], start)
        shape = len(owner), slots[1].max() + 1
        costs, numbers = np.full(shape, np.inf), np.zeros(shape, dtype=int)
        prices = np.zeros((*shape, found.prices.shape[1]))
        costs[slots], numbers[slots], prices[slots] = found.cost, np.arange(len(whose)), found.prices
        better = costs.min(axis=1) < best.cost[owner]
        winners, at = numbers[better, costs[better].argmin(axis=1)], owner[better]
        best.choice[at], best.cost[at] = choice[winners], found.cost[winners]
        best.prices[at], best.place[at] = found.prices[winners], found.place[winners]
        table = self._pricing.table(owner, prices)
        if found.hopeless.any():
            prices[slots] *= found.hopeless[:, None]
            table = rays(self._boxes[owner], prices) + table
        return table


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
