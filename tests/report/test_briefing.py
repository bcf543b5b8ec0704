import itertools
import re

import openpyxl
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.report import terminal
from fuzzyopt.report.document import Table
from fuzzyopt.report.figures import Amount, Style
from fuzzyopt.report.plan.fixed_plan import exact_amount
from tests.report import samples
from tests.report.samples import blocks, found, rows, words
from tests.report.test_folder import Parsed

SUPPLIERS = [
    {"name": "Cheap", "rate": 900, "unit_price": [1.8, 2, 2.5], "capacity": 600, "fixed_cost": 10, "region": "Asia"},
    {"name": "Fair", "rate": 900, "unit_price": [2.7, 3, 3.3], "capacity": 720, "fixed_cost": 20, "region": "EU"},
    {"name": "=Small", "rate": 900, "unit_price": 1, "capacity": 120, "fixed_cost": 5, "region": "Asia"},
    {"name": "Dear", "rate": 900, "unit_price": [8, 9, 10], "capacity": 600, "fixed_cost": 5, "region": "EU"},
]
PERIODS = """\
import pyomo.environ as pyo
import fuzzyopt as fo

def build(data):
    m = pyo.ConcreteModel()
    m.price = fo.FuzzyParam([1, 2], initialize={1: (1, 2, 3), 2: (4, 5, 8)})
    m.buy = pyo.Var(["bolt", "nut"], [1, 2], bounds=(0, None))
    m.need = pyo.Constraint(["bolt", "nut"], rule=lambda m, i: m.buy[i, 1] + m.buy[i, 2] >= data.need)
    m.room = pyo.Constraint(expr=m.buy["bolt", 1] + 2 * m.buy["nut", 1] <= 10, doc="the store")
    m.cost = pyo.Objective(expr=sum(m.price[t] * m.buy[i, t] for i, t in m.buy) + 7)
    return m
"""
HOOK = """
def report(model, data):
    spend = {(i, t): model.price[t] * model.buy[i, t] for i, t in model.buy}
    return {
        "tables": [{"title": "Decision", "index": ["Item", "Week"], "columns": {"Buy": model.buy, "Spend": spend}}],
        "parts": {"Week 1": spend["bolt", 1] + spend["nut", 1]},
        "formats": {"Spend": ",.2f"},
        "hide": ["need"],
    }
"""


def sourcing(today=(), rules=(), **parameters):
    suppliers = [row | ({"current_share": dict(today).get(row["name"], 0)} if today else {}) for row in SUPPLIERS]
    layout = {"model": "order_splitting", "suppliers": suppliers, "rules": list(rules)}
    return fo.load(layout | {"parameters": {"demand": [900, 1000, 1200], "shortage_cost": 1e-3, **parameters}})


def printed(capsys, findings):
    terminal.show(findings)
    return capsys.readouterr().out


def own(tmp_path, source):
    (tmp_path / "mine.py").write_text(source)
    return fo.load({"model": str(tmp_path / "mine.py"), "parameters": {"need": 10}})


def columns(findings, section):
    table = blocks(findings, section, Table)[0]
    cells = zip(*table.rows, *table.unused, *filter(None, [table.foot]), strict=True)
    return {name: [getattr(c, "numbers", c) for c in own] for name, own in zip(table.header, cells, strict=True)}


def test_the_award_has_each_suppliers_figures_and_the_parts_add_up():
    findings = found(model := sourcing())
    award = columns(findings, "action")
    assert award["Supplier"] == ["Cheap", "Fair", "=Small", "Dear", "Total"] and len(rows(findings, "action")) == 3
    assert [share for share, _, _ in award["Share"]] == pytest.approx([0.5, 0.4, 0.1, 0, 1])
    assert award["Volume"][0] == pytest.approx((500, 450, 600))
    assert award["Spend"][1] == pytest.approx((400 * 3, 360 * 2.7, 480 * 3.3))
    assert award["Capacity used"][1] == pytest.approx((400 / 720, 0.5, 480 / 720))
    parts = {name: amount.value for name, amount in zip(*columns(findings, "parts").values(), strict=True)}
    assert (parts["Purchases"], parts["Fixed costs"]) == pytest.approx((1000 + 1200 + 100, 35))
    assert parts.pop("Total") == pytest.approx(sum(parts.values()))
    assert not any(share.fixed for share in model.share.values()) and model.cost.active


