import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyopt as fo
from tests.plans.ranking import cuts, model_of
from tests.plans.test_necessity import capacity_model


def vignette():
    """Example 3.2 of the FuzzyLP vignette, by Villacorta, Rabelo, Pelta and Verdegay."""
    numbers = [fo.Triangular(0, 2, 3), fo.Trapezoidal(1, 3, 4, 5)]
    m = model_of(numbers, [(0, None)] * 2, lambda x, p: p[0] * x[0] + p[1] * x[1], pyo.maximize)
    m.first = pyo.Constraint(expr=m.x[0] + 3 * m.x[1] <= 6)
    m.second = pyo.Constraint(expr=m.x[0] + m.x[1] <= 4)
    return m


def test_a_fixed_plan_is_not_a_reoptimised_one():
    found = fo.evaluate(vignette(), {"x[0]": 3, "x[1]": 1})
    assert found.objective == fo.Trapezoidal(1, 9, 10, 14)
    assert (found.violations, found.necessity, found.maximise) == ({}, 1, True)
    assert fo.sweep(vignette(), 2)["cost"].support == pytest.approx((2, 14))


def test_a_plan_may_be_nested_keyed_by_component_or_a_decision():
    m = vignette()
    for plan in ({"x": {0: 3, 1: 1}}, {m.x.name: {"0": 3, "1": 1}}, pyo.ComponentMap([(m.x[0], 3), (m.x[1], 1)])):
        assert fo.evaluate(m, plan).values == {"x[0]": 3, "x[1]": 1}
    assert fo.evaluate(m, fo.decide(m)).objective.core == pytest.approx((9, 10))


def test_an_infeasible_plan_keeps_its_cost_and_shows_what_it_breaks():
    found = fo.evaluate(vignette(), {"x": {0: 6, 1: -1}})
    assert found.objective.support == pytest.approx((-5, 17))
    assert (found.violations, found.necessity) == ({"x[1].lb": 1, "second": 1}, 0)


def test_each_row_has_its_own_level():
    m = model_of([fo.Triangular(0, 0.2, 1), fo.Triangular(2, 4, 5)], [(0, None)], lambda x, p: x[0])
    m.straight = pyo.Constraint(expr=m.x[0] <= m.p[1])
    m.curved = pyo.Constraint(expr=m.x[0] ** 2 <= m.p[1] ** 3)
    m.inside = pyo.Constraint(expr=m.x[0] * m.p[0] * (1 - m.p[0]) <= 0.63)
    m.just_met = pyo.Constraint(expr=m.x[0] <= m.p[1] + 1)
    m.equal = pyo.Constraint(expr=m.x[0] + 1 == m.p[1])
    expected = {"straight": 0.5, "curved": (9 ** (1 / 3) - 2) / 2, "inside": 0.875, "equal": 1}
    assert fo.evaluate(m, {"x[0]": 3}).violations == pytest.approx(expected, abs=2e-6)


def test_a_plan_that_overloads_a_queue_has_an_unbounded_cost_and_never_a_negative_one():
    m = fo.load("sapco", demand=13)
    found = fo.evaluate(m, {"share": {"Mehvar-Sazan": 1, "Farasanat": 0}})
    assert found.violations == pytest.approx({"stable[Mehvar-Sazan]": 1 / 3}, abs=1e-6)
    assert found.objective.cut(0.3) == (pytest.approx(13 / 5.7), math.inf)
    assert found.objective.cut(0.5) == pytest.approx((13 / 5.5, 13 / 0.5))
    assert any("unbounded" in warning for warning in found.warnings)
    with pytest.raises(fo.InfeasibleError, match=r"stable\[Farasanat\]"):
        fo.evaluate(fo.load("sapco", demand=17), {"share": {"Mehvar-Sazan": 0, "Farasanat": 1}})


def test_recourse_adapts_and_its_failure_is_placed():
    found = fo.evaluate(capacity_model(), {"capacity": 11}, recourse=["made", "bought"])
    assert found.violations == pytest.approx({"balance": 3 / 8}, abs=1e-6)
    assert found.objective.cut(0.5) == pytest.approx((39, 50))
    assert found.objective.cut(0.123) == pytest.approx((37.492, 56))


def test_binaries_that_are_left_out_follow_the_plan():
    rows = [{"name": name, "rate": [12, 15, 18], "moq": 4, "fixed_cost": 0.5} for name in "ABC"]
    found = fo.evaluate(fo.load("sapco", suppliers=rows), {"share": {"A": 0.7, "B": 0.3, "C": 0}})
    assert [found.values[f"used[{name}]"] for name in "ABC"] == [1, 1, 0]
    assert found.violations == {"minimum_order[B]": 1}
    assert found.objective.core == pytest.approx((7 / 8 + 3 / 12 + 1,) * 2)


@settings(max_examples=6)
@given(st.floats(-2, 2), st.lists(st.floats(0, 1), min_size=4, max_size=4))
def test_any_cut_matches_a_grid(x, levels):
    numbers = [fo.Triangular(-1, 0.3, 2), fo.Trapezoidal(0, 0.5, 1, 3)]

    def cost(x, p):
        return (p[0] - x[0]) ** 2 + p[1] * (2 + x[0] - p[1])

    found = fo.evaluate(model_of(numbers, [(-2, 2)], cost), {"x[0]": x}).objective
    for level in levels:
        assert found.cut(level) == pytest.approx(np.ravel(cuts(cost, [x], numbers, [level], 401)), abs=5e-5)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"x[0]": 3}, r"no value for 'x\[1\]'"),
        ({"x[0]": 3, "x[1]": 1, "y": 2}, "'y', which is no variable"),
        ({"x[0]": 3, "x[1]": math.nan}, r"value of 'x\[1\]'"),
        ({"x[0]": 3, "x[1]": "one"}, r"value of 'x\[1\]'"),
        ({"x": 3}, "is indexed"),
        ({"x[0]": 3, "x": {0: 1, 1: 1}}, "twice"),
        ([3, 1], "must be a dict"),
    ],
)
def test_a_bad_plan_is_refused_by_name(plan, message):
    with pytest.raises(fo.InputError, match=message):
        fo.evaluate(vignette(), plan)


def test_a_fraction_for_an_integer_is_refused():
    with pytest.raises(fo.InputError, match="'shipments' is an integer"):
        fo.evaluate(fo.load("yang"), {"shipments": 5.5, "order_quantity": 120})


def test_a_plan_may_hold_a_variable_that_nothing_uses():
    m = vignette()
    m.idle = pyo.Var()
    with pytest.warns(fo.FuzzyOptWarning, match="idle"):
        assert fo.evaluate(m, {"x": {0: 3, 1: 1}, "idle": 7}).objective.core == (9, 10)


def test_a_plan_that_overloads_a_queue_even_in_the_core_has_no_cost_beyond_the_pole():
    m = model_of(
        [fo.Triangular(18, 20, 23), fo.Trapezoidal(12, 15, 18, 19)], [(0, 1)], lambda x, p: x[0] / (p[1] - p[0] * x[0])
    )
    m.stable = pyo.Constraint(expr=m.p[0] * m.x[0] <= m.p[1])
    cost = fo.evaluate(m, {"x[0]": 1}).objective
    assert (cost.height, cost.support) == (pytest.approx(1 / 3), (pytest.approx(1), math.inf))
    assert cost.cut(0.2) == (pytest.approx(2.5, rel=1e-5), math.inf)
