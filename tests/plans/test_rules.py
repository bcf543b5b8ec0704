"""Variables that follow affine rules, against closed forms, a program over every corner, and published answers."""

import itertools
import json
import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from scipy.optimize import linprog

import fuzzyopt as fo
from fuzzyopt.inputs.instances.plans import read_plan

DEMANDS = [(80, 100, 130), (90, 120, 140), (60, 110, 150)]
PRICES, HOLDING, MOST = [3.0, 2.0, 4.0], 0.5, 170


def weeks(delay=1, unit=1.0, demands=DEMANDS, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.weeks = pyo.RangeSet(0, 2)
    m.demand = fo.FuzzyParam(m.weeks, initialize={t: fo.Triangular(*np.multiply(demands[t], unit)) for t in m.weeks})
    m.make, m.stock = pyo.Var(m.weeks, bounds=(0, MOST * unit)), pyo.Var(m.weeks, within=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(
        m.weeks, rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 0) + m.make[t] - m.demand[t]
    )
    cost = sum(PRICES[t] * m.make[t] + HOLDING * m.stock[t] for t in m.weeks)
    m.cost = pyo.Objective(expr=int(sense) * cost, sense=sense)
    if delay is not None:
        fo.adapt(m.make, m.demand, over=m.weeks, delay=delay)
        fo.adapt(m.stock, m.demand, over=m.weeks)
    return m


def over_the_corners(weights, level=0.0, corners=None):
    """The best affine rule by one LP. The cost is taken at the blend `weights` of the vertices, or at its worst."""
    knows = np.array([[1, *(k < t for k in range(3))] for t in range(3)])

    def at(demand):
        make = np.kron(np.eye(3), [1, *demand]) * knows.ravel()
        stock, used = np.cumsum(make, axis=0), np.cumsum(demand)
        return make, stock, used, PRICES @ make + HOLDING * stock.sum(axis=0), -HOLDING * used.sum()

    rows, limits = [], []
    for corner in corners or itertools.product(*(fo.Triangular(*one).cut(level) for one in DEMANDS)):
        make, stock, used, *_ = at(corner)
        rows += [np.c_[np.vstack([make, -make, -stock]), np.zeros(9)]]
        limits += [*[MOST] * 3, 0, 0, 0, *-used]
    worst = corners or itertools.product(*(one[::2] for one in DEMANDS))
    for scenario in [np.dot(DEMANDS, weights)] if weights else worst:
        *_, cost, constant = at(scenario)
        rows, limits = [*rows, [[*cost, -1]]], [*limits, -constant]
    return linprog(np.eye(13)[-1], np.vstack(rows), limits, bounds=(None, None)).fun


@pytest.fixture(scope="module")
def decision():
    return fo.decide(weeks())


@pytest.mark.parametrize(
    ("criterion", "weights"),
    [
        ("signed_distance", (1 / 4, 1 / 2, 1 / 4)),
        ("graded_mean", (1 / 6, 2 / 3, 1 / 6)),
        ("most_possible", (0, 1, 0)),
        ("worst_case", None),
    ],
)
def test_each_criterion_gets_the_best_affine_rule(criterion, weights):
    found = fo.decide(weeks(), criterion)
    assert (found.score, found.status) == (pytest.approx(over_the_corners(weights)), "optimal")
    assert (found.violations, found.warnings) == ({}, ())
    assert found.hindsight <= found.score


@pytest.mark.parametrize(("unit", "sense"), [(1e-6, pyo.minimize), (1e7, pyo.maximize)])
def test_the_rules_do_not_depend_on_units_or_sense(decision, unit, sense):
    found = fo.decide(weeks(unit=unit, sense=sense))
    assert np.divide([found.score, found.hindsight], unit * int(sense)) == pytest.approx(
        [decision.score, decision.hindsight]
    )
    assert found.rules.to_numpy() / [unit, 1, 1, 1] == pytest.approx(decision.rules.to_numpy(), abs=1e-6)


def test_the_policy_keeps_every_limit_and_costs_what_is_reported(decision):
    costs = []
    for demand in itertools.product(*(one[::2] for one in DEMANDS)):
        chosen = decision.policy({"demand": dict(enumerate(demand))})
        make, stock = (np.array([chosen[f"{name}[{t}]"] for t in range(3)]) for name in ("make", "stock"))
        assert stock == pytest.approx(np.cumsum(make - demand), abs=1e-9)
        assert min(*make, *stock, *(MOST - make)) > -1e-9
        costs.append(PRICES @ make + HOLDING * stock.sum())
    assert decision.objective.support == pytest.approx((min(costs), max(costs)))


def test_the_policy_gives_only_what_can_be_known(decision):
    assert decision.policy({}) == decision.values == {"make[0]": pytest.approx(130)}
    assert set(decision.policy({"demand[0]": 90})) == {"make[0]", "make[1]", "stock[0]"}
    assert list(decision.rules.columns) == ["constant", "demand[0]", "demand[1]", "demand[2]"]
    assert list(decision.rules.loc["stock[0]"]) == pytest.approx([130, -1, 0, 0])
    assert "among affine rules" in repr(decision)
    assert "slope" not in repr((decision.values, decision.multipliers, decision.notes))
    with pytest.warns(fo.FuzzyOptWarning, match=r"'demand\[0\]' was held impossible"):
        decision.policy({"demand[0]": 131})
    with pytest.raises(fo.InputError, match=r"Did you mean 'demand\[.\]'"):
        decision.policy({"demnd[0]": 90})


def test_hindsight_is_what_a_sweep_scores(decision):
    swept = fo.sweep(weeks(), 41, "cost")["cost"].defuzzify("signed_distance")
    assert swept == fo.sweep(weeks(None), 41, "cost")["cost"].defuzzify("signed_distance")
    assert decision.hindsight == pytest.approx(swept, abs=0.01 * (decision.score - swept))


def test_a_lower_necessity_holds_the_rules_to_a_narrower_cut():
    found = fo.decide(weeks(), "worst_case", necessity=0.5)
    assert found.score == pytest.approx(over_the_corners(None, level=0.5))
    assert found.necessity == pytest.approx(0.5)
    assert math.isnan(found.hindsight)


def test_rules_need_be_safe_only_within_a_budget():
    m = weeks()
    fo.budget(m.demand, 1)
    found = fo.decide(m, "worst_case")
    middle = np.array(DEMANDS)[:, 1]
    corners = [np.where(np.arange(3) == t, end, middle) for t in range(3) for end in DEMANDS[t][::2]]
    assert (found.score, found.status) == (pytest.approx(over_the_corners(None, corners=corners)), "optimal")
    assert found.hindsight <= found.score < over_the_corners(None)


def test_a_tie_lets_a_rule_meet_a_demand_that_is_not_yet_known():
    m = weeks()
    fo.tie(m.demand[0] + m.demand[1] == 220)
    m.exact = pyo.Constraint(expr=m.make[1] == m.demand[1])
    assert fo.decide(m, "worst_case").policy({"demand[0]": 90})["make[1]"] == pytest.approx(130)


def test_rules_and_recourse_go_together(decision):
    m = weeks(None)
    fo.adapt(m.make, m.demand, over=m.weeks, delay=1)
    found = fo.decide(m, "worst_case", recourse="stock")
    assert found.score == pytest.approx(over_the_corners(None))
    assert any("foresight" in note for note in found.notes)
    assert not any("foresight" in note for note in decision.notes)


def test_a_rule_follows_a_parameter_in_a_nonlinear_cost():
    m = pyo.ConcreteModel()
    m.a, m.x, m.y = fo.FuzzyParam(initialize=(1, 2, 4)), pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - 3 * m.a - 1) ** 2 + (m.y - m.a) ** 2)
    fo.adapt(m.x, m.a)
    found = fo.decide(m, "worst_case")
    assert (found.score, found.values["y"]) == pytest.approx((2.25, 2.5), abs=1e-5)
    assert [found.policy({"a": a})["x"] for a in (1, 4)] == pytest.approx([4, 13], abs=1e-2)


