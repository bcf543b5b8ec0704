import pytest
from typer.testing import CliRunner

import fuzzyopt as fo
from benchmarks.methods.allocation import Tender, by_hand
from fuzzyopt.cli import app

OFFERS = [{"supplier": "A", "unit_price": 1, "capacity": 60}, {"supplier": "B", "unit_price": 2}]


def load(**tables):
    return fo.load({"model": "order_allocation", "offers": OFFERS, **tables})


def test_the_compromise_is_that_of_a_hand_written_model():
    tender = Tender.of(1, 3, 2, seed=1)
    found, (satisfaction, payoff) = fo.compromise(fo.load(tender.layout())), by_hand(tender)
    assert (found.status, found.satisfaction) == ("optimal", pytest.approx(satisfaction))
    assert found.payoff.to_numpy() == pytest.approx(payoff)


def test_the_shipped_workbook_gives_a_safe_cheapest_plan():
    found = fo.decide(fo.load("order_allocation"))
    assert (found.status, found.necessity, found.warnings) == ("optimal", 1, ())


def test_a_plain_sheet_of_prices_and_capacities_gets_an_award(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quotes.csv").write_text("Vendor,Price,Capacity,MOQ\nA,1 ± 10%,60 ± 10,\nB,2,100,70\nC,3,100,\n")
    (tmp_path / "today.csv").write_text("supplier,order\nC,100\n")
    for line in (
        "new order_allocation --table quotes.csv --set demand=100",
        "decide order_allocation.toml --plan today.csv",
    ):
        shown = CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout
    assert "Buy from 2 of the 3 suppliers." in shown and "170 in place of 300" in shown


def test_stock_carries_a_cheap_period_over_as_far_as_there_is_room():
    offers = [
        {"supplier": "A", "item": "x", "unit_price": 5},
        {"supplier": "A", "item": "x", "period": 2, "unit_price": 1},
    ]
    m = load(
        offers=offers,
        demands=[{"period": 10, "demand": 40}, {"period": 2, "demand": 10}],
        items=[{"item": "x", "holding_cost": 1, "initial_stock": 2, "max_stock": 24}],
        suppliers=[{"supplier": "A", "defect_rate": 0.2, "capacity": 100}],
    )
    found = fo.decide(m)
    assert (found.values, found.score) == (
        pytest.approx({"order[x,A,'2']": 40, "order[x,A,'10']": 20}),
        pytest.approx(164),
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "give either demand"),
        ({"demands": [{"demand": 1}, {"demand": 2}]}, "demands has 2 rows"),
        ({"demands": [{"item": "x", "demand": 1}]}, "the item 'x', which is in no row of offers"),
        ({"demand": 1, "suppliers": [{"supplier": "A", "late_rate": 0.1}]}, "no late_rate for 'B'"),
        ({"demand": 1, "suppliers": [{"supplier": "A", "late_rate": 5}]}, "must be from 0 to 1"),
        ({"demand": 1, "offers": OFFERS * 2}, "offers has 2 rows for 'A'"),
        ({"workbook": 3}, "must be the path of an xlsx file"),
    ],
)
def test_tables_that_do_not_fit_are_refused(tables, message):
    with pytest.raises(fo.InputError, match=message):
        load(**tables)


def test_an_item_that_no_one_offers_in_a_period_is_named():
    offers = [{**OFFERS[1], "period": "June"}]
    with pytest.raises(fo.InfeasibleError, match=r"meet\[May\]"):
        fo.decide(load(offers=offers, demands=[{"period": "May", "demand": 1}, {"period": "June", "demand": 1}]))
