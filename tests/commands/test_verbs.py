import re

import pytest

import fuzzyopt as fo
from tests.commands import strict
from tests.inputs.scripts import CONCRETE, write

COLUMNS = ["output", "alpha", "lower", "upper", "lower_status", "upper_status", "has_infeasible"]
SOFT = """\
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
m.z = pyo.Objective(expr=3 * m.x[1] + m.x[2], sense=pyo.maximize)
m.a = pyo.Constraint(expr=1.875 * m.x[1] - 1.5 * m.x[2] <= 4)
m.b = pyo.Constraint(expr=4.75 * m.x[1] + 2.125 * m.x[2] <= 14.5)
"""


def test_run_shows_the_decision_then_single_sourcing_then_the_cuts(cli):
    result = cli("run sapco --alphas 3")
    assert re.search(
        r"Recommended decision.*57\.8%.*saves 1\.023 \(48\.3%\).*0\.364617, 0\.764208", result.stdout, re.S
    )
    assert result.stderr == ""


def test_run_prints_json_as_the_contract_has_it(cli):
    body = strict.loads(cli("run sapco --json --alphas 0,0.5 --outputs cost,share[Farasanat]").stdout)
    assert body["format"] == 1 and all(list(row) == COLUMNS for row in body["cuts"])
    expected = [(output, alpha) for output in ("cost", "share[Farasanat]") for alpha in (0, 0.5)]
    assert [(row["output"], row["alpha"]) for row in body["cuts"]] == expected
    assert body["decision"]["values"]["share[Mehvar-Sazan]"] == pytest.approx(0.578498, abs=1e-6)
    assert body["decision"]["score"] == pytest.approx(1.09308, abs=1e-5)


def test_a_sweep_survives_a_decision_that_cannot_be_made(cli, tmp_path):
    result = cli('run sapco --set "demand=[10, 20, 26]" --alphas 2 --outputs cost --json --out report', code=3)
    body = strict.loads(result.stdout)
    lowest = body["cuts"][0]
    assert (lowest["upper"], lowest["upper_status"], lowest["has_infeasible"]) == (None, "unbounded", True)
    assert body["decision"] is None and "Error: There is no decision." in result.stderr
    assert "There is no decision." in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")


def test_a_model_of_expressions_has_no_decision_and_no_error(cli):
    assert "no decision to make" in cli("run sapco_formula --alphas 2").stdout


def test_a_model_with_nothing_fuzzy_says_so(cli, tmp_path):
    write(tmp_path, {"m.py": CONCRETE})
    assert re.search(r"No parameter is fuzzy.*cost +68\.4105\nq +304\.047\n", cli("sweep m.py").stdout, re.S)


def test_certify_proves_and_compare_agrees(cli):
    body = strict.loads(cli("sweep sapco --alphas 2 --certify --compare --json").stdout)
    assert {row[f"{side}_status"] for row in body["cuts"] for side in ("lower", "upper")} == {"proved"}
    assert len(body["comparison"]) == 12 and max(abs(row["difference"]) for row in body["comparison"]) < 1e-6
    assert "decision" not in body


def test_the_closed_form_sweeps_as_the_solver_does(cli):
    solver, closed = (strict.loads(cli(f"sweep sapco --alphas 2 --json {how}").stdout) for how in ("", "--closed-form"))
    assert [row["upper"] for row in closed["cuts"]] == pytest.approx([row["upper"] for row in solver["cuts"]])


def test_decide_passes_on_its_options(cli):
    line = 'decide sapco --criterion worst-case --necessity 0.5 --details --set "capacity[Farasanat]=3, 4, 5"'
    text = cli(line).stdout
    assert re.search(r"share\[Farasanat\] +0\.350000", text) and "in the worst case" in text
    assert re.search(r"Binding constraints.*within_capacity\[Farasanat\]", text, re.S)


