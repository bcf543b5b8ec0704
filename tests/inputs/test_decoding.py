import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.inputs.decoding import decode, read_toml
from tests.inputs.suppliers import CSV, ROWS, read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_and_line_ends_of_every_kind_give_the_same_rows(tmp_path, encoding, line_end):
    assert read(tmp_path, CSV.replace("\n", line_end).encode(encoding)) == ROWS


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Müller"),
        ("cp1251", "Север"),
        ("cp932", "山田製作所"),
        ("gbk", "上海 Müller"),
        ("cp949", "뷁"),
    ],
)
def test_a_code_page_is_found_and_named_in_a_warning(tmp_path, encoding, name):
    with pytest.warns(fo.FuzzyOptWarning, match=f"code page {encoding} was assumed"):
        rows = read(tmp_path, CSV.replace("Müller", name).encode(encoding))
    assert rows == [{**ROWS[0], "name": name}, *ROWS[1:]]


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "宝钢"), ("gbk", "北京电机"), ("cp949", "삼성전자")])
def test_chinese_is_told_from_korean_by_the_names_alone(tmp_path, encoding, name):
    with pytest.warns(fo.FuzzyOptWarning, match=f"code page {encoding} was assumed"):
        assert read(tmp_path, f"name,rate\n{name},3\n".encode(encoding)) == [{"name": name, "rate": 3}]


def test_an_encoding_can_be_named(tmp_path):
    assert read(tmp_path, "name,rate\nŁódź,3\n".encode("cp1250"), encoding="cp1250") == [{"name": "Łódź", "rate": 3}]
    with pytest.raises(fo.InputError, match="not a known encoding"):
        read(tmp_path, CSV, encoding="latin-99")


def test_a_file_that_is_not_text_is_refused(tmp_path):
    with pytest.raises(fo.InputError, match="not a text file"):
        read(tmp_path, bytes(range(1, 256)) + b"\0\x01")


@given(st.text(st.characters(exclude_categories=["Cc", "Cf", "Cs"])), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_any_text_survives_saving(text, encoding):
    assert decode(f"name\r\n{text}".encode(encoding), Path("x")) == f"name\n{text}"


def test_toml_from_notepad_loads(tmp_path):
    (path := tmp_path / "a.toml").write_bytes(codecs.BOM_UTF8 + '[a]\r\nb\xa0= "15 ± 2"\r\n'.encode())
    assert read_toml(path) == {"a": {"b": "15 ± 2"}}


@pytest.mark.parametrize(
    ("line", "cure"),
    [("b = “x”", "curly quotes"), ('b = "C:\\data\\x.csv"', "with / between"), ("b = 15 ± 2", "goes in quotes")],
)
def test_bad_toml_gets_its_line_and_a_cure(tmp_path, line, cure):
    (path := tmp_path / "a.toml").write_text(f"a = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(fo.InputError, match=f"a.toml is not valid TOML.*line 2.*{cure}"):
        read_toml(path)


@pytest.mark.parametrize(
    "text", ["a." * 2000 + "b = 1", f"[parameters{'.a' * 2000}]", "a = " + "[" * 2000 + "]" * 2000], ids=len
)
def test_toml_that_is_nested_too_deeply_is_refused(tmp_path, text):
    (path := tmp_path / "a.toml").write_text(f'model = "order_splitting"\n{text}', encoding="utf-8")
    with pytest.raises(fo.InputError, match="nested too deeply: the limit is 100"):
        fo.load(path)
