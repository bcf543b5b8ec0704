"""Parameters that restrict one another, by budgets, ties and common causes.

Those that move together are a group, and so is each of the others alone. A group lies on a path of straight legs, from
its lower ends through the middle c of its cores to its upper ends. With a weight w for each vertex v but c,

    p = c + Σ w·(v − c),   w ≥ 0,   Σ w ≤ 1 in each group.

A budget is a row in the weights, and so is a tie. Where a path is bent, the weights also reach the rest of its convex
hull. That adds nothing in any direction, provided that the group is in no tie, and in a budget only if it has two legs.

Methods take the `vertices` of a cut, which have an axis along the path before the one for the members.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.errors import SolverError
from fuzzyopt.uncertainty.polytope import Polytope, each_furthest

SLACK = 1e-9  # of a cut's width: a scenario may be this far outside
NOISE = 1e-14  # of a value: what rounding does to it
_MOST_TRIED = 4000  # choices of a vertex for each group, from which a cut's vertices are picked


def share(part: Floats, whole: Floats) -> Floats:
    """A quotient that is 0 where the whole is."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole != 0)


def _filled(sizes: Floats, merits: Floats, total: Floats | float) -> Floats:
    """The continuous knapsack: how much of each item is taken, the best merit for its size first."""
    order = np.argsort(-share(merits, sizes), axis=-1, kind="stable")
    ranked = np.take_along_axis(np.broadcast_to(sizes, merits.shape), order, axis=-1)
    taken = np.clip(share(total - (ranked.cumsum(axis=-1) - ranked), ranked), 0, 1)
    return np.take_along_axis(taken, order.argsort(axis=-1), axis=-1)


