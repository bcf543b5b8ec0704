import csv
import io
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzyopt.report import workbook
from fuzzyopt.report.csv_out import csv_bytes
from fuzzyopt.report.workbook import workbook_bytes

NUMBERS = pd.DataFrame({"x": [-0.1 - 0.2, math.nan, -math.inf], "ok": np.array([True, False, True]), "n": [1, 2, 3]})
texts = st.lists(st.text(min_size=1) | st.text("=+-@ \t\r\n\",'1a", min_size=1), min_size=1, max_size=5)


def csv_rows(frame):
    return list(csv.reader(io.StringIO(csv_bytes(frame).decode("utf-8-sig"))))


def sheet_of(frame):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes({"Table": frame})))["Table"]


def test_csv_keeps_every_digit_and_leaves_negative_numbers_alone():
    assert csv_bytes(NUMBERS) == b"x,ok,n\r\n-0.30000000000000004,True,1\r\n,False,2\r\n-inf,True,3\r\n"


def test_csv_marks_formulas_as_text_and_utf8_for_excel():
    frame = pd.DataFrame({"=name": ["=1+1", " @a", "\t=1", 'a,"b"', "供应商", "007"]})
    assert [row[0] for row in csv_rows(frame)] == ["'=name", "'=1+1", "' @a", r"\t=1", 'a,"b"', "供应商", "007"]
    assert csv_bytes(frame).startswith(b"\xef\xbb\xbf")


def test_a_workbook_keeps_numbers_as_numbers():
    _, first, second, third = sheet_of(NUMBERS).values
    assert (round(first[0], 15), first[1:], second[0], third[0]) == (-0.3, (True, 1), None, "-inf")


def test_a_workbook_holds_names_as_text_and_no_formula():
    names = ["=1+1", "#N/A", "007", "<b>", "محورسازان"]
    frame = pd.DataFrame({"=name": names})
    assert [(cell.value, cell.data_type) for (cell,) in sheet_of(frame)] == [(name, "s") for name in ["=name", *names]]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(workbook_bytes({"T": frame}))).read("xl/worksheets/sheet1.xml")


@given(texts)
@settings(derandomize=True, max_examples=30, deadline=None)
def test_any_text_is_one_harmless_cell(names):
    frame = pd.DataFrame({"name": pd.Series(names, dtype=object), "value": 1})
    rows = csv_rows(frame)[1:]
    assert [row[1:] for row in rows] == [["1"]] * len(names)
    assert not any(row[0].lstrip().startswith(("=", "+", "-", "@")) for row in rows)
    assert {cell.data_type for cell in sheet_of(frame)["A"]} == {"s"}


def test_a_sheet_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    assert [row[0] for row in sheet_of(NUMBERS).values][-1] == "Cut short: the whole table has 3 rows and 3 columns."
