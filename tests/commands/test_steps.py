"""The order of a command's steps, the time that each gets, and what is left of them after Ctrl-C."""

import dataclasses
import signal
from types import SimpleNamespace

import pytest

import fuzzyopt as fo
from fuzzyopt.report import terminal
from tests.commands import strict

SWEEP, DECIDE = "fuzzyopt.cuts.sweeping.sweep", "fuzzyopt.plans.deciding.decide"
QUICK = "sapco --alphas 2 --outputs cost"
real_sweep, real_decide = fo.sweep, fo.decide


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a verb is called, and then by all the time that the verb was given."""
    clock = SimpleNamespace(now=0.0, limits={})
    monkeypatch.setattr("fuzzyopt.studies.budget.time", SimpleNamespace(monotonic=lambda: clock.now))

    def using_up(verb):
        def call(*args, time_limit=None, **options):
            clock.limits[verb.__name__] = time_limit
            clock.now += time_limit or 0
            return verb(*args, **options)

        return call

    for target, verb in {
        SWEEP: real_sweep,
        "fuzzyopt.studies.varying.decide": real_decide,
        "fuzzyopt.studies.baselines.evaluate": fo.evaluate,
        DECIDE: real_decide,
    }.items():
        monkeypatch.setattr(target, using_up(verb))
    return clock


@pytest.mark.parametrize(
    "line", [f"run {QUICK} --compare", f"sweep {QUICK} --compare", "decide sapco --compare", "vary sapco demand 8 9 10"]
)
def test_the_steps_share_one_time_limit(cli, clock, line):
    cli(f"{line} --time-limit 100")
    assert None not in clock.limits.values() and 80 < clock.now <= 101.5


@pytest.mark.parametrize(
    ("line", "seconds"), [(f"run {QUICK}", 60), (f"run {QUICK} --time-limit inf", None), (f"sweep {QUICK}", None)]
)
def test_only_the_sweep_of_run_has_a_limit_by_default(cli, clock, line, seconds):
    assert "--time-limit" not in cli(line).stdout
    assert clock.limits.pop("sweep") == seconds and set(clock.limits.values()) <= {None}


def test_a_sweep_that_the_default_limit_stops_says_how_to_give_it_more(cli, monkeypatch):
    monkeypatch.setattr("fuzzyopt.commands.steps.DEFAULT_SWEEP_SECONDS", 1e-6)
    assert "Give it more with --time-limit" in cli("run sapco --alphas 2").stdout
    assert any("--time-limit" in text for text in strict.loads(cli("run sapco --alphas 2 --json").stdout)["warnings"])


def test_the_decision_is_shown_before_the_sweep_starts(cli, monkeypatch):
    events = []
    monkeypatch.setattr(terminal, "show_decision", lambda findings: events.append(round(findings.decision.score, 5)))
    monkeypatch.setattr(SWEEP, lambda *args, **options: events.append("sweep") or real_sweep(*args, **options))
    cli(f"run {QUICK}")
    assert events == [1.09308, "sweep"]


def test_what_stops_a_decision_is_told_before_the_sweep_and_once(cli, monkeypatch):
    monkeypatch.setattr(SWEEP, lambda *args, **options: print("sweeping") or real_sweep(*args, **options))
    lines = cli(f"run {QUICK} --set demand=[10,20,26]", code=3).stderr.splitlines()
    assert lines[0].startswith("Error: There is no decision.") and lines[-1] == "sweeping"
    assert sum(line.startswith("Error") for line in lines) == 1


@pytest.mark.parametrize("swept", [True, False])
def test_ctrl_c_shows_and_writes_what_was_found(cli, monkeypatch, tmp_path, swept):
    def interrupted(*args, **options):
        interrupt = KeyboardInterrupt()
        if swept:
            interrupt.result = dataclasses.replace(real_sweep(*args, **options), warnings=("So far.",))
        raise interrupt

    monkeypatch.setattr(SWEEP, interrupted)
    text = cli(f"run {QUICK} --compare --out report --no-what-if", code=130).stdout
    body = strict.loads((tmp_path / "report" / "results.json").read_text(encoding="utf-8"))
    assert "57.8%" in text and "was interrupted" in text and ("So far." in text) == ("cuts" in body) == swept
    assert body["decision"]["score"] == pytest.approx(1.09308, abs=1e-5)
    assert any("was interrupted" in warning for warning in body["warnings"])


def test_a_ctrl_c_that_a_solver_turns_into_an_error_starts_no_sweep(cli, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def garbling(*args, **options):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise fo.SolverError("The callback failed.") from None

    monkeypatch.setattr(DECIDE, garbling)
    result = cli(f"run {QUICK}", code=130)
    assert (result.stdout, result.stderr) == ("", "Interrupted.\n")


def test_decide_compares_only_where_a_closed_form_covers_the_model(cli, clock):
    body = strict.loads(cli("decide sapco_base_stock --criterion most_possible --compare --json").stdout)
    assert "sweep" not in clock.limits and body["comparison"] == [] and body["decision"]["values"]
    assert any("Nothing was compared" in text and "base stock" in text for text in body["warnings"])
    assert strict.loads(cli("decide sapco --compare --json").stdout)["comparison"]
