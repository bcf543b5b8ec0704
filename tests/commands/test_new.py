import shlex

import openpyxl
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs import shipped
from fuzzyopt.modelling.params import fuzzy_params
from tests.commands import strict
from tests.inputs.scripts import ABSTRACT, CONCRETE, DAT, write

FIVE = [
    ["Supplier", "Rate", "Capacity"],
    ["North", "12, 15, 18, 19", 8],
    ["South", "11, 12, 14, 16", None],
    ["East", "9 ± 10%", 6],
    ["West", "7 ± 1", None],
    ["Central", "5, 8, 10", 4],
]


def fuzzy_components(instance):
    return {param.parent_component().name for param, _ in fuzzy_params(fo.load(instance))}


def test_a_spreadsheet_becomes_a_report_in_two_commands(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in FIVE:
        book.active.append(row)
    book.save("suppliers.xlsx")
    advice = cli("new order_splitting --table suppliers.xlsx --set demand=20").stdout
    command = advice.partition("Run it with: fuzzyopt ")[2].strip()
    assert shlex.split(command) == ["run", "order_splitting.toml", "--out", "report"]
    shares = strict.loads(cli(f"{command} --alphas 2 --json").stdout)["decision"]["values"]
    assert list(shares) == [f"share[{row[0]}]" for row in FIVE[1:]] and sum(shares.values()) == pytest.approx(1)
    assert fo.load("order_splitting.toml").demand.value == 20
    assert "share[Central]" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("model", [*shipped.models(), "mine.py"])
def test_every_starter_runs(cli, model):
    cli(f"new {model} --out start.toml")
    cuts = strict.loads(cli("sweep start.toml --alphas 0,1 --time-limit 30 --json").stdout)["cuts"]
    assert cuts[0]["lower"] < cuts[0]["upper"]


def test_a_starter_for_a_pyomo_file_marks_the_params_that_can_be_fuzzy(cli, tmp_path):
    write(tmp_path, {"eoq.py": CONCRETE, "ship.py": ABSTRACT, "ship.dat": DAT})
    cli("new eoq.py")
    cli("new ship.py --data ship.dat --out cases")
    assert fuzzy_components("eoq.toml") == {"demand"}
    assert '# holding = "±10%"    # needs mutable=True' in (tmp_path / "eoq.toml").read_text(encoding="utf-8")
    assert fuzzy_components("cases/ship.toml") == {"price", "stock", "need"}


def test_a_table_that_cannot_be_read_writes_nothing_until_its_decimal_mark_is_named(cli, tmp_path):
    write(tmp_path, {"s.tsv": "name\trate\nA\t12,15\n"})
    assert "row 2" in cli("new order_splitting --table s.tsv --out cases", code=2).stderr
    assert not (tmp_path / "cases").exists()
    cli("new order_splitting --table s.tsv --decimal , --out cases")
    assert fo.load("cases/order_splitting.toml").rate["A"].value == 12.15


def test_an_instance_is_never_overwritten(cli, tmp_path):
    write(tmp_path, {"vendor_buyer.toml": "mine"})
    assert "is not overwritten" in cli("new vendor_buyer", code=2).stderr
    assert (tmp_path / "vendor_buyer.toml").read_text() == "mine"


def test_with_no_model_the_choices_are_listed(cli):
    text = cli("new").stdout
    assert all(name in text for name in (*shipped.models(), *shipped.instances()))
