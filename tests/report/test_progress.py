import io
import sys
import threading

import pytest

from fuzzyopt.report import progress


class Stream(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.changed = terminal, threading.Condition()

    def isatty(self):
        return self.terminal

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=60)


@pytest.fixture
def stderr(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)

    def replace(terminal):
        monkeypatch.setattr(sys, "stderr", Stream(terminal))
        return sys.stderr

    return replace


def test_a_terminal_sees_the_phase_before_any_work_is_done(stderr):
    screen = stderr(terminal=True)
    with progress.Progress().phase("Sweeping [/x]") as advance:
        assert "Sweeping [/x]" in screen.getvalue()
        advance(4, 4)
        assert screen.shows("99%")
    assert sys.stderr is screen


def test_a_pipe_gets_nothing_from_quick_work(stderr, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    log = stderr(terminal=False)
    with progress.Progress().phase("Sweeping") as advance:
        advance(1, 2)
    assert log.getvalue() == ""


def test_a_pipe_gets_plain_lines_even_from_work_that_never_calls_back(stderr, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    log, command = stderr(terminal=False), progress.Progress()
    with command.phase("Deciding"):
        assert log.shows("Deciding: ")
    with command.phase("Sweeping") as advance:
        advance(1, 4)
        assert log.shows("Sweeping: 25% done")
    assert "\x1b" not in log.getvalue() and "\r" not in log.getvalue()
