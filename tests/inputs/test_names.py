"""Names join across tables without regard to case and spacing."""

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs import names
from tests.inputs.tables.tenders import tender, told

SUPPLIERS = "name,rate,price\nNorth Star,15,3\nSouth,12,4"


def test_an_offer_meets_its_demand_however_each_is_spelt(tmp_path):
    data, said = tender(
        tmp_path,
        offers="item,supplier,period,price\nBRACKET M 8,Cheap,MAY,1\nBracket M8,Dear,may,5",
        demands="item,period,demand\nBracket M8,May,100",
        items="item,holding cost\nbracket  m8,1",
        suppliers="supplier,capacity\nCHEAP,60",
    )
    assert {row.item for row in (*data.offers, *data.demands, *data.items)} == {"Bracket M8"}
    assert (data.suppliers[0].supplier, len({row.period for row in (*data.offers, *data.demands)}), said) == (
        "Cheap",
        1,
        "",
    )


def test_price_breaks_rules_and_changed_cells_find_their_supplier(tmp_path):
    breaks, rules = "supplier,from,price\nnorth  star,5,2\nNORTHSTAR,9,1", "by,only,max_share\nname,SOUTH,0.5"
    data, said = tender(
        tmp_path, "order_splitting", {"demand": 9}, suppliers=SUPPLIERS, price_breaks=breaks, rules=rules
    )
    assert ([row.supplier for row in data.price_breaks], said) == (["North Star"] * 2, "")
    assert fo.load("sapco", suppliers=tmp_path / "suppliers.csv", **{"rate[south]": 7}).rate["South"].value == 7


def test_two_rows_that_differ_in_case_alone_stay_two_with_a_warning(tmp_path):
    data, said = tender(tmp_path, "order_splitting", {"demand": 9}, suppliers=f"{SUPPLIERS}\nsouth,11,5")
    assert len(data.suppliers) == 3 and "'South' and 'south' are taken as different" in said


@pytest.mark.parametrize("item", ["Brackets", "Bracket.", "Hinge"])
def test_an_offer_that_joins_no_demand_gets_a_warning(tmp_path, item):
    offers, demands = f"item,supplier,price\n{item},Cheap,1\nBracket,Dear,5", "item,demand\nBracket,100"
    assert f"no demand for '{item}'" in tender(tmp_path, offers=offers, demands=demands)[1]


def test_blocks_are_joined_too_and_left_as_they_were_given():
    offers = [{"item": "nut", "supplier": "A", "unit_price": 1}, {"item": "NUT", "supplier": "B", "unit_price": 2}]
    layout = {"model": "order_allocation", "offers": offers, "demands": [{"item": "nut", "demand": 5}]}
    model, said = told(lambda: fo.load(layout))
    assert (list(model.order), offers[1]["item"], said) == ([("nut", "A"), ("nut", "B")], "NUT", "")


@pytest.mark.parametrize(
    "pair", ["Müller|Muller", "Acme Ltd|Acme Ltd.", "Northern|Nothern", "Bolt|Bolts", "AB-12|AB12"]
)
def test_names_that_nearly_match(pair):
    assert len(list(names.doubts(names.Names(pair.split("|")), "supplier"))) == 1


def test_names_of_a_series_do_not_nearly_match():
    series = "Supplier A|Supplier B|S1|S10|M1.5|M15|A+|A-|North|South|Plant|Plant 2|East|West|1 12|11 2"
    assert list(names.doubts(names.Names(series.split("|")), "supplier")) == []
