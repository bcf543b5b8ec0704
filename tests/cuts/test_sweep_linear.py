"""The decisions of linear programs with fuzzy costs and limits, against every basis."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fuzzyopt as fo
from tests.cuts.checking import model_with

LEVELS = (0.0, 0.5, 0.9)


def covering(seed, size=6, rows=3):
    """min c·x with A·x ≥ b and x ≥ 0: the matrix, and the centre and spread of c and of b."""
    random = np.random.default_rng(seed)
    matrix = random.uniform(0.2, 2, (rows, size)) * (random.random((rows, size)) < 0.7)
    matrix[np.arange(rows), np.arange(rows)] += 0.5
    costs = (matrix.sum(axis=0) + 0.1) * random.uniform(0.8, 1.25, size)
    return matrix, (costs, random.uniform(0.02, 0.2, size)), (random.uniform(5, 20, rows), np.full(rows, 0.2))


def model_of(matrix, costs, needs, unit=1.0, penalty=None):
    def numbers(centres, spreads):
        return dict(enumerate(map(fo.Triangular, centres * (1 - spreads), centres, centres * (1 + spreads))))

    m, (rows, columns) = pyo.ConcreteModel(), map(range, matrix.shape)
    m.c = fo.FuzzyParam(columns, initialize=numbers(costs[0] / unit, costs[1]))
    m.b = fo.FuzzyParam(rows, initialize=numbers(needs[0] * unit, needs[1]))
    m.x, m.short = pyo.Var(columns, bounds=(0, None)), pyo.Var(rows, bounds=(0, None if penalty else 0))
    m.cost = pyo.Objective(expr=pyo.sum_product(m.c, m.x) + (penalty or 0) * sum(m.short.values()))
    m.rows = pyo.Constraint(rows, rule=lambda m, i: matrix[i] @ list(m.x.values()) + m.short[i] >= m.b[i])
    return m


def every_basis(matrix, costs, needs, alpha):
    """The range of each variable over the bases that some costs make optimal, and all the limits that they meet."""
    rows, size = matrix.shape
    c, b = (np.outer(mid, [1, 1]) + np.outer(mid * spread * (1 - alpha), [-1, 1]) for mid, spread in (costs, needs))
    full, scores = np.hstack([matrix, -np.eye(rows)]), np.full((size, 2), -np.inf)
    for basis in map(list, itertools.combinations(range(size + rows), rows)):
        if abs(np.linalg.det(full[:, basis])) < 1e-9:
            continue
        inverse, own = np.linalg.inv(full[:, basis]), np.eye(size + rows, size)
        reduced, values = own - (inverse @ full).T @ own[basis], own[basis].T @ inverse
        if np.maximum(reduced * c[:, 0], reduced * c[:, 1]).sum(axis=1).min() < -1e-9:
            continue
        if linprog(np.zeros(size), -reduced, np.zeros(size + rows), bounds=c).success:
            for j, side in itertools.product(range(size), (0, 1)):
                if not (found := linprog((1 - 2 * side) * values[j], -inverse, np.zeros(rows), bounds=b)).success:
                    break
                scores[j, side] = max(scores[j, side], -found.fun)
    return scores * [-1, 1]


def ends(result, size):
    cuts = result.cuts.set_index("output")[["lower", "upper"]]
    return np.array([cuts.loc[f"x[{j}]"] for j in range(size)]).swapaxes(0, 1)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from([1e-6, 1.0, 1e6]), st.sampled_from([None, 1e10]))
def test_each_end_is_that_of_the_best_basis(seed, unit, penalty):
    data = covering(seed)
    found = ends(fo.sweep(model_of(*data, unit, penalty), LEVELS), 6) / unit
    assert found == pytest.approx(np.array([every_basis(*data, alpha) for alpha in LEVELS]), abs=1e-6)


def test_a_variable_that_pays_only_in_one_corner_of_sixty_prices_is_found():
    """A bundle beats its parts only where nearly all of them are dear at once."""
    m, parts = pyo.ConcreteModel(), range(60)
    m.price = fo.FuzzyParam(parts, initialize=fo.Triangular(9, 10, 11))
    m.x, m.bundle = pyo.Var(parts, bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.need = pyo.Constraint(parts, rule=lambda m, j: m.x[j] + m.bundle >= 5)
    m.cost = pyo.Objective(expr=pyo.sum_product(m.price, m.x) + 653 * m.bundle)
    result = fo.sweep(m, outputs=["bundle", "x[7]"])
    cuts = result.cuts.set_index("output")
    assert cuts.upper["bundle"].tolist() == pytest.approx([5, 5] + [0] * 9)
    assert cuts.lower["x[7]"].tolist() == pytest.approx([0, 0] + [5] * 9)
    assert sum(result.witness("bundle", 0.1, "upper").values()) >= 653


def test_tied_optima_all_count_and_an_endless_tie_ends_the_search():
    m = model_with(need=fo.Triangular(4, 5, 7))
    m.a, m.b, m.free = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.meet, m.above = pyo.Constraint(expr=m.a + m.b >= m.need), pyo.Constraint(expr=m.free >= m.a)
    m.cost = pyo.Objective(expr=m.a + m.b)
    result = fo.sweep(m, 3)
    assert result.cuts[result.cuts.output == "b"][["lower", "upper"]].to_numpy() == pytest.approx(
        np.array([[0, 7], [0, 6], [0, 5]])
    )
    assert result.cuts[result.cuts.output == "free"].lower.tolist() == pytest.approx([0, 0, 0])
