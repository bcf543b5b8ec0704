"""Supplier sheets as buyers keep them. Each is read rightly, read with a warning, or refused."""

import csv
import io

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import read_instance
from tests.inputs.suppliers import workbook

pytestmark = pytest.mark.filterwarnings("error::fuzzyopt.FuzzyOptWarning")
PRICED = "Supplier,Rate,Unit price\nA,15,3.2\nB,12,3.3\n"
TERMS = {"rate": 15, "unit_price": 3.2, "moq": 2, "capacity": 5}


@pytest.fixture(params=["csv", "xlsx"])
def sheet(request, tmp_path):
    """Writes CSV text as it is, or as the workbook that holds its cells."""

    def typed(cell):
        return float(cell) if cell.replace(".", "", 1).isdigit() else cell or None

    def write(text):
        rows = [list(map(typed, row)) for row in csv.reader(io.StringIO(text))]
        return workbook(tmp_path, rows) if request.param == "xlsx" else as_csv(tmp_path, text)

    return write


def as_csv(folder, text):
    (path := folder / "suppliers.csv").write_text(text, encoding="utf-8")
    return path


def suppliers(path, **options):
    data = read_instance("sapco", suppliers={"file": path, **options}).data
    return {row.name: row.model_dump(exclude={"name", "other_columns"}, exclude_none=True) for row in data.suppliers}


def column(path, key):
    return [row.get(key) for row in suppliers(path).values()]


@pytest.mark.parametrize(
    "text",
    [
        "Supplier,Rate,Unit price EUR,MOQ pcs,Capacity 2025\nA,15,3.2,2,5",
        "Supplier,Rate,Unit cost,Minimum order quantity,Annual capacity\nA,15,3.2,2,5",
        "Vendor,Rate (pcs/day),Cost (USD/unit),Min. order qty,Max capacity per day\nA,15,3.2,2,5",
        "Supplier ID,Supplier,Rate,Price FY25,MOQ,Capacity\n1042,A,15,3.2,2,5",
        "Supplier,Rate,Price,MOQ,Capacity\nA,15 pcs/day,3.20 EUR,2 pcs,5 pcs/day",
    ],
)
def test_everyday_headings_and_units_are_understood(sheet, text):
    assert suppliers(sheet(text)) == {"A": TERMS}


def test_a_fuzzy_price_and_a_yearly_fixed_cost_are_found(sheet):
    read = suppliers(sheet('Supplier,Rate,Price,Annual fixed cost\nA,15,"3.0, 3.2, 3.6",1'))
    assert read == {"A": {"rate": 15, "unit_price": fo.Triangular(3, 3.2, 3.6), "fixed_cost": 1}}


@pytest.mark.parametrize(
    "names", ["low base high", "lower middle upper", "pessimistic most_likely optimistic", "l m u", "min avg max"]
)
def test_the_usual_names_for_a_triangles_columns(sheet, names):
    header = ",".join(f"Rate {name}" for name in names.split())
    assert column(sheet(f"Supplier,{header}\nA,10,12,15"), "rate") == [fo.Triangular(10, 12, 15)]


def test_the_pessimistic_price_is_the_highest(sheet):
    path = sheet("name,rate,price pessimistic,price likely,price optimistic\nA,9,5,4,2")
    assert column(path, "unit_price") == [fo.Triangular(2, 4, 5)]


def test_columns_names_any_other_heading(sheet):
    path = sheet("Who,Output per day,P10,P50,P90,Price\nA,15,4,5,7,9")
    chosen = {"name": "Who", "rate": "output per day", "capacity": ["P10", "P50", "P90"], "unit_price": ""}
    with pytest.warns(fo.FuzzyOptWarning, match="under 'Price' are not used"):
        assert suppliers(path, columns=chosen) == {"A": {"rate": 15, "capacity": fo.Triangular(4, 5, 7)}}
    with pytest.raises(fo.InputError, match="'output', which is no heading"):
        suppliers(path, columns={"name": "Who", "rate": "Output"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PRICED}No quote yet,20,n/a", "row 4: there is no price for 'No quote yet'.*write 0"),
        (f"{PRICED}C,20,", "row 4: there is no price for 'C'"),
        ('Supplier,Rate,MOQ\nA,"100,150,180","1,000"\nB,"90,120,140","2,000"', "'100,150,180' is ambiguous"),
        ("Supplier,Rate,Unit price\nA,15,$3.20\nB,12,¥480\nC,12,€3.00", "row 3.*different currencies"),
        ("Supplier,Rate,Price (USD)\nA,15,3.2\nB,12,3.3 EUR", "row 3.*different currencies"),
        ("Supplier,Rate,Price,Currency\nA,15,3.2,USD\nB,12,3.3,EUR", "no currency is converted"),
        ("Supplier,Rate,Capacity\nA,15,12 t\nB,12,1300 kg", "row 3.*different units"),
        ("Supplier,Rate,Capacity\nA,15,12k\nB,12,13k", "'12k' is not a number"),
        ("Supplier,Rate,Capacity\nA,15,60%\nB,12,60%", "row 2.*use max_share"),
        ("Supplier,Rate,Capacity (%)\nA,15,60\nB,12,60", "row 2.*use max_share"),
        ("Supplier,Rate,Price 2024,Price 2025\nA,15,3,4", "both give 'unit_price'.*columns ="),
        ("name,rate_a,rate_b,rate_c\nA,10,12,15", r'columns = \{rate = \["rate_a", "rate_b", "rate_c"\]\}'),
        ("name,rate min,rate hoped,rate max\nA,10,12,15", "is 'rate hoped' the most possible value"),
    ],
)
def test_what_cannot_be_known_is_refused(sheet, text, message):
    with pytest.raises(fo.InputError, match=message):
        suppliers(sheet(text))


