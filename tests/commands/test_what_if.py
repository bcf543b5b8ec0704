import json
from pathlib import Path

import pandas as pd
import pytest

import fuzzyopt as fo

AWARD = """\
model = "order_splitting"
suppliers = [
    {name = "<A>", rate = 40, unit_price = 2, region = "Asia"},
    {name = "B", rate = 40, unit_price = 3, region = "Europe"},
    {name = "Dear", rate = 40, unit_price = 5, region = "Europe"},
]
[parameters]
demand = 10
shortage_cost = 1e-9
[[rules]]
by = "region"
only = "Asia"
max_share = 0.4
"""


@pytest.fixture
def cli(cli, monkeypatch):
    Path("a.toml").write_text(AWARD, encoding="utf-8")
    monkeypatch.delattr("fuzzyopt.models.order_splitting.baselines")  # single sourcing only takes time here
    return cli


def rows(output):
    return [line.split() for line in output.splitlines()]


def test_the_answers_are_shown_and_written(cli):
    shown = " ".join(cli("what-if a.toml --out report").stdout.split())
    assert "Cap on the share of the group (region, Asia) 6.00" in shown
    page, document = (Path("report", name).read_text(encoding="utf-8") for name in ("report.html", "results.json"))
    assert "Why the others are left out" in page and "&lt;A&gt;" in page and "<A>" not in page
    assert [row["extra_cost"] for row in json.loads(document)["what_if"]["without"]] == pytest.approx([12, 4])
    assert pd.read_csv("report/what_if_limits.csv").saving.tolist() == pytest.approx([6])
    assert fo.load_result("report/results.json", "decision").score == pytest.approx(26)


def test_a_run_asks_for_its_report_and_goes_on_if_that_fails(cli, monkeypatch):
    limits = []

    def refuse(model, decision, alternatives, time_limit, progress):
        limits.append(time_limit)
        raise fo.ModelError("The hook is at fault.")

    monkeypatch.setattr("fuzzyopt.studies.what_if.asking.what_if", refuse)
    monkeypatch.setattr("fuzzyopt.report.folder.write_findings", lambda *_: [Path("report.html")])
    document = json.loads(cli("run a.toml --out report --json --outputs cost --time-limit 100").stdout)
    assert document["cuts"] and document["warnings"] == ["The what-ifs are left out. The hook is at fault."]
    assert 0 < limits[0] < 40


def test_a_plan_for_defuzzified_parameters_is_not_called_best_on_average(cli):
    shown = cli('decide a.toml --set "demand=10 ± 1" --set rules= --defuzzify parameters').stdout
    assert "does better in the one case where each fuzzy number is replaced by its signed distance." in shown


def test_a_rules_number_is_varied_beside_the_base_case(cli):
    header, _, base, *others = rows(cli("vary a.toml rules[Asia].max_share 0.2 0.5").stdout)
    assert header == ["rules[Asia].max", "share", "cost", "change", "share[<A>]", "share[B]", "status"]
    assert base[:5] == ["as", "it", "is", "26", "–"]
    assert [row[:3] for row in others] == [["0.2", "28", "2"], ["0.5", "25", "-1"]]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("demand=-3", "--set demand: The value must be above 0"),
        ("demnad=3", "--set demnad: unknown key 'demnad'. Did you mean 'demand'?"),
        ("rate[B]=-1", "--set rate[B]: The value must be above 0"),
        ("rate[C]=1", "--set rate[C]: 'suppliers' has no row named 'C'"),
        ("max_share=0.3", "--set max_share: 'max_share' is part of a table. Say which entry is meant: 'rules[1].max_"),
        ("rules[0].max_share=0.3", "--set rules[0].max_share: Say which entry of 'rules' is meant"),
        ("rules[1].min_share=0.5", "a.toml, with --set rules[1].min_share: For region 'Asia'"),
        ("require.nothing=0.5", "--set, [require]: the model has no Constraint"),
    ],
)
def test_a_bad_setting_is_blamed(cli, setting, words):
    assert cli(f"decide a.toml --set {setting}", 2).stderr.startswith(f"Error: {words}")


def test_a_fault_of_the_file_is_not_blamed_on_a_setting(cli):
    Path("a.toml").write_text(AWARD.replace("1e-9", "-1"), encoding="utf-8")
    assert "--set" not in cli("decide a.toml --set demand=8", 2).stderr


def test_an_unknown_heading_leaves_a_line_to_fill_in(cli):
    Path("quotes.csv").write_text("Firm,Output\nA,10\nB,12\n", encoding="utf-8")
    line = 'suppliers = {file = "quotes.csv", columns = {name = "<name>", rate = "<rate>"}}'
    assert line in cli("new order_splitting --table quotes.csv --out q.toml").stdout
    text = Path("q.toml").read_text(encoding="utf-8")
    Path("q.toml").write_text(text.replace("<name>", "Firm").replace("<rate>", "Output"), encoding="utf-8")
    assert list(fo.load("q.toml").suppliers) == ["A", "B"]
