"""Time limits and Ctrl-C hold without help from the work."""

import math
import os
import signal
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from pyomo.core import Var

import fuzzyopt as fo
from fuzzyopt.program.compiling import compile_model
from fuzzyopt.solvers import clock, threads, watchdog
from fuzzyopt.solvers.backends import highs, quiet
from fuzzyopt.solvers.backends.highs_mip import HighsMip
from fuzzyopt.solvers.backends.scip import Scip
from fuzzyopt.solvers.watchdog import Overrun, watched
from tests.solvers.stuck import PATIENCE, eventually, inside, market_split, signalled, spin

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
VERBS = {
    "sweep": fo.sweep,
    "decide": fo.decide,
    "evaluate": lambda model, **limit: fo.evaluate(
        model, {x.name: 0 for x in model.component_data_objects(Var)}, **limit
    ),
    "compromise": fo.compromise,
    "fully_fuzzy": fo.fully_fuzzy,
}


@pytest.fixture
def ends_when(monkeypatch):
    """Stops the watchdog's clock until a condition holds, and then moves it past every limit."""
    return lambda condition: monkeypatch.setattr(watchdog, "now", lambda: 1e9 * bool(condition()))


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_ends_at_its_limit_wherever_it_is_and_in_any_thread(monkeypatch, ends_when, verb):
    monkeypatch.setattr("fuzzyopt.program.magnitudes.Magnitudes.fit", spin)
    model = market_split()
    ends_when(lambda: inside("spin"))
    with ThreadPoolExecutor(1) as other, pytest.raises(fo.SolverError, match="time limit passed"):
        other.submit(VERBS[verb], model, time_limit=1).result()
    eventually(lambda: not threads.left_behind())


def test_the_error_names_the_phase_and_carries_the_best_plan(ends_when):
    phase = {"__name__": "fuzzyopt.solvers.calibration", "clock": clock, "spin": spin}
    exec("def work(time_limit): clock.keep_plan(lambda: {'q': 3.0}); spin()", phase)
    looks = iter(range(10**9))
    ends_when(lambda: inside("spin") and next(looks) > 1)
    with pytest.raises(Overrun, match="time went in scaling the model") as raised:
        watched(phase["work"])(time_limit=1)
    assert raised.value.plan == {"q": 3.0}


def test_a_call_that_takes_no_exception_is_left_behind_and_ends_when_it_returns(ends_when):
    (gate := threading.Lock()).acquire()
    steps = []
    ends_when(lambda: steps)
    with pytest.raises(Overrun):
        watched(lambda time_limit: (steps.append("in"), gate.acquire(timeout=PATIENCE), spin()))(time_limit=1)
    gate.release()
    eventually(lambda: not threads.left_behind())


def garble():
    try:
        spin()
    except BaseException:
        raise TypeError("as a library's wrapper may") from None


def swallow():
    for _ in range(3):
        with suppress(BaseException):
            spin()
    spin()


def test_a_swallowed_ctrl_c_is_thrown_again_but_one_that_is_being_handled_is_not():
    @watched
    def work():
        clock.salvage_on_interrupt()
        try:
            swallow()
        except KeyboardInterrupt as interrupt:
            for _ in range(4):
                time.sleep(threads.POLL_SECONDS)
            interrupt.result = "so far"
            raise

    with signalled(lambda: inside("spin")), pytest.raises(KeyboardInterrupt) as raised:
        work()
    assert raised.value.result == "so far"


@pytest.mark.parametrize("stuck", [spin, garble, swallow, lambda: watchdog.result_of(Future())])
def test_a_block_that_never_ticks_is_left_and_the_work_goes_on(monkeypatch, stuck):
    monkeypatch.setattr(watchdog, "TICK_SECONDS", 0.05)

    @watched
    def work():
        with clock.until(time.time()):
            stuck()
        return "the result so far"

    assert work() == "the result so far"


