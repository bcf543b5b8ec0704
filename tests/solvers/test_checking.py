import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.program.compiling import compile_model
from fuzzyopt.solvers.backends.highs import Highs
from fuzzyopt.solvers.checking.optimality import Optimality
from fuzzyopt.solvers.checking.rays import LinearProgram
from fuzzyopt.solvers.continuous.nlp import Nlp
from tests.cuts.checking import model_with


def passes(cost, x, multipliers):
    """Whether a point is taken for an optimum of the cost, with Σx = 2 stated twice and all x ≥ 0."""
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var(range(3), bounds=(0, None))
    m.rows = pyo.Constraint(range(2), rule=lambda m, k: m.x[0] + m.x[1] + m.x[2] == m.p)
    m.cost = pyo.Objective(expr=cost(m.x))
    nlp, q = Nlp(compile_model(m).program), np.array([[2.0]])
    return Optimality(nlp).holds(np.array([x], float), np.array([multipliers], float), q, *nlp.limits(q)[:2])[0]


def penalised(x):
    return x[0] + 2 * x[1] + 1e12 * x[2]


@pytest.mark.parametrize(
    ("cost", "x", "multipliers", "optimal"),
    [
        (penalised, [2, 0, 0], [-1, 0], True),
        (penalised, [0, 2, 0], [-2, 0], False),
        (penalised, [1.999, 0, 0], [-1, 0], False),
        (penalised, [2 - 1e-9, 0, 1e-9], [-1, 0], False),
        (penalised, [1, 1, 0], [1e13, -1e13], False),
        (lambda x: x[0] - pyo.sqrt(x[1] + 1e-60) + 9 * x[2], [2, 0, 0], [-1, 0], False),
        (lambda x: x[0] + pyo.sqrt(x[1] + 1e-60) + 9 * x[2], [2, 0, 0], [-1, 0], True),
    ],
    ids=["optimum", "dearer vertex", "infeasible", "a trace of the penalty", "cancelling", "steep gain", "steep cost"],
)
def test_only_a_kkt_point_passes(cost, x, multipliers, optimal):
    assert passes(cost, x, multipliers) == optimal


def two_rows(low, high, cost=(1.0, 1.0)):
    """x + y and x − y between limits, with x, y ≥ 0."""
    matrix = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.array([1.0, 1, 1, -1])
    return LinearProgram(np.array(cost), *matrix, np.array(low), np.array(high), np.zeros(2), np.full(2, np.inf))


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=2))
def test_no_ray_refutes_a_program_that_has_an_optimum(ray):
    program = two_rows([2.0, -1], [np.inf, 1.0])
    assert not program.is_refuted_by(np.array(ray)) and not program.falls_along(np.array(ray))


def test_true_rays_are_accepted():
    assert two_rows([-np.inf, 3], [2, np.inf]).is_refuted_by(np.array([-1.0, 1]))
    assert two_rows([2.0, -1], [np.inf, 1.0], cost=(1.0, -2.0)).falls_along(np.array([1.0, 1]))


def test_a_wrong_answer_of_one_solver_is_caught_and_solved_another_way(monkeypatch):
    solve = Highs.solve

    def wrong(self, q, lb, ub, costs=None, **options):
        return solve(self, q, lb, ub, np.tile([2.0, 1.0], (len(q), 1)), **options)

    monkeypatch.setattr(Highs, "solve", wrong)
    m = model_with(d=(2, 3, 4))
    m.x = pyo.Var(range(2), bounds=(0, 9))
    m.meet = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.d)
    m.cost = pyo.Objective(expr=m.x[0] + 2 * m.x[1])
    result = fo.sweep(m, alphas=[0], outputs=["cost"])
    assert result["cost"].support == pytest.approx((2, 4)) and result.solves["ipopt"]