def test_a_compromise_among_goals_has_rules(decision):
    m = weeks()
    fo.goal(m.cost, best=decision.score - 100, worst=decision.score + 100)
    found = fo.compromise(m)
    assert (found.satisfaction, found.status) == (pytest.approx(0.5), "optimal")
    assert fo.evaluate(m, found).objective.support == pytest.approx(decision.objective.support)


def test_evaluate_follows_the_rules_on_other_data(decision):
    assert fo.evaluate(weeks(None), decision).objective.support == pytest.approx(decision.objective.support)
    wider = fo.evaluate(weeks(demands=[(80, 100, 160), *DEMANDS[1:]]), decision)
    assert (wider.violations["stock[0].lb"], wider.excesses["stock[0].lb"]) == pytest.approx((0.5, 30))
    m = weeks()
    fo.fuzzify(m.demand, {0: 90, 1: 100, 2: 110})
    chosen = decision.policy({"demand": {0: 90, 1: 100, 2: 110}})
    assert fo.evaluate(m, decision).values == pytest.approx(chosen)
    with pytest.raises(fo.ModelError, match=r"^The plan.s rule .* does not let it know"):
        fo.evaluate(weeks(2), decision)
    with pytest.raises(fo.InputError, match="give the Decision itself"):
        fo.evaluate(weeks(), decision.values)


