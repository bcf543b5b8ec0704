"""A true number must not stand in words that mislead."""

import warnings

import openpyxl
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import fuzzyopt as fo
from fuzzyopt.catalogue.solving import gathered_warnings, with_warnings
from fuzzyopt.errors import Aside
from fuzzyopt.report import contents, sheets, terminal
from fuzzyopt.report.document import Place, Table
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.page import page
from tests.report import samples
from tests.report.samples import found, rows, words

CHEAP = {"name": "Cheap", "rate": 200, "moq": 45, "capacity": 60, "unit_price": 5}
DEAR = {"name": "Dear", "rate": 300, "unit_price": 10}
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def split(*suppliers, demand=(80, 100, 120)):
    demand = list(demand) if isinstance(demand, tuple) else demand
    return fo.load({"model": "order_splitting", "parameters": {"demand": demand}, "suppliers": list(suppliers)})


@pytest.mark.parametrize(
    ("terms", "ceiling"),
    [
        ({}, "its capacity of 60 allows at most 50% of a demand of 120"),
        ({"capacity": 90, "rate": [66, 70, 80]}, "its service rate of 66 allows at most 55% of a demand of 120"),
        ({"capacity": 90, "max_share": 0.4}, "it may get at most 40%"),
    ],
)
def test_a_supplier_that_no_fixed_share_suits_gets_its_reason(terms, ceiling):
    findings = found(split(CHEAP | terms, DEAR))
    floor = "its minimum order of 45 needs at least 56.25% of a demand of 80"
    assert f"No fixed share suits Cheap in every case: {floor}, and {ceiling}." in words(findings, "action")
    assert "No other plan of fixed shares does better" in words(findings, "cost")


def test_a_supplier_that_is_only_too_dear_is_not_said_not_to_fit():
    findings = found(split(CHEAP | {"unit_price": 50}, DEAR, demand=100))
    assert "Left out: Cheap." in words(findings, "action")
    assert "fixed share" not in words(findings, "action") + words(findings, "cost")


def test_an_offer_whose_minimum_can_exceed_its_capacity_gets_its_reason():
    offers = [
        {"supplier": "A", "unit_price": 1, "moq": 55, "capacity": [50, 60, 70]},
        {"supplier": "B", "unit_price": 2},
    ]
    findings = found(fo.load({"model": "order_allocation", "parameters": {"demand": 100}, "offers": offers}))
    assert "No order suits A in every case: its minimum order can exceed its capacity." in words(findings, "action")


@pytest.mark.parametrize(("core", "when"), [((100, 100), "possibility just under 1"), ((90, 102), "most possible")])
def test_each_limit_that_can_break_has_its_own_level(core, when):
    m = pyo.ConcreteModel()
    m.demand, m.x = fo.FuzzyParam(initialize=(80, *core, 120)), pyo.Var(bounds=(0, 1))
    m.most = pyo.Constraint([50, 59, 10], rule=lambda m, most: m.x * m.demand <= most)
    m.least = pyo.Constraint(expr=m.x * m.demand**2 >= 0.5 * core[0] ** 2)
    m.cost = pyo.Objective(expr=m.x * m.demand)
    said = {row[0]: row[1:] for row in rows(found(m, evaluation=fo.evaluate(m, {"x": 0.5})), "risks")}
    assert said["Most (10)"] == ["even in the most possible cases", "50"] and when in said["Most (50)"][0]
    assert said["Least"][0] == "in cases of possibility just under 1"
    assert said["Most (59)"] == [f"in cases of possibility up to {2 / (120 - core[1]):.2g}", "1"]


def test_without_the_model_no_limit_is_said_to_break_in_the_most_possible_case():
    findings = Findings(evaluation=samples.evaluation(violations={"budget": 0.1, "room": 1.0}))
    assert rows(findings, "risks") == [
        ["room", "in cases of possibility up to 1"],
        ["budget", "in cases of possibility up to 0.1"],
    ]


