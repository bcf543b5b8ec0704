"""A command ends at its time limit or a signal in whatever phase, and hands over what it has."""

import signal
import subprocess
import sys

import pandas as pd
import pytest

import fuzzyopt as fo
from fuzzyopt.solvers import threads, watchdog
from tests.commands import strict
from tests.solvers.stuck import PATIENCE, eventually, inside, spin

QUICK = "sapco --alphas 2 --outputs cost --time-limit 1000"


@pytest.fixture
def stuck_in(monkeypatch):
    """Makes a function endless. The watchdog's clock passes every limit while it runs, and stands still otherwise."""
    monkeypatch.setattr(watchdog, "now", lambda: 1e9 * inside("spin"))
    yield lambda target, endless=spin: monkeypatch.setattr(target, endless)
    eventually(lambda: not threads.left_behind())


def test_loading_counts_against_the_limit(cli, stuck_in):
    stuck_in("fuzzyopt.inputs.instances.loading.read_instance")
    assert "time limit passed" in cli(f"run {QUICK}", code=4).stderr


def test_a_decision_that_is_stuck_leaves_its_best_plan(cli, stuck_in, tmp_path):
    best = fo.decide(fo.load("sapco")).values
    stuck_in("fuzzyopt.plans.deciding.findings")
    shown = cli("decide sapco --time-limit 1000 --out report", code=4)
    assert "best plan so far" in shown.stdout and "share[Farasanat]" in shown.stdout
    assert dict(pd.read_csv(tmp_path / "report/unfinished_plan.csv").to_numpy()) == pytest.approx(best, abs=1e-5)
    body = strict.loads(cli("decide sapco --time-limit 1000 --json", code=4).stdout)
    assert body["unfinished_plan"] == pytest.approx(best, abs=1e-5) and "decision" not in body


@pytest.mark.parametrize(
    ("target", "remark"),
    [
        ("fuzzyopt.studies.baselines.flatten", "no room"),
        ("fuzzyopt.cuts.sweeping.find_start", "no room for the sweep"),
        ("fuzzyopt.report.plan.fixed_plan.sweep", "no room to explain"),
    ],
)
def test_a_later_phase_that_is_stuck_does_not_cost_the_decision(cli, stuck_in, target, remark):
    stuck_in(target)
    text = cli(f"run {QUICK}").stdout
    assert remark in text and "Farasanat" in text


def test_a_page_that_is_not_ready_in_time_is_left_out_and_the_old_one_goes(cli, stuck_in, tmp_path):
    (tmp_path / "report.html").write_text("an earlier run")
    stuck_in("fuzzyopt.report.folder.page")
    assert "no room for report.html" in cli(f"sweep {QUICK} --out .").stderr
    assert {path.name for path in tmp_path.iterdir()} == {"results.xlsx", "results.json", "cuts.csv"}


def test_a_value_with_no_time_does_not_cost_the_others(cli, stuck_in):
    calls = iter([fo.decide, spin])
    stuck_in("fuzzyopt.studies.varying.decide", lambda *args, **options: next(calls)(*args, **options))
    rows = strict.loads(cli("vary sapco demand 8 9 --time-limit 1000 --json").stdout)["rows"]
    assert [row["status"] for row in rows] == ["optimal", "time_limit"]


def test_an_unwritable_folder_is_refused_before_the_solve(cli, monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("fuzzyopt.results.atomic.tempfile.TemporaryFile", refuse)
    monkeypatch.setattr("fuzzyopt.cuts.sweeping.sweep", pytest.fail)
    assert "Permission denied" in cli("sweep sapco --out report", code=2).stderr


HOLDING_THE_GIL = """
import ctypes, os, signal
from fuzzyopt.commands import backstop
signal.signal(signal.SIGTERM, lambda *_: backstop.heeded())
with backstop.standing_by():
    backstop.enter("Scaling")
    {}
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there is no backstop")
def test_native_code_that_keeps_the_gil_is_ended_by_the_backstop():
    # C's system() waits on through a signal, and `cat` lives until the test closes its input.
    cases = {
        "time limit passed": "backstop.allow(0); ctypes.PyDLL(None).system(b'cat 2>&1')",
        "Interrupted": "ctypes.PyDLL(None).system(b'kill -TERM %d; cat 2>&1' % os.getpid())",
    }
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    started = [subprocess.Popen([sys.executable, "-c", HOLDING_THE_GIL.format(c)], **pipes) for c in cases.values()]
    for cause, command in zip(cases, started, strict=True):
        with command:
            assert command.wait(PATIENCE) == -signal.SIGKILL
            said = command.stderr.readline()
        assert cause in said and "'Scaling'" in said
