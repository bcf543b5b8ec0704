"""The box, less the scenarios that budgets, ties and common causes rule out. Its clusters are independent."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.uncertainty import formulation
from fuzzyopt.uncertainty.box import Box
from fuzzyopt.uncertainty.cluster import SLACK, Cluster, share
from fuzzyopt.uncertainty.polytope import Polytope
from fuzzyopt.uncertainty.uncertainty_set import Levels

_MOST_SAMPLES = 40  # of each kind, since each may take a linear program to move into the cut
_ON_A_LEG = 1e-9  # a smaller weight does not take a group off its vertex


class Restricted(Box):
    def __init__(self, numbers: Sequence[FuzzyNumber], clusters: Sequence[Cluster]) -> None:
        super().__init__(numbers)
        self.clusters, self._units = list(clusters), np.ones(len(numbers))
        self._centre = super().centre
        for cluster, vertices in self._vertices(self.height):
            self._centre[cluster.members] = cluster.retract(cluster.middle, vertices)

    def in_units(self, units: Floats) -> "Restricted":
        scaled, factors = copy.copy(self), units / self._units
        scaled.units, scaled._units, scaled._centre = units, units, self._centre / factors
        scaled.clusters = [
            replace(one, middle=one.middle / factors[one.members], ties=one.ties * factors[one.members])
            for one in self.clusters
        ]
        return scaled

    def frozen(self, low: Floats, high: Floats) -> "Restricted":
        """A path that turns at several levels has none here, so it is left to its bounds."""
        frozen = Restricted.__new__(Restricted)
        vars(frozen).update(vars(Box.between(low, high)), _units=np.ones(len(low)))
        frozen.clusters = [cluster for cluster in self.clusters if not len(cluster.knots)]
        frozen._centre = np.where(self.coupled, self._centre, (low + high) / 2)
        return frozen

    def _vertices(self, alpha: Levels, shape: tuple[int, ...] = ()) -> Iterator[tuple[Cluster, Floats]]:
        """Each cluster with its vertices, which are broadcast to the rows of a shape."""
        ends = self.bounds(alpha)
        for cluster in self.clusters:
            members = cluster.members
            if len(cluster.knots):
                own = Box([self.numbers[j] for j in members], self._units[members])
                low, high = own.bounds(np.maximum(np.asarray(alpha)[..., None], cluster.knots))
            else:
                low, high = (end[..., None, members] for end in ends)
            middle = np.clip(cluster.middle, low[..., -1:, :], high[..., -1:, :])
            vertices = np.concatenate([low, middle, high[..., ::-1, :]], axis=-2)
            yield cluster, np.broadcast_to(vertices, (*shape[:-1], *vertices.shape[-2:])) if shape else vertices

    @cached_property
    def _labels(self) -> Ints:
        labels = np.full(len(self), -1)
        for label, cluster in enumerate(self.clusters):
            labels[cluster.members] = label
        return labels

    @property
    def cluster_of(self) -> Ints:
        return self._labels

    def _where(self, holds: Sequence[bool]) -> Flags:
        return np.array([*holds, True])[self.cluster_of]

    @property
    def symmetric(self) -> Flags:
        return self._where([cluster.symmetric for cluster in self.clusters])

    @property
    def conical(self) -> Flags:
        return self._where([cluster.conical for cluster in self.clusters])

    @property
    def convex(self) -> Flags:
        return self._where([not cluster.bent.any() for cluster in self.clusters])

    def settled(self, signs: Floats, columns: Ints | None = None, rows: Ints | None = None) -> Floats:
        """Only a group that is in no budget or tie has corners: those at which all its members agree."""
        labels = self.cluster_of if columns is None else self.cluster_of[columns]
        part = np.unique(labels + (0 if rows is None else rows) * (len(self.clusters) + 1), return_inverse=True)[1]
        up, down = (np.bincount(part, ~(sign * signs <= 0))[part] > 0 for sign in (1, -1))
        cornered = np.array([*(not len(one.ties) + len(one.budgets) for one in self.clusters), True])[labels]
        return np.where(labels < 0, signs, np.where((up & down) | ((up | down) & ~cornered), np.nan, 1.0 * up - down))

    @property
    def centre(self) -> Floats:
        return self._centre.copy()

    def contains(self, p: Floats, alpha: Levels) -> Flags:
        inside = super().contains(p, alpha)
        p = np.broadcast_to(p, (*inside.shape, len(self)))
        for cluster, vertices in self._vertices(alpha, p.shape):
            inside = inside & cluster.contains(p[..., cluster.members], vertices)
        return inside

    def within(self, p: Floats, alpha: Levels) -> Floats:
        low, high = self.bounds(alpha)
        p = np.clip(p, low, high)
        rows = p.reshape(-1, len(self))
        for cluster, vertices in self._vertices(alpha, p.shape):
            own, vertices = rows[:, cluster.members], vertices.reshape(-1, *vertices.shape[-2:])
            if (outside := ~cluster.contains(own, vertices)).any():
                moved = cluster.retract(own[outside], vertices[outside])
                rows[np.ix_(outside, cluster.members)] = np.where(np.isnan(moved), self._centre[cluster.members], moved)
        return np.clip(rows.reshape(p.shape), low, high)

    def maximise(self, direction: Floats, alpha: Levels) -> Floats:
        p = self.at((1 + np.sign(direction)) / 2, alpha)
        direction = np.broadcast_to(np.nan_to_num(direction, posinf=1 / SLACK, neginf=-1 / SLACK), p.shape)
        for cluster, vertices in self._vertices(alpha, p.shape):
            p[..., cluster.members] = cluster.maximise(direction[..., cluster.members], vertices)
        return np.clip(p, *self.bounds(alpha))

    def corners(self, alpha: float, low: Floats, high: Floats, most: int) -> Floats | None:
        p = low[None]
        parts: list[tuple[Ints, Floats | None]] = [
            (one.members, one.corners(vertices))
            for one, vertices in self._vertices(alpha)
            if (high > low)[one.members].any()
        ]
        parts += [
            (np.array([j]), np.array([[low[j]], [high[j]]])) for j in np.flatnonzero((high > low) & ~self.coupled)
        ]
        for members, own in parts:
            if own is None or len(p) * len(own) > most:
                return None
            p = np.repeat(p, len(own), axis=0)
            p[:, members] = np.tile(own, (len(p) // len(own), 1))
        return np.clip(p, low, high)

    def sample(self, alpha: float, count: int, random: np.random.Generator, most_vertices: int = 0) -> Floats:
        """The box's, moved into the cut, and the furthest scenarios in random directions."""
        low, high = self.bounds(alpha)
        vertices = self.corners(alpha, low, high, max(4 * count, most_vertices))
        if vertices is None:
            ways = random.normal(size=(min(2 * count, _MOST_SAMPLES), len(low)))
            vertices = self.maximise(share(np.vstack([ways, np.abs(ways), -np.abs(ways)]), high - low), alpha)
        inner = super().sample(alpha, min(count, _MOST_SAMPLES), random)
        return np.unique(np.vstack([vertices, self.within(inner, alpha)]), axis=0)

    def maximin(
        self, slopes: Floats, values: Floats, alpha: float, low: Floats, high: Floats, near: Floats, radius: float
    ) -> Floats | None:
        """A `radius` is a fraction of each leg. With one, a bent group keeps to the legs that it is on."""
        alone, clusters = ~self.coupled, list(self._vertices(alpha))
        origin, width = low.copy(), (high - low)[alone]
        parts, gains = [Polytope.box(0 * width, 0 * width + 1)], [slopes[:, alone] * width]
        weights = [share((near - low)[alone], width)]
        for cluster, vertices in clusters:
            origin[cluster.members], part = cluster.middle, cluster.polytope(vertices)
            gains.append(cluster.gains(slopes[:, cluster.members], vertices))
            weights.append(cluster.weights(near[cluster.members], vertices))
            parts.append(replace(part, high=_same_legs(cluster, weights[-1])) if radius < np.inf else part)
        whole, w = Polytope.product(parts), np.concatenate(weights)
        whole = replace(whole, low=np.clip(w - radius, 0, whole.high), high=np.minimum(w + radius, whole.high))
        if np.isnan(w := whole.maximin(np.hstack(gains), values + slopes @ (origin - near))).any():
            return None
        first, *rest = np.split(w, np.cumsum([len(own) for own in weights])[:-1])
        origin[alone] += first * width
        for (cluster, vertices), own in zip(clusters, rest, strict=True):
            origin[cluster.members] = cluster.point(own, vertices)
        return origin

    def directions(self, alpha: float) -> Floats:
        """Each new one is that of the furthest scenario across those so far."""
        (low, high), random = self.bounds(alpha), np.random.default_rng(0)
        width, basis = (high - low) * self.coupled, np.zeros((0, len(self)))
        while True:
            way = random.normal(size=len(self)) * (width > 0)
            way -= basis.T @ (basis @ way)
            ends = self.maximise(share(np.array([way, -way]), width), alpha)
            new = share(ends[0] - ends[1], width)
            new -= basis.T @ (basis @ new)
            if np.linalg.norm(new) <= np.sqrt(SLACK):
                return basis * width
            basis = np.vstack([basis, new / np.linalg.norm(new)])

    def place_of(self, p: Floats, alpha: Levels) -> Floats:
        """The centre is at ½, so a place keeps its deviations from cut to cut."""
        low, high = self.bounds(alpha)
        side = np.abs(np.where(p > self._centre, high, low) - self._centre)
        return np.where(
            self.coupled, np.clip((1 + share(p - self._centre, side)) / 2, 0, 1), super().place_of(p, alpha)
        )

    def at(self, place: Floats, alpha: Levels) -> Floats:
        low, high = self.bounds(alpha)
        end, part = np.where(place > 0.5, high, low), np.abs(2 * place - 1)
        own = np.clip(np.where(part == 1, end, self._centre + part * (end - self._centre)), low, high)
        return np.where(self.coupled, own, super().at(place, alpha))

    def constrain(self, builder: Any, p: Floats, free: Ints, alpha: float) -> ca.SX:
        scenario, (low, high) = super().constrain(builder, p, free[~self.coupled[free]], alpha), self.bounds(alpha)
        start = self.within(p, alpha) if self.coupled[free].any() else p
        for cluster, vertices in self._vertices(alpha):
            members = cluster.members
            if (chosen := np.flatnonzero(np.isin(members, free))).size and (high > low)[members].any():
                own = builder.variables(len(members), low[members], high[members], start[members])
                formulation.keep_within(builder, cluster, own, list(vertices), exactly=True)
                scenario[members[chosen].tolist(), 0] = own[chosen.tolist(), 0]
        return scenario

    def restrict(self, builder: Any, p: ca.SX, low: ca.SX, high: ca.SX, which: Flags | bool = True) -> None:
        for cluster in self.clusters:
            if not len(cluster.knots) and np.broadcast_to(which, len(self))[members := cluster.members.tolist()].all():
                formulation.keep_within(
                    builder, cluster, p[members, 0], [low[members, 0], cluster.middle, high[members, 0]]
                )

    def support(self, builder: Any, h: ca.SX, alpha: float) -> ca.SX:
        if not h.nnz():
            return super().support(builder, h, alpha)
        total = super().support(builder, h @ ca.sparsify(ca.diag(ca.DM(1.0 * ~self.coupled))), alpha)
        for cluster, vertices in self._vertices(alpha):
            if (own := h[:, cluster.members.tolist()]).nnz() and (vertices[-1] > vertices[0]).any():
                total += own @ ca.DM(cluster.middle - self._centre[cluster.members])
                total += formulation.support(builder, cluster, own, vertices)
        return ca.densify(total)


def _same_legs(cluster: Cluster, weights: Floats) -> Floats:
    """1 for the weights of the legs that a point touches, and for all those of a straight group."""
    w = weights.reshape(-1, len(cluster.bent))
    on = np.insert(w, len(w) // 2, 1 - w.sum(axis=0), axis=0) > _ON_A_LEG
    beside = np.pad(on, ((1, 1), (0, 0)))
    reached = on | ((beside[:-2] | beside[2:]) & (on.sum(axis=0) == 1)) | ~cluster.bent
    return 1.0 * np.delete(reached, len(w) // 2, axis=0).ravel()
