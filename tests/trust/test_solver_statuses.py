"""What a solver reports is given its true name, and the user's own solvers keep working."""

import math
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with
from tests.trust.samples import least_quadratic_cost, plants, support

SHARING_HIGHS = """
import pyomo.environ as pyo
import fuzzyopt as fo

m = pyo.ConcreteModel()
m.demand = fo.FuzzyParam(initialize=fo.Triangular(80, 100, 120))
m.x = pyo.Var([0, 1], bounds=(0, 200))
m.meet = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.demand)
m.cost = pyo.Objective(expr=m.x[0] + 2 * m.x[1])

def own(**options):
    pyo.SolverFactory("appsi_highs").solve(m, options=options)
    print(pyo.value(m.cost))

def sweep():
    print(*fo.sweep(m, alphas=[0], outputs=["cost"])["cost"].support)
"""


@pytest.mark.parametrize(
    ("calls", "printed"),
    [("own(); sweep(); own()", [100, 80, 120, 100]), ("sweep(); own(threads=2); sweep()", [80, 120, 100, 80, 120])],
)
def test_highs_is_shared_with_the_users_own_solves(calls, printed):
    # HiGHS keeps one scheduler for each process, so each order of calls needs a new one.
    run = subprocess.run([sys.executable, "-c", SHARING_HIGHS + calls], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    assert list(map(float, run.stdout.split())) == approx(printed)


@pytest.mark.parametrize("paired", [False, True])
def test_costs_in_millions_are_solved_to_the_end(paired):
    decision = fo.decide(plants(9, lambda rate, tonnes: rate * tonnes**2 / 20, per_dollar=1e6, paired=paired))
    assert (decision.score, decision.status) == (approx(1e6 * least_quadratic_cost(9, 120)), "optimal")


def test_an_infinite_limit_is_no_limit():
    m = model_with(demand=(2, 3, 4))
    m.capacity = pyo.Param(initialize=math.inf, mutable=True)
    m.x, m.extra = pyo.Var(), pyo.Var(bounds=(0, 1))
    m.meet = pyo.Constraint(expr=m.x >= m.demand)
    m.room = pyo.Constraint(expr=m.x <= m.capacity + m.extra)
    m.cost = pyo.Objective(expr=m.x)
    assert support(m, "cost") == approx((2, 4))


def test_a_share_that_all_but_vanishes_from_an_entropy_is_not_infeasible():
    # The shares are a logit choice, and the least cost is −log(2 + exp(−toll)).
    m = model_with(toll=(0, 5, 40))
    m.share = pyo.Var([1, 2, 3], bounds=(0, 1))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.cost = pyo.Objective(expr=sum(s * pyo.log(s) for s in m.share.values()) + m.toll * m.share[1])
    result = fo.sweep(m, alphas=3, outputs=["cost"])
    assert result.infeasible_level is None and not result.cuts.has_infeasible.any()
    assert result["cost"].support == approx((-math.log(3), -math.log(2)))