def test_rules_are_saved_and_read_back(decision, tmp_path):
    fo.save(decision, path := tmp_path / "decision.json")
    for back in (fo.load_result(path), pickle.loads(pickle.dumps(decision))):
        assert back.rules.equals(decision.rules)
        assert (back.hindsight, back.policy({"demand[0]": 99})) == (
            decision.hindsight,
            decision.policy({"demand[0]": 99}),
        )
    assert fo.evaluate(weeks(), read_plan(path)).objective.support == pytest.approx(decision.objective.support)
    body = json.loads(path.read_text())
    del body["decision"]["rules"]["make[1]"]["constant"]
    path.write_text(json.dumps(body))
    for read in (fo.load_result, read_plan):
        with pytest.raises(fo.InputError, match="constant"):
            read(path)


def test_the_period_is_found_among_other_indices_and_in_blocks():
    m = pyo.ConcreteModel()
    m.price = fo.FuzzyParam(initialize=(1, 2, 3))
    m.d = fo.FuzzyParam(["May", "June"], initialize=fo.Triangular(1, 2, 3))
    m.x = pyo.Var(["May", "June"], ["A"], bounds=(0, 9))
    m.month = pyo.Block(["June", "May"], rule=lambda b, _: b.add_component("y", pyo.Var(bounds=(0, 9))))
    m.cost = pyo.Objective(expr=m.price + sum(m.d[t] + m.x[t, "A"] + m.month[t].y for t in m.d))
    fo.adapt([m.x, *(block.y for block in m.month.values())], m.d, over=["May", "June"], delay=1)
    fo.adapt(m.x["May", "A"], m.price)
    found = fo.decide(m.clone())
    assert set(found.policy({})) == {"month[May].y"}
    assert set(found.policy({"d[May]": 2})) == {"month[May].y", "month[June].y", "x[June,A]"}
    assert set(found.policy({"price": 2})) == {"month[May].y", "x[May,A]"}


def added(m, component):
    m.extra = component
    return component


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda m: fo.adapt(added(m, pyo.Var(within=pyo.Binary)), m.demand), "'extra' is an integer.*recourse"),
        (lambda m: fo.adapt(m.make, added(m, pyo.Param(initialize=3))), "'extra', which is crisp"),
        (lambda m: fo.adapt(m.make, added(m, pyo.Param(initialize=3, mutable=True))), "'extra', which is crisp"),
        (lambda m: fo.adapt(m.demand, m.make), "takes a Pyomo Var"),
        (lambda m: fo.adapt(m.make, m.demand, delay=1), "needs over"),
        (lambda m: fo.adapt(m.make, m.demand, m.weeks, -1), "0 or more"),
        (lambda m: fo.adapt(m.make, m.demand, {0, 1, 2}), "order in time"),
        (lambda m: fo.adapt(m.make, m.demand, [0, 1]), r"'demand\[2\]' is in none of the periods"),
        (lambda m: fo.adapt(added(m, pyo.Var()), m.demand, m.weeks), "not indexed by the periods"),
        (lambda m: fo.adapt(added(m, pyo.Var(m.weeks, m.weeks)), m.demand, m.weeks), "More than one index"),
        (lambda m: added(m, pyo.Constraint(expr=m.make[1] == m.demand[1])), r"'extra'.*future: 'demand\[1\]'"),
        (lambda m: added(m, Disjunction(expr=[[m.make[1] == 0], [m.make[1] >= 9]])), "no affine rule can make"),
        (lambda m: added(m, pyo.SOSConstraint(var=m.make, sos=1)), "is in 'extra'"),
        (lambda m: fo.decide(m, recourse="stock"), "in recourse too"),
        (lambda m: fo.decide(m, defuzzify="parameters"), "nothing to adapt to"),
        (lambda m: fo.compromise(m, "zimmermann", goal=1, tolerance=1), "nothing to adapt to"),
        (lambda m: fo.fully_fuzzy(m), "adapts by a rule"),
    ],
)
def test_a_bad_mark_is_refused_by_name(act, message):
    m = weeks()
    with pytest.raises((fo.ModelError, fo.InputError), match=message):
        act(m)
        fo.decide(m)


def test_the_shipped_plan_of_ben_tal_costs_what_was_published():
    found = fo.decide(fo.load("ben_tal"), "worst_case")
    assert (round(found.score, 2), found.status) == (44_272.83, "optimal")
    assert round(found.hindsight, 2) == 44_198.65


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"variables": "make", "to": "demand"}, "double brackets"),
        ([{"variables": "make", "to": "demand", "dely": 1}], r"\[\[adapt\]\] 1: unknown key 'dely'.*'delay'"),
        ([{"variables": "mak", "to": "demand"}], "Did you mean 'make'"),
        ([{"variables": "make"}], "'to' must be the name of a Param"),
        ([{"variables": "make", "to": "demand", "over": "week"}], "Did you mean 'weeks'"),
    ],
)
def test_a_bad_block_of_an_instance_is_named(blocks, message):
    with pytest.raises(fo.InputError, match=message):
        fo.load({"model": weeks(None), "adapt": blocks})
