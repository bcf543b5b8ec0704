"""A column has one scale and one unit."""

import pytest

import fuzzyopt as fo
from fuzzyopt.catalogue.parts import parts_of
from tests.inputs.tables.tenders import column, saved, tender, told

OTHER_COLUMNS = [("PA", "MO"), ("L", "G"), ("weekly", "daily"), ("box", "pallet"), ("net 30 days", "net 8 weeks")]


def rates(folder, heading, *cells):
    rows = [["Supplier", "Price", heading], *([f"S{k}", 3 + k / 7, cell] for k, cell in enumerate(cells))]
    return column(saved(folder / "offers.csv", rows), "defect_rate")


def formatted(folder, heading, *cells):
    """A workbook whose third column has these numbers, each in its format."""

    def dress(sheet):
        for line, (_, shown) in enumerate(cells, 2):
            sheet.cell(line, 3).number_format = shown

    rows = [[f"S{k}", 1000 + k, value] for k, (value, _) in enumerate(cells)]
    return saved(folder / "t.xlsx", [["Supplier", "Price" if "efect" in heading else "Rate", heading], *rows], dress)


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Defect rate (%)", ["0.2, 0.5, 0.8", "2"], [fo.Triangular(0.002, 0.005, 0.008), 0.02]),
        (
            "Defect rate %",
            ["1, 2, 3", "2 ± 1", "4%"],
            [fo.Triangular(0.01, 0.02, 0.03), fo.Triangular(0.01, 0.02, 0.03), 0.04],
        ),
        ("Defect rate (%)", ["2 ± 10%"], [fo.Triangular(0.018, 0.02, 0.022)]),
        ("Defect rate (%)", ["triangular(1, 2, 3, height=0.8)"], [fo.Triangular(0.01, 0.02, 0.03, 0.8)]),
        ("Defect rate", ["1-3%", "0.01 to 2 %"], [fo.Interval(0.01, 0.03), fo.Interval(0.0001, 0.02)]),
        ("Defect rate", ["1, 2, 4%"], [fo.Triangular(0.01, 0.02, 0.04)]),
        ("Defect rate", ["(1, 2, 4)%", "1～3％"], [fo.Triangular(0.01, 0.02, 0.04), fo.Interval(0.01, 0.03)]),
        ("Defect rate", ["0.02 ± 10%"], [fo.Triangular(0.018, 0.02, 0.022)]),
        ("Defect rate (ppm)", ["0.5", "200-300"], [5e-7, fo.Interval(0.0002, 0.0003)]),
        ("Defects PPM", ["1500"], [0.0015]),
        ("Defect rate", ["500 ppm", "100-300 ppm"], [0.0005, fo.Interval(0.0001, 0.0003)]),
        ("Defect rate (‰)", ["0.5", "4‰"], [0.0005, 0.004]),
        ("Defect rate per mille", ["0.5"], [0.0005]),
        ("Defect rate", ["0.02", "0.5"], [0.02, 0.5]),
    ],
)
def test_every_number_of_a_column_gets_its_scale(tmp_path, heading, cells, expected):
    assert rates(tmp_path, heading, *cells) == (expected, "")


@pytest.mark.parametrize(
    ("heading", "cells", "expected", "warning"),
    [
        ("Defect rate (%)", ["0.4", "0.6"], [0.004, 0.006], "0.4 under 'Defect rate (%)' is taken as 0.4%"),
        ("Defect rate", ["2%", "0.5"], [0.02, 0.005], "is taken as 0.5%"),
        ("Defect rate", ["2%", "0.03"], [0.02, 0.03], "is taken as 3%"),
    ],
)
def test_a_likelier_scale_is_taken_with_a_warning(tmp_path, heading, cells, expected, warning):
    values, said = rates(tmp_path, heading, *cells)
    assert values == expected and warning in said


def test_vertices_and_a_column_of_units_share_the_scale(tmp_path):
    text = "supplier,price,defects min (%),defects mode (%),defects max (%)\nA,3,0.2,0.5,2"
    assert column(text, "defect_rate", tmp_path) == ([fo.Triangular(0.002, 0.005, 0.02)], "")
    assert column("supplier,price,defects,unit\nA,3,0.5,ppm", "defect_rate", tmp_path) == ([5e-7], "")


def test_shares_that_add_up_to_one_are_fractions(tmp_path):
    assert column("name,rate,Max share (%)\nA,9,0.4\nB,8,0.6", "max_share", tmp_path) == ([0.4, 0.6], "")


@pytest.mark.parametrize(("shown", "rate"), [('0.0"%"', 0.005), (r"0.0\%", 0.005), ("0%", 0.5), ('0.0" ppm"', 5e-7)])
def test_a_cell_means_what_its_format_shows(tmp_path, shown, rate):
    assert column(formatted(tmp_path, "Defect rate", (0.5, shown)), "defect_rate") == ([rate], "")


