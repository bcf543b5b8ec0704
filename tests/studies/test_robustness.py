"""The price of robustness, as figures and in the report."""

import pyomo.environ as pyo
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.studies.robustness import protections, setbacks


def buying():
    m = pyo.ConcreteModel()
    m.price = fo.FuzzyParam(list("ABC"), initialize={"A": (9, 10, 14), "B": (9, 10, 13), "C": (10, 11, 12)})
    m.buy = pyo.Var(list("ABC"), bounds=(0, 40))
    m.meet = pyo.Constraint(expr=sum(m.buy.values()) == 100)
    m.cost = pyo.Objective(expr=sum(m.price[s] * m.buy[s] for s in "ABC"))
    return m


def test_a_plans_worst_case_grows_as_more_estimates_go_bad():
    plan = fo.evaluate(m := buying(), {"buy": {"A": 40, "B": 40, "C": 20}})
    found = [(row.at_most, row.objective, row.parameters, row.proved) for row in setbacks(m, plan, 60)]
    assert found == [(1, approx(1180), ["price[A]"], True), (2, approx(1300), ["price[A]", "price[B]"], True)]


def test_the_report_keeps_to_the_budget_and_prices_each_step_of_it(tmp_path):
    fo.budget((m := buying()).price, 1)
    decision = fo.decide(m, "worst_case")
    steps = protections(m, decision, 60)
    varied = fo.vary(m, "budgets.price", [step.at_most for step in steps], criterion="worst_case")
    assert [step.worst for step in steps] == approx(varied["cost"].tolist()) and steps[0].worst == approx(1020)
    fo.write_report(tmp_path, decision, model=m)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The price of robustness" in page and "What each step of protection costs" in page
