import datetime
import zipfile

import pytest

import fuzzyopt as fo
from fuzzyopt.models.order_splitting import Supplier
from tests.inputs.suppliers import CELLS, ROWS
from tests.inputs.workbooks import saved

OTHER = [["name", "rate"], ["Old", 1]]


def test_the_table_is_found_behind_a_cover_sheet_a_title_and_a_margin(tmp_path):
    rows = [["Axle suppliers"], [], *([None, *row] for row in CELLS)]
    assert fo.read_table(saved(tmp_path, {"Read me": [["For Monday"]], "Data": rows}), Supplier) == ROWS


def test_two_sheets_with_tables_need_a_choice(tmp_path):
    path = saved(tmp_path, {"2023": OTHER, "2024": CELLS})
    with pytest.raises(fo.InputError, match="each of the sheets '2023', '2024'"):
        fo.read_table(path, Supplier)
    with pytest.raises(fo.InputError, match=r"no sheet '2024x'. Did you mean '2024'"):
        fo.read_table(path, Supplier, sheet="2024x")
    assert list(fo.load("sapco", suppliers={"file": path, "sheet": "2024"}).suppliers) == ["Müller", "007", "NA"]


def test_a_sheet_named_after_the_table_is_the_one(tmp_path):
    model = fo.load("sapco", suppliers=saved(tmp_path, {"Old": OTHER, "Suppliers": CELLS}))
    assert list(model.suppliers) == ["Müller", "007", "NA"]


def test_a_hidden_sheet_is_passed_over(tmp_path):
    path = saved(tmp_path, {"New": CELLS, "Old": OTHER}, lambda book: setattr(book["Old"], "sheet_state", "hidden"))
    assert fo.read_table(path, Supplier) == ROWS


def test_a_number_shown_with_leading_zeros_keeps_them_as_a_name(tmp_path):
    sheets = {"S": [["name", "rate"], [7, 3], [12, 4]]}
    path = saved(tmp_path, sheets, lambda book: setattr(book["S"]["A2"], "number_format", "000"))
    assert [row["name"] for row in fo.read_table(path, Supplier)] == ["007", "12"]


@pytest.mark.parametrize(
    ("cell", "message"), [("=2*4", "is a formula"), (datetime.datetime(2024, 10, 12), "holds a date"), (True, "True")]
)
def test_a_cell_with_no_number_in_it_is_not_taken_for_empty(tmp_path, cell, message):
    path = saved(tmp_path, {"S": [["name", "rate", "capacity"], ["A", 3, cell]]})
    with pytest.raises(fo.InputError, match=f"sheet 'S', row 2 .'A'., column 'capacity'.*{message}"):
        fo.read_table(path, Supplier)


def test_a_calculated_formula_gives_its_value(tmp_path):
    with zipfile.ZipFile(saved(tmp_path, {"S": [["name", "rate"], ["A", 8]]})) as plain:
        members = {name: plain.read(name) for name in plain.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"<v>8</v>", b"<f>2*4</f><v>8</v>")
    assert b"<f>" in members[sheet]
    with zipfile.ZipFile(path := tmp_path / "formula.xlsx", "w") as book:
        for name, content in members.items():
            book.writestr(name, content)
    assert fo.read_table(path, Supplier) == [{"name": "A", "rate": 8}]


def test_a_damaged_or_old_workbook_says_how_to_save_it(tmp_path):
    path = saved(tmp_path, {"S": CELLS})
    for content, message in ((path.read_bytes()[:900], "Save it again"), (b"\xd0\xcf\x11\xe0", "Save it as .xlsx")):
        path.write_bytes(content)
        with pytest.raises(fo.InputError, match=message):
            fo.read_table(path, Supplier)
