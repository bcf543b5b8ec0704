import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.models.order_splitting import Supplier
from tests.inputs.suppliers import CELLS, CSV, ROWS, read

SEMICOLONS = 'name;rate;capacity\nMüller;"(12; 15,5; 18; 19)";8,5\n007;15 ± 2;\nNA;13;6\n'
SAVED = {
    "clean": CSV,
    "tabs": "name\trate\tcapacity\nMüller\t12, 15.5, 18, 19\t8.5\n007\t15 ± 2\t\nNA\t13\t6",
    "semicolons": SEMICOLONS,
    "declared separator": f"sep=;\n{SEMICOLONS}",
    "title": f"Suppliers of axles, 2024,,\n\n{CSV}",
    "headings": CSV.replace("name,rate,capacity", " Supplier Name ,RATE (per day), Capacity"),
    "empty rows": CSV.replace("\n", "\n,,\n\n"),
    "extra column": "".join(f"{word},{line}\n" for word, line in zip("abcd", CSV.splitlines(), strict=True)),
    "repeated header": CSV.replace("NA,", "name,rate,capacity\nNA,"),
    "protected zeros": CSV.replace("007", '="007"'),
    "no value": CSV.replace("± 2,", "± 2,n/a"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("how", SAVED)
def test_a_table_gives_the_same_rows_however_it_was_saved(tmp_path, how):
    assert read(tmp_path, SAVED[how]) == ROWS


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("name,rate_min,rate_low,rate_high,rate_max\nA,1,2,3,4", fo.Trapezoidal(1, 2, 3, 4)),
        ("Max Rate,Min Rate,name,Rate (most likely)\n4,1,A,2", fo.Triangular(1, 2, 4)),
        ("name,min,mode,max\nA,1,2,4", fo.Triangular(1, 2, 4)),
        ("name,rate_min,rate,rate_max\nA,1,2,4", fo.Triangular(1, 2, 4)),
        ("name,rate,,\n,min,mode,max\nA,1,2,4", fo.Triangular(1, 2, 4)),
        ("name,rate_min,rate_max\nA,1,4", fo.Interval(1, 4)),
        ("name,rate_min,rate_mode,rate_max\nA,,2,", 2),
        ('name,rate_min,rate_max\nA,"1,100","1,400"', fo.Interval(1100, 1400)),
        ("name;rate_min;rate_max\nA;1,5;1.400,25", fo.Interval(1.5, 1400.25)),
    ],
)
def test_a_group_of_columns_is_one_fuzzy_number(tmp_path, text, rate):
    assert read(tmp_path, text) == [{"name": "A", "rate": rate}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,rate\nA,3\nB,"12,15"', r"row 3 \('B'\), column 'rate': '12,15' is ambiguous.*name the decimal mark"),
        ("name;rate\nA;12,15,18\nB;12,15", "row 3.*'12,15' is ambiguous"),
        ("name\trate\nA\t12,15,18\nB\t100,150,120", "row 3.*'100,150,120' is ambiguous"),
        ("name,rate\nA,12, 15, 18", "row 2, column 3: '15' is under no heading. Put quotes"),
        ('name,rate\nA,"12, 15\nB,3\n', "row 2: a quote"),
        ("name,rate\nA,#DIV/0!", "spreadsheet error #DIV/0!"),
        ("name,rate,capacity\nA,3,-", "Write 0, or leave the cell empty"),
        ("name,rate,capcity\nA,3,4", "unknown column 'capcity'. Did you mean 'capacity'"),
        ("name,rate,Rate\nA,3,4", "both give 'rate'"),
        ("name,speed\nA,3", "no column 'rate'"),
        ("name,rate_min,rate_mode\nA,3,4", "do not make a fuzzy number"),
        ("name,rate_min,rate_mode,rate_max\nA,3,4,", "row 2.*Fill in 'rate_max'"),
        ("A,3\nB,4", "no header row"),
        ("name,rate\n", "no rows below it"),
        ("", "is empty"),
    ],
)
def test_a_bad_table_names_the_place_and_the_cure(tmp_path, text, message):
    with pytest.raises(fo.InputError, match=rf"suppliers\.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.filterwarnings("ignore:.*far out of line")
def test_one_plain_list_settles_how_the_others_in_its_column_are_read(tmp_path):
    rates = [row["rate"] for row in read(tmp_path, "name\trate\nA\t12,15,18\nB\t100,150,180.5\nC\t100,150,180")]
    assert rates == [fo.Triangular(12, 15, 18), fo.Triangular(100, 150, 180.5), fo.Triangular(100, 150, 180)]


def test_the_decimal_mark_can_be_named(tmp_path):
    assert read(tmp_path, "name\trate\nA\t12,15", decimal=",")[0]["rate"] == 12.15
    assert read(tmp_path, "name;rate\nA;1.500", decimal=",")[0]["rate"] == 1500
    assert read(tmp_path, "name;rate\nA;1.500", decimal=".")[0]["rate"] == 1.5


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{CSV}Total,,14.5\n", "row 5 .'Total'. adds up the others, so it is left out"),
        (f"{CSV}\nSource: purchasing\n", "row 6 on.*is taken as a note"),
        (CSV.replace("capacity\n", "capacity\n,per day,per day\n"), "row 2.*taken as the units"),
        (CSV.replace("capacity", "capacity,score").replace("8.5", "8.5,3"), "numbers under 'score' are not used"),
    ],
)
def test_whatever_is_left_out_is_warned_of(tmp_path, text, warning):
    with pytest.warns(fo.FuzzyOptWarning, match=warning):
        assert read(tmp_path, text) == ROWS


