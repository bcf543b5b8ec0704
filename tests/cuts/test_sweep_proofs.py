"""What `proved` and the outer bounds promise."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import check, model_with, statuses
from tests.cuts.test_sweep_known_answers import double_well, transportation, water_filling


def test_sapcos_cost_and_shares_are_certified():
    result = fo.sweep(fo.load("sapco"), alphas=3, certify=True)

    def solve(*rates):
        cost, (first, second) = water_filling(np.array(rates), 10)
        return {"cost": cost, "share[Mehvar-Sazan]": first, "share[Farasanat]": second}

    assert {status for name in result for status in statuses(result, name)} == {"proved"}
    assert result["share[Mehvar-Sazan]"].support == approx((0.36462, 0.76421), abs=1e-5)
    check(result, solve)


def test_a_cost_on_the_edge_of_feasibility_is_proved_only_when_certified(capfd):
    assert fo.sweep(transportation(), alphas=[0], outputs="cost").cuts.upper_status[0] == "attained"
    result = fo.sweep(transportation(), alphas=6, outputs="cost", certify=True)
    assert statuses(result, "cost") == {"proved"}
    assert list(result.bounds.upper_bound) == approx([5800, 5400, 5000, 4440, 3860, 3500])
    assert capfd.readouterr() == ("", "")


def test_a_local_optimum_is_not_proved_until_it_is_shown_to_be_global():
    assert statuses(fo.sweep(double_well(), alphas=2), "cost") == {"attained"}
    m = double_well()
    fo.fuzzify(m.p, fo.Triangular(0.1, 0.2, 0.3))
    result = fo.sweep(m, alphas=2, certify=True)
    assert statuses(result, "cost") == statuses(result, "x") == {"proved"}
    assert result["x"].support == approx((-1.0356, -1.0123), rel=1e-4)


def test_an_unproved_end_is_bracketed():
    m = model_with(p=(0, 0.5, 1))
    m.variance = pyo.Expression(expr=m.p * (1 - m.p))
    result = fo.sweep(m, alphas=[0])
    assert result.cuts.upper_status[0] == "attained"
    assert (result.bounds.upper[0], result.bounds.upper_bound[0]) == approx((0.25, 1))
    assert fo.sweep(m, alphas=[0], certify=True).bounds.upper_bound[0] == approx(0.25)


def test_a_scenario_found_by_the_proof_joins_the_pool():
    m = model_with(a=(0, 1), b=(0, 1))
    m.needle = pyo.Expression(expr=0.1 * m.a + pyo.exp(-1e6 * ((m.a - 0.3) ** 2 + (m.b - 0.7) ** 2)))
    plain = fo.sweep(m, alphas=2)
    assert plain.cuts.upper_status[0] == "attained" and plain.bounds.upper_bound[0] >= 1.03
    result = fo.sweep(m, alphas=2, certify=True)
    assert result["needle"].support[1] == approx(1.03)
    assert result.witness("needle", 0, "upper") == approx({"a": 0.3, "b": 0.7}, abs=1e-4)


def test_a_proof_that_runs_out_of_time_claims_nothing_false():
    result = fo.sweep(transportation(), alphas=[0], outputs="cost", certify=True, time_limit=1e-9)
    assert result.cuts.upper_status[0] == "attained"
    assert not result.bounds.upper_bound[0] < 5800
    assert "time limit" in result.warnings[-1]


def test_a_tied_decision_is_bounded_over_all_optima():
    m = model_with(need=(1, 2, 3))
    m.x = pyo.Var([0, 1], bounds=(0, 10))
    m.cost = pyo.Objective(expr=m.x[0] + m.x[1])
    m.meet = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.need)
    result = fo.sweep(m, alphas=[0], certify=True)
    assert result["cost"].support == approx((1, 3))
    # Either variable may carry all the need or none, whichever optimum the solver returns.
    for row in result.bounds[1:].itertuples():
        assert (row.lower_bound, row.upper_bound) == approx((0, 3), abs=1e-6)
    for row in result.cuts[1:].itertuples():
        assert (row.lower_status == "proved") == (row.lower == approx(0))
        assert (row.upper_status == "proved") == (row.upper == approx(3))


def test_a_jump_is_not_taken_for_a_monotone_function():
    m = model_with(p=(0.5, 1, 1.8))
    m.saw = pyo.Expression(expr=m.p - pyo.floor(m.p))
    result = fo.sweep(m, alphas=[0])
    assert result["saw"].support == approx((0, 1), abs=1e-5)


@pytest.mark.parametrize("certify", [False, True])
def test_a_tiny_output_is_not_proved_by_being_near_zero(certify):
    m = model_with(a=(0, 1), b=(0, 1))
    m.needle = pyo.Expression(expr=1e-12 * (1 + pyo.exp(-1e7 * ((m.a - 0.3) ** 2 + (m.b - 0.7) ** 2))))
    row = fo.sweep(m, alphas=[0], certify=certify).cuts.iloc[0]
    assert row.upper_status == "attained" or row.upper == approx(2e-12, abs=0, rel=1e-6)


def test_the_best_cost_of_balanced_equalities_is_proved_by_one_program():
    """Supply equals demand only on a thin set. The least cost ships the least total along the cheapest routes."""
    m = pyo.ConcreteModel()
    m.supply = fo.FuzzyParam([0, 1], initialize={0: fo.Triangular(4, 6, 9), 1: fo.Triangular(3, 5, 6)})
    m.demand = fo.FuzzyParam([0, 1], initialize={0: fo.Triangular(2, 4, 7), 1: fo.Triangular(6, 7, 8)})
    m.flow = pyo.Var([0, 1], [0, 1], bounds=(0, None))
    m.sent = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.flow[i, :]) == m.supply[i])
    m.got = pyo.Constraint([0, 1], rule=lambda m, j: sum(m.flow[:, j]) == m.demand[j])
    m.cost = pyo.Objective(expr=m.flow[0, 0] + 4 * m.flow[0, 1] + 3 * m.flow[1, 0] + 2 * m.flow[1, 1])
    row = fo.sweep(m, [0], ["cost"]).cuts.iloc[0]
    assert (row.lower, row.lower_status) == (pytest.approx(4 * 1 + 6 * 2), "proved")


def test_the_variable_that_runs_away_in_an_integer_program_is_unbounded():
    m = pyo.ConcreteModel()
    m.price = fo.FuzzyParam(initialize=fo.Triangular(-1, 1, 2))
    m.n = pyo.Var(range(3), within=pyo.NonNegativeIntegers)
    m.enough = pyo.Constraint(expr=sum(m.n.values()) >= 2.5)
    m.cost = pyo.Objective(expr=m.price * m.n[0] + 5 * m.n[1] + 6 * m.n[2])
    result = fo.sweep(m, [0, 1], ["cost", "n[0]"])
    assert result["n[0]"].support == (3, float("inf"))
    assert result["cost"].support == (float("-inf"), pytest.approx(6))