def test_a_plan_of_today_with_no_finite_cost_still_gets_its_saving_and_its_faults():
    a = {"name": "A", "rate": [95, 120, 130], "capacity": 60, "unit_price": 12, "current_share": 0.8}
    findings = found(split(a, {"name": "B", "rate": 200, "unit_price": 10, "current_share": 0.2}))
    today = 80 * 12 + 20 * 10 + 80 / 40 + 20 / 180
    said = words(findings, "against_today")
    assert f"saves {today - 1001:.0f} (13.9%) in the most possible case: 1,001 in place of {today:,.0f}." in said
    assert "today's total cost can rise without limit" in said
    assert rows(findings, "against_today") == [
        ["Capacity (A)", "even in the most possible cases", "36"],
        ["Service rate before overload (A)", f"in cases of possibility up to {1 / 41:.2g}", "1"],
    ]


def test_a_plan_with_no_cost_in_the_most_possible_case_gets_no_figure_and_no_saving():
    overloaded = samples.evaluation(objective=fo.Triangular(60, 7e9, 8e9, height=0.3), violations={"room": 1.0})
    alone, beside = Findings(evaluation=overloaded), Findings(evaluation=overloaded, decision=samples.decision())
    for said in (words(alone, "cost") + words(alone, "risks"), words(beside, "against_today")):
        assert "undefined in the most possible case" in said and "000" not in said


def test_a_limit_is_eased_in_the_direction_that_helps():
    m = pyo.ConcreteModel()
    m.need, m.x, m.y, m.z = fo.FuzzyParam(initialize=(100, 200, 300)), pyo.Var(), pyo.Var(), pyo.Var(bounds=(-50, 9))
    m.enough, m.cold = pyo.Constraint(expr=m.x >= m.need), pyo.Constraint(expr=m.y <= -400)
    m.cost = pyo.Objective(expr=3 * m.x - m.y + m.z)
    assert rows(found(m), "limits") == [
        ["Enough", "100 to 300", "98 to 298", "6"],
        ["Cold", "-400", "-396", "4"],
        ["z, lower bound", "-50", "–", "–"],
    ]


@pytest.mark.parametrize("periods", [MONTHS, range(1, 13)])
def test_periods_keep_their_order_in_any_model(capsys, periods):
    m, sizes = pyo.ConcreteModel(), dict(zip(periods, [1, 5, 3, 9, 7, 2, 8, 4, 12, 6, 11, 10], strict=True))
    m.make = pyo.Var(periods, bounds=lambda m, t: (sizes[t], None))
    m.price = fo.FuzzyParam(initialize=(1, 2, 3))
    m.cost = pyo.Objective(expr=m.price * sum(m.make.values()))
    decision = fo.decide(m)
    terminal.show(found(m, decision=decision))
    assert [line.split() for line in capsys.readouterr().out.splitlines()[5:17]] == [
        [str(t), str(size)] for t, size in sizes.items()
    ]
    assert [value for _, value in rows(Findings(decision=decision), "action")] == list(map(str, sizes.values()))


def test_orders_and_stock_run_in_the_order_of_time_and_many_suppliers_by_size():
    offers = [{"supplier": f"S{i}", "period": t, "unit_price": 1} for i, t in reversed(list(enumerate(MONTHS)))]
    demands = [{"period": t, "demand": 10 + i % 5} for i, t in enumerate(MONTHS)]
    layout = {"model": "order_allocation", "offers": offers, "demands": demands, "parameters": {"holding_cost": 1}}
    findings = found(fo.load(layout))
    volumes = [float(row[1]) for row in rows(findings, "action")]
    assert len(volumes) == 12 and volumes == sorted(volumes, reverse=True)
    assert [row[1] for row in rows(findings, "action", 1)] == [row[0] for row in rows(findings, "action", 2)] == MONTHS


