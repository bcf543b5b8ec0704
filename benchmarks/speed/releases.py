"""This checkout against another release: python -m benchmarks.speed.releases PYTHON [WORKLOAD ...]"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed import ONE_THREAD

_NARROWER = 1e-5  # of an output's largest end
_WORKLOADS = (
    "a number of suppliers with MOQs, 'pooling', an instance file or an MPS file. Add ',cost' to sweep the cost alone, "
    "and ',matrix' to make an MPS file's coefficients fuzzy too."
)


def _measure(python: str, workload: str, source: str) -> Any:
    command = [python, str(Path(__file__).with_name("workloads.py")), workload]
    done = subprocess.run(command, env=os.environ | ONE_THREAD | {"PYTHONPATH": source}, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{python} failed on {workload}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def compare(ours: Any, theirs: Any) -> str:
    """Each end is a value that some scenario attains, so the wider cut is the better one."""
    gains = []
    for output, ends in theirs["ends"].items():
        old, new = np.array(ends) * [-1, 1], np.array(ours["ends"][output]) * [-1, 1]
        size = max(np.abs(old[np.isfinite(old)]).max(initial=0), 1e-3)
        with np.errstate(invalid="ignore"):
            gains.append(np.where(np.isnan(new) & ~np.isnan(old), -np.inf, (new - old) / size))
    narrower, wider = np.less(gains, -_NARROWER), np.greater(gains, _NARROWER)
    text = f"{theirs['seconds']:.1f} s to {ours['seconds']:.1f} s, {theirs['seconds'] / ours['seconds']:.1f}× as fast; "
    text += f"of {narrower.size:,} ends, {wider.sum()} are wider and {narrower.sum()} narrower"
    text += f", by up to {-np.nanmin(gains):.1e} of their size" if narrower.any() else ""
    return text + (
        "" if ours["score"] is None else f"; the score went from {theirs['score']:.8g} to {ours['score']:.8g}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Time this checkout against another release, and compare the cuts.")
    parser.add_argument("python", help="an interpreter that has the other release installed")
    parser.add_argument("workloads", nargs="*", default=["12", "pooling"], metavar="WORKLOAD", help=_WORKLOADS)
    given = parser.parse_args()
    for workload in given.workloads:
        ours = _measure(sys.executable, workload, str(Path(__file__).parents[2]))
        print(f"{workload}: {compare(ours, _measure(given.python, workload, ''))}", flush=True)


if __name__ == "__main__":
    main()
