"""A search that is stopped, by the clock or by Ctrl-C, leaves cuts that are valid and says that they are unfinished."""

import time

import numpy as np
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solver import Solver
from tests.cuts.checking import model_with


def humps():
    m = model_with(a=(0, 1, 3), b=(1, 2, 3))
    m.x = pyo.Var(range(3), bounds=(-20, 20))
    m.cost = pyo.Objective(expr=sum((m.x[i] - m.a * (i + m.b - m.a)) ** 2 for i in range(3)) + m.b)
    return m


def assert_within(part, whole):
    assert np.isfinite(part.cuts[["lower", "upper"]]).all(axis=None)
    assert (part.cuts.lower >= whole.cuts.lower - 1e-9).all() and (part.cuts.upper <= whole.cuts.upper + 1e-9).all()
    for side in ("lower", "upper"):
        proved = part.cuts[f"{side}_status"] == "proved"
        assert part.cuts[side][proved].tolist() == pytest.approx(whole.cuts[side][proved].tolist())


def test_ctrl_c_carries_the_cuts_found_so_far():
    def stop(done, total):
        if done > total / 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        fo.sweep(humps(), alphas=3, progress=stop)
    assert_within(raised.value.result, fo.sweep(humps(), alphas=3))
    assert "interrupted" in raised.value.result.warnings[0] and "'x[2]'" in raised.value.result.warnings[0]


@pytest.mark.parametrize("readings", [3, 20, 60])
def test_a_time_limit_may_strike_anywhere(monkeypatch, readings):
    whole, ticks = fo.sweep(humps(), alphas=3), iter(range(10**9))
    monkeypatch.setattr(time, "time", lambda: 100.0 * (next(ticks) > readings))
    part = fo.sweep(humps(), alphas=3, time_limit=10)
    assert_within(part, whole)
    assert "time limit" in part.warnings[0] and "'x[2]'" in part.warnings[0]


def late_after(monkeypatch, method, result):
    """Stop the clock until the first call of one of the solver's methods. Returns the list of its calls."""
    calls = []
    monkeypatch.setattr(time, "time", lambda: 100.0 * bool(calls))
    monkeypatch.setattr(Solver, method, lambda *given, **_: calls.append(given) or result(*given))
    return calls


def test_the_first_look_at_many_outputs_stops_at_the_limit(monkeypatch):
    m = model_with(a=(0, 1, 3))
    m.x = pyo.Var(range(300))
    m.cost = pyo.Objective(expr=sum((m.x[i] - i * m.a) ** 2 for i in m.x))
    calls = late_after(monkeypatch, "gradients", Solver.gradients)
    assert "time limit" in fo.sweep(m, time_limit=10).warnings[0] and len(calls) == 1


def test_no_more_starts_are_sought_once_a_solve_has_used_up_the_time(monkeypatch):
    calls = late_after(monkeypatch, "solve", lambda solver, p: solver.blank(len(p)))
    with pytest.raises(fo.SolverError, match="time limit passed before any scenario was solved"):
        fo.sweep(humps(), time_limit=10)
    assert len(calls) == 1


def test_an_inner_deadline_does_not_swallow_an_outer_one():
    steps = []
    with clock.until(time.time() - 1):
        with clock.until(time.time() + 100):
            clock.tick()
        steps.append("after the inner block")
    assert steps == []
