import dataclasses
import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import fuzzyopt as fo
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.what_if import resolving


def column(frame, amount):
    return dict(zip(frame.iloc[:, 0], frame[amount], strict=True))


def purchase(fee=(0, 500, 2000)):
    m = pyo.ConcreteModel()
    m.price, m.fee = fo.FuzzyParam(initialize=(8, 10, 14)), fo.FuzzyParam(initialize=fee)
    m.here = pyo.Var(within=pyo.Binary)
    m.cost = pyo.Objective(expr=10 * (m.price * m.here + 11 * (1 - m.here)) + m.fee)
    return m


def test_a_price_that_can_change_the_plan_is_worth_knowing_and_a_fee_is_not():
    m = purchase()
    w = fo.what_if(m)
    assert column(w.information, "worth") == pytest.approx({"price": 5.625, "fee": 0}, rel=0.1)
    assert abs(w.information.worth[0] - 5.625) <= w.information.error[0]
    assert column(w.without, "extra_cost") == pytest.approx({"here": 5})
    assert w.alternatives.to_numpy().tolist() == [[pytest.approx(5), "here -1", True]]
    assert (w.warnings, w.unanswered) == ((), {})
    assert "price" in repr(w) and "<td>price</td>" in w._repr_html_()
    assert (m.here.value, [part.name for part in m.component_objects()]) == (None, ["price", "fee", "here", "cost"])


@pytest.mark.parametrize(("seed", "criterion", "necessity"), [(1, "signed_distance", 1), (8, "worst_case", 0.5)])
def test_a_knapsack_agrees_with_brute_force(seed, criterion, necessity):
    rng = np.random.default_rng(seed)
    gains, weights = rng.uniform(4, 12, 5), rng.uniform(2, 6, 5)
    numbers = {f"gain[{j}]": fo.Triangular(0.3 * gains[j], gains[j], 1.5 * gains[j]) for j in (0, 1)}
    numbers["room"] = fo.Triangular(9, 12, 17)
    m = pyo.ConcreteModel()
    m.gain = fo.FuzzyParam(range(5), initialize=lambda m, j: numbers.get(f"gain[{j}]", gains[j]))
    m.room, m.x = fo.FuzzyParam(initialize=numbers["room"]), pyo.Var(range(5), within=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(weights[j] * m.x[j] for j in range(5)) <= m.room)
    m.apart = pyo.Constraint(range(4), rule=lambda m, j: m.x[j] + m.x[j + 1] <= 1)
    m.total = pyo.Objective(expr=sum(m.gain[j] * m.x[j] for j in range(5)), sense=pyo.maximize)
    w = fo.what_if(m, fo.decide(m, criterion, necessity))

    plans = np.array(list(itertools.product((0, 1), repeat=5)))

    def scores(dropped=None, **known):
        worth = gains * np.where(np.arange(5) < 2, 0.3 if criterion == "worst_case" else (0.3 + 2 + 1.5) / 4, 1)
        worth = np.array([known.get(f"gain[{j}]", worth[j]) for j in range(5)])
        rows = {f"apart[{j}]": plans[:, j] + plans[:, j + 1] <= 1 for j in range(4)}
        rows["fits"] = plans @ weights <= known.get("room", numbers["room"].cut(1 - necessity)[0])
        safe = np.all([holds for name, holds in rows.items() if name != dropped], axis=0)
        return np.where(safe, plans @ worth, -np.inf), plans @ worth

    ranked, best = np.sort(scores()[0])[::-1], scores()[0].argmax()
    savings = {name: scores(name)[0].max() - ranked[0] for name in ("fits", *(row.name for row in m.apart.values()))}
    assert column(w.limits, "saving") == pytest.approx({name: gain for name, gain in savings.items() if gain})
    assert column(w.without, "extra_cost") == pytest.approx(
        {f"x[{j}]": ranked[0] - scores()[0][plans[:, j] == 0].max() for j in np.flatnonzero(plans[best])}
    )
    assert w.alternatives.extra_cost.tolist() == pytest.approx(ranked[0] - ranked[1:4])
    worths = {}
    for name, number in numbers.items():
        found = [scores(**{name: t}) for level in np.arange(0.0025, 1, 0.005) for t in number.cut(level)]
        worths[name] = np.mean([max(safe.max() - any_[best], 0) for safe, any_ in found])
    assert max(worths.values()) > 0
    assert column(w.information, "worth") == pytest.approx(worths, rel=0.1)
    assert all(frame.proved.all() for frame in w.tables.values())


