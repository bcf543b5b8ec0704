import re
import shlex
import tomllib
from pathlib import Path

import openpyxl
import pytest

import fuzzyopt as fo
import fuzzyopt.instances
from fuzzyopt.inputs import shipped
from fuzzyopt.modelling.params import fuzzy_params
from tests.commands import strict
from tests.inputs.scripts import ABSTRACT, CONCRETE, DAT, IMPORTS, buying, write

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
    shares = strict.loads(cli(f"{command} --alphas 2 --json --no-what-if").stdout)["decision"]["values"]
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
    assert fuzzy_components("eoq.toml") == {"demand", "holding"}
    assert fuzzy_components("cases/ship.toml") == {"price", "stock", "need"}


def test_the_tutorials_script_and_matrix_become_a_report(cli, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    script, commands, instance = (re.search(rf"(?s)```{kind}\n(.*?)```", page)[1] for kind in ("py", "sh", "toml"))
    write(tmp_path, {"transport.py": script})
    book = openpyxl.Workbook()
    for line in re.findall(r"(?m)^\|( .*)\|$", page):
        book.active.append([int(cell) if cell.strip().isdigit() else cell.strip() for cell in line.split("|")])
    book.save("rates.xlsx")
    *first, last = (line.removeprefix("fuzzyopt ") for line in commands.splitlines())
    for command in first:
        cli(command)
    assert tomllib.loads((tmp_path / "transport.toml").read_text(encoding="utf-8")) == tomllib.loads(instance)
    cuts = strict.loads(cli(f"{last} --alphas 2 --outputs cost --json").stdout)["cuts"]
    # Seattle serves Chicago, and sends New York the 150 that are left.
    assert cuts[-1]["lower"] == pytest.approx(300 * 153 + 150 * 225 + 175 * 230 + 275 * 126)
    assert "Topeka" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")


WAREHOUSES = """
sites, to_open, big_m, unused = [1, 2, 3], 2, 100, 7
data = pd.DataFrame({"rent": [5, 6, 7], "room": [8, 9, 9.5], "near": [1, 0, 1]}, index=sites)
yearly = {i: 12 * data.rent[i] for i in sites}
demand = 10
m = pyo.ConcreteModel()
m.open, m.x = pyo.Var(sites, within=pyo.Binary), pyo.Var(sites, bounds=lambda m, i: (0, data.room[i]))
m.few = pyo.Constraint(expr=sum(m.open.values()) <= to_open)
m.link = pyo.Constraint(sites, rule=lambda m, i: m.x[i] <= big_m * m.open[i])
m.meet = pyo.Constraint(expr=sum(m.x.values()) == demand)
m.cost = pyo.Objective(expr=sum(yearly[i] * m.open[i] + data.near[i] * m.x[i] for i in sites))
"""


def test_a_starter_lists_the_data_leaves_counts_crisp_and_names_the_recourse(cli, tmp_path):
    write(tmp_path, {"m.py": IMPORTS + WAREHOUSES})
    command = cli("new m.py").stdout.partition("Run it with: fuzzyopt ")[2].strip()
    text = (tmp_path / "m.toml").read_text(encoding="utf-8")
    assert list(tomllib.loads(text)["fuzzy"]) == ["data.rent", "data.room", "demand"]
    assert dict(re.findall(r'(?m)^# "?([\w.]+)"? = "±10%" +# (\w+ ?[\w-]*)', text)) == {
        **{"sites": "a count", "to_open": "a count", "big_m": "a big-M"},
        **{"data.near": "flags", "yearly": "computed from"},
    }
    assert command == "run m.toml --recourse x --out report"
    found = strict.loads(cli("decide m.toml --recourse x --json").stdout)
    assert "open[2]" in str(found)


@pytest.mark.filterwarnings("ignore:Nothing uses")
@pytest.mark.parametrize(
    ("before", "use", "marked"),
    [
        ("m.p = pyo.Param([1, 2], initialize={1: 7, 2: math.inf}, mutable=True)", "m.p[1]", {"p"}),
        ("m.p = pyo.Param([1, 2], default=2.0)", "m.p[1]", {"p"}),
        (
            "m.a = pyo.Param(initialize=3)\nm.b = pyo.Param(initialize=8, validate=lambda m, v: v > m.a)",
            "m.a + m.b",
            {"a", "b"},
        ),
        ("m.p = pyo.Param([0, 1], initialize=dict(enumerate(np.array([10, 20]))), mutable=True)", "m.p[0]", {"p"}),
        ("raw = {1: 3}\nm.p = pyo.Param([1], initialize=raw)", "m.p[1]", {"p"}),
        ("a, b = 3, 2\nif b > 2:\n    raise ValueError", "a * b", {"a"}),
        ("a, b = 3, 2.5", "a + int(b * 4) * b", {"a"}),
        ("a, b = 3, np.eye(2)\nc = np.linalg.inv(b + 1)[0, 0]", "a * c", {"a", "c"}),
        ("a, most = 3, 4\nm.y = pyo.Var(bounds=(4, most))", "a * m.y", {"a"}),
    ],
)
def test_a_starter_marks_only_what_can_be_run(cli, tmp_path, before, use, marked):
    write(tmp_path, {"m.py": IMPORTS + buying(use, before)})
    cli("new m.py")
    assert fuzzy_components("m.toml") == marked


def test_a_starter_keeps_an_efficiency_within_the_whole(cli, tmp_path):
    before = "charging, ideal, yield_pct, loss, price = 0.95, 1.0, 98, 0.2, 1"
    write(tmp_path, {"m.py": IMPORTS + buying("charging + ideal + yield_pct + loss + price", before)})
    cli("new m.py")
    spreads = tomllib.loads((tmp_path / "m.toml").read_text(encoding="utf-8"))["fuzzy"]
    assert spreads == {"charging": "±5%", "yield_pct": "±2%", "loss": "±10%", "price": "±10%"}


BALANCE = """
need = 10
m = pyo.ConcreteModel()
m.make, m.left = pyo.Var(bounds=%s), pyo.Var(bounds=%s)
m.balance = pyo.Constraint(expr=m.left == m.make - need)
m.cost = pyo.Objective(expr=3 * m.make + m.left)
"""


@pytest.mark.parametrize(
    ("bounds", "advice"), [(((0, 20), (0, 9)), "run m.toml --recourse left"), (((10, 11), (0, 1)), "sweep m.toml")]
)
def test_a_starter_leaves_something_to_decide_or_advises_a_sweep(cli, tmp_path, bounds, advice):
    write(tmp_path, {"m.py": IMPORTS + BALANCE % bounds})
    assert f"fuzzyopt {advice} --out report" in cli("new m.py").stdout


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


def test_a_workbook_with_a_sheet_for_each_table_is_taken_whole(cli):
    book = openpyxl.load_workbook(Path(fuzzyopt.instances.__file__).with_name("order_allocation.xlsx"))
    late = next(column for column in book["Suppliers"].columns if column[0].value == "Late rate")
    for cell in late[1:]:  # its words need the instance's [terms]
        cell.value = "0.02, 0.05, 0.1"
    book.save("tender.xlsx")
    cli("new order_allocation --table tender.xlsx")
    assert tomllib.loads(Path("order_allocation.toml").read_text(encoding="utf-8"))["workbook"] == "tender.xlsx"
    shipped_names = [param.name for param, _ in fuzzy_params(fo.load("order_allocation"))]
    assert [param.name for param, _ in fuzzy_params(fo.load("order_allocation.toml"))] == shipped_names
