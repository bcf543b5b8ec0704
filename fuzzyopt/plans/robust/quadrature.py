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
_nodes, _weights = np.polynomial.legendre.leggauss(5)
_FINE = Rule((_nodes + 1) / 2, _weights / 2)
LOBATTO = Rule((np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1]) + 1) / 2, np.array([9, 49, 64, 49, 9]) / 180)
"""Its nodes include a panel's ends, so no kink can hide beside them."""


def gauss(panels: Floats, power: int) -> tuple[Floats, Floats]:
    """Gauss's rule for integrands α^power·f(α), by Golub and Welsch. Its error has the sign of f⁽⁸⁾."""
    if not power:
        return GAUSS.on(panels)
    levels, weights = _FINE.on(panels)
    mass = weights * levels**power
    basis = np.linalg.qr(np.sqrt(mass)[..., None] * np.vander(_FINE.nodes, 4, increasing=True))[0]
    nodes, vectors = np.linalg.eigh(basis.transpose(0, 2, 1) @ (levels[..., None] * basis))
    return nodes, mass.sum(axis=1, keepdims=True) * vectors[:, 0] ** 2 / nodes**power


def barycentres(panels: Floats, power: int) -> tuple[Floats, Floats]:
    """Split the weight α^power on each panel between its ends, in proportion to nearness. Each part's mean and mass."""
    levels, weights = GAUSS.on(panels)
    mass = (weights * levels**power)[:, None] * np.array([1 - GAUSS.nodes, GAUSS.nodes])
    masses = mass.sum(axis=2)
    return (mass * levels[:, None]).sum(axis=2) / masses, masses


def panels_between(knots: Iterable[float], most: int | None = None) -> Floats:
    """Panels from each knot to the next. Of too many knots, an even spread is kept."""
    edges = np.unique(list(knots))
    if most is not None:
        edges = edges[np.unique(np.round(np.linspace(0, len(edges) - 1, most + 1)).astype(int))]
    return np.column_stack([edges[:-1], edges[1:]])


def halves(panels: Floats) -> Floats:
    """Each panel as two consecutive rows."""
    middle = panels[:, 0] / 2 + panels[:, 1] / 2
    return np.column_stack([panels[:, 0], middle, middle, panels[:, 1]]).reshape(-1, 2)
