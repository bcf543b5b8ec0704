"""A solver is given the model as it was written, and is told nothing untrue about it."""

import itertools

import pyomo.environ as pyo
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with
from tests.trust.samples import least_linear_cost, plants, support


def test_a_convex_integer_program_with_cross_terms_reaches_its_optimum():
    def bowl(x):
        squares = 2 * x[0] ** 2 + 2 * x[1] ** 2 + 2 * x[2] ** 2
        return squares + 3 * x[0] * x[1] - x[1] * x[2] - 11 * x[0] + 4 * x[1] - 5 * x[2]

    m = model_with(fee=(0.9, 1, 1.1))
    m.x = pyo.Var(range(3), within=pyo.Integers, bounds=(-10, 10))
    m.cost = pyo.Objective(expr=bowl(m.x) + m.fee)
    least = min(map(bowl, itertools.product(range(-10, 11), repeat=3)))
    assert support(m, "cost") == approx((least + 0.9, least + 1.1))
    decision = fo.decide(m)
    assert (decision.score, decision.status) == (approx(least + 1), "optimal")
    assert bowl(list(decision.values.values())) == least


def test_a_branch_that_is_not_taken_does_not_restrict_the_variables():
    # The surcharge is undefined below 15 tonnes, where it does not apply. It adds under 1e-6 to the cost.
    m = plants(8, lambda rate, tonnes: rate * tonnes + pyo.Expr_if(tonnes >= 15, 1e-9 * (tonnes - 15) ** 1.5, 0))
    assert fo.decide(m, "worst_case").score == approx(least_linear_cost(8, 120))
