"""A cluster's cut as part of a program: as rows on a scenario, and by duality as the most that h·p can be."""

from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.uncertainty.cluster import Cluster


def keep_within(builder: Any, cluster: Cluster, p: ca.SX, vertices: list[Any], exactly: bool = False) -> None:
    """`exactly` adds binaries that pick the leg of each bent group, which may otherwise cut across its bends."""
    groups, middle = len(cluster.bent), len(vertices) // 2
    weights = [builder.variables(groups, 0, 1, 1.0 * (k == middle)) for k in range(len(vertices))]
    moves = (w[cluster.group.tolist(), 0] * (ca.SX(v) - cluster.middle) for w, v in zip(weights, vertices, strict=True))
    builder.rows(p - cluster.middle - sum(moves), 0, 0)
    builder.rows(sum(weights), 1, 1)
    if len(cluster.budgets):
        builder.rows(ca.DM(cluster.by_group(cluster.budgets)) @ (1 - weights[middle]), high=cluster.at_most)
    if len(cluster.ties):
        sizes = np.abs(cluster.ties).max(axis=1)
        limits = cluster.limits / sizes
        builder.rows(ca.DM(cluster.ties / sizes[:, None]) @ p, np.where(cluster.equal, limits, -np.inf), limits)
    if exactly and (bent := np.flatnonzero(cluster.bent).tolist()):
        legs = [builder.variables(len(bent), 0, 1, integer=True) for _ in vertices[1:]]
        builder.rows(sum(legs), 1, 1)
        for k, w in enumerate(weights):
            builder.rows(w[bent, 0] - sum(legs[max(k - 1, 0) : k + 1]), high=0)


def support(builder: Any, cluster: Cluster, h: ca.SX, vertices: Floats) -> ca.SX:
    """max h·(p − c) for each row of h, by the dual of the linear program in the weights (Bertsimas and Sim).

    That is the least of Σy + limits·π, where a group's y ≥ 0 and the prices π cover the gain at each of its vertices.
    Without ties, a group that a row does not hold gains nothing, and needs no y.
    """
    (matrix, limits, equal), groups = cluster.rows(vertices), len(cluster.bent)
    rows, members = (np.array(part) for part in h.sparsity().get_triplet())
    used = np.unique(rows)
    pairs = used[:, None] * groups + np.arange(groups) if len(cluster.ties) else rows * groups + cluster.group[members]
    rows, group = np.divmod(np.unique(pairs), groups)
    y = builder.variables(len(rows), 0)
    prices = [builder.variables(len(used), -np.inf if free else 0) for free in equal]
    total = ca.DM.triplet(rows.tolist(), list(range(len(rows))), ca.DM.ones(len(rows)), h.size1(), len(rows)) @ y
    for price, limit in zip(prices, limits.tolist(), strict=True):
        total[used.tolist(), 0] += limit * price
    own = np.searchsorted(used, rows).tolist()
    for k, move in enumerate(cluster.moves(vertices)):
        count = len(move)
        steps = ca.DM.triplet(list(range(count)), cluster.group.tolist(), ca.DM(move), count, groups)
        gains = ca.densify(ca.vec(h @ steps)[(rows + group * h.size1()).tolist(), 0])
        covered = sum(price[own, 0] * row[k * groups + group] for price, row in zip(prices, matrix, strict=True))
        builder.rows(y + covered - gains, low=0)
    return total
