"""One model's sweep, judged against brute force."""

import time
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import fuzzyopt as fo
from benchmarks.correctness.brute_force import by_corners, by_grid, by_sampling
from benchmarks.correctness.problem import Problem
from fuzzyopt.arrays import Flags, Floats

ALPHAS = (0.0, 0.4, 0.8)
FOUND, PROVED, WITNESSED = 1e-4, 1e-6, 1e-6  # relative tolerances
_SIDES = ("lower", "upper")
_METHODS = {"grid": by_grid, "corners": by_corners, "sampling": by_sampling}


@dataclass
class Verdict:
    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)
    seconds: float = 0.0  # of the sweep alone


def brute_force(problem: Problem) -> dict[str, Floats]:
    """Each method's scores, with the shape (outputs, levels, 2)."""
    return {name: np.stack([method(problem, a) for a in ALPHAS], axis=1) for name, method in _METHODS.items()}


def judge(problem: Problem, known: dict[str, Floats], **options: Any) -> Verdict:
    """The true end is the widest that any method reaches. fuzzyopt's counts only if its witness re-solves."""
    verdict, model, began = Verdict(), problem.model(), time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=fo.FuzzyOptWarning):
        result = fo.sweep(model, ALPHAS, problem.outputs, **options)
    verdict.seconds = time.perf_counter() - began
    cuts, shape = result.cuts, known["grid"].shape
    claimed = np.nan_to_num(cuts[["lower", "upper"]].to_numpy().reshape(shape) * [-1, 1], nan=-np.inf)
    proved = cuts[["lower_status", "upper_status"]].to_numpy().reshape(shape) == "proved"
    bound = result.bounds[["lower_bound", "upper_bound"]].to_numpy().reshape(shape) * [-1, 1]
    # An end near 0 is measured against a hundredth of the output's largest value.
    floor = 1e-2 * np.abs(known["grid"][:, :1]).max(axis=2, keepdims=True) + 1e-4
    sound = np.ones(shape, dtype=bool)
    for end in map(tuple, np.argwhere(claimed > -np.inf)):
        sound[end] = _resolves(problem, result, end, claimed[end], floor[end[0], 0, 0])
    verified = np.where(sound, claimed, -np.inf)
    truth = np.maximum.reduce([verified, *known.values()])
    truth = np.maximum.accumulate(truth[:, ::-1], axis=1)[:, ::-1]
    size = np.maximum(np.abs(truth), floor)

    def short(scores: Floats, tolerance: float) -> Flags:
        return np.asarray(scores < truth - tolerance * size)

    faults = {
        "missed": short(verified, FOUND),
        "wrong proofs": proved & (short(claimed, PROVED) | ~sound),
        "wrong bounds": short(bound, PROVED),
        "bad witnesses": ~sound,
        "not nested": claimed < np.concatenate([claimed[:, 1:], claimed[:, -1:]], axis=1),
    }
    others = {f"{name} missed": short(scores, FOUND) for name, scores in known.items()}
    tallies = {"ends": truth > -np.inf, "proved": proved} | faults | others
    verdict.counts.update({"models": 1} | {name: int(flags.sum()) for name, flags in tallies.items()})
    for name, flags in faults.items():
        for output, level, side in np.argwhere(flags):
            ours, best = ((2 * side - 1) * scores[output, level, side] for scores in (claimed, truth))
            where = f"{_SIDES[side]} end of {problem.outputs[output]} at α = {ALPHAS[level]:g}"
            verdict.faults.append(f"{name}: {where} is {ours:.8g}, against {best:.8g}")
    return verdict


def _resolves(problem: Problem, result: Any, end: tuple[int, ...], score: float, floor: float) -> bool:
    """Whether the witness lies in its cut, and an optimum there has the end's value."""
    output, level, side = end
    witness = result.witness(problem.outputs[output], ALPHAS[level], _SIDES[side])
    p, (low, high) = np.array(list(witness.values())), problem.cut(ALPHAS[level])
    errors = np.abs((2 * side - 1) * problem.optimal_values(p, output) - score)
    inside = (p >= low - 1e-12).all() and (p <= high + 1e-12).all()
    return bool(inside and (errors <= WITNESSED * max(abs(score), floor)).any())
