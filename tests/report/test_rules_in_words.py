import pyomo.environ as pyo
import pytest

import fuzzyopt as fo

OFFERS = [{"supplier": "North", "unit_price": 3, "capacity": 800}, {"supplier": "South", "unit_price": 4}]
DEMANDS = [{"period": month, "demand": [900, 1000, 1200]} for month in ("May", "June")]


def page(folder, result, model=None):
    fo.write_report(folder, result, model=model)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_orders_by_period_are_todays_orders_and_then_rules(tmp_path):
    layout = {"model": "order_allocation", "offers": OFFERS, "demands": DEMANDS}
    model = fo.load(layout, order_by_period=True, holding_cost=0.1)
    decision = fo.decide(model)
    # June replaces what May has sold, so on average it buys 175 fewer of the dear units, and holds as many fewer.
    assert fo.decide(fo.load(layout, holding_cost=0.1)).score - decision.score == pytest.approx(175 * 4.1)
    assert decision.values == pytest.approx({"order[North,May]": 800, "order[South,May]": 400})
    text = page(tmp_path, decision, model)
    for words in (
        "Orders fixed today",
        "800, whatever happens",
        "200, plus 1 for each unit that demand (May) is above 1,000",
        "500 to 800",
        "No other plan with linear rules does better",
        "No rule of any form could save more",
    ):
        assert words in text
    assert "slope of" not in text
    assert "250, plus 1 for each unit that demand[May] is above 1,050" in page(tmp_path / "bare", decision)


def test_rules_beside_recourse_are_reported_with_its_foresight(tmp_path):
    m = pyo.ConcreteModel()
    m.early, m.late = fo.FuzzyParam(initialize=(1, 2, 4)), fo.FuzzyParam(initialize=(10, 20, 30))
    m.make, m.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.make + m.rush == m.early + m.late)
    m.cost = pyo.Objective(expr=m.make + 2 * m.rush)
    fo.adapt(m.make, m.early)
    text = page(tmp_path, fo.decide(m, recourse="rush"), m)
    for words in ("12, plus 1 for each unit that early is above 2", "0 to 20", "This assumes foresight"):
        assert words in text
    assert "could not be worked out" not in text
