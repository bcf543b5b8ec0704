"""Linear and quadratic programs, some with an integer. Brute force tries every active set.

    min ½ xᵀHx + cᵀx   s.t.   Ax ≤ b,   0 ≤ x ≤ u

Each fuzzy parameter multiplies one or two entries of H's diagonal, c, A, b or u.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import THREE_LEVELS, Candidates, Problem, factors
from fuzzyopt.arrays import Floats


@dataclass(frozen=True)
class _Program:
    data: dict[str, Floats]
    uses: list[tuple[int, str, tuple[int, ...]]]  # (parameter, array, entry)
    maximise: bool  # stated as the maximum of the negated objective
    integer: bool  # the last variable is one

    def declare(self, m: Any, p: list[Any]) -> None:
        data = {name: array.astype(object) for name, array in self.data.items()}
        for j, name, entry in self.uses:
            data[name][entry] = data[name][entry] * p[j]
        columns = range(len(data["c"]))
        x = m.x = pyo.Var(columns, bounds=lambda _, i: (0, data["u"][i]))
        if self.integer:
            x[columns[-1]].domain = pyo.Integers
        loss = sum(data["c"][i] * x[i] for i in columns)
        loss += sum(data["H"][i, k] / 2 * x[i] * x[k] for i in columns for k in columns if self.data["H"][i, k])
        m.goal = pyo.Objective(expr=-loss, sense=pyo.maximize) if self.maximise else pyo.Objective(expr=loss)
        m.rows = pyo.ConstraintList()
        for row, limit in zip(data["A"], data["b"], strict=True):
            m.rows.add(sum(row[i] * x[i] for i in columns) <= limit)

    def candidates(self, p: Floats) -> Candidates:
        data = {name: np.repeat(array[None], len(p), axis=0) for name, array in self.data.items()}
        for j, name, entry in self.uses:
            np.moveaxis(data[name], 0, -1)[entry] *= p[:, j]
        hessian, c = data["H"], data["c"]
        identity = np.broadcast_to(np.eye(c.shape[1]), hessian.shape)
        rows = np.concatenate([-identity, identity, data["A"]], axis=1)
        limits = np.concatenate([0 * c, data["u"], data["b"]], axis=1)
        values = np.arange(data["u"][:, -1].max() + 1) if self.integer else None
        x = _stationary_points(hessian, c, rows, limits, values)
        loss = ((x @ hessian / 2 + c[:, None]) * x).sum(axis=2)
        breach = (x @ rows.transpose(0, 2, 1) - limits[:, None]).max(axis=2)
        return Candidates(loss, breach, np.dstack([-loss if self.maximise else loss, x]))


def _stationary_points(hessian: Floats, c: Floats, rows: Floats, limits: Floats, values: Floats | None) -> Floats:
    """The stationary point on each face of the polytope, for each value of the integer if there is one."""
    size = c.shape[1]
    n = size - (values is not None)
    held = np.zeros((0, 1)) if values is None else values[None]
    pull = -c[:, :n, None] - hessian[:, :n, n:] @ held
    room = limits[:, :, None] - rows[:, :, n:] @ held
    usable = [i for i in range(rows.shape[1]) if i >= 2 * size or i % size < n]
    points = []
    for count in range(n + 1) if hessian.any() else [n]:
        for active in map(list, itertools.combinations(usable, count)):
            if any(i + size in active for i in active if i < size):
                continue
            matrix, right = rows[:, active, :n], room[:, active]
            if count < n:
                corner = np.zeros((len(c), count, count))
                matrix = np.block([[hessian[:, :n, :n], matrix.transpose(0, 2, 1)], [matrix, corner]])
                right = np.concatenate([pull, right], axis=1)
            x = np.linalg.solve(matrix, right)[:, :n]
            points.append(np.concatenate([x, np.broadcast_to(held, (len(c), *held.shape))], axis=1))
    return np.concatenate(points, axis=2).transpose(0, 2, 1)


def quadratic(random: np.random.Generator, curvature: str, integer: bool = False) -> Problem:
    """`curvature` is "none", "convex" or "indefinite"."""
    n, m, count = random.integers(2, 4), random.integers(2, 4), random.integers(2, 5)
    u = random.uniform(3, 8, n)
    inside = u * random.uniform(0.3, 0.7, n)
    if integer:
        inside[-1] = np.round(inside[-1])
    # The rows pass near one point, so that the active set changes, and some scenarios are infeasible.
    matrix = random.uniform(0.3, 2, (m, n)) * random.choice([1, 1, 1, -1], (m, n)) * random.choice([1, 1, -1], (m, 1))
    basis = np.linalg.qr(random.normal(size=(n, n)))[0]
    spectrum = random.uniform(0.3, 2, n) * (curvature != "none")
    spectrum[0] *= -1 if curvature == "indefinite" else 1
    hessian = basis * spectrum @ basis.T
    if curvature == "convex":  # strictly so, even with the diagonal scaled down
        hessian = np.diag(np.diag(hessian)) + 0.2 * (hessian - np.diag(np.diag(hessian)))
    c = -hessian @ inside + random.uniform(0.5, 2, n) * random.choice([-1, -1, 1], n)
    data = {"H": hessian, "c": c, "A": matrix, "b": matrix @ inside + random.uniform(0.2, 2, m), "u": u}
    uses = []
    for j in range(count):
        for _ in range(random.integers(1, 3)):
            name = str(random.choice(["c", "c", "A", "A", "b", "b", "u", *["H"] * (curvature != "none")]))
            entry = tuple(int(random.integers(size)) for size in data[name].shape)
            uses.append((j, name, (entry[0], entry[0]) if name == "H" else entry))
    program = _Program(data, uses, bool(random.random() < 0.4), integer)
    names = ["goal", *(f"x[{i}]" for i in range(n))]
    vertices = factors(random, int(count))
    return Problem(vertices, names, program.declare, program.candidates, THREE_LEVELS, corners_show_infeasibility=False)