def test_a_price_of_zero_may_be_written(sheet):
    assert column(sheet(f"{PRICED}C,20,0"), "unit_price") == [3.2, 3.3, 0]


def test_blocks_without_a_price_keep_loading_with_a_warning():
    rows = [{"name": "A", "rate": 15, "unit_price": 3}, {"name": "B", "rate": 12}]
    with pytest.warns(fo.FuzzyOptWarning, match="no unit_price for 'B', so buying there is taken as free"):
        assert list(fo.load("sapco", suppliers=rows).unit_price) == ["A"]


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        (f"{PRICED}Asia total,27,\nC,10,3.1\nD,9,3.4\nEU total,19,", "ABCD"),
        (f"{PRICED}Total Asia,27,3.25\nC,10,3.1\nTotal EU,10,3.1\nGrand total,37,3.2", "ABC"),
        (f"{PRICED}Asia total,30,3.25", "AB"),
        (f"{PRICED}Average,13.5,3.25", "AB"),
        (f"{PRICED}Total / average,27,3.25", "AB"),
        (f"{PRICED}All suppliers,27,3.25", "AB"),
        ('Supplier,Rate\nA,"12, 15, 18"\nB,"10, 12, 14"\nTotal,"22, 27, 32"', "AB"),
    ],
)
def test_subtotals_and_averages_are_left_out_with_a_warning(sheet, text, kept):
    with pytest.warns(fo.FuzzyOptWarning, match="so it is left out"):
        assert list(suppliers(sheet(text))) == list(kept)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Supplier,Rate (units/year),Capacity (000s)\nA,47500,33", r"'Capacity \(000s\)' has a scale"),
        ("Supplier,Rate,Unit price (per 100)\nA,47500,320", r"\(per 100\)' has a scale"),
        ("Figures in thousands\nSupplier,Rate\nA,47", "'Figures in thousands' has a scale"),
        ("Supplier,Rate per day,Annual capacity\nA,15,3000", "are in different units"),
        (f"{PRICED}C,11,310\nD,10,3", r"row 4 \('C'\), column 'Unit price': 310 is far out of line"),
        (f"{PRICED}Total Energies,11,3", "so it is kept"),
    ],
)
def test_a_doubt_gets_a_warning(sheet, text, warning):
    with pytest.warns(fo.FuzzyOptWarning, match=warning):
        suppliers(sheet(text))


@pytest.mark.parametrize("cells", [("60%", "75%"), ("60", "75")])
def test_a_share_in_percent(sheet, cells):
    assert column(sheet("Supplier,Rate,Max share (%)\nA,15,{}\nB,12,{}".format(*cells)), "max_share") == [0.6, 0.75]


def test_thousands_are_judged_column_by_column(tmp_path):
    german = as_csv(tmp_path, "Supplier;Rate;MOQ;Unit price\nA;47.500;5.000;3,20\nB;45.000;12.500;3,30")
    assert suppliers(german)["A"] == {"rate": 47500, "moq": 5000, "unit_price": 3.2}
    american = as_csv(tmp_path, 'Supplier,Rate,Capacity\nA,"38000, 47500, 52250","33,250"\nB,"45,500","31,500"')
    assert column(american, "rate") == [fo.Triangular(38000, 47500, 52250), 45500]
    assert column(american, "capacity") == [33250, 31500]


@pytest.mark.parametrize(("text", "decimal"), [("name;rate\nA;47,500", "."), ("name\trate\nA\t47.500", ",")])
def test_a_decimal_mark_that_no_cell_shows_gets_a_warning(tmp_path, text, decimal):
    with pytest.warns(fo.FuzzyOptWarning, match="is taken as 47.5, and no cell shows"):
        assert column(as_csv(tmp_path, text), "rate") == [47.5]
    assert suppliers(as_csv(tmp_path, text), decimal=decimal) == {"A": {"rate": 47500}}


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    rows = [["Region", "Supplier", "Rate", "Price"], ["Asia", "A", 15, 3.2], [None, "B", 12], ["EU", "C", 12, 3.4]]
    data = read_instance("sapco", suppliers=workbook(tmp_path, rows, ["A2:A3", "D2:D3"])).data
    assert [row.unit_price for row in data.suppliers] == [3.2, 3.2, 3.4]
    assert [row.other_columns["region"] for row in data.suppliers] == ["Asia", "Asia", "EU"]


@pytest.mark.parametrize(
    ("formats", "message"),
    [({"C2": '"$"0.00', "C3": "0.00 [$€-407]"}, "different currencies"), ({"C2": "0%"}, "is a percentage")],
)
def test_what_a_cells_format_shows_counts(tmp_path, formats, message):
    path = workbook(tmp_path, [["Supplier", "Rate", "Price"], ["A", 15, 3.2], ["B", 12, 3.3]], formats=formats)
    with pytest.raises(fo.InputError, match=message):
        suppliers(path)


def test_a_matrix_with_an_empty_corner_keeps_its_first_row(sheet):
    rows = fo.read_table(sheet(",NY,CHI\nSEA,2.5 ± 10%,1.7\nSD,2.5,1.8"))
    assert rows == [
        {"name": "SEA", "ny": fo.Triangular(2.25, 2.5, 2.75), "chi": 1.7},
        {"name": "SD", "ny": 2.5, "chi": 1.8},
    ]
