"""A catalogue of order splits on one worker, on two, and on a local Dask cluster: the times, and whether all agree.

python -m benchmarks.catalogue [--parts 1000] [--no-dask]
"""

import argparse
import importlib.util
import platform
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fuzzyopt as fo
from fuzzyopt.processes import cores


def catalogue(parts: int, seed: int = 0) -> pd.DataFrame:
    """A table of parts, each with 2 to 4 suppliers whose rates are fuzzy. About a third of them have a capacity."""
    random = np.random.default_rng(seed)
    rows = []
    for part in range(parts):
        rates = random.uniform(8, 30, random.integers(2, 5))
        demand = random.uniform(0.2, 0.4) * rates.sum()
        for supplier, rate in enumerate(rates):
            rows.append(
                {
                    "part": f"P{part:05d}",
                    "demand": round(demand, 2),
                    "name": f"S{supplier}",
                    "rate": ", ".join(f"{rate * factor:.2f}" for factor in (0.8, 0.95, 1.05, 1.15)),
                    "capacity": round(0.5 * rate, 2) if random.random() < 1 / 3 else None,
                }
            )
    return pd.DataFrame(rows)


def _timed(table: Path, out: Path, **where: Any) -> tuple[float, dict[str, bytes]]:
    """The seconds that a batch takes, the start of its local workers included, and every file that it writes."""
    began = time.perf_counter()
    summary = fo.batch(table, out, model="order_splitting", **where)
    seconds = time.perf_counter() - began
    bad = summary[summary["status"] != "ok"]
    if len(bad):
        raise SystemExit(f"{len(bad)} parts were not solved. {bad['part'].iloc[0]}: {bad['message'].iloc[0]}")
    return seconds, {str(path.relative_to(out)): path.read_bytes() for path in out.rglob("*.*")}


def _on_dask(table: Path, out: Path) -> tuple[float, dict[str, bytes]]:
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        return _timed(table, out, scheduler=cluster.scheduler_address)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", type=int, default=1000, help="how many parts (default: 1000)")
    parser.add_argument("--no-dask", action="store_true", help="leave out the run on Dask")
    options = parser.parse_args(arguments)
    if options.parts < 1:
        parser.error("--parts must be 1 or more")
    if not options.no_dask and importlib.util.find_spec("distributed") is None:
        parser.error('Dask is not installed. Run pip install ".[dask]", or pass --no-dask')

    print(f"{options.parts:,} parts; {cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        catalogue(options.parts).to_csv(table := folder / "parts.csv", index=False)
        runs = {
            "1 worker": lambda: _timed(table, folder / "one", workers=1),
            "2 workers": lambda: _timed(table, folder / "two", workers=2),
            **({} if options.no_dask else {"Dask, 2 workers": lambda: _on_dask(table, folder / "dask")}),
        }
        first, differ = None, False
        for label, run in runs.items():
            seconds, files = run()
            first = first or (seconds, files)
            apart = sum(files.get(name) != first[1].get(name) for name in {*files, *first[1]})
            differ |= apart > 0
            verdict = f"{apart:,} files differ" if apart else f"{len(files):,} files, the same byte for byte"
            print(f"{label:<16}{seconds:8.1f} s {first[0] / seconds:6.2f}x   {verdict}", flush=True)
    if differ:
        raise SystemExit("The results depend on the workers.")


if __name__ == "__main__":
    main()
