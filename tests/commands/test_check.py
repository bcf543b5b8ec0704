import json
import re
from pathlib import Path

import pytest

from tests.inputs.scripts import CONCRETE

SHEET = "Quotes\nVendor,Rate,Price EUR,Region\nA,15 ± 2,3.2,Asia\n[b]B,12,3.3,EU\nC,11,310,EU\nTotal,38,,\n"
INSTANCE = 'model = "order_splitting"\nsuppliers = "quotes.csv"\n[parameters]\ndemand = [8, 10, 13]\n'


@pytest.fixture(autouse=True)
def files(cli):
    Path("quotes.csv").write_text(SHEET, encoding="utf-8")
    Path("buy.toml").write_text(INSTANCE, encoding="utf-8")


@pytest.mark.parametrize("file", ["buy.toml", "quotes.csv"])
def test_check_shows_the_columns_the_values_and_what_was_left_out(cli, file):
    shown = cli(f"check {file}").stdout
    for words in ("'Price EUR' is read as unit_price", "Left out", "'Region'", "[b]B", "row 6 ('Total') adds up"):
        assert words in shown
    assert re.search(r"A +\(13, 15, 17\) +3\.2 +Asia", shown)
    assert "310 is far out of line" in shown


def test_check_shows_replaced_values_and_defaults(cli):
    shown = cli("check buy.toml --set rate[C]=11.1234567 --set demand=9").stdout
    assert re.search(r"C +11\.1234567 ", shown)
    assert re.search(r"demand +9 *\nshortage_cost \(default\) +1", shown)


def test_check_as_json(cli):
    body = json.loads(cli("check buy.toml --json").stdout)
    table = body["tables"]["suppliers"]
    assert table["columns"] == {"name": "Vendor", "rate": "Rate", "unit_price": "Price EUR"}
    assert (table["left_out"], [row["unit_price"] for row in table["rows"]]) == (["Region"], [3.2, 3.3, 310])
    assert (body["parameters"]["demand"]["vertices"], len(body["warnings"])) == ([8, 10, 13], 2)


@pytest.mark.parametrize("file", ["buy.toml", "quotes.csv"])
def test_a_refused_file_still_shows_what_was_read(cli, file):
    Path("quotes.csv").write_text(SHEET.replace("310", ""), encoding="utf-8")
    result = cli(f"check {file}", 2)
    assert "(13, 15, 17)" in result.stdout
    assert result.stderr.startswith("Error: quotes.csv, row 5: there is no price for 'C'")


def test_check_lists_each_line_that_was_passed_over(cli):
    lines = ["import a_package_for_maps", "assert shutil.which('absent')", "get_ipython().system('ls')"]
    Path("m.py").write_text("\n".join(["import shutil", *lines, CONCRETE]), encoding="utf-8")
    listed = json.loads(cli("check m.py --json").stdout)["passed_over"]
    assert [(line["place"][-6:], line["line"]) for line in listed] == [(f"line {k}", x) for k, x in enumerate(lines, 2)]
    assert "a_package_for_maps is not installed" in " ".join(cli("check m.py").stdout.split())


def test_check_does_not_solve(cli):
    assert "3 variables" in cli("check buy.toml --set demand=1000").stdout


def test_a_long_table_is_cut_short_unless_all_is_asked_for(cli):
    Path("long.csv").write_text("item,weight\n" + "".join(f"I{k},1\n" for k in range(60)), encoding="utf-8")
    assert "10 more" in cli("check long.csv").stdout
    assert "I59" in cli("check long.csv --all").stdout


def test_a_plan_of_suppliers_and_shares_is_scored(cli):
    Path("today.csv").write_text("supplier,share\nA,60%\n[b]B,40%\n", encoding="utf-8")
    shown = cli("evaluate buy.toml --plan today.csv --set demand=10 --set rate[A]=16").stdout
    assert f"{6 / 10 + 4 / 8 + 6 * 3.2 + 4 * 3.3:.6g}" in shown
