"""Models whose rows depend on each other, so that their multipliers are not unique."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import Candidates, Problem, dot, factors, fillings
from fuzzyopt.arrays import Floats


def transport(random: np.random.Generator) -> Problem:
    """Two plants and three markets in balance, so one equality follows from the rest. A road may have no limit."""
    fare, demand = random.uniform(1, 5, (2, 3)), random.uniform(10, 30, 3)
    supply, limit = random.uniform(0.3, 0.5) * demand.sum(), float(random.choice([np.inf, 1e9]))

    def cost(near: Any, far: Any, p: Any) -> Any:
        return p[1] * dot(fare[0], near) + dot(fare[1], far)

    def declare(m: Any, p: list[Any]) -> None:
        m.near, m.far = pyo.Var(range(3), bounds=(0, None)), pyo.Var(range(3), bounds=(0, None))
        m.market = pyo.Constraint(range(3), rule=lambda m, j: m.near[j] + m.far[j] == demand[j])
        m.first = pyo.Constraint(expr=sum(m.near.values()) == supply * p[0])
        m.second = pyo.Constraint(expr=sum(m.far.values()) == demand.sum() - supply * p[0])
        m.limit = pyo.Param(initialize=limit, mutable=True)
        m.road = pyo.Constraint(expr=m.near[0] <= m.limit + m.far[0])
        m.goal = pyo.Objective(expr=cost(m.near, m.far, p))

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        near = fillings(demand, supply * p[0])
        value = cost(near, demand[:, None, None] - near, p)
        return Candidates.of(value, value, near[0])

    return Problem(factors(random, 2), ["goal", "near[0]"], declare, candidates)


def repeated_equalities(random: np.random.Generator) -> Problem:
    """The point nearest to a target with Ax = b·p. A blend of the rows repeats them, perhaps as two inequalities."""
    count, as_pair = int(random.integers(2, 5)), random.random() < 0.5
    matrix = np.linalg.qr(random.normal(size=(count, count)))[0][:2] * random.uniform(1, 3, (2, 1))
    target, b, blend = random.uniform(-2, 2, count), random.uniform(1, 4, 2), random.integers([1, 0], 4)

    def distance(x: Any) -> Any:
        return 1 + sum((x[i] - float(target[i])) ** 2 for i in range(count))

    def declare(m: Any, p: list[Any]) -> None:
        m.x, m.rows = pyo.Var(range(count), bounds=(-50, 50)), pyo.ConstraintList()
        for i in range(2):
            m.rows.add(dot(matrix[i], m.x) == b[i] * p[i])
        left, right = dot(blend @ matrix, m.x), dot(blend * b, p)
        for row in (left <= right, left >= right) if as_pair else (left == right,):
            m.rows.add(row)
        m.goal = pyo.Objective(expr=distance(m.x))

    def candidates(p: Floats) -> Candidates:
        x = (target + (b * p - matrix @ target) @ np.linalg.pinv(matrix).T).T[:, :, None]
        return Candidates.of(distance(x), distance(x), x[0])

    return Problem(factors(random, 2), ["goal", "x[0]"], declare, candidates)


def entropy(random: np.random.Generator) -> Problem:
    """min Σ x·log x + tollᵀx over shares, a logit choice in which one share may all but vanish."""
    count, twice = int(random.integers(3, 5)), random.random() < 0.5
    toll = random.uniform(0.2, 2, count)
    toll[0] = random.uniform(2, 25)

    def declare(m: Any, p: list[Any]) -> None:
        m.x = pyo.Var(range(count), bounds=(0, 1))
        m.whole = pyo.Constraint(range(1 + twice), rule=lambda m, _: sum(m.x.values()) == 1)
        paid = dot(toll, [m.x[i] * (p[i] if i < 2 else 1) for i in m.x])
        m.goal = pyo.Objective(expr=sum(x * pyo.log(x) for x in m.x.values()) + paid)

    def candidates(p: Floats) -> Candidates:
        odds = np.exp(-toll * np.hstack([p, np.ones((len(p), count - 2))]))
        total = odds.sum(axis=1, keepdims=True)
        return Candidates.of(-np.log(total), -np.log(total), odds[:, [1]] / total)

    return Problem(factors(random, 2), ["goal", "x[1]"], declare, candidates)


def crowded_vertex(random: np.random.Generator) -> Problem:
    """Five rows, two of them alike, meet in the point v·p of the plane, and the cost rises along every way out."""
    angles = np.append(random.uniform([0.05, 1.25, 0.3], [0.3, 1.5, 1.25]), [0.8, 0.8])
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    v, price, bend = random.uniform(1, 4, 2), random.uniform(1, 2, 2), 0.05 * (random.random() < 0.5)

    def cost(x: Any) -> Any:
        total = dot(price, x)
        return total + bend * total**2 if bend else total

    def declare(m: Any, p: list[Any]) -> None:
        m.x = pyo.Var(range(2), bounds=(0, None))
        m.rows = pyo.Constraint(range(5), rule=lambda m, k: dot(normals[k], m.x) >= dot(normals[k] * v, p))
        m.goal = pyo.Objective(expr=cost(m.x))

    def candidates(p: Floats) -> Candidates:
        x = (v * p).T[:, :, None]
        return Candidates.of(cost(x), cost(x), x[0])

    return Problem(factors(random, 2), ["goal", "x[0]"], declare, candidates)
