"""The README and the docs are run as a reader would run them."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fuzzyopt as fo
from fuzzyopt.cli import app

ROOT = Path(__file__).parent.parent
PAGES = {str(path.relative_to(ROOT)): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert runpy.run_path("page.py")["fo"] is fo


def test_the_readmes_spreadsheet_becomes_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fuzzyopt.commands.steps.DEFAULT_WHAT_IF_SECONDS", 0.5)
    (tmp_path / "suppliers.csv").write_text(blocks("README.md", "csv")[0], encoding="utf-8")
    for line in blocks("README.md", "sh")[1].splitlines():
        assert CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False).exit_code == 0
    assert "Central" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", PAGES[page].read_text(encoding="utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), anchor


def test_every_page_and_public_name_is_listed():
    readme, reference = (PAGES[page].read_text(encoding="utf-8") for page in ("README.md", "docs/api.md"))
    assert [page for page in PAGES if f"]({Path(page).as_posix()}" not in readme] == ["README.md"]
    assert [name for name in fo.__all__ if not re.search(rf"`{name}\b", reference)] == []
