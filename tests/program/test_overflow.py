"""A large number is solved, an overflow is called by its name, and neither is infeasible or unbounded."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with, statuses


def support(m):
    return fo.sweep(m, [0], "goal")["goal"].support


@pytest.mark.parametrize("verb", [fo.sweep, fo.decide])
@pytest.mark.parametrize(
    ("cost", "limit", "named"),
    [
        (lambda m: pyo.exp(m.p) * m.x, lambda m: 9, r"'exp\(p\)' in 'goal'"),
        (lambda m: pyo.cosh(m.p * m.x), lambda m: 9, r"'cosh\(p\*x\)' in 'goal'"),
        (lambda m: m.x, lambda m: 3**m.p, r"'3\*\*p' in 'fits'"),
    ],
)
def test_an_overflow_in_the_data_is_refused_with_its_expression(verb, cost, limit, named):
    m = model_with(p=(600, 720, 800))
    m.x = pyo.Var(bounds=(1, 10))
    m.goal, m.fits = pyo.Objective(expr=cost(m)), pyo.Constraint(expr=m.x <= limit(m))
    with pytest.raises(fo.ModelError, match=f"{named} overflows"):
        verb(m)


def test_an_overflow_that_a_constraint_forces_is_named():
    m = model_with(p=(1, 2, 3))
    m.x, m.y = pyo.Var(bounds=(0, 1000)), pyo.Var(bounds=(0, 1))
    m.goal, m.need = pyo.Objective(expr=pyo.exp(m.x) + m.p * m.y), pyo.Constraint(expr=m.x + m.y >= 800)
    with pytest.raises(fo.SolverError, match=r"'exp\(x\)' in 'goal' overflows"):
        fo.decide(m, defuzzify="parameters")


def test_an_overflow_that_a_quotient_undoes_does_no_harm():
    m = model_with(p=(0, 720, 800))
    m.goal = pyo.Expression(expr=1 / (1 + pyo.exp(m.p)))
    assert support(m) == approx((0, 0.5))


def test_a_product_of_huge_data_overflows():
    m = model_with(p=(1e200, 2e200, 3e200))
    m.goal = pyo.Expression(expr=m.p * m.p)
    with pytest.raises(fo.ModelError, match=r"'goal' overflows"):
        fo.sweep(m)


def test_a_logistic_share_does_not_overflow():
    m = model_with(p=(500, 600, 900))
    m.x = pyo.Var(bounds=(-1, 2))
    m.goal = pyo.Objective(expr=(m.x - 1.5) ** 2 + m.p * pyo.exp(m.p * m.x) / (1 + pyo.exp(m.p * m.x)))
    m.open = pyo.Constraint(expr=m.x >= 1)
    assert support(m) == approx((500, 900))


def test_a_huge_softplus_is_not_unbounded():
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var(bounds=(0, 2))
    m.goal = pyo.Objective(expr=pyo.log(1 + pyo.exp(m.p * pyo.exp(24 * m.x))), sense=pyo.maximize)
    assert fo.decide(m, "most_possible").score == approx(2 * math.exp(48))


def test_a_number_just_below_the_largest_keeps_its_value():
    m = model_with(p=(699, 700, 701))
    m.goal = pyo.Expression(expr=pyo.exp(m.p))
    assert support(m) == approx(np.exp([699, 701]))


@pytest.mark.parametrize(
    ("peak", "ends"),
    [
        (lambda u, v: pyo.log(pyo.exp(u) + pyo.exp(v)), (500, 900)),
        (lambda u, _: pyo.log(1 + pyo.exp(u)), (500, 900)),
        (lambda u, _: pyo.log10(10**u + 1), (500, 900)),
        (lambda u, v: -pyo.log(0.5 * pyo.exp(-u - 500) + pyo.exp(-u - v - 500)) - math.log(2), (1000, 1400)),
    ],
)
def test_a_smooth_maximum_does_not_overflow(peak, ends):
    m = model_with(c=(500, 600, 900))
    m.x = pyo.Var(bounds=(1, 2))
    m.goal = pyo.Objective(expr=peak(m.c * m.x, 300 * m.x))
    assert support(m) == approx(ends)


def test_log_sum_exp_is_known_to_be_convex():
    m = model_with(shift=(800, 900, 1000))
    m.x = pyo.Var()
    m.goal = pyo.Objective(expr=pyo.log(pyo.exp(m.shift + m.x) + pyo.exp(m.shift - m.x)))
    result = fo.sweep(m, [0], "goal")
    assert result["goal"].support == approx((800 + math.log(2), 1000 + math.log(2)))
    assert statuses(result, "goal") == {"proved"}


def test_a_smooth_maximum_of_data_and_a_variable_has_its_optimum_at_the_bend():
    m = model_with(p=(2, 3, 4))
    m.x = pyo.Var(bounds=(0, 8))
    m.goal = pyo.Objective(expr=pyo.log(pyo.exp(300 * m.p) + pyo.exp(300 * m.x)) / 300 - m.x / 2)
    assert support(m) == approx(np.array([1, 2]) + math.log(2) / 300)


def growth(most, room):
    m = model_with(p=(1, 2, 3))
    m.x, m.y = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, 1))
    m.room = pyo.Constraint(expr=m.x + m.y <= 50 if room else m.x >= m.y)
    m.goal = pyo.Objective(expr=m.p * pyo.exp(m.x) + m.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("most", [50, None])
def test_a_huge_objective_is_not_unbounded(most):
    assert support(growth(most, room=True)) == approx((math.exp(50), 3 * math.exp(50)))


def test_endless_growth_is_unbounded():
    with pytest.raises(fo.SolverError, match="unbounded"):
        fo.decide(growth(None, room=False), defuzzify="parameters")


def test_a_cost_beyond_scips_infinity_is_not_infeasible():
    m = model_with(price=(1, 2, 3))
    m.n = pyo.Var(range(14), within=pyo.Integers, bounds=(0, 60))
    m.enough = pyo.Constraint(expr=sum(m.n.values()) >= 830)
    m.goal = pyo.Objective(expr=m.price * sum(pyo.exp(n) for n in m.n.values()) + m.n[0] * m.n[1])
    try:
        score = fo.decide(m, "most_possible", time_limit=5).score
    except fo.SolverError:
        return
    assert score == approx(2 * (4 * math.exp(60) + 10 * math.exp(59)))
