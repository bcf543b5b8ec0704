"""python -m benchmarks.speed [peers] [growth] [formula] [integers]"""

import argparse
import multiprocessing
import os
import platform
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.speed import jobs, peers
from benchmarks.speed.jobs import Measured

_AGREEMENT = 1e-5  # of the largest share, or of the cost; the peers solve to IPOPT's default tolerance


def _alone(job: Callable[..., Measured], *arguments: Any) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(job, *arguments).result()


def _show(work: str, found: Measured, *remarks: str) -> None:
    memory = "" if np.isnan(found.megabytes) else f"{found.megabytes:,.0f} MB"
    text = "; ".join(filter(None, (*remarks, found.remark)))
    print(f"{work:<44}{found.seconds:>9.2f} s{memory:>10}  {text}", flush=True)


def against_peers() -> None:
    for size, samples in ((100, {"B": 101, "A": 11}), (1000, {"B": 21, "A": 4})):
        ours = _alone(jobs.sweep, size)
        _show(f"{size:,} suppliers, all outputs", ours)
        scale = np.append(ours.answer[0].max(), np.full(size, ours.answer[1:].max()))
        for name, count in samples.items():
            outputs = np.unique(np.linspace(0, size, count).astype(int))
            theirs = _alone(jobs.peer, name, size, outputs)
            apart = (np.abs(theirs.answer - ours.answer[outputs]).max(axis=(1, 2)) / scale[outputs]).max()
            if not apart <= _AGREEMENT:
                raise SystemExit(f"Peer {name} and fuzzyopt differ by {apart:.1e}, so their times are not compared.")
            _show(f"  peer {name}", theirs, f"{theirs.seconds / ours.seconds:.1f}× as long", f"agrees to {apart:.0e}")


def _growth(work: str, job: Callable[..., Measured], size: int, *arguments: Any) -> None:
    """Each size counts the quickest of three runs, taken in turn, since a shared machine's speed drifts."""
    runs = [[_alone(job, count, *arguments) for count in (size, 10 * size)] for _ in range(3)]
    small, large = (min(same, key=lambda run: run.seconds) for same in zip(*runs, strict=True))
    _show(f"{size:,} suppliers, {work}", small)
    ratios = f"{large.seconds / small.seconds:.1f}× the time, {large.megabytes / small.megabytes:.1f}× the memory"
    _show(f"{10 * size:,} suppliers, {work}", large, ratios)


def growth() -> None:
    _growth("cost alone", jobs.sweep, 1000, ["cost"])
    _growth("decide", jobs.decide, 1000)


def formula() -> None:
    _growth("closed form", jobs.closed_form, 10_000)


def integers() -> None:
    _show("50 suppliers with MOQs, decide", _alone(jobs.with_moqs, 50, "decide"))
    _show("50 suppliers with MOQs, cost sweep", _alone(jobs.with_moqs, 50, "sweep"))
    _show("1,000 suppliers with MOQs, decide in 60 s", _alone(jobs.with_moqs, 1000, "decide", 60))


def main() -> None:
    parts = {"peers": against_peers, "growth": growth, "formula": formula, "integers": integers}
    parser = argparse.ArgumentParser(description="Time fuzzyopt on one core. With no part named, all of them run.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - parts.keys():
        parser.error(f"unknown part {', '.join(sorted(unknown))}; choose from {', '.join(parts)}")
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    print(f"{platform.platform()}, Python {platform.python_version()}")
    if "peers" in chosen:
        print(f"Peer A calls {peers.solver_process()}.")
    for part in chosen:
        parts[part]()


if __name__ == "__main__":
    main()
