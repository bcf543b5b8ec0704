"""Several integers tied by cross terms. Brute force lists every point of the lattice."""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import Candidates, Problem, dot, factors
from fuzzyopt.arrays import Flags, Floats

_LATTICES = [(3, -10, 10), (4, -4, 4), (4, 0, 9), (5, 0, 5), (6, 0, 3), (9, 0, 1)]  # (integers, least, most)


def cross_terms(random: np.random.Generator) -> Problem:
    """min ½xᵀHx + cᵀx + p₀·(1 + k·x₀ⁿ), n = 1 or 2, with wᵀx ≤ p₁·b.

    H is dense, and mostly positive definite. Half of the models add a continuous y ≥ 0, which costs (y − gᵀx)² + y.
    """
    count, least, most = _LATTICES[random.integers(len(_LATTICES))]
    basis, spectrum = np.linalg.qr(random.normal(size=(count, count)))[0], random.uniform(0.5, 4, count)
    spectrum[0] *= -0.3 if random.random() < 0.25 else 1
    hessian = basis * spectrum @ basis.T
    centre = least + (most - least) * random.uniform(0.3, 0.8, count)
    c, (w, g), k = -hessian @ centre, random.uniform(0.2, 1, (2, count)), random.uniform(0.1, 0.5)
    limit, mixed, vertices = w @ np.abs(centre), random.random() < 0.5, factors(random, 2)
    n = int(random.integers(1, 3))

    def declare(m: Any, p: list[Any]) -> None:
        x = m.x = pyo.Var(range(count), within=pyo.Integers, bounds=(least, most))
        pairs = itertools.product(range(count), repeat=2)
        loss = dot(c, x) + sum(hessian[i, j] / 2 * x[i] * x[j] for i, j in pairs) + p[0] * (1 + k * x[0] ** n)
        if mixed:
            m.y = pyo.Var(bounds=(0, None))
            loss += (m.y - dot(g, x)) ** 2 + m.y
        m.goal = pyo.Objective(expr=loss)
        m.room = pyo.Constraint(expr=dot(w, x) <= limit * p[1])

    x = np.indices([most - least + 1] * count).reshape(count, -1) + least
    y = np.maximum(g @ x - 0.5, 0)
    base = c @ x + (hessian @ x * x).sum(axis=0) / 2 + mixed * ((y - g @ x) ** 2 + y)
    slope, weight = 1 + k * x[0] ** n, w @ x
    kept = _undominated(base + slope * vertices[0, [0, 3], None], np.maximum(weight, limit * vertices[1, 0]))

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        loss = base[kept] + p[0] * slope[kept]
        return Candidates.of(loss, loss, breach=weight[kept] - limit * p[1])

    return Problem(vertices, ["goal"], declare, candidates)


def _undominated(losses: Floats, weight: Floats) -> Flags:
    """Drops points that another, no heavier, beats at both ends of p₀'s support, and so in every scenario."""
    kept = np.ones(len(weight), dtype=bool)
    for j in np.argsort(losses.sum(axis=0)):
        if kept[j]:
            kept &= ~((weight[j] <= weight) & (losses[:, [j]] < losses).all(axis=0))
    return kept
