"""Rules for integrals over α, on panels given as rows of (start, end). Both are exact to degree 7."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rule:
    nodes: Floats
    weights: Floats

    def on(self, panels: Floats) -> tuple[Floats, Floats]:
        """The levels and their weights, one row per panel."""
        start, end = panels[:, :1], panels[:, 1:]
        return start * (1 - self.nodes) + end * self.nodes, (end - start) * self.weights

    def basis(self, at: Floats) -> Floats:
        """The matrix that takes values at the nodes to their polynomial's values at some points of [0, 1]."""
        count = len(self.nodes)
        return np.asarray(np.vander(at, count) @ np.linalg.inv(np.vander(self.nodes, count)))


_nodes, _weights = np.polynomial.legendre.leggauss(4)
GAUSS = Rule((_nodes + 1) / 2, _weights / 2)
LOBATTO = Rule((np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1]) + 1) / 2, np.array([9, 49, 64, 49, 9]) / 180)
"""Its nodes include a panel's ends, so no kink can hide beside them."""


def panels_between(knots: Iterable[float], most: int) -> Floats:
    """Panels from each knot to the next. Of too many knots, an even spread is kept."""
    edges = np.unique(list(knots))
    edges = edges[np.unique(np.round(np.linspace(0, len(edges) - 1, most + 1)).astype(int))]
    return np.column_stack([edges[:-1], edges[1:]])


def halves(panels: Floats) -> Floats:
    """Each panel as two consecutive rows."""
    middle = panels[:, 0] / 2 + panels[:, 1] / 2
    return np.column_stack([panels[:, 0], middle, middle, panels[:, 1]]).reshape(-1, 2)
