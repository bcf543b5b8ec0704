"""What only a process of its own can show."""

import os
import subprocess
import sys

from tests.commands import strict
from tests.inputs.scripts import CONCRETE, write

HEAVY = {"casadi", "cyipopt", "highspy", "matplotlib", "pandas", "pyomo", "pyscipopt", "scipy"}
NOISY = """
import ctypes, os, sys
print("from Python")
os.write(1, b"from the descriptor\\n")
if sys.platform != "win32":
    ctypes.CDLL(None).puts(b"from a C library")
model.größe = pyo.Expression(expr=2 * model.q)
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True, **options)


def test_help_imports_no_solver_pyomo_or_pandas():
    done = python("-X", "importtime", "-m", "fuzzyopt", "--help")
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & HEAVY
    assert all(name in done.stdout for name in ("run", "sweep", "decide", "evaluate", "papers", "batch", "new"))


def test_stdout_holds_json_alone_whatever_else_prints_and_in_any_locale(tmp_path):
    write(tmp_path, {"noisy.py": CONCRETE + NOISY})
    arguments = ["run", str(tmp_path / "noisy.py"), "--set", "demand=+-10%", "--alphas", "2", "--certify", "--json"]
    done = python("-m", "fuzzyopt", *arguments, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert {row["output"] for row in strict.loads(done.stdout)["cuts"]} == {"cost", "q", "größe"}
    assert "from Python" in done.stderr and "from the descriptor" in done.stderr