def test_a_limit_is_worth_what_easing_it_to_the_value_shown_saves():
    rule = {"by": "region", "only": "Asia", "max_share": 0.5}
    findings = found(sourcing(rules=[rule]))
    label, level, eased, worth = rows(findings, "limits")[0]
    saved = findings.decision.score - fo.decide(sourcing(rules=[rule | {"max_share": 0.505}])).score
    assert "Asia" in label and (level, eased, worth) == ("50%", "50.5%", f"{saved:.2g}")


def test_the_limit_on_suppliers_comes_first_and_no_linking_constraint_shows(capsys):
    text = printed(capsys, found(sourcing(max_suppliers=2)))
    assert re.search(r"What limits it\n.*\n.*\nLimit on the number of suppliers +2\b", text)
    assert "only_if_used" not in text and "unless the supplier is used" not in text
    assert text.index("50%") < text.index("What it will cost") < text.index("What could go wrong")
    assert not re.search(r"share\[|α|signed distance|scenario", text)


@pytest.mark.parametrize("source", ["current_share", "an evaluation"])
def test_todays_split_stands_beside_the_award_with_the_saving(source):
    today = {"Cheap": 0.5, "Fair": 0.25, "=Small": 0, "Dear": 0.25}
    model = sourcing(today if source == "current_share" else ())
    decision, evaluation = fo.decide(model), fo.evaluate(model, {"share": today})
    findings = found(model, decision=decision, evaluation=None if source == "current_share" else evaluation)
    saving = evaluation.objective.defuzzify("signed_distance") - decision.score
    assert [share for share, _, _ in columns(findings, "action")["Today"]] == [*today.values(), 1]
    assert f"This plan saves {saving:,.0f} (" in words(findings, "against_today")
    assert rows(findings, "action")[-1][:3] == ["Dear", "0%", "25%"]


def test_what_is_left_out_says_up_to_which_level_it_could_be_chosen():
    m = pyo.ConcreteModel()
    m.price = fo.FuzzyParam(["a", "b", "c"], initialize={"a": 5, "b": (1, 8, 9), "c": (6, 7, 8)})
    m.x = pyo.Var(["a", "b", "c"], bounds=(0, None))
    m.one = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.cost = pyo.Objective(expr=pyo.sum_product(m.price, m.x))
    findings = found(m, decision=fo.decide(m), sweep=fo.sweep(m))
    # b can undercut a while 1 + 7α < 5, so up to α = 4/7.
    assert rows(findings, "hindsight") == [["b", "in cases of possibility up to 0.5"], ["c", "in no case found"]]


def test_a_model_with_no_hook_speaks_through_its_docs_and_units(capsys):
    m, units = pyo.ConcreteModel(), pyo.units
    m.rate = fo.FuzzyParam(initialize=(20, 30, 50), units=units.kWh / units.kg, doc="heat needed")
    m.make = pyo.Var(bounds=(0, None), units=units.kg, doc="the steel to make")
    m.scrap = pyo.Var(within=pyo.PercentFraction, bounds=(0.125, 1))
    m.order = pyo.Constraint(expr=m.make >= 1500 * units.kg, doc="The customer's order.")
    m.floor = pyo.Constraint(expr=m.scrap <= 1)
    m.energy = pyo.Objective(expr=m.rate * m.make, doc="energy")
    text = printed(capsys, found(m))
    assert re.search(r"Steel to make +1,500 kg\nScrap +[\d.]+%", text)
    assert "Energy: most possibly 45,000 kWh, and anywhere from 30,000 to 75,000 kWh." in text
    assert re.search(r"Customer's order +1,500 kg +1,485 kg +490 kWh", text) and "heat needed (100%)" in text


def test_a_cost_with_bare_prices_does_not_take_the_units_of_its_amounts():
    m = pyo.ConcreteModel()
    m.price, m.x = fo.FuzzyParam(initialize=(1, 2, 3)), pyo.Var(bounds=(1, 2), units=pyo.units.kg)
    m.cost = pyo.Objective(expr=m.price * m.x)
    findings = found(m)
    assert "most possibly 2, and" in words(findings, "cost") and rows(findings, "limits")[0][0] == "x, lower bound"


