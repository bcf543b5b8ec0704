import io
import re
import sys

import pandas as pd
import pytest

import fuzzyopt as fo
from fuzzyopt.report import terminal
from fuzzyopt.report.findings import Findings
from tests.report import samples


@pytest.fixture(autouse=True)
def eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)


class Terminal(io.TextIOWrapper):
    def __init__(self, encoding="utf-8"):
        super().__init__(io.BytesIO(), encoding, write_through=True)

    def isatty(self):
        return True

    @property
    def shown(self):
        return re.sub(r"\x1b\[[0-9;]*m", "", self.buffer.getvalue().decode(self.encoding))


def shown(monkeypatch, findings, encoding="utf-8"):
    monkeypatch.setattr(sys, "stdout", screen := Terminal(encoding))
    terminal.show(findings)
    return screen.shown


def test_the_view_runs_from_the_decision_to_the_cuts(monkeypatch):
    text = shown(monkeypatch, samples.split(["A", "B"]))
    assert re.search(r"0\.5 +\[0\.850000, 1\.35000\] +\[0\.250000, +1\.00000\]", text)
    assert text.index("Recommended decision") < text.index("the best single source, A") < text.index("Cuts and")


def test_the_decision_can_be_shown_before_the_sweep_exists(capsys):
    sweep, decision = samples.troubled(), samples.decision(warnings=("A price is missing.",))
    terminal.show(Findings(sweep=sweep, decision=decision))
    whole = capsys.readouterr().out
    terminal.show_decision(Findings(decision=decision))
    terminal.show_rest(Findings(sweep=sweep, decision=decision))
    assert capsys.readouterr().out == whole
    assert whole.count("A price is missing.") == whole.count("Demand can exceed") == 1


def test_a_thousand_suppliers_fit_on_a_page(monkeypatch):
    lines = shown(monkeypatch, samples.split([f"Supplier {i}" for i in range(1000)])).splitlines()
    assert len(lines) < 80 and max(map(len, lines)) <= 80
    assert lines[lines.index("1,000 other outputs, largest first") + 3].startswith("share[Supplier 999]")


def test_trouble_is_shown_in_place_of_figures(monkeypatch):
    text = shown(monkeypatch, Findings(sweep=samples.troubled()))
    assert re.search(r"! \[ *1, +∞\]", text) and "failed]" in text and "[empty, empty]" in text
    assert "Warning: Demand can exceed the rate." in text and "nan" not in text


@pytest.mark.parametrize("name", samples.unusual())
def test_every_shape_of_findings_shows_in_ascii(monkeypatch, name):
    text = shown(monkeypatch, samples.unusual()[name], "ascii")
    assert text.startswith("Results") and "\\u" not in text and "\\x" not in text


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252", "cp437"])
def test_names_stay_text_in_any_encoding(monkeypatch, encoding):
    text = shown(monkeypatch, samples.awkward(), encoding)
    assert all(name in text for name in ("[/red]", "<b>bold</b>", r"bell\x07\x1b[31m"))
    assert ("供应商" if encoding == "utf-8" else r"\u4f9b\u5e94\u5546") in text
    assert "\x07" not in text and "\x1b" not in text


@pytest.mark.parametrize("width", [40, 80])
def test_long_names_wrap_and_figures_never_do(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    outputs = {f"share[{'Long name ' * 12}{i}]": fo.Triangular(123456789, 223456789, 323456789) for i in range(5)}
    text = shown(monkeypatch, Findings(sweep=samples.sweep_of(outputs)))
    assert text.count("[123456789, 323456789]") == 5
    assert max(map(len, text.splitlines())) <= width


def test_a_wide_table_comes_in_parts_with_nothing_lost(capsys):
    frame = pd.DataFrame({"name": ["[b]"], **{f"column_{j}": [1000.25 + j] for j in range(20)}, "why": ["word " * 40]})
    terminal.show_table(frame)
    text = capsys.readouterr().out
    assert all(str(1000.25 + j) in text for j in range(20)) and text.count("word") == 40
    assert text.count("[b]") > 1 and max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("width", range(40, 100, 3))
def test_no_figure_or_status_is_cropped_at_any_width(monkeypatch, capsys, width):
    monkeypatch.setenv("COLUMNS", str(width))
    row = {"output": "share[Supplier 0642]", "possible": 0.00132247, "most_possible": 0.00255128, "ends": "attained"}
    terminal.show_table(pd.DataFrame([row | {"a_long_heading_over_a_figure": 12345.6}]))
    text = capsys.readouterr().out
    assert {"0.00132247", "0.00255128", "attained", "12345.6"} <= set(text.split())
    assert max(map(len, text.splitlines())) <= width
