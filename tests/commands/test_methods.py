import json

import openpyxl
import pytest

import fuzzyopt as fo

SCRIPT = """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.demand = pyo.Param(initialize=8, mutable=True)
m.buy = pyo.Var(["near", "far"], bounds=(0, 20))
m.meet = pyo.Constraint(expr=m.buy["near"] + m.buy["far"] >= m.demand)
m.cost = pyo.Objective(expr=3 * m.buy["near"] + m.buy["far"], doc="<b>spend</b>")
m.late = pyo.Objective(expr=0.2 * m.buy["far"])
m.late.deactivate()
"""
PLAIN = 'model = "buying.py"\n[fuzzy]\ndemand = [4, 8, 16]\n[require]\nmeet = { credibility = 0.75 }\n'


@pytest.fixture(autouse=True)
def files(tmp_path, cli):
    (tmp_path / "buying.py").write_text(SCRIPT)
    (tmp_path / "plain.toml").write_text(PLAIN)
    (tmp_path / "goals.toml").write_text(PLAIN + "[goals]\ncost = { weight = 3 }\nlate = {}\n")


def test_goals_and_levels_come_from_an_instance_and_reach_the_report(cli, tmp_path):
    shown = cli("run goals.toml --out out --alphas 3 --details").stdout
    assert all(words in shown for words in ("50%", "Payoff table", "Trade-off", "credibility 0.75"))
    assert "How good a compromise it is\nBy max-min" in shown  # the goals' values stand in their table alone
    found = fo.load_result("out/results.json")
    assert (found.values, found.status) == (pytest.approx({"buy[near]": 6, "buy[far]": 6}), "optimal")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Plot of The trade-off" in page and "&lt;b&gt;spend" in page and "<b>spend" not in page
    assert {"Goals", "Payoff", "Required levels"} <= set(openpyxl.load_workbook("out/results.xlsx").sheetnames)


@pytest.mark.parametrize(("weight", "far"), [(1, 16), (9, 0)])
def test_a_weight_and_a_level_can_be_set_on_the_command_line(cli, weight, far):
    changes = f"--set goals.late.weight={weight} --set require.meet.necessity=1"
    body = json.loads(cli(f"compromise goals.toml --method weighted --json {changes}").stdout)
    assert body["compromise"]["values"] == pytest.approx({"buy[near]": 16 - far, "buy[far]": far}, abs=1e-9)


def test_vary_shows_the_price_of_safety(cli):
    rows = json.loads(cli("vary plain.toml require.meet 0.25 0.5 1 --json").stdout)["rows"]
    assert [row["cost"] for row in rows] == pytest.approx([6, 8, 16])
    table = fo.vary(fo.load("goals.toml"), "require.meet.necessity", [0, 1])
    assert table[["satisfaction", "cost"]].to_numpy().ravel() == pytest.approx([0.5, 16, 0.5, 32])


def test_a_decision_is_shown_beside_the_plan_that_is_given(cli, tmp_path):
    (tmp_path / "today.csv").write_text("source,buy\nnear,10\n")
    shown = cli("decide plain.toml --plan today.csv --optimism 0.25").stdout
    assert "Today" in shown and "saves 18 (60%)" in shown and "with credibility 0.625" in shown


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[require]\nmeet = { necessity = 90 }", r"\[require\], 'meet': .* must lie in \[0, 1\]"),
        ("[require]\nmeet = { necesity = 0.9 }", "Did you mean 'necessity'"),
        ("[require]\nmet = 0.9", "Did you mean 'meet'"),
        ("[require]\nmeet = { necessity = 0.9, possibility = 1 }", "together"),
        ("[goals]\ncost = { best = 5, worst = 5 }", "best must be below worst"),
        ("[goals]\ncost = 2", "as in { weight = 2 }"),
        ("goals = 2", "must be a table"),
    ],
)
def test_a_bad_key_is_named(tmp_path, lines, message):
    (tmp_path / "bad.toml").write_text(f'model = "buying.py"\n{lines}\n')
    with pytest.raises(fo.InputError, match=message):
        fo.load("bad.toml")
