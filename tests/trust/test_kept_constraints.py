"""Every bound and row counts, wherever it stands and however the search ends."""

import pyomo.environ as pyo
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with
from tests.trust.samples import widest_cut


def test_a_fixed_variable_keeps_its_fuzzy_bound():
    # The capacity can be below 35 up to α = 0.75.
    m = model_with(capacity=(20, 40, 60))
    m.make, m.buy = pyo.Var(bounds=(0, m.capacity)), pyo.Var(within=pyo.NonNegativeReals)
    m.meet = pyo.Constraint(expr=m.make + m.buy >= 50)
    m.cost = pyo.Objective(expr=m.make + 3 * m.buy + 0.1 * m.capacity)
    free = fo.evaluate(m, {"make": 35, "buy": 15})
    m.make.fix(35)
    for found in (free, fo.evaluate(m, {"buy": 15})):
        assert found.violations == approx({"make.ub": 0.75})
        assert found.necessity == approx(0.25)


def test_a_variable_in_no_row_is_infeasible_where_its_bounds_cross():
    m = model_with(floor=(1, 2, 6))
    m.x, m.reserve = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(m.floor, 3))
    m.cost = pyo.Objective(expr=m.x + m.floor)
    cut = widest_cut(m, "cost")
    assert cut.has_infeasible and (cut.lower, cut.upper) == approx((1, 3))
    assert fo.sweep(m, alphas=[0], outputs=["cost"]).infeasible_level == approx(0.75, abs=1e-4)


def test_a_plan_with_whole_pallets_has_room_for_the_worst_remainder():
    # A demand just above a multiple of 10 leaves almost a whole pallet over.
    m = model_with(demand=(40, 50, 100))
    m.room, m.pallets = pyo.Var(bounds=(0, None)), pyo.Var(within=pyo.NonNegativeIntegers, bounds=(0, 20))
    m.meet = pyo.Constraint(expr=10 * m.pallets >= m.demand)
    m.store = pyo.Constraint(expr=10 * m.pallets - m.demand <= m.room)
    m.cost = pyo.Objective(expr=m.room)
    assert fo.decide(m, "worst_case", recourse=["pallets"]).values == approx({"room": 10}, abs=1e-4)
    try:
        hurried = fo.decide(m, "worst_case", recourse=["pallets"], time_limit=0.01).values
    except fo.SolverError as error:
        assert "time limit" in str(error)
    else:
        assert hurried == approx({"room": 10}, abs=1e-4)
