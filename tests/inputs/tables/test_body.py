"""Rows that are not data are known by their structure."""

import pytest
from openpyxl.styles import Font

import fuzzyopt as fo
from tests.inputs.tables.tenders import column, saved

THREE = "name;rate;capacity;price\nA;10;5;3\nB;12;6;4\nC;7;3;8\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{THREE}Gesamtergebnis;29;14;15",
        f"{THREE}Razem;29;14;",
        f"{THREE}Combined;29;14;5",
        f"{THREE}Ogółem;29;14;3",
        "name,rate\nA,10\nB,20\nC,30\nΣ,60",
        f"{THREE}Toplam;29;14;4,62",
        f"{THREE}\n;29;14;",
        f"{THREE}Combined;;14;15",
        THREE.replace("\nA", "\nYhteensä;29;14;\nA"),
        "name;rate;capacity\nA;10;5\nB;13;6\nAzja;23;11\nC;7;3\nŁącznie;30;14",
        'name,rate\nA,"9, 10, 12"\nB,"11, 12, 15"\nC,7\nCelkem,"27, 29, 34"',
        "name\trate\nA\t1.210,5\nB\t950\nC\t1.430\nÖsszesen\t3.590,5",
    ],
)
def test_a_row_that_sums_the_others_is_left_out_under_any_label(tmp_path, text):
    names, said = column(text, "name", tmp_path)
    assert names == ["A", "B", "C"] and "adds up the others, so it is left out" in said


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("name,rate\nA,13\nB,14\nC,27", True),
        ("name,rate,price\nA,10,3\nB,12,4\nC,7,5\nŚrednia,9.67,4", True),
        ("name,rate\nA,10\nB,13\nAzja,23\nC,7\nD,9\nUE,16\nRazem,39", True),
        ("name,rate\nA,1e305\nB,3e305\nC,1e308\nD,1e308\nE,9", False),
        ("name,rate,capacity\nA,10,5\nB,20,10\nC,30,15", True),
        ("name,rate,price\nA,13,3\nB,14,4\nC,27,3.2", False),
        ("name,rate\nA,1000000\nB,211\nC,307\nD,1000000", True),
        ("name,rate\nA,10\nB,20\nC,30\nD,45", False),
        ("name,rate,price\nA,10,3\nB,10,3\nC,10,3", False),
    ],
)
def test_a_supplier_that_is_the_sum_by_chance_is_kept(tmp_path, text, warns):
    names, said = column(text, "name", tmp_path)
    assert (len(names), "perhaps by chance" in said) == (text.count("\n"), warns)


@pytest.mark.parametrize(
    "note",
    [
        "* price valid until March,,",
        "*ex works",
        "* price valid until March 31, 2025",
        "\nNote:,prices exclude VAT",
        "\nStand,31.03.2025",
        "Prices exclude VAT\nEinkauf",
        "注：价格不含税",
        "1) ab Werk\n2) frei Haus",
        "\nExchange rate:,1.08",
    ],
)
def test_a_note_under_the_table_is_left_out(tmp_path, note):
    names, said = column(f"name,rate,price\nA,10,3\nB*,12,4\n{note}", "name", tmp_path)
    assert names == ["A", "B*"] and "is taken as a note" in said


@pytest.mark.parametrize("row", ["Acme Ltd,", "C,tbd", "\nC,12k", "\nC,#REF!"])
def test_an_unfinished_row_is_no_note(tmp_path, row):
    with pytest.raises(fo.InputError, match="column 'rate'"):
        fo.load("sapco", suppliers=saved(tmp_path / "s.csv", f"name,rate\nA,10\n{row}"))


@pytest.mark.parametrize(
    ("struck", "names", "warning"),
    [
        ("A3 B3 C3", "ACD", "row 3 ('B') is struck through, so it is left out"),
        ("A3", "ACD", "row 3 ('B') is struck through"),
        ("B3 C3 A4", "AD", "rows 3 ('B'), 4 ('C') is struck through"),
        ("C3", "ABCD", "row 3 ('B') has a struck cell, but is read"),
    ],
)
def test_a_struck_row_is_left_out_and_named(tmp_path, struck, names, warning):
    def dress(sheet):
        for cell in struck.split():
            sheet[cell].font = Font(strike=True)

    rows = [["name", "rate", "price"], ["A", 21, 3], ["B", 20, 1], ["C", 17, 3.5], ["D", 19, 3], ["Razem", 77]]
    read, said = column(saved(tmp_path / "s.xlsx", rows, dress), "name")
    assert read == list(names) and warning in said


def test_a_hidden_row_is_read_and_named(tmp_path):
    rows = [["name", "rate"], ["A", 20], ["B", 21]]
    path = saved(tmp_path / "s.xlsx", rows, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    names, said = column(path, "name")
    assert names == ["A", "B"] and "row 3 ('B') is hidden" in said
