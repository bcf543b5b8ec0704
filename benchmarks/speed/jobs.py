"""Each measured job. It runs in a process of its own, with imports done and the Pyomo model loaded beforehand."""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import fuzzyopt as fo
from benchmarks.speed import peers
from benchmarks.speed.split import LEVELS, Split
from fuzzyopt.arrays import Ints


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    answer: Any
    remark: str = ""


def _measured(work: Callable[[], Any], read: Callable[[Any], tuple[Any, str]]) -> Measured:
    fo.decide(fo.load("sapco"))  # loads the solvers, which the peers do not pay for either
    fo.sweep(fo.load("sapco"), 2)
    began = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(seconds, peak, *read(result))


def _solves(result: Any) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in sorted(result.solves.items()))


def _ends(result: fo.SweepResult) -> tuple[Any, str]:
    """(outputs, levels, 2), with the cost first."""
    return result.cuts[["lower", "upper"]].to_numpy().reshape(len(result.outputs), len(LEVELS), 2), _solves(result)


def sweep(size: int, outputs: list[str] | None = None) -> Measured:
    model = Split.of(size).model()
    return _measured(lambda: fo.sweep(model, outputs=outputs), _ends)


def decide(size: int) -> Measured:
    model = Split.of(size).model()
    return _measured(lambda: fo.decide(model), lambda found: (found.score, found.status))


def closed_form(size: int) -> Measured:
    model = Split.of(size).model(extended=False)
    return _measured(lambda: fo.closed_form(model), lambda _: (None, ""))


def with_moqs(size: int, verb: str, time_limit: float | None = None) -> Measured:
    model = Split.of(size).with_moqs()
    if verb == "sweep":
        return _measured(
            lambda: fo.sweep(model, outputs=["cost"]),
            lambda found: (None, f"ends {'/'.join(sorted({*found.cuts.lower_status, *found.cuts.upper_status}))}"),
        )
    return _measured(
        lambda: fo.decide(model, time_limit=time_limit), lambda found: (None, f"{found.status}, gap {found.gap:.3%}")
    )


def peer(name: str, size: int, outputs: Ints) -> Measured:
    """The ends of some outputs. The time is the building's, plus the solving's scaled up to all outputs."""
    split = Split.of(size)
    build = {"A": peers.pyomo_loop, "B": peers.casadi_loop}[name]
    build(Split.of(6))(Split.of(6).corner(0, 1.0, 0))
    began = time.perf_counter()
    solve = build(split)
    solve(split.corner(0, 1.0, 0))
    built, ends = time.perf_counter(), np.empty((len(outputs), len(LEVELS), 2))
    # In this order each scenario differs little from the one before, which suits a warm start best.
    for side in (0, 1):
        for i, output in enumerate(outputs.tolist()):
            for level in np.arange(len(LEVELS))[:: 1 if i % 2 else -1]:
                ends[i, level, side] = solve(split.corner(output, LEVELS[level], side))[output]
    seconds = built - began + (time.perf_counter() - built) * (size + 1) / len(outputs)
    return Measured(seconds, np.nan, ends, "" if len(outputs) > size else f"scaled up from {len(outputs)} outputs")