def test_what_is_chosen_later_shows_its_most_possible_value_and_its_range():
    model = split(CHEAP, DEAR | {"current_share": 1})
    findings = found(model, decision=fo.decide(model, recourse=["share"]))
    # Cheap fills its capacity of 60 whatever the demand, and Dear has the rest.
    assert [row[:4] for row in rows(findings, "action")] == [
        ["Cheap", "60% (50% to 75%)", "0%", "60"],
        ["Dear", "40% (25% to 50%)", "100%", "40 (20 to 60)"],
    ]
    assert "To be chosen later, once the facts are known: share of the demand." in words(findings, "action")
    assert "saves 299.9" in words(findings, "against_today") and not words(findings, "warnings")


def test_tied_recourse_adds_up_and_a_broken_limit_does_not_stop_it():
    m = pyo.ConcreteModel()
    m.demand, m.early = fo.FuzzyParam(initialize=(8, 10, 15)), pyo.Var(bounds=(0, 3))
    m.late = pyo.Var(["a", "b"], bounds=(0, None))
    m.room, m.meet = pyo.Constraint(expr=m.early <= 2), pyo.Constraint(expr=m.early + sum(m.late.values()) >= m.demand)
    m.cost = pyo.Objective(expr=m.early + 2 * sum(m.late.values()))
    findings = found(m, evaluation=fo.evaluate(m, {"early": 4}, recourse=["late"]))
    late = [cell.numbers for _, cell in samples.blocks(findings, "action", Table)[1].rows]
    assert sum(amount.value for amount in late) == pytest.approx(6)
    assert [amount[1:] for amount in late] == [pytest.approx((0, 11))] * 2


def test_a_model_with_logic_has_its_figures_and_its_labels():
    m = pyo.ConcreteModel()
    m.room, m.x = fo.FuzzyParam(initialize=(8, 10, 12)), pyo.Var(bounds=(0, 9.5))
    m.small, m.large = Disjunct(), Disjunct()
    m.small.fits, m.large.fits = pyo.Constraint(expr=m.x <= 1), pyo.Constraint(expr=m.x <= m.room)
    m.size, m.gain = Disjunction(expr=[m.small, m.large]), pyo.Objective(expr=m.room * m.x, sense=pyo.maximize)
    findings = found(m, evaluation=fo.evaluate(m, fo.decide(m).values | {"x": 10}))
    assert [row[1] for row in rows(findings, "action")] == ["10", "0", "1"] and not words(findings, "warnings")
    assert rows(findings, "risks") == [
        ["x, upper bound", "even in the most possible cases", "0.5000"],
        ["Large: Fits", "in cases of possibility just under 1", "2"],
    ]


def test_only_what_bears_on_signing_stands_above_the_award(capsys, tmp_path):
    with gathered_warnings() as noted:
        for text in (Aside("The row of totals is left out."), "A price is missing."):
            warnings.warn(text, fo.FuzzyOptWarning, stacklevel=1)
    today = samples.evaluation(warnings=("Its cost is unbounded.",))
    findings = with_warnings(Findings(decision=samples.decision(), evaluation=today), noted)
    terminal.show(findings)
    for text in (capsys.readouterr().out, page(findings)):
        assert text.index("A price is missing") < text.index("share[A]") < text.index("The row of totals")
        assert text.index("share[A]") < text.index("plan: Its cost is unbounded")
    book = openpyxl.load_workbook(fo.write_report(tmp_path, findings.decision).with_name("results.xlsx"))
    assert "totals" not in str(list(book.active.values)) and "totals" in str(list(book["Summary"].values))


def test_one_function_and_one_line_add_a_section_to_every_renderer(monkeypatch, capsys):
    calls = []

    def next_best(decision):
        calls.append(decision)
        yield "Next best"
        yield "Another plan costs a little more."
        yield Table(["Plan"], [["Runner-up"]], sheet="Alternatives")

    entry = next_best, lambda findings: findings.decision, Place.RESULT
    monkeypatch.setattr(contents, "AFTERWARDS", [entry, *contents.AFTERWARDS])
    terminal.show(findings := Findings(decision=samples.decision()))
    book = " ".join(sheet.frame.to_csv() for sheet in sheets.workbook_tables(findings).values())
    for text in (capsys.readouterr().out, page(findings), book):
        assert all(words in text for words in ("Next best", "a little more", "Runner-up"))
    assert len(calls) == 1