def test_a_supplier_called_total_is_kept(tmp_path):
    with pytest.warns(fo.FuzzyOptWarning, match="so it is kept"):
        assert read(tmp_path, f"{CSV}Total,20,5\n")[-1] == {"name": "Total", "rate": 20, "capacity": 5}


def test_a_dataframe_is_a_table_with_or_without_a_named_index():
    frame = pd.DataFrame(CELLS[1:], columns=CELLS[0])
    assert fo.read_table(frame, Supplier) == fo.read_table(frame.set_index("name"), Supplier) == ROWS


def test_without_a_schema_every_column_is_read(tmp_path):
    (path := tmp_path / "t.csv").write_text("Code,Lead Time,cost_min,cost_max\n007,3 ± 1,1,2\n", encoding="utf-8")
    assert fo.read_table(path) == [{"code": "007", "lead_time": fo.Triangular(2, 3, 4), "cost": fo.Interval(1, 2)}]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            ',East,West\nMill,"3, 4, 6",5\nYard,7,2\n',
            [{"name": "Mill", "east": fo.Triangular(3, 4, 6), "west": 5}, {"name": "Yard", "east": 7, "west": 2}],
        ),
        ("Costs\n,,2025,2026\n,Mill,3,4\n", [{"name": "Mill", "2025": 3, "2026": 4}]),
        (",East,West\nMill,3,\nYard,,2\n", [{"name": "Mill", "east": 3}, {"name": "Yard", "west": 2}]),
        (",name,cost\n0,Mill,3\n", [{"index": 0, "name": "Mill", "cost": 3}]),
        (",Costs\nname,cost\nMill,3\n", [{"name": "Mill", "cost": 3}]),
    ],
)
def test_a_matrix_with_an_empty_corner_keeps_every_row_and_its_labels(tmp_path, text, rows):
    (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert fo.read_table(path) == rows


names = st.text("AZaz09ü,;\"'=<>$[/ ", min_size=1, max_size=8).map(lambda text: f"x{text}y")
cents = st.integers(1, 10**7).map(lambda count: count / 100)
tables = st.dictionaries(names, st.lists(cents, min_size=3, max_size=3).map(sorted), min_size=1, max_size=5)


@pytest.mark.filterwarnings("ignore:.*far out of line")
@given(tables, st.sampled_from([",.", "\t.", ";.", ";,"]), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_any_table_that_is_written_is_read_back(tmp_path, rates, marks, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0], quoting=quoting)
    writer.writerow(["name", "rate_min", "rate_mode", "rate_max"])
    writer.writerows([name, *(f"{x:.2f}".replace(".", marks[1]) for x in rate)] for name, rate in rates.items())
    assert read(tmp_path, text.getvalue()) == [{"name": name, "rate": fo.Triangular(*x)} for name, x in rates.items()]
