"""python -m benchmarks.speed [PART ...]. `--help` lists the parts."""

import argparse
import multiprocessing
import os
import platform
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.speed import ONE_THREAD, jobs, peers
from benchmarks.speed.extensions import RULES
from benchmarks.speed.jobs import Measured
from benchmarks.speed.shapes import SHAPES
from benchmarks.speed.split import KINDS, LEVELS
from benchmarks.speed.textbook import TEXTBOOK

_AGREEMENT = 1e-5  # of the largest share, or of the cost; the peers solve to IPOPT's default tolerance
_UNTUNED = 7  # a seed on which no setting was chosen


def _alone(job: Callable[..., Measured], *arguments: Any) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(job, *arguments).result()


def _show(work: str, found: Measured, *remarks: str) -> None:
    memory = "" if np.isnan(found.megabytes) else f"{found.megabytes:,.0f} MB"
    text = "; ".join(filter(None, (*remarks, found.remark)))
    print(f"{work:<48}{found.seconds:>9.2f} s{memory:>10}  {text}", flush=True)


def _beside(peer: str, theirs: Measured, ours: Measured, differences: Any) -> None:
    if not (apart := np.abs(differences).max()) <= _AGREEMENT:
        raise SystemExit(f"The answers of {peer} and fuzzyopt differ by {apart:.1e}, so their times are not compared.")
    _show(f"  {peer}", theirs, f"{theirs.seconds / ours.seconds:.1f}× as long", f"agrees to {apart:.0e}")


def _all_outputs(size: int, samples: dict[str, int], seed: int = 0) -> None:
    ours = _alone(jobs.sweep, size, None, seed)
    _show(f"{size:,} suppliers, all outputs, seed {seed}", ours)
    scale = np.append(ours.answer[0].max(), np.full(size, ours.answer[1:].max()))
    for name, count in samples.items():
        outputs = np.unique(np.linspace(0, size, count).astype(int))
        theirs = _alone(jobs.peer, name, size, outputs, seed)
        # IPOPT stays off a bound that only just binds. Such ends are solved again to a finer tolerance, and not timed.
        disputed = np.abs(theirs.answer - ours.answer[outputs]).max(axis=(1, 2)) > _AGREEMENT * scale[outputs]
        if disputed.any():
            theirs.answer[disputed] = _alone(jobs.peer, "exact", size, outputs[disputed], seed).answer
        _beside(f"peer {name}", theirs, ours, (theirs.answer - ours.answer[outputs]) / scale[outputs, None, None])


def against_peers() -> None:
    _all_outputs(100, {"B": 101, "A": 11})
    _all_outputs(1000, {"B": 21, "A": 4})


def seeds() -> None:
    for seed in range(1, 6):
        _all_outputs(100, {"B": 101}, seed)


def _growth(work: str, job: Callable[..., Measured], sizes: tuple[int, int], *arguments: Any, runs: int = 3) -> None:
    """Each size counts the quickest of some runs, taken in turn, since a shared machine's speed drifts."""
    turns = [[_alone(job, size, *arguments) for size in sizes] for _ in range(runs)]
    small, large = (min(same, key=lambda run: run.seconds) for same in zip(*turns, strict=True))
    _show(f"{sizes[0]:,} suppliers, {work}", small)
    ratios = f"{large.seconds / small.seconds:.1f}× the time, {large.megabytes / small.megabytes:.1f}× the memory"
    _show(f"{sizes[1]:,} suppliers, {work}", large, ratios)


def growth() -> None:
    _growth("cost alone", jobs.sweep, (1000, 10_000), ["cost"])
    _growth("decide", jobs.decide, (1000, 10_000))


def formula() -> None:
    _growth("closed form", jobs.closed_form, (10_000, 100_000))


def _against_loop(work: str, ours: Measured, job: Callable[..., Measured], *arguments: Any, step: int = 1) -> None:
    _show(work, ours)
    levels = np.arange(0, len(LEVELS), step)
    theirs = _alone(job, *arguments, levels)
    solver = job.__name__.partition("_")[0].upper()
    _beside(f"a loop over {solver}", theirs, ours, theirs.answer / ours.answer[:, levels] - 1)


def integers() -> None:
    ours = _alone(jobs.sweep_with_moqs, 200, KINDS[0])
    _against_loop("200 suppliers with MOQs, cost", ours, jobs.scip_with_moqs, 200, step=5)


def shapes() -> None:
    for name in SHAPES:
        for seed in range(3):
            _against_loop(
                f"{name}, cost, seed {seed}", _alone(jobs.sweep_shape, name, seed), jobs.scip_shape, name, seed
            )


def many() -> None:
    for kind in KINDS:
        _growth(f"MOQs, {kind}, cost", jobs.sweep_with_moqs, (2000, 10_000), kind, runs=1)
        _growth(f"MOQs, {kind}, decide", jobs.decide_with_moqs, (2000, 10_000), kind, runs=1)


def rules() -> None:
    for size, step in ((30, 1), (100, 5)):
        for rule in RULES if size == 30 else [rule for rule in RULES if rule != "risk"]:  # SCIP is too slow on it
            ours = _alone(jobs.sweep_extended, rule, size, _UNTUNED, ["cost"])
            _against_loop(f"{size} suppliers, {rule}, cost", ours, jobs.scip_extended, rule, size, _UNTUNED, step=step)


def outputs() -> None:
    ours = _alone(jobs.sweep_extended, "moq", 100, _UNTUNED, None)
    _against_loop("100 suppliers, moq, all outputs", ours, jobs.scip_extended, "moq", 100, _UNTUNED)


def textbook() -> None:
    for name in TEXTBOOK:
        for fuzzy in (1, 3, 12):
            ours = _alone(jobs.sweep_textbook, name, _UNTUNED, fuzzy)
            _against_loop(f"{name}, {fuzzy} fuzzy demands, cost", ours, jobs.highs_textbook, name, _UNTUNED, fuzzy)


def methods() -> None:
    """The decomposition against the outer approximation, on models that both accept."""
    works: dict[str, tuple[Any, ...]] = {
        "200 suppliers with MOQs, cost": (jobs.sweep_with_moqs, 200, KINDS[0]),
        "1,000 suppliers with MOQs, cost": (jobs.sweep_with_moqs, 1000, KINDS[0]),
        "12 suppliers with MOQs, all outputs": (jobs.sweep_extended, "moq", 12, _UNTUNED, None),
        **{f"{name}, cost": (jobs.sweep_shape, name, 0) for name in SHAPES},
    }
    for work, job in works.items():
        _show(work, ours := _alone(*job))
        theirs = _alone(jobs.undecomposed, *job)
        _beside("without the decomposition", theirs, ours, theirs.answer / ours.answer - 1)


def main() -> None:
    parts = {"peers": against_peers} | {
        part.__name__: part
        for part in (seeds, growth, formula, integers, shapes, many, rules, outputs, textbook, methods)
    }
    parser = argparse.ArgumentParser(description="Time fuzzyopt on one core. With no part named, all of them run.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - parts.keys():
        parser.error(f"unknown part {', '.join(sorted(unknown))}; choose from {', '.join(parts)}")
    os.environ.update(ONE_THREAD)
    print(f"{platform.platform()}, Python {platform.python_version()}")
    if "peers" in chosen:
        print(f"Peer A calls {peers.solver_process()}.")
    for part in chosen:
        parts[part]()


if __name__ == "__main__":
    main()