def newsvendor():
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=(10, 30))
    m.order, m.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.order + m.rush >= m.demand)
    m.cost = pyo.Objective(expr=m.order + 1.5 * m.rush)
    return m


def test_the_recourse_still_adapts():
    w = fo.what_if(m := newsvendor(), fo.decide(m, recourse="rush"))
    assert column(w.information, "worth") == pytest.approx({"demand": 0.5 * 20 / 2})
    assert column(w.limits, "saving") == pytest.approx({"meet": 25})


def test_defuzzified_parameters_stay_defuzzified():
    m = purchase(fee=0)
    w = fo.what_if(m, fo.decide(m, "mean_of_maxima", defuzzify="parameters"))
    assert column(w.without, "extra_cost") == pytest.approx({"here": 10})
    assert column(w.information, "worth") == pytest.approx({"price": 5.625}, rel=0.1)


def test_a_cost_that_is_unbounded_in_some_cases_still_has_a_most_possible_score():
    m = pyo.ConcreteModel()
    m.rate, m.x = fo.FuzzyParam(initialize=(0.5, 3, 3)), pyo.Var(bounds=(1, 2))
    m.stable, m.wait = pyo.Constraint(expr=m.x <= m.rate), pyo.Objective(expr=m.x / (m.rate - m.x))
    decision = fo.decide(m, "most_possible", necessity=0)
    assert decision.objective.support[1] == math.inf
    resolver = resolving.Resolver(m, decision, Budget(None))
    assert resolver.rescore(lambda copy: fo.fuzzify(copy[m.rate], (0.5, 2, 2))) == pytest.approx(1 - 0.5)


def test_a_score_of_zero_and_a_smooth_regret():
    m = pyo.ConcreteModel()
    m.p, m.x = fo.FuzzyParam(initialize=(-1, 0, 1)), pyo.Var(bounds=(-2, 2))
    m.cost = pyo.Objective(expr=m.p * m.x + m.x**2)
    assert column(fo.what_if(m, fo.decide(m)).information, "worth") == pytest.approx({"p": 1 / 12})


def test_ctrl_c_keeps_the_answers_so_far():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        fo.what_if(purchase(), progress=interrupt)
    assert column(stop.value.result.without, "extra_cost") == pytest.approx({"here": 5})
    assert stop.value.result.unanswered["information"] == ["price", "fee"]


def test_parameters_that_depend_on_one_another_get_no_worth():
    m = purchase()
    fo.together([m.price, m.fee])
    w = fo.what_if(m, alternatives=0)
    assert w.information.empty and "'price', 'fee' is left out" in w.warnings[0]
    assert column(w.without, "extra_cost") == pytest.approx({"here": 5})


def test_a_decision_with_rules_is_refused():
    fo.adapt((m := newsvendor()).rush, m.demand)
    with pytest.raises(fo.InputError, match="no decision with rules"):
        fo.what_if(m)


def test_what_cannot_be_done_without_is_infinite():
    m = pyo.ConcreteModel()
    m.x, m.on = pyo.Var(bounds=(0, None)), pyo.Var(within=pyo.Binary)
    m.cap, m.needed = pyo.Constraint(expr=m.x <= 4), pyo.Constraint(expr=m.on >= 1)
    m.profit = pyo.Objective(expr=m.x - m.on, sense=pyo.maximize)
    w = fo.what_if(m)
    assert column(w.limits, "saving") == {"cap": math.inf, "needed": 1}
    assert w.without[["extra_cost", "changes"]].to_numpy().tolist() == [[math.inf, "No plan is safe."]]
    assert w.alternatives.empty and not w.unanswered


def test_disjuncts_and_booleans_are_choices():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.BooleanVar([1, 2])
    m.either = Disjunction(expr=[[m.x >= 2], [m.x >= 7]])
    m.one = pyo.LogicalConstraint(expr=pyo.exactly(1, m.y))
    m.cost = pyo.Objective(expr=m.x)
    w = fo.what_if(m, alternatives=3)
    assert w.without.extra_cost.tolist() == pytest.approx([5, 0])
    assert w.alternatives.extra_cost.tolist() == pytest.approx([0, 5, 5])
    assert m.y.ctype is pyo.BooleanVar and m.y[1].get_associated_binary() is None


