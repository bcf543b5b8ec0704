"""Marks are consumed or refused, helpers follow their owners, and only the user's own names come back."""

from dataclasses import dataclass
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.modelling.marks import put
from fuzzyopt.reformulations import chain
from tests.cuts.checking import model_with

pytestmark = pytest.mark.filterwarnings("error::fuzzyopt.FuzzyOptWarning")


def two_lines(how=None):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 100))
    m.large, m.small = Disjunct(), Disjunct()
    m.large.limit, m.small.limit = pyo.Constraint(expr=m.x <= 10), pyo.Constraint(expr=m.x <= 5)
    m.line = Disjunction(expr=[m.large, m.small])
    m.output = pyo.Objective(expr=m.x, sense=pyo.maximize)
    if how:
        pyo.TransformationFactory(how).apply_to(m)
    return m


def one_source(how):
    """Buy 10 from one source, at a fuzzy price or at 3. Chosen today that scores 30, and with hindsight 25."""
    m = model_with(price=(1, 3, 5))
    m.stock, m.buy = pyo.Var(bounds=(0, 10)), pyo.Var([1, 2], bounds=(0, 10))
    m.need = pyo.Constraint(expr=m.stock + m.buy[1] + m.buy[2] >= 10)
    m.cost = pyo.Objective(expr=9 * m.stock + m.price * m.buy[1] + 3 * m.buy[2])
    if how == "sos":
        m.one = pyo.SOSConstraint(var=m.buy, sos=1)
    else:
        m.one = Disjunction(expr=[[m.buy[1] <= 0], [m.buy[2] <= (m.stock if how == "mixed" else 0)]])
    if how == "used":
        m.cost.expr += 0.5 * m.one.disjuncts[0].binary_indicator_var
    if how == "logic":
        m.on = pyo.BooleanVar()
        m.link = pyo.LogicalConstraint(expr=m.on.equivalent_to(m.one.disjuncts[0].indicator_var))
    return m


@pytest.mark.parametrize("how", [None, "gdp.bigm"])
def test_a_soft_row_of_a_disjunct_gives_way(how):
    m = two_lines(how)
    fo.soften(m.large.limit, 4)
    found = fo.compromise(m, "max_min")
    assert (found.objective_value, found.soft) == (approx(12), {"large.limit": approx(0.5)})


@pytest.mark.parametrize("how", [None, "gdp.bigm", "gdp.hull"])
def test_a_row_of_a_disjunct_is_priced_and_blamed_under_a_name_of_the_users(how):
    m = two_lines(how)
    decision = fo.decide(m)
    assert decision.values == approx({"x": 10, "large.binary_indicator_var": 1, "small.binary_indicator_var": 0})
    assert decision.multipliers == approx({} if how else {"large.limit": 1})
    assert fo.evaluate(m, decision).violations == {}
    assert fo.evaluate(m, {"x": 12}).violations == {"line" if how else "large.limit": 1}
    assert fo.evaluate(m, {"x": 7, "small.indicator_var": True}).violations == {"line" if how else "small.limit": 1}


def test_a_conflict_names_the_construct():
    m = one_source("sos")
    m.more = pyo.Constraint(expr=m.buy[1] + m.buy[2] >= 15)
    with pytest.raises(fo.InfeasibleError, match=r"No decision meets .*'more'.*'one'") as error:
        fo.decide(m)
    assert "_" not in str(error.value).replace("recourse", "")


@pytest.mark.parametrize(
    ("how", "recourse", "support"),
    [
        ("sos", ["buy"], (10, 30)),
        ("sos", ["buy[1]"], (10, 50)),
        ("disjunction", ["buy"], (10, 30)),
        ("used", ["buy"], (10, 50)),
        ("mixed", ["buy", "one"], (10, 30)),
        ("logic", ["buy", "one", "on"], (10, 30)),
    ],
)
def test_a_choice_is_made_when_its_variables_are(how, recourse, support):
    plan = {"stock": 0} | ({"buy[2]": 0} if recourse == ["buy[1]"] else {})
    plan |= {"one_disjuncts[0].indicator_var": False} if how == "used" else {}
    assert fo.evaluate(one_source(how), plan, recourse).objective.support == approx(support)


def test_a_choice_that_the_rule_leaves_open_is_said_or_refused():
    with pytest.warns(fo.FuzzyOptWarning, match="'one' is made today"):
        assert fo.decide(one_source("mixed"), "most_possible", recourse=["buy"]).score == approx(30)
    with pytest.raises(fo.ModelError, match="Only some choices of Disjunction 'one'"):
        fo.decide(one_source("mixed"), recourse=["buy", "one_disjuncts[0]"])
    with pytest.raises(fo.InputError, match="not a dict"):
        fo.decide(one_source("sos"), recourse={"buy[2]": ["price"]})


@pytest.mark.parametrize("form", ["SOS2", "INC", "DCC", "MC", "BIGM_SOS1"])
def test_a_plan_needs_no_value_for_the_weights_of_a_piecewise(form):
    m = model_with(price=(1, 2, 3))
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 10], f_rule=[0, 6, 14], pw_constr_type="EQ", pw_repn=form)
    m.cost = pyo.Objective(expr=m.price * m.y)
    on, off = fo.evaluate(m, {"x": 3, "y": 7}), fo.evaluate(m, {"x": 3, "y": 5})
    assert (on.values, on.violations, off.violations, off.excesses) == ({"x": 3, "y": 7}, {}, {"curve": 1}, {})
    assert on.warnings == off.warnings == ()


