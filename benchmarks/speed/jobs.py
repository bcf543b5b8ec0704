"""Each measured job. It runs in a process of its own, with imports done and the Pyomo model loaded beforehand."""

import os
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import fuzzyopt as fo
from benchmarks.speed import peers
from benchmarks.speed.extensions import Extended
from benchmarks.speed.shapes import SHAPES
from benchmarks.speed.split import LEVELS, Split
from benchmarks.speed.textbook import TEXTBOOK
from fuzzyopt.arrays import Ints
from fuzzyopt.solvers.integers import portfolio

_PEERS: dict[str, Callable[[Split], peers.Solve]] = {
    "A": peers.pyomo_loop,
    "B": peers.casadi_loop,
    "exact": partial(peers.casadi_loop, tolerance=1e-12),
}


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    answer: Any
    remark: str = ""


def _clock() -> float:
    """Processor time, with that of the solver processes that have ended. Other work adds little to it."""
    return time.process_time() + os.times().children_user + os.times().children_system


def _measured(work: Callable[[], Any], read: Callable[[Any], tuple[Any, str]]) -> Measured:
    fo.decide(fo.load("sapco"))  # loads the solvers, which the peers do not pay for either
    fo.sweep(fo.load("sapco"), 2)
    began = _clock()
    result = work()
    seconds = _clock() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(seconds, peak, *read(result))


def _solves(result: Any) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in sorted(result.solves.items()))


def _ends(result: fo.SweepResult) -> tuple[Any, str]:
    """(outputs, levels, 2), with the cost first."""
    return result.cuts[["lower", "upper"]].to_numpy().reshape(len(result.outputs), len(LEVELS), 2), _solves(result)


def _proved_ends(result: fo.SweepResult) -> tuple[Any, str]:
    statuses = result.cuts.loc[result.cuts.output == "cost", ["lower_status", "upper_status"]].to_numpy()
    return _ends(result)[0][:1], f"{(statuses == 'proved').sum()} of {statuses.size} ends proved; {_solves(result)}"


def sweep(size: int, outputs: list[str] | None = None, seed: int = 0) -> Measured:
    model = Split.of(size, seed).model()
    return _measured(lambda: fo.sweep(model, outputs=outputs), _ends)


def decide(size: int) -> Measured:
    model = Split.of(size).model()
    return _measured(lambda: fo.decide(model), lambda found: (found.score, found.status))


def closed_form(size: int) -> Measured:
    model = Split.of(size).model(extended=False)
    return _measured(lambda: fo.closed_form(model), lambda _: (None, ""))


def sweep_with_moqs(size: int, kind: str) -> Measured:
    model = Split.of(size).with_moqs(kind)
    return _measured(lambda: fo.sweep(model, outputs=["cost"]), _proved_ends)


def decide_with_moqs(size: int, kind: str) -> Measured:
    model = Split.of(size).with_moqs(kind)

    def read(found: fo.Decision) -> tuple[float, str]:
        used = sum(value for name, value in found.values.items() if name.startswith("used"))
        return found.score, f"{found.status}, {used:,.0f} used"

    return _measured(lambda: fo.decide(model), read)


def sweep_shape(name: str, seed: int) -> Measured:
    model = SHAPES[name](seed).model()
    return _measured(lambda: fo.sweep(model, outputs=["cost"]), _proved_ends)


def sweep_extended(rule: str, size: int, seed: int, outputs: list[str] | None) -> Measured:
    model = Extended(rule, size, seed).model()
    return _measured(lambda: fo.sweep(model, outputs=outputs), _proved_ends)


def sweep_textbook(name: str, seed: int, fuzzy: int) -> Measured:
    model = TEXTBOOK[name](seed, fuzzy).model()
    return _measured(lambda: fo.sweep(model, outputs=["cost"]), _proved_ends)


def undecomposed(job: Callable[..., Measured], *arguments: Any) -> Measured:
    """A job with the decomposition taken off the list of methods, so that the outer approximation gets its work."""
    portfolio.METHODS.remove(portfolio.Decomposition)
    return job(*arguments)


def _loop(end: Callable[[float, int], float], levels: Ints) -> Measured:
    """The cost's ends at some levels. The time is scaled up to all of them."""
    began = _clock()
    ends = np.array([[[end(level, side) for side in (0, 1)] for level in LEVELS[levels]]])
    remark = "" if len(levels) == len(LEVELS) else f"scaled up from {len(levels)} levels"
    return Measured((_clock() - began) * len(LEVELS) / len(levels), np.nan, ends, remark)


def scip_with_moqs(size: int, levels: Ints) -> Measured:
    split = Split.of(size)
    return _loop(lambda level, side: peers.scip_cost(split, split.corner(0, level, side)), levels)


def scip_shape(name: str, seed: int, levels: Ints) -> Measured:
    return _loop(SHAPES[name](seed).scip_cost, levels)


def scip_extended(rule: str, size: int, seed: int, levels: Ints) -> Measured:
    return _loop(Extended(rule, size, seed).scip_cost, levels)


def highs_textbook(name: str, seed: int, fuzzy: int, levels: Ints) -> Measured:
    return _loop(TEXTBOOK[name](seed, fuzzy).highs_cost, levels)


def peer(name: str, size: int, outputs: Ints, seed: int = 0) -> Measured:
    """The ends of some outputs. The time is the building's, plus the solving's scaled up to all outputs."""
    split = Split.of(size, seed)
    build = _PEERS[name]
    build(Split.of(6))(Split.of(6).corner(0, 1.0, 0))
    began = _clock()
    solve = build(split)
    solve(split.corner(0, 1.0, 0))
    built, ends = _clock(), np.empty((len(outputs), len(LEVELS), 2))
    # In this order each scenario differs little from the one before, which suits a warm start best.
    for side in (0, 1):
        for i, output in enumerate(outputs.tolist()):
            for level in np.arange(len(LEVELS))[:: 1 if i % 2 else -1]:
                ends[i, level, side] = solve(split.corner(output, LEVELS[level], side))[output]
    seconds = built - began + (_clock() - built) * (size + 1) / len(outputs)
    return Measured(seconds, np.nan, ends, "" if len(outputs) > size else f"scaled up from {len(outputs)} outputs")
