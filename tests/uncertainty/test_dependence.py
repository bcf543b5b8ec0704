"""Budgets, ties and common causes, through the verbs."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from benchmarks.correctness import dependence
from fuzzyopt.instances.bertsimas_sim import portfolio

THREE = {"a": (1, 2, 2, 5), "b": (0, 3, 5, 6), "c": (2, 2, 4, 4)}


def summed(numbers=THREE, weights=(1, 1, 1)):
    m = pyo.ConcreteModel()
    m.p = fo.FuzzyParam(list(numbers), initialize=numbers)
    m.total = pyo.Expression(expr=sum(w * p for w, p in zip(weights, m.p.values(), strict=False)))
    return m


def ends(m, alphas=3):
    return fo.sweep(m, alphas).cuts[["lower", "upper"]].to_numpy()


def knapsack():
    m = summed({"a": (2, 3, 5), "b": (3, 4, 5), "c": (4, 5, 8)})
    m.take = pyo.Var(list("abc"), within=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(m.p[k] * m.take[k] for k in "abc") <= 11.5)
    m.worth = pyo.Objective(expr=3 * m.take["a"] + 4 * m.take["b"] + 6 * m.take["c"], sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("at_most", "best"), [(0, 1.2), (5, 1.17088965), (10, 1.16010909), (20, 1.14728057), (45, 1.12668467)]
)
def test_bertsimas_and_sims_portfolio(at_most, best):
    fo.budget((m := portfolio()).returns, at_most)
    decision = fo.decide(m, "worst_case")
    assert (decision.score, decision.status) == (approx(best, abs=1e-8), "optimal")


def test_a_sum_under_a_budget_has_the_cuts_of_the_definition():
    fo.budget((m := summed()).p, 1.5)
    cuts = fo.sweep(pickle.loads(pickle.dumps(m.clone())), 3).cuts
    assert cuts[["lower", "upper"]].to_numpy() == approx(np.array([[4.5, 13], [6, 11.25], [7.5, 10.5]]))
    assert {*cuts.lower_status, *cuts.upper_status} == {"proved"}


def test_a_later_budget_replaces_one_on_the_same_parameters_and_the_count_gives_the_box():
    fo.budget((m := summed()).p, 1)
    fo.budget([m.p["c"], m.p["a"], m.p["b"]], 3)
    assert (ends(m) == ends(summed())).all()


def test_parameters_with_one_cause_keep_to_their_path():
    m = summed({"a": (0, 4, 6, 7), "b": (0, 1, 5, 10)}, (1, -1))
    fo.together(m.p)
    assert ends(m) == approx(np.array([[-3, 3], [-1, 3], [1, 3]]))  # the most is at a bend, and at neither end


@pytest.mark.parametrize(
    ("relation", "support"),
    [
        (lambda m: m.p["a"] + m.p["b"] == m.sum, (7, 11)),
        (lambda m: m.sum >= m.p["a"] + m.p["b"], (1, 11)),
        (lambda m: pyo.inequality(5, m.p["a"] + m.p["b"], 7), (5, 13)),
        (lambda m: m.p["b"] == 2 * m.p["a"], (5, 15)),
    ],
)
def test_a_tie_holds_with_crisp_params_at_their_present_values(relation, support):
    m = summed(weights=(1, 2))
    m.sum = pyo.Param(initialize=0, mutable=True)
    fo.tie(relation(m))
    m.sum = 6
    with pytest.warns(fo.FuzzyOptWarning, match="Nothing uses"):
        assert ends(m)[0] == approx(support)


def test_a_row_holds_against_the_budget_and_no_further():
    fo.budget((m := knapsack()).p, 1)
    decision = fo.decide(m)
    assert (decision.score, decision.status, fo.decide(knapsack()).score) == (approx(9), "optimal", approx(7))
    assert fo.evaluate(m, decision.values).violations == {}
    # b and c weigh 9, and c may add 3(1 − α), which passes 11.5 up to α = 1/6.
    assert fo.evaluate(m, {"take": {"a": 0, "b": 1, "c": 1}}).violations == {"fits": approx(1 / 6, abs=1e-5)}
    fo.require(m.fits, necessity=0.8)
    assert fo.decide(m).score == approx(10)


def test_a_fixed_plan_can_meet_an_equality_that_a_tie_makes_certain():
    m = summed({"a": (1, 2, 4), "b": (1, 4, 5)})
    m.x = pyo.Var()
    m.meet, m.cost = pyo.Constraint(expr=m.x == m.total), pyo.Objective(expr=m.x)
    fo.tie(m.total == 6)
    assert fo.decide(m).values == {"x": approx(6)}


def test_a_cut_is_empty_where_only_scenarios_outside_the_budget_are_feasible():
    m = summed({"a": (0, 1, 3), "b": (0, 1, 3)})
    m.x = pyo.Var(bounds=(3, None))
    m.room, m.cost = pyo.Constraint(expr=m.x <= m.total), pyo.Objective(expr=m.x)
    fo.budget(m.p, 1)
    assert fo.sweep(m, 3).height == approx(0.5, abs=1e-5)  # 2 + 2(1 − α) ≥ 3


def test_goals_are_traded_within_the_budget():
    m = summed({"a": (1, 2, 4), "b": (1, 2, 4)})
    m.x = pyo.Var(list("ab"), bounds=(0, 1))
    m.cost = pyo.Objective(expr=sum(m.p[k] * m.x[k] for k in "ab"))
    m.output = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    fo.goal(m.cost, best=0, worst=6), fo.goal(m.output, best=2, worst=0)
    fo.budget(m.p, 1)
    found = fo.compromise(m, "max_min", criterion="worst_case", alphas=[1])
    assert (found.satisfaction, found.values["x[a]"]) == approx((0.5, 0.5), abs=1e-6)  # 1 − 6x/6 = x


def test_many_skewed_prices_get_their_true_score_and_no_claim():
    prices = {k: (9 + k / 10, 10 + k / 10, 14 - k / 4) for k in range(8)}
    m = summed(prices, [1] * 8)
    m.x = pyo.Var(range(8), bounds=(0, 1))
    m.meet = pyo.Constraint(expr=sum(m.x.values()) == 2)
    m.cost = pyo.Objective(expr=sum(m.p[k] * m.x[k] for k in prices))
    fo.budget(m.p, 1)
    decision = fo.decide(m)
    x, (low, usual, high) = np.array(list(decision.values.values())), np.array(list(prices.values())).T
    assert decision.score == approx(usual @ x + (((high - usual) * x).max() - ((usual - low) * x).max()) / 4)
    assert decision.status == "local"


@pytest.mark.parametrize("seed", [0, 3, 5, 10])
def test_mixed_marks_agree_with_brute_force(seed):
    counts = dependence.judge_sweep(seed) + dependence.judge_decision(seed)
    assert counts and [key for key in counts if key.startswith(("false", "missed"))] == []


def test_a_monotone_cost_is_sought_at_other_vertices_in_each_cut():
    assert dependence.judge_sweep(102) == {"proved": 4, "attained": 2}


@pytest.mark.parametrize(
    ("mark", "words"),
    [
        (lambda m: fo.budget(m.p, -1), "must be 0 or more"),
        (lambda m: fo.budget(m.p, "two"), "budget of"),
        (lambda m: fo.budget([], 1), "got nothing"),
        (lambda m: fo.budget([m.p, m.crisp], 1), "'crisp' is crisp"),
        (lambda m: fo.together(m.take), "takes a Pyomo Param"),
        (lambda m: fo.tie(m.p["a"] + m.p["b"] == 9), "sum of 9, and their cores allow only 7"),
        (lambda m: fo.tie(m.p["a"] * m.p["b"] <= 12), "not linear"),
        (lambda m: fo.tie(m.p["a"] <= m.take["a"]), "is a variable"),
        (lambda m: fo.tie(m.crisp <= 3), "has no fuzzy Param"),
        (lambda m: fo.tie(m.p["a"]), "takes a =="),
        (lambda m: (fo.together(m.p), fo.tie(m.total == 12)), "bound by a tie too"),
        (lambda m: (fo.budget(m.p, 1), fo.fully_fuzzy(m)), "assumes a box"),
    ],
)
def test_a_bad_mark_gets_a_clear_error(mark, words):
    m = knapsack()
    m.crisp = pyo.Param(initialize=1, mutable=True)
    with pytest.raises(fo.FuzzyOptError, match=words):
        mark(m)
        fo.sweep(m)


def test_ties_that_the_core_meets_only_one_at_a_time_are_refused():
    m = summed()
    fo.tie(m.p["b"] + m.p["c"] >= 8.5)
    fo.tie(m.p["a"] + m.p["b"] <= 5.5)
    with pytest.raises(fo.ModelError, match="all the ties and budgets"):
        fo.sweep(m)


@pytest.mark.parametrize(("criterion", "score"), [("worst_case", 36), ("signed_distance", 20 + 7 / 4 + 5 / 12)])
def test_a_fuzzy_demand_may_multiply_the_prices_of_a_budget(criterion, score):
    m = summed({"a": (1, 2, 4), "b": (1, 2, 4)})
    m.demand, m.x = fo.FuzzyParam(initialize=(9, 10, 12)), pyo.Var(list("ab"), bounds=(0.5, 1))
    m.cost = pyo.Objective(expr=m.demand * sum(m.p[k] * m.x[k] for k in "ab"))
    fo.budget(m.p, 1)
    # With t = 1 − α, the ends are (10 − t)(2 − t/2) and (10 + 2t)(2 + t).
    assert fo.decide(m, criterion).score == approx(score)