def test_an_import_is_never_broken_off(ends_when, tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import sys\nsys.gate.wait()\nwhole = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "gate", threading.Event(), raising=False)
    ends_when(lambda: "slow_to_load" in sys.modules)
    with pytest.raises(Overrun):
        watched(lambda time_limit: (__import__("slow_to_load"), spin()))(time_limit=1)
    sys.gate.set()
    eventually(lambda: not threads.left_behind())
    assert sys.modules.pop("slow_to_load").whole


def test_progress_is_called_on_the_callers_thread():
    seen = set()
    fo.sweep(fo.load("sapco"), 2, progress=lambda done, total: seen.add(threading.current_thread()))
    assert seen == {threading.current_thread()}


def test_threads_are_used_again():
    assert len({watched(threading.current_thread)() for _ in range(100)}) == 1


def in_scip():
    return inside("_Runs.optimise")


@watched
def solve_for_ever(backend):
    backend(compile_model(market_split()).program).solve(np.ones(1), math.inf, None)


@pytest.mark.parametrize(("backend", "solving"), [(Scip, in_scip), (HighsMip, lambda: inside("_run"))])
def test_ctrl_c_ends_a_native_solve(backend, solving):
    with signalled(solving), pytest.raises(KeyboardInterrupt):
        solve_for_ever(backend)


def test_the_callers_own_handler_decides_what_a_signal_does():
    ignored = []

    def leave(*_):
        sys.exit(7)

    def ignore_one():
        if in_scip() and not ignored:
            ignored.append(os.kill(os.getpid(), signal.SIGINT))
            time.sleep(0.2)
        return ignored

    inherited = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with signalled(ignore_one, signal.SIGTERM, leave), pytest.raises(SystemExit, match="7"):
            solve_for_ever(Scip)
    finally:
        assert signal.signal(signal.SIGINT, inherited) is signal.SIG_IGN


def test_a_large_linear_program_that_was_interrupted_can_be_solved_again():
    size, solver, held = 120, highs.simplex(), threading.Event()
    matrix, ones, columns = np.random.default_rng(0).random((size, size)), np.ones(size), np.arange(size)
    pattern = (columns * size).astype(np.int32), np.tile(columns, size).astype(np.int32), matrix.ravel()
    solver.addVars(size, 0 * ones, np.inf * ones)
    solver.changeColsCost(size, columns.astype(np.int32), -ones)
    solver.addRows(size, -np.inf * ones, ones, size * size, *pattern)

    def hold(_):
        held.set()
        eventually(lambda: solver.HandleUserInterrupt)

    solver.cbSimplexInterrupt += hold
    with signalled(held.is_set), pytest.raises(KeyboardInterrupt):
        highs.run(solver)
    assert solver.getModelStatus().name == "kInterrupt"
    solver.cbSimplexInterrupt -= hold
    assert highs.run(solver) == "kOptimal"


def test_a_decision_that_is_stopped_carries_its_best_plan(monkeypatch):
    model = fo.load("sapco")
    best = fo.decide(model).values
    monkeypatch.setattr("fuzzyopt.plans.deciding.findings", spin)
    with signalled(lambda: inside("spin")), pytest.raises(KeyboardInterrupt) as raised:
        fo.decide(model)
    assert raised.value.plan == pytest.approx(best, abs=1e-5)


def test_muffling_drops_the_solvers_lines_and_keeps_those_of_other_threads(capfd):
    with quiet.muffled(), quiet.muffled():
        os.write(2, b"Cannot set feasibility tolerance to small value 1e-11\nmy own log\n[lp.c:12] ERROR: so\n")
    assert capfd.readouterr().err == "my own log\n"


def test_a_slow_signal_handler_of_the_caller_does_not_put_the_watchdog_to_sleep(ends_when):
    handled = []

    def slow(*_):
        time.sleep(2 * threads.POLL_SECONDS)
        handled.append(True)

    ends_when(lambda: handled)
    began = time.monotonic()
    with signalled(lambda: inside("spin"), signal.SIGUSR1, slow), pytest.raises(Overrun):
        watched(spin)(time_limit=1)
    assert time.monotonic() - began < PATIENCE