def test_a_hook_lays_out_a_model_of_items_and_periods(tmp_path):
    model = own(tmp_path, PERIODS + HOOK)
    findings = found(model)
    assert list(columns(findings, "action")) == ["Item", "Week", "Buy", "Spend"]
    assert rows(findings, "action") == [
        ["bolt", "1", "10", "20.00 (10.00 to 30.00)"],
        ["nut", "2", "10", "50.00 (40.00 to 80.00)"],
    ]
    assert [row[0] for row in rows(findings, "limits")] == ["Store"]
    fo.write_report(tmp_path / "out", findings.decision, model=model)
    book = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")
    assert book.sheetnames[0] == "Decision 2" and "Decision" in book.sheetnames
    assert list(book["Parts"].values)[1:] == [("Week 1", 20, 10, 30), ("Other", 57, None, None), ("Total", 77, 57, 117)]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "line 14: ZeroDivisionError"),
        ("return {'table': []}", "Did you mean 'tables'?"),
        ("return {'tables': [{'columns': {'Buy': 3}}]}", "must be an indexed component"),
        ("return {'parts': {'All': model.buy}}", "where a number or an expression belongs"),
        ("return {'formats': {'buy': '0.0'}}", "Use '%'"),
        ("return {'current': {'buy': {('bolt', 1): 'many'}}}", "many"),
        ("return {'current': {'bye': 1}}", "bye"),
        ("return {'tables': [{'columns': {'A': {1: 2}, 'B': {1: 'b'}}, 'totals': ['B']}]}", "'B'"),
    ],
)
def test_a_faulty_hook_costs_a_warning_and_no_result(tmp_path, capsys, body, message):
    text = printed(capsys, found(own(tmp_path, f"{PERIODS}\ndef report(model, data):\n    {body}\n")))
    assert re.search(rf"Warning: .*{re.escape(message)}", text) and re.search(r"bolt.* 10\n", text)


def test_a_scripts_own_report_function_is_not_called(tmp_path):
    findings = found(own(tmp_path, f"{PERIODS}\ndef report(model, results):\n    raise SystemExit\n"))
    assert not words(findings, "warnings") and len(rows(findings, "action")) == 2


def test_the_page_and_the_workbook_open_with_the_award(tmp_path):
    model = sourcing({"Cheap": 0.5, "Fair": 0.5})
    html = fo.write_report(tmp_path, fo.decide(model), model=model).read_text(encoding="utf-8")
    first = Parsed(html.partition("<main>")[2].partition("</section>")[0])
    assert "Cheap 50% 50% 500 450 to 600 1,000 810 to 1,500 83.3% 75.0% to 100.0%" in first.text
    assert "svg" in first.tags and not re.search(r"share\[|α|signed distance|multiplier", first.text)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames[0] == "Award" and {"Summary", "Decision", "Plan cuts", "Constraints"} < set(book.sheetnames)
    sheet = book["Award"]
    lines = {row[0].value: row for row in sheet}
    assert (
        sheet.freeze_panes == f"A{lines['Supplier'][0].row + 1}" and "saves" in lines["Against today's plan"][1].value
    )
    assert [(cell.value, cell.number_format) for cell in lines["Fair"][1:4]] == [
        (pytest.approx(0.4), "#,##0%"),
        (0.5, "#,##0%"),
        (pytest.approx(400), "#,##0"),
    ]
    assert lines["=Small"][0].data_type == "s"


def test_results_of_another_model_keep_their_own_names():
    assert rows(found(sourcing(), decision=samples.decision(values={"q": 3.0})), "action") == [["q", "3"]]


@given(st.lists(st.floats(-1e12, 1e12).filter(lambda x: abs(x) > 1e-12), min_size=1), st.sampled_from(["", "%", ".0f"]))
@settings(derandomize=True, max_examples=50)
def test_a_figure_that_is_not_zero_never_reads_as_zero(values, asked):
    style = Style.fitting(values, asked)
    assert all(float(style.text(value).replace(",", "").rstrip("%")) * value > 0 for value in values)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 9)), min_size=4, max_size=4))
@settings(derandomize=True, max_examples=50)
def test_a_single_use_range_is_that_of_the_corners(spans):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(4), mutable=True, initialize=1)
    supports = {id(m.p[i]): Amount(low, low, low + width) for i, (low, width) in enumerate(spans)}

    def formula(a, b, c, d):
        return -(a - 2 * b) * c / (d + 0.5)

    amount = exact_amount(formula(*m.p.values()), supports)
    corners = [formula(*corner) for corner in itertools.product(*((low, low + width) for low, width in spans))]
    if spans[3][0] < 0 <= sum(spans[3]):
        assert amount is None
    else:
        assert (amount.value, amount.low, amount.high) == pytest.approx((corners[0], min(corners), max(corners)))
    assert exact_amount(m.p[0] * (1 - m.p[0]), supports) is None