def test_a_difference_from_an_unproved_score_is_not_proved():
    m = purchase(fee=0)
    w = fo.what_if(m, dataclasses.replace(fo.decide(m), status="local"))
    assert not any(frame.proved.any() for frame in w.tables.values())
    assert "not proved to be the best" in w.warnings[0]


def test_a_decision_of_other_data_is_refused():
    decision = fo.decide(purchase(fee=0))
    with pytest.raises(fo.InputError, match="not of this model and its data"):
        fo.what_if(purchase(fee=3), decision)
    with pytest.raises(fo.InputError, match="no variable 'here'"):
        fo.what_if(newsvendor(), decision)
    with pytest.raises(fo.InputError, match="alternatives must be"):
        fo.what_if(newsvendor(), alternatives=-1)


def award(**parameters):
    suppliers = [
        {"name": "A", "rate": 40, "unit_price": 2.0, "capacity": 7},
        {"name": "B", "rate": 40, "unit_price": 3.0},
        {"name": "Bulk", "rate": 40, "unit_price": 1.0, "moq": 11},
        {"name": "Dear", "rate": 40, "unit_price": 5.0, "moq": 2},
        {"name": "Dearer", "rate": 40, "unit_price": 6.0},
    ]
    parameters = {"demand": 10, "shortage_cost": 1e-4, **parameters}
    return fo.load({"model": "order_splitting", "parameters": parameters, "suppliers": suppliers})


def test_each_supplier_that_is_left_out_has_its_reason():
    w = fo.what_if(award(max_suppliers=4), alternatives=2)
    near = {"abs": 1e-3, "nan_ok": True}
    assert column(w.limits, "saving") == pytest.approx({"minimum_order[Bulk]": 13, "within_capacity[A]": 3}, **near)
    assert column(w.without, "extra_cost") == pytest.approx({"A": 7, "B": 6}, **near)
    assert column(w.without, "changes")["A"] == "A -7; B +7"
    left = {"Dear": 4, "Bulk": math.inf, "Dearer": math.nan}
    assert column(w.left_out, "extra_cost") == pytest.approx(left, **near)
    assert column(w.left_out, "reason") == {
        "Dear": "A plan with it does worse.",
        "Bulk": "It would be used but for: minimum order quantity (Bulk).",
        "Dearer": "No plan with it does better.",
    }
    # Marking Dearer as used, with no orders, is no other award.
    assert w.alternatives.extra_cost.tolist() == pytest.approx([4, 6], **near)


def test_the_time_limit_keeps_the_largest_and_names_the_rest(monkeypatch):
    m, solves, decide = award(), [], resolving.decide
    monkeypatch.setattr(resolving, "decide", lambda *args, **how: solves.append(1) or decide(*args, **how))
    monkeypatch.setattr(Budget, "spent", property(lambda self: len(solves) >= 2))
    w = fo.what_if(m, time_limit=100)
    assert (w.limits.constraint.tolist(), w.without.choice.tolist()) == (["within_capacity[A]"], ["A"])
    assert w.unanswered["without"] == ["B"] and "minimum_order[Bulk]" in w.unanswered["limits"]
    assert "in without: 'B'" in w.warnings[-1]


HOOKED = """
import pyomo.environ as pyo

def build(data):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.a, m.b, m.c = (pyo.Constraint(expr=m.x <= limit) for limit in (2, 2, 5))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m

def what_if(model, data):
    return {%s}
"""


def test_a_model_file_says_which_limits_go_together(tmp_path):
    (tmp_path / "good.py").write_text(HOOKED % '"together": {"both": [model.a, model.b]}')
    assert column(fo.what_if(fo.load(tmp_path / "good.py")).limits, "saving") == pytest.approx({"both": 3})
    (tmp_path / "bad.py").write_text(HOOKED % '"limit": []')
    with pytest.raises(fo.ModelError, match="Did you mean 'limits'"):
        fo.what_if(fo.load(tmp_path / "bad.py"))
