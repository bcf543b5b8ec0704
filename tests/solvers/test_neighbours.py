import numpy as np
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.integers.lattice import Enumeration
from fuzzyopt.solvers.integers.neighbours import NeighbourSearch
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver


def two_valleys(least=0):
    """The cost has a valley at n = 8 and one at n = 50, and p decides which is deeper. x follows n."""
    m = pyo.ConcreteModel()
    m.p = fo.FuzzyParam(initialize=fo.Triangular(-1, 0.2, 1))
    m.n, m.x = pyo.Var(within=pyo.Integers, bounds=(0, 60), initialize=0), pyo.Var(bounds=(0, 70), initialize=1)
    ripple = sum(pyo.sin(m.x / (40 + k)) for k in range(70)) / 7000
    valleys = ((m.n - 8) * (m.n - 50) / 400) ** 2 + m.p * m.n / 100
    m.cost = pyo.Objective(expr=valleys + pyo.log(1 + (m.x - m.n) ** 2) + ripple)
    m.enough = pyo.Constraint(expr=m.n >= least)
    return m


def solver_of(model):
    compiled = calibrated(model, Settings())
    return Solver(compiled.program, *compiled.uncertainty.bounds(0), Settings())


@pytest.mark.parametrize("least", [0, 20])
def test_a_thorough_search_finds_what_every_value_does_though_the_first_has_no_solution(least):
    solver = solver_of(two_valleys(least))
    p = np.linspace(solver.low, solver.high, 4)
    every = Enumeration(solver.nlp, solver.multistart).solve(p, solver.blank(4), 0)
    assert isinstance(solver.integers.leader, NeighbourSearch)
    assert solver.solve(p, thorough=1).objective == pytest.approx(every.objective, rel=1e-9)


def test_a_sweep_reaches_the_far_valley_and_claims_no_proof():
    result = fo.sweep(two_valleys(), alphas=2, outputs=["cost"])
    n = np.arange(61)
    ripple = np.sin(n[:, None] / (40 + np.arange(70))).sum(axis=1) / 7000
    ends = [(((n - 8) * (n - 50) / 400) ** 2 + p * n / 100 + ripple).min() for p in (-1, 1)]
    assert result["cost"].support == pytest.approx(ends, abs=1e-7)
    assert set(result.cuts.lower_status) == {"attained"}