def test_decide_says_each_thing_once_and_keeps_the_detail_for_those_who_ask(cli):
    plain, detailed = (cli(f"decide sapco {flag}").stdout for flag in ("", "--details"))
    answer = plain.partition("The price of robustness")[0]  # whose steps run from the likely cost to the worst
    assert [answer.count(words) for words in ("Farasanat", "1.552", "No other plan", "breaks a limit")] == [1] * 4
    assert not re.search(r"share\[|signed.distance|ultiplier|ecessity", plain)
    assert detailed.startswith(answer) and plain.removeprefix(answer) in detailed
    assert re.search(r"Score +1\.09308.*0\.578498.*whole_demand", detailed, re.S)


def test_notes_on_how_a_sheet_was_read_come_after_the_award(cli, tmp_path):
    write(tmp_path, {"s.csv": "name,rate,Distance,current_share\nA,15,40,50%\nB,14,75,30%\n"})
    text = cli("decide sapco --set suppliers=s.csv").stdout
    assert text.index("adds up to 80") < text.index("What to do") < text.index("'Distance'")


def test_single_sources_that_are_all_infeasible_take_one_line(cli):
    text = cli("decide sapco --set demand=20").stdout
    assert "none of the 2 sources tried is as safe alone" in text and "necessity" not in text


@pytest.mark.parametrize(
    "plan",
    [
        "share[Mehvar-Sazan]=0.6 share[Farasanat]=0.4",
        "--plan share[Mehvar-Sazan]=0.6,share[Farasanat]=0.4",
        """--plan '{"share": {"Mehvar-Sazan": 0.6, "Farasanat": 0.4}}'""",
        "--plan plan.csv",
        "--plan plan.toml",
    ],
)
def test_evaluate_takes_a_plan_in_any_form(cli, tmp_path, plan):
    table = "Variable;Value\nshare[Mehvar-Sazan];0,6\nshare[Farasanat];0,4"
    write(tmp_path, {"plan.csv": table, "plan.toml": "[share]\nMehvar-Sazan = 0.6\nFarasanat = 0.4"})
    best, worst = 6 / (19 - 6) + 4 / (16 - 4), 6 / (12 - 6) + 4 / (11 - 4)
    assert f" {best:.6g} to {worst:.6g}" in cli(f"evaluate sapco {plan} --details").stdout


def test_out_writes_a_report_whose_decision_can_be_evaluated(cli, tmp_path):
    assert "report.html" in cli("run sapco --alphas 2 --out report --no-what-if").stdout
    written = {path.name for path in (tmp_path / "report").iterdir()}
    assert written == {"report.html", "results.xlsx", "results.json", "cuts.csv", "decision.csv", "single_sourcing.csv"}
    score = fo.load_result("report/results.json", "decision").score
    for plan in ("report/decision.csv", "report/results.json"):
        assert re.search(rf"Score +{score:.6g}", cli(f"evaluate sapco --plan {plan} --details").stdout)


def test_compromise_reads_tolerances_from_the_instance(cli, tmp_path):
    write(tmp_path, {"soft.py": SOFT, "soft.toml": 'model = "soft.py"\n[soft]\na = 5\nb = 6'})
    body = strict.loads(cli("compromise soft.toml --method zimmermann --goal 14 --tolerance 2 --json").stdout)
    assert body["compromise"]["satisfaction"] == pytest.approx(0.1636364, abs=1e-6)


def test_vary_gives_a_row_for_each_value(cli, tmp_path):
    rows = strict.loads(cli("vary sapco shortage_cost 1 2 --json --out table").stdout)["rows"]
    assert [row["cost"] for row in rows] == pytest.approx([1.09308, 2 * 1.09308], abs=1e-5)
    assert {path.name for path in (tmp_path / "table").iterdir()} == {"vary.csv", "vary.xlsx", "vary.json"}


def test_names_stay_text_in_the_terminal(cli, tmp_path):
    write(tmp_path, {"s.csv": "name,rate\n[/red],15 ± 2\n=1+1,14\n\x1b[2J,13\n"})
    text = cli("run sapco --set suppliers=s.csv --alphas 2").stdout
    assert "[/red]" in text and "=1+1" in text and "\x1b" not in text