@pytest.mark.parametrize(
    ("heading", "formats"),
    [
        ("Capacity", ['0 "kg"', '0 "t"']),
        ("Capacity (kg)", ["0", r"0\ \l\b"]),
        ("Price", ['0 "€"/"kg"', '0 "€/lb"']),
        ("Price", ["[$CHF] 0.00", "0.00 [$€-407]"]),
    ],
)
def test_two_units_in_the_formats_of_a_column_are_refused(tmp_path, heading, formats):
    with pytest.raises(fo.InputError, match=r"row 3.*are in different"):
        column(formatted(tmp_path, heading, *((800, shown) for shown in formats)), "rate")


@pytest.mark.parametrize(
    "text",
    [
        "capacity (kg)\nA,9,800\nB,8,700 lb",
        "price per kg\nA,9,2\nB,8,1.5/lb",
        "capacity\nA,9,800 kg\nB,8,500 kg - 1 t",
        "price\nA,9,$2\nB,8,$2-€3",
        "Rate unit\nA,9,t/day\nB,8,kg/day",
        "Rate unit\nA,9,pcs/day\nB,8,pcs/week",
        "capacity,price,Capacity unit\nA,9,5,3,t\nB,8,5,3,kg",
        "price,Price UoM\nA,9,3,EA\nB,8,4,box",
        "price,Price unit\nA,9,3,1\nB,8,4,100",
        "capacity,Einheit\nA,9,5,kg\nB,8,5,t",
        "capacity,price,Unit (capacity)\nA,9,5,3,t\nB,8,5,3,kg",
        "Valuta,capacity,price\nA,9,EUR,3,3\nB,8,Kč,3,4",
        "price,Waluta\nA,9,3,PLN\nB,8,4,EUR",
        "price (EUR),Currency\nA,9,3,EUR\nB,8,4,USD",
        "capacity,Unit\nA,9,5 kg,kg\nB,8,5 t,kg",
    ],
)
def test_mixed_units_are_refused_wherever_they_are_written(tmp_path, text):
    with pytest.raises(fo.InputError, match=r"row 3.*are in different"):
        column(f"name,rate,{text}", "rate", tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("price\nA,9,10 TEUR\nB,8,12 TEUR", "not a number"),
        ("price\nA,9,10 T€\nB,8,12 T€", "not a number"),
        ("capacity min (kg),capacity max (t)\nA,9,1,2", "different units"),
        ("Max share\nA,9,0.5 ± 0.1%", "ambiguous"),
        ("Max share (%)\nA,9,40 ± 10%", "ambiguous"),
    ],
)
def test_a_scale_that_cannot_be_known_is_refused(tmp_path, text, message):
    with pytest.raises(fo.InputError, match=message):
        column(f"name,rate,{text}", "rate", tmp_path)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,rate (t/day),capacity (kg/day)\nA,9,800", "are in different units"),
        ("name,rate,capacity (t),price (€/kg)\nA,9,8,3", "are in different units"),
        ("name,rate,Fixed cost (T€)\nA,9,8", "has a scale"),
        ("name,rate,Fixed cost TEUR\nA,9,8", "has a scale"),
        ("name,rate,price,Price unit\nA,9,8,100", "has a scale"),
        ("name,rate,Unit\nA,9,Plant North\nB,8,Foundry", "are in different units"),
    ],
)
def test_a_doubt_about_units_gets_a_warning(tmp_path, text, warning):
    assert warning in column(text, "rate", tmp_path)[1]


@pytest.mark.parametrize(
    "text",
    [
        *(f"name,rate,price,Other\nA,9,3,{a}\nB,8,4,{b}" for a, b in OTHER_COLUMNS),
        "name,rate,Business unit\nA,9,Asia\nB,8,Europe",
        "name,rate (kg/day),price (€/kg),Fixed cost per order,UoM\nA,9,3,5,KG\nB,8,4,7,kilos",
        "name,rate l,rate m,rate u,capacity (t)\nA,7,8,9,5",
        "name,rate,price,Currency,Lead time unit\nA,9,3,$,days\nB,8,4,USD,weeks",
    ],
)
def test_units_that_agree_pass_without_a_word(tmp_path, text):
    assert column(text, "rate", tmp_path)[1] == ""


def test_each_item_has_its_own_measure_in_all_tables(tmp_path):
    offers = "item,supplier,price,capacity,unit\nSteel,A,2,900,kg\nBolt,A,1,700,pcs\nSteel,B,4,800,kg"
    demands = "item,demand\nsteel,5 {}\nBolt,9 pcs"
    assert tender(tmp_path, offers=offers, demands=demands.format("kg"))[1] == ""
    assert "are in different units" in tender(tmp_path, offers=offers, demands=demands.format("t"))[1]
    with pytest.raises(fo.InputError, match=r"row 5.*different units"):
        tender(tmp_path, offers=f"{offers}\nSTEEL,C,3,1,t", demands=demands.format("kg"))


def test_each_part_of_a_catalogue_has_its_own_units(tmp_path):
    text = "part,demand,supplier,rate,price\naxle,10,N,16,3 EUR\nAxle,,S,19,400 JPY\nhub,9,N,16,$3\nhub,,S,19,$4"
    (axle, hub), said = told(lambda: parts_of(saved(tmp_path / "parts.csv", text), "order_splitting", {}))
    assert "'3 EUR' and '400 JPY' are in different currencies" in axle.fault
    assert (hub.fault, said) == (None, "")
