import re
import zipfile

import pandas as pd
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs import limits
from tests.inputs.suppliers import read, workbook


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with open(path := tmp_path / "large.csv", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(fo.InputError, match="limit of 100 MB"):
        fo.read_table(path)


def test_a_workbook_that_unpacks_huge_is_refused(tmp_path):
    path = tmp_path / "small.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("xl/a.xml", "w") as part:
        for _ in range(limits.UNPACKED_BYTES // limits.MEGABYTE + 1):
            part.write(bytes(limits.MEGABYTE))
    with pytest.raises(fo.InputError, match="unpacks to more than the limit of 200 MB"):
        fo.read_table(path)


def test_too_many_rows_are_refused_in_a_file_a_dataframe_or_a_list(tmp_path):
    many = limits.ROWS + limits.SPARE_LINES + 1
    with pytest.raises(fo.InputError, match="limit of 1,000,000 rows"):
        read(tmp_path, "name,rate\n" + "a,1\n" * many)
    for table in (pd.DataFrame({"rate": range(many)}), [{}] * many):
        with pytest.raises(fo.InputError, match="limit of 1,000,000 rows"):
            fo.load("sapco", suppliers=table)


def test_too_many_columns_are_refused(tmp_path):
    with pytest.raises(fo.InputError, match="limit of 1,000 columns"):
        read(tmp_path, "name,rate" + ",x" * limits.COLUMNS + "\na,1\n")


def test_too_many_rows_in_a_workbook_are_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 1000)
    with zipfile.ZipFile(workbook(tmp_path, [["name", "rate"]])) as small:
        members = {name: small.read(name) for name in small.namelist()}
    rows = b"<row><c><v>1</v></c></row>" * (limits.ROWS + 9)
    sheet = re.sub(rb"<dimension [^>]*>", b"", members["xl/worksheets/sheet1.xml"])
    members["xl/worksheets/sheet1.xml"] = sheet.replace(b"</sheetData>", rows + b"</sheetData>")
    with zipfile.ZipFile(path := tmp_path / "long.xlsx", "w") as book:
        for name, content in members.items():
            book.writestr(name, content)
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(fo.InputError, match="limit of 1,000 rows"):
        fo.read_table(path)
