import pytest

import fuzzyopt as fo
from tests.inputs.scripts import CONCRETE, write

FILES = {
    "broken.py": CONCRETE.replace("/ 2", "/ two"),
    "eoq.py": CONCRETE,
    "undefined.py": CONCRETE.replace("8 * model.demand", "pyo.log(-model.demand * model.q)"),
    "endless.py": CONCRETE.replace(" + model.holding * model.q / 2", ""),
    "cuts.csv": "name,rate\nA,20 ± 1\n",
    "ambiguous.csv": 'name,rate\nA,"12,15"\n',
}


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run sapko", 2, "Did you mean 'sapco'?"),
        ("run sapco --set demnad=3", 2, "Did you mean 'demand'?"),
        ("run sapco --set demand", 2, "takes NAME=VALUE"),
        ("run sapco --set demand=12,15", 2, "ambiguous"),
        ("run sapco --set suppliers=ambiguous.csv --json", 2, "row 2 ('A'), column 'rate'"),
        ("sweep sapco --alphas 0,2", 2, "[0, 1]"),
        ("sweep sapco --alphas 100000000", 2, "2 to 1001"),
        ("sweep sapco --alphas many", 2, "--alphas takes a count"),
        ("sweep sapco --outputs cots", 2, "Did you mean 'cost'?"),
        ("run sapco --outputs cots", 2, "Did you mean 'cost'?"),
        ("run sapco --seed -1", 2, "seed must be"),
        ("run sapco --time-limit 0", 2, "above 0 seconds"),
        ("vary sapco demand 8 --time-limit nan", 2, "time_limit"),
        ("vary sapco shortage_cost 1,500 2,500", 2, "'1,500' is ambiguous"),
        ("sweep sapco --closed-form --certify", 2, "uses no solver"),
        ("sweep sapco --out cuts.csv", 2, "it is a file"),
        ("decide sapco --criterion graded", 2, "Did you mean 'graded_mean'?"),
        ("decide sapco --necessity 2", 2, "[0, 1]"),
        ("run sapco --recourse shares", 2, "Did you mean 'share"),
        ("evaluate sapco", 2, "needs a plan"),
        ("evaluate sapco share[Farasanat]=1", 2, "no value for 'share[Mehvar-Sazan]'"),
        ("papers yong", 2, "Did you mean 'yang'?"),
        ("batch nowhere", 2, "no folder nowhere"),
        ("run broken.py", 2, "broken.py, line 7: NameError"),
        ("run eoq.py --compare", 2, "defines none"),
        ("compromise sapco", 2, "[soft]"),
        ("sweep sapco --set demand=100 --json", 3, "no feasible solution"),
        ("decide sapco --set demand=[10,20,26]", 3, "necessity"),
        ("sweep undefined.py --set demand=±5%", 3, "where the objective is defined"),
        ("sweep endless.py --set demand=±5%", 4, "no optimum"),
    ],
)
def test_a_failure_is_one_message_and_an_exit_code(cli, tmp_path, line, code, message):
    write(tmp_path, FILES)
    result = cli(line, code)
    assert result.stderr.startswith("Error: ") and result.stderr.count("Error: ") == 1 + ("NameError" in message)
    assert message in result.stderr and "Traceback" not in result.stderr and result.stdout == ""


def test_a_report_is_never_written_over_an_input(cli, tmp_path):
    write(tmp_path, FILES)
    assert "is an input" in cli("sweep sapco --set suppliers=cuts.csv --alphas 2 --out .", code=2).stderr
    assert {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()} == FILES


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
        (MemoryError(), 4, "not enough memory"),
        (ZeroDivisionError("x"), 1, "This is a bug"),
        (fo.InfeasibleError("Use criterion='most_possible'."), 3, "Use --criterion most_possible."),
    ],
)
def test_whatever_stops_a_sweep_gets_a_message(cli, monkeypatch, error, code, message):
    def stop(*args, **options):
        raise error

    monkeypatch.setattr("fuzzyopt.cuts.sweeping.sweep", stop)
    assert message in cli("sweep sapco", code).stderr