@dataclass(frozen=True, eq=False)
class Cluster:
    members: Ints
    """Their positions in a scenario, group by group."""
    group: Ints
    bent: Flags
    """By group."""
    middle: Floats
    knots: Floats
    """The levels at which the path turns. With none, it has two legs."""
    budgets: Floats
    """A row for each, with 1 for the members that it counts."""
    at_most: Floats
    ties: Floats
    """A row for each: ties·p ≤ limits, or = where `equal`."""
    limits: Floats
    equal: Flags
    symmetric: bool = False
    """Whether each cut is its own mirror image about the middle."""
    conical: bool = False
    """Whether each cut is the widest one, drawn towards the middle by a factor that is affine in the level."""

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.group, prepend=-1))

    def by_group(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _along(self, p: Floats, vertices: Floats) -> Floats:
        """How much of each leg each group has covered. Every member rises along a path, so their sum tells."""
        weights = share(1.0 + 0 * p, vertices[..., -1, :] - vertices[..., 0, :])[..., None, :]
        marks, here = (self.by_group((point - self.middle) * weights) for point in (vertices, p[..., None, :]))
        return np.clip(share(here - marks[..., :-1, :], np.diff(marks, axis=-2)), 0, 1)

    def _on_paths(self, p: Floats, vertices: Floats) -> Floats:
        if len(self.bent) == len(self.members):
            return p
        covered = self._along(p, vertices)[..., self.group]
        return np.asarray(vertices[..., 0, :] + (covered * np.diff(vertices, axis=-2)).sum(axis=-2))

    def _spent(self, p: Floats, vertices: Floats) -> Floats:
        sides = np.where(p > self.middle, vertices[..., -1, :], vertices[..., 0, :]) - self.middle
        return share(np.maximum(np.abs(p - self.middle) - NOISE * np.abs(p), 0), np.abs(sides)) @ self.budgets.T

    def contains(self, p: Floats, vertices: Floats) -> Flags:
        """For points of the cut's box."""
        slack = SLACK * (vertices[..., -1, :] - vertices[..., 0, :]) + NOISE * np.abs(p)
        excess = p @ self.ties.T - self.limits
        tied = np.where(self.equal, np.abs(excess), excess) <= slack @ np.abs(self.ties).T
        on_paths, spared = (
            np.abs(self._on_paths(p, vertices) - p) <= slack,
            self._spent(p, vertices) <= self.at_most + SLACK,
        )
        return np.asarray(tied.all(axis=-1) & on_paths.all(axis=-1) & spared.all(axis=-1))

    def retract(self, p: Floats, vertices: Floats) -> Floats:
        """A scenario near each point of the cut's box. NaN if the ties leave none."""
        p = self._on_paths(p, vertices)
        if not len(self.ties):
            spent = self._spent(p, vertices)
            factor = np.where(spent > self.at_most, share(self.at_most, spent), 1).min(axis=-1, initial=1)
            return np.asarray(self.middle + factor[..., None] * (p - self.middle))
        if len(self.ties) + len(self.budgets) == 1:
            excess = self._excess(p)
            lowers = self.by_group(self.ties[0] * (vertices[..., -1, :] - vertices[..., 0, :])) * excess > 0
            way = np.where(lowers[..., self.group], vertices[..., 0, :], vertices[..., -1, :]) - p
            return np.asarray(p + np.clip(share(-excess, way @ self.ties.T), 0, 1) * way)
        each = vertices.reshape(-1, *vertices.shape[-2:])
        w = np.array([self.weights(*pair) for pair in zip(p.reshape(len(each), -1), each, strict=True)])
        moves = [self.polytope(own).moves_from(start) for own, start in zip(each, w, strict=True)]
        rises, falls = np.hsplit(each_furthest(moves, -np.ones((len(w), 2 * w.shape[1]))), 2)
        return self.point(w + rises - falls, each).reshape(p.shape)

    def _excess(self, p: Floats) -> Floats:
        excess = p @ self.ties.T - self.limits
        return np.where(self.equal, excess, np.maximum(excess, 0))

    def maximise(self, direction: Floats, vertices: Floats) -> Floats:
        """In closed form, unless there are several budgets and ties."""
        if len(self.ties) + len(self.budgets) > 1:
            each = vertices.reshape(-1, *vertices.shape[-2:])
            gains = self.gains(direction.reshape(len(each), len(self.members)), each)
            if np.isnan(w := each_furthest([self.polytope(own) for own in each], gains)).any():
                raise SolverError("No scenario was found that obeys the budgets and ties. Loosen one of the ties.")
            return self.point(w, each).reshape(direction.shape)
        gains = self.by_group(direction[..., None, :] * (vertices - self.middle))
        best = np.where(gains.max(axis=-2) > 0, gains.argmax(axis=-2), vertices.shape[-2] // 2)
        p = np.take_along_axis(vertices, best[..., None, self.group], axis=-2)[..., 0, :]
        if len(self.budgets):
            sizes = self.by_group(self.budgets[0])
            taken = np.where(sizes > 0, _filled(sizes, gains.max(axis=-2), self.at_most[0]), 1)[..., self.group]
            return np.where(taken == 1, p, self.middle + taken * (p - self.middle))
        if len(self.ties):  # the groups that lose least go over to the end that mends the tie
            excess, low, high = self._excess(p), vertices[..., 0, :], vertices[..., -1, :]
            end = np.where((self.by_group(self.ties[0] * (high - low)) * excess > 0)[..., self.group], low, high)
            sizes, gains = np.abs(self.by_group(self.ties[0] * (end - p))), self.by_group(direction * (end - p))
            taken = _filled(sizes, gains, np.abs(excess))[..., self.group]
            return np.where(taken == 1, end, p + taken * (end - p))
        return p

    def corners(self, vertices: Floats) -> Floats | None:
        """Scenarios that include all the vertices of one cut, if they are few and there is at most one row.

        In a vertex, at most one group lies within a leg, and it is there to make the row tight.
        """
        count, groups = len(vertices), len(self.bent)
        if len(self.ties) + len(self.budgets) > 1 or count**groups > _MOST_TRIED:
            return None
        choices = np.array(list(itertools.product(range(0, count, 2 if len(self.ties) else 1), repeat=groups)))
        points = [p := np.take_along_axis(vertices, choices[:, self.group], axis=0)]
        for g in range(groups * (len(self.ties) + len(self.budgets))):
            way = np.where(self.group == g, (vertices[0] if len(self.ties) else self.middle) - p, 0)
            before, after = (np.hstack([q @ self.ties.T, self._spent(q, vertices)]) for q in (p, p + way))
            points.append(p + np.clip(share(np.append(self.limits, self.at_most) - before, after - before), 0, 1) * way)
        p = np.unique(np.vstack(points), axis=0)
        return p[self.contains(p, vertices)]

    def moves(self, vertices: Floats) -> Floats:
        """From the middle to each other vertex. The weights run through these, and for each through the groups."""
        return np.delete(vertices, vertices.shape[-2] // 2, axis=-2) - self.middle

    def gains(self, direction: Floats, vertices: Floats) -> Floats:
        """What each weight adds to direction·p."""
        gains = self.by_group(direction[..., None, :] * self.moves(vertices))
        return gains.reshape(*gains.shape[:-2], gains.shape[-2] * gains.shape[-1])

    def point(self, w: Floats, vertices: Floats) -> Floats:
        w = w.reshape(*w.shape[:-1], vertices.shape[-2] - 1, len(self.bent))
        return np.asarray(self.middle + (w[..., self.group] * self.moves(vertices)).sum(axis=-2))

    def weights(self, p: Floats, vertices: Floats) -> Floats:
        """Those of one point on the paths."""
        covered, long = self._along(p, vertices), self.by_group(np.diff(vertices, axis=0)) > 0
        # A leg of no length counts as covered if it lies before the middle, so the weight stays nearest to that.
        covered = np.where(long, covered, (np.arange(len(covered)) < len(covered) // 2)[:, None])
        covered = np.maximum.accumulate(covered[::-1], axis=0)[::-1]
        return np.delete(-np.diff(covered, axis=0, prepend=1, append=0), len(vertices) // 2, axis=0).ravel()

    def rows(self, vertices: Floats) -> tuple[Floats, Floats, Flags]:
        """The budgets and ties as rows·w ≤ limits, with which of them are equalities."""
        tied = self.gains(self.ties, vertices)
        sizes = np.abs(tied).max(axis=1, initial=0)
        rows = np.vstack([np.tile(self.by_group(self.budgets), len(vertices) - 1), share(tied, sizes[:, None])])
        limits = np.append(self.at_most, share(self.limits - self.ties @ self.middle, sizes))
        return rows, limits, np.append(np.zeros(len(self.budgets), dtype=bool), self.equal)

    def polytope(self, vertices: Floats) -> Polytope:
        (rows, limits, equal), groups = self.rows(vertices), len(self.bent)
        columns, ones = np.arange(rows.shape[1]), np.ones(rows.shape[1])
        sums = Polytope(columns % groups, columns, ones, np.zeros(groups), np.ones(groups), 0 * ones, ones)
        return sums.with_rows(rows, np.where(equal, limits, -np.inf), limits)
