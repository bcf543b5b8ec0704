"""The best setting of every block, by generalised Benders decomposition.

The table starts with the best prices of the convex hull, a spread around them, and each row's own ray. In each round
the table names the choices with the lowest bounds; each is solved as a convex program, and its prices join the table,
which lifts its bound to its cost. The search is over when no choice has a bound below the best cost.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks, Boxes
from fuzzyopt.solvers.integers.decomposition.branching import search
from fuzzyopt.solvers.integers.decomposition.interior import optimise
from fuzzyopt.solvers.integers.decomposition.pricing import Pricing, Table, rays
from fuzzyopt.solvers.settings import Settings

PROOF = 1e-9  # a bound this close to the cost, for its size, proves it
CELLS = 8_000_000  # in the largest array
_MOST_ROUNDS = 24
_NEIGHBOURS = 8  # the blocks whose reduced costs set the spread of the first prices
_SPREAD = np.array([-1.0, -0.3, 0.3, 1.0])


@dataclass(frozen=True, eq=False)
class Best:
    """For each scenario, the best choice found, as `interior.Optima` describes it, and a bound on all choices."""

    choice: Ints
    cost: Floats
    prices: Floats
    place: Floats
    bound: Floats


class Benders:
    def __init__(self, blocks: Blocks, boxes: Boxes, settings: Settings) -> None:
        self._blocks, self._boxes, self._settings = blocks, boxes, settings
        self._pricing = Pricing(blocks, boxes)
        count = len(boxes.p)
        choice, place = np.zeros((count, blocks.count), dtype=int), np.zeros_like(boxes.low[:, :1])
        self._best = Best(choice, np.full(count, np.inf), np.zeros_like(boxes.row_low), place, np.full(count, -np.inf))

    def run(self) -> Best:
        self._rounds(np.arange(len(self._boxes.p)), self._first_table(), 0, 2 * _NEIGHBOURS, 8)
        return self._best

    def _first_table(self) -> Table:
        boxes, blocks = self._boxes, self._blocks
        count, rows = boxes.row_low.shape
        everyone, axes = np.arange(count), np.eye(rows)
        # The gap of the hull falls with the square of the number of blocks, and the prices must keep up with it.
        hull = optimise(blocks, boxes, max(1e-2 / blocks.count**2, PROOF), np.full(count, np.inf), self._settings)
        centre = self._pricing.table(everyone, hull.prices[:, None])
        # Each price moves by about what would make the nearest few blocks change their minds.
        ordered = np.sort(centre.values[..., 0], axis=1)
        reduced = ordered[:, min(1, ordered.shape[1] - 1)] - ordered[:, 0]
        nearest = np.argsort(reduced, axis=1)[:, :_NEIGHBOURS]
        reach = np.nan_to_num(np.take_along_axis(reduced, nearest, axis=1), posinf=0.0).max(axis=1)
        x = boxes.near + hull.place * (boxes.far - boxes.near)
        jumps = np.ptp(boxes.usage + np.einsum("smjb,skjb->skmb", boxes.matrix, x), axis=1)
        steps = reach[:, None] / np.take_along_axis(jumps, nearest[:, None], axis=2).max(axis=2)
        moves = np.nan_to_num(steps, posinf=0.0)[:, None] * np.kron(_SPREAD[:, None], axes)
        sides = np.vstack([axes[np.isfinite(boxes.row_high[0])], -axes[np.isfinite(boxes.row_low[0])]])
        directions = np.broadcast_to(sides, (count, *sides.shape))
        if hull.hopeless.any():
            directions = np.concatenate([directions, (hull.prices * hull.hopeless[:, None])[:, None]], axis=1)
        return rays(boxes, directions) + self._pricing.table(everyone, hull.prices[:, None] + moves) + centre

    def _rounds(self, owner: Ints, table: Table, first: int, depth: int, width: int) -> None:
        best = self._best
        for round_ in range(first, _MOST_ROUNDS):
            _, layers, blocks, prices = table.values.shape
            depth = min(depth, blocks)
            cells = prices * max(min(depth, 64) * depth, layers * width, layers * blocks)
            if len(owner) > 1 and len(owner) * cells > CELLS:
                for half in np.array_split(np.arange(len(owner)), 2):
                    self._rounds(owner[half], table[half], round_, depth, width)
                return
            cost = best.cost[owner]
            cutoff = np.where(cost < np.inf, cost - PROOF / 2 * np.abs(cost), np.inf)
            found = search(table, self._blocks.on, cutoff, depth, width, 1 + round_, self._settings)
            best.bound[owner] = np.maximum(best.bound[owner], found.bound)
            going = ~found.complete | (np.bincount(found.owner, minlength=len(owner)) > 0)
            if not going.any() or (self._settings.late and (round_ or not len(found.owner))):
                return
            widest = max(CELLS // (8 * layers * prices), 64)
            if not len(found.owner) and width >= widest and depth >= blocks:
                return
            table = table[going]
            if len(found.owner):
                place = (np.cumsum(going) - 1)[found.owner], found.rank
                table += self._tried(owner[going], place, found.choice)
            owner, depth, width = owner[going], 4 * depth, min(4 * width, widest)

    def _tried(self, owner: Ints, slots: tuple[Ints, Ints], choice: Ints) -> Table:
        """Solve some choices, each of which has a slot (scenario, rank). Keeps the best, and returns their bounds."""
        best, whose = self._best, owner[slots[0]]
        found = optimise(self._blocks, self._boxes.chosen(whose, choice), PROOF / 50, best.cost[whose], self._settings)
        shape = len(owner), slots[1].max() + 1
        costs, numbers, prices = (
            np.full(shape, np.inf),
            np.zeros(shape, dtype=int),
            np.zeros((*shape, found.prices.shape[1])),
        )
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
