"""Which expressions hold which symbols, and what hangs together by that."""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Ints


def pattern(vector: ca.SX, symbols: ca.SX) -> tuple[Ints, Ints]:
    """The pairs of an entry and a symbol that it holds, by entry."""
    if not vector.numel() or not symbols.numel():
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    columns, rows = ca.jacobian_sparsity(vector, symbols).T.get_triplet()
    return np.array(rows, dtype=int), np.array(columns, dtype=int)


def components(rows: Ints, columns: Ints, size: int) -> Ints:
    """Numbers the columns so that those which share a row have the same number, by union and find."""
    root, lowest = np.arange(size), np.full(rows.max(initial=0) + 1, size)
    while True:
        np.minimum.at(lowest, rows, root[columns])
        if (lowest[rows] == root[columns]).all():
            return np.unique(root, return_inverse=True)[1]
        np.minimum.at(root, root[columns], lowest[rows])
        while (root[root] != root).any():
            root = root[root]