def test_a_mark_that_no_step_consumes_is_refused(monkeypatch):
    @dataclass
    class Sticker:
        pass

    m = two_lines()
    put(m.x, Sticker())
    with pytest.raises(fo.ModelError, match="'x' has a sticker"):
        fo.decide(m)
    step = SimpleNamespace(accepts=lambda work: True, apply=lambda work: work.consume(Sticker, lambda _: True) or {})
    monkeypatch.setattr(chain, "STEPS", [*chain.STEPS, step])
    assert fo.decide(m).score == approx(10)


def test_a_mark_where_it_cannot_be_honoured_is_refused():
    m = two_lines()
    m.large.other = pyo.Objective(expr=m.x)
    m.large.other.deactivate()
    fo.goal(m.large.other)
    with pytest.raises(fo.ModelError, match=r"'large\.other' has a goal"):
        fo.compromise(m, "max_min")
    m = two_lines()
    m.y = pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 100], f_rule=[0, 6, 14], pw_constr_type="EQ")
    fo.soften(m.curve.SOS2_constraint, 1)
    with pytest.raises(fo.ModelError, match="has a tolerance"):
        fo.compromise(m)


def test_a_mark_through_a_reference_reaches_its_rows():
    m = pyo.ConcreteModel()
    m.x, m.site = pyo.Var(), pyo.Block([1])
    m.site[1].limit = pyo.Constraint(expr=m.x <= 10)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    fo.soften(pyo.Reference(m.site[:].limit), 4)
    assert fo.compromise(m).objective_value == approx(12)


@pytest.mark.parametrize("order", [1, -1])
def test_a_plan_without_its_indicators_gets_the_disjunct_that_always_holds(order):
    m = model_with(least=(4, 5, 9))
    m.x = pyo.Var(bounds=(0, 10))
    m.either = Disjunction(expr=[[m.x >= m.least], [m.x <= 7]][::order])
    m.cost = pyo.Objective(expr=m.x)
    assert fo.evaluate(m, {"x": 6}).violations == {}


def test_an_equality_in_a_disjunct_has_its_level_and_its_sign():
    m = model_with(need=(4, 8, 16))
    m.x = pyo.Var(bounds=(0, 50))
    m.exact, m.plenty = Disjunct(), Disjunct()
    m.exact.row, m.plenty.row = pyo.Constraint(expr=m.x == m.need), pyo.Constraint(expr=m.x >= 30)
    m.either, m.cost = Disjunction(expr=[m.exact, m.plenty]), pyo.Objective(expr=m.x)
    assert fo.decide(m).score == approx(30)
    fo.require(m.exact.row, feasibility=1)
    decision = fo.decide(m)
    assert (decision.score, decision.requirements.met.to_dict()) == (approx(9), {"exact.row": True})
    m.exact.row.set_value(m.x == 7)
    m.plenty.row.set_value(m.x >= m.need)
    assert fo.decide(m).multipliers == approx({"exact.row": -1})


def test_a_complementarity_and_nested_choices_adapt_with_their_variables():
    m = one_source("sos")
    m.one.deactivate()
    m.pair = Complementarity(expr=complements(m.buy[1] >= 0, m.buy[2] >= 0))
    found = fo.evaluate(m, {"stock": 0}, ["buy"])
    assert (found.objective.support, found.values, found.recourse) == ((10, 30), {"stock": 0}, ("buy[1]", "buy[2]"))
    assert fo.evaluate(m, {"stock": 0, "buy": {1: 5, 2: 5}}).violations == {"pair": 1}
    m.pair.deactivate()
    m.some, m.none = Disjunct(), Disjunct()
    m.some.which, m.none.row = Disjunction(expr=[[m.buy[1] <= 0], [m.buy[2] <= 0]]), pyo.Constraint(expr=m.buy[1] <= -1)
    m.outer = Disjunction(expr=[m.some, m.none])
    assert fo.evaluate(m, {"stock": 0}, ["buy"]).objective.support == approx((10, 30))


def test_a_plan_that_an_earlier_release_saved_may_hold_helpers():
    plan = {"stock": 0, "buy[1]": 10, "buy[2]": 0, "_one._run[0]": 1, "_one._run[1]": 0}
    assert fo.evaluate(one_source("sos"), plan).objective.support == approx((10, 50))


def test_a_sub_block_is_decided_and_traded_alone():
    m = model_with(need=(2, 3, 4))
    m.site = b = pyo.Block()
    b.x, b.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    b.meet, b.cost = pyo.Constraint(expr=b.x + b.y >= m.need), pyo.Objective(expr=b.x + 2 * b.y)
    assert fo.decide(b, recourse=[b.y]).values == approx({"site.x": 3}, abs=1e-2)
    b.risk = pyo.Objective(expr=b.x)
    assert fo.compromise(b, "max_min", alphas=[1]).values == approx({"site.x": 2, "site.y": 2})
