import shlex

import pytest
from typer.testing import CliRunner

from fuzzyopt.cli import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr("fuzzyopt.report.progress.QUIET_SECONDS", 3600)
    monkeypatch.delenv("FUZZYOPT_DEBUG", raising=False)

    def run(line, code=0):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
