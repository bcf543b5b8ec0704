"""The corrector agrees with IPOPT, and sensitivities with finite differences."""

import numpy as np
import pyomo.environ as pyo
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from fuzzyopt.program.compiling import compile_model
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED
from fuzzyopt.solvers.solver import Solver
from tests.cuts.checking import model_with

seeds = st.integers(0, 10_000)


def engine_for(seed, ipopt_only=False):
    """A strictly convex program with a fuzzy price, bound, equality and curved inequality."""
    weights, targets = np.random.default_rng(seed).uniform([[0.5], [-1]], [[2], [3]], (2, 4))
    m = model_with(price=(0.5, 2), cap=(0.5, 2), total=(2, 4), radius=(2.5, 4))
    m.x = pyo.Var(range(4), bounds=lambda m, i: (0, m.cap if i == 0 else 3))
    m.cost = pyo.Objective(expr=sum(weights[i] * (m.x[i] - targets[i]) ** 2 for i in m.x) + m.price * pyo.exp(m.x[1]))
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == m.total)
    m.ball = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= m.radius**2)
    compiled = compile_model(m)
    return Solver(compiled.program, *compiled.uncertainty.bounds(0), Settings(ipopt_only=ipopt_only))


@settings(max_examples=12)
@given(seeds)
def test_the_corrector_reaches_ipopts_optimum(seed):
    quick, plain = engine_for(seed), engine_for(seed, ipopt_only=True)
    p = np.random.default_rng(seed).uniform(quick.low, quick.high, (6, 4))
    found, expected = quick.solve(p, quick.solve(p[:1])[np.zeros(6, dtype=int)]), plain.solve(p)
    assert found.solved.all() and quick.counts["corrector"] and not plain.counts["corrector"]
    assert found.objective == approx(expected.objective, rel=1e-8)
    assert found.x == approx(expected.x, abs=1e-6)


@settings(max_examples=12)
@given(seeds)
def test_sensitivities_match_finite_differences(seed):
    solver, step = engine_for(seed), 1e-5
    p = np.random.default_rng(seed).uniform(solver.low + step, solver.high - step)
    around = p + step * np.vstack([np.eye(4), -np.eye(4)])
    here, there = solver.solve(p[None]), solver.solve(around)
    assume((there.side == here.side).all() and (there.row_side == here.row_side).all())
    above, below = np.split(solver.outputs(around, there), 2)
    gradients = solver.gradients(np.tile(p, (5, 1)), here[np.zeros(5, dtype=int)], np.arange(5))
    assert gradients == approx((above - below).T / (2 * step), rel=1e-4, abs=1e-5)


def test_an_infeasible_scenario_has_no_outputs():
    solver, p = engine_for(0), np.array([[1, 1, 3, 3], [1, 1, 4, 1.5], [1, 1, 11, 9]])
    found = solver.solve(p)
    assert list(found.status) == [SOLVED, INFEASIBLE, INFEASIBLE]
    assert np.isnan(solver.outputs(p, found)[1:]).all()
