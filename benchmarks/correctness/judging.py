"""One model's sweep, judged against brute force.

Brute force is exact in any one scenario, but its search of a cut bounds an end from the inside only. So an end that
goes further is judged by its witness.
"""

from typing import Any

import numpy as np

import fuzzyopt as fo
from benchmarks.correctness.brute_force import by_corners, by_grid, by_sampling, has_infeasible_corner
from benchmarks.correctness.disguises import Disguise
from benchmarks.correctness.problem import Problem
from benchmarks.correctness.verdict import FOUND, Verdict
from fuzzyopt.arrays import Flags, Floats

PROVED, WITNESSED = 1e-6, 1e-6  # relative tolerances
_SIDES = ("lower", "upper")
_METHODS = {"grid": by_grid, "corners": by_corners, "sampling": by_sampling}


def brute_force(problem: Problem) -> dict[str, Floats]:
    """Each method's scores, with the shape (outputs, levels, 2)."""
    return {name: np.stack([method(problem, a) for a in problem.alphas], axis=1) for name, method in _METHODS.items()}


def judge(problem: Problem, known: dict[str, Floats], disguise: Disguise | None = None, **options: Any) -> Verdict:
    """The true end is the widest that any method reaches. fuzzyopt's counts only if its witness re-solves."""
    verdict, worn, grid = Verdict(), disguise or Disguise(problem.model()), known["grid"]
    names = [worn.name(output) for output in problem.outputs]
    result = verdict.call(lambda: fo.sweep(worn.model, problem.alphas, names, **options), bool((grid > -np.inf).any()))
    if result is None:
        verdict.counts.update(dict.fromkeys(("ends", "missed"), int((grid > -np.inf).sum())))
        return verdict
    claimed, status, bound, marked = _read(problem, worn, result)
    claimed, verdict.statuses = np.fmax(claimed, -np.inf), tuple(status.ravel())
    # An end near 0 is measured against a hundredth of the output's largest value.
    largest = np.abs(np.where(np.isfinite(grid), grid, 0)[:, :1]).max(axis=2, keepdims=True)
    floor = 1e-2 * np.minimum(largest, problem.typical) + 1e-4
    floor += np.array([worn.rounding(output) for output in problem.outputs])[:, None, None] / PROVED
    sound = (status != "unbounded") | ((claimed == np.inf) & (grid == np.inf))
    for end in map(tuple, np.argwhere(np.isfinite(claimed))):
        sound[end] = _resolves(problem, worn, result, end, claimed[end], floor[end[0], 0, 0])
    verified = np.where(sound, claimed, -np.inf)
    truth = np.maximum.reduce([verified, *known.values()])
    truth = np.maximum.accumulate(truth[:, ::-1], axis=1)[:, ::-1]
    size = np.maximum(np.abs(np.where(np.isfinite(truth), truth, 0)), floor)

    def short(scores: Floats, tolerance: float) -> Flags:
        return np.asarray(scores < truth - tolerance * size)

    # An end that is marked as in doubt, in `bounds` and in words, is only missed if it is wrong.
    proved, unfounded = status == "proved", ~sound & np.isfinite(claimed) & ~(marked & verdict.doubted)
    wide = claimed > truth + FOUND * size
    faults = {
        "wrong proofs": proved & (short(claimed, PROVED) | ~sound),
        "false empty": (status == "empty") & (truth > -np.inf),
        "false unbounded": (status == "unbounded") & ~sound,
        "too wide": unfounded & wide,
        "bad witnesses": unfounded,
        "wrong bounds": short(bound, PROVED),
        "not nested": claimed < np.concatenate([claimed[:, 1:], claimed[:, -1:]], axis=1),
        "missed": short(claimed, FOUND) | (wide & (truth > -np.inf)),
    }
    others = {f"{name} missed": short(scores, FOUND) for name, scores in known.items()}
    tallies = {"ends": truth > -np.inf, "proved": proved, "in doubt": marked} | faults | others
    verdict.counts.update({name: int(flags.sum()) for name, flags in tallies.items()})
    for output, level, side in np.argwhere(np.any(list(faults.values()), axis=0)):
        end = output, level, side
        ours, best = ((2 * side - 1) * scores[end] for scores in (claimed, truth))
        kinds = ", ".join(name for name, flags in faults.items() if flags[end])
        where = f"{_SIDES[side]} end of {problem.outputs[output]} at α = {problem.alphas[level]:g}"
        verdict.faults.append(f"{kinds}: {where} is {ours:.8g} ({status[end]}), against {best:.8g}")
    if problem.corners_show_infeasibility:
        for alpha, flagged in result.cuts.groupby("alpha").has_infeasible.any().items():
            if flagged and not has_infeasible_corner(problem, alpha):
                verdict.fault("false infeasible", f"every scenario at α = {alpha:g} is feasible")
    return verdict


def _read(problem: Problem, worn: Disguise, result: Any) -> tuple[Floats, Any, Floats, Flags]:
    """The ends as scores, their statuses, their bounds and their marks of doubt, all in the plain model's terms."""

    def pairs(table: Any, suffix: str) -> Any:
        both = table.reindex(columns=[side + suffix for side in _SIDES], fill_value=False).to_numpy()
        return np.array([both[table.output == worn.name(name)][:, worn.sides(name)] for name in problem.outputs])

    def scores(values: Floats) -> Floats:
        return np.array([worn.back(name, own) for name, own in zip(problem.outputs, values, strict=True)]) * [-1, 1]

    cuts, bounds = result.cuts, result.bounds
    return scores(pairs(cuts, "")), pairs(cuts, "_status"), scores(pairs(bounds, "_bound")), pairs(bounds, "_doubt")


def _resolves(problem: Problem, worn: Disguise, result: Any, end: tuple[int, ...], score: float, floor: float) -> bool:
    """Whether the witness lies in its cut, and an optimum there has the end's value."""
    output, level, side = end
    name, alpha = problem.outputs[output], problem.alphas[level]
    witness = result.witness(worn.name(name), alpha, _SIDES[worn.sides(name)[side]])
    p = np.array([worn.back(f"p[{j}]", witness[worn.name(f"p[{j}]")]) for j in range(len(problem.vertices))])
    low, high = problem.cut(alpha)
    # A change of units rounds the witness, which may then fall on the other side of a jump.
    values = np.concatenate([problem.optimal_values(p * (1 + nudge), output) for nudge in (0, -1e-15, 1e-15)])
    errors = np.abs((2 * side - 1) * values - score)
    inside = (p >= low - 1e-12).all() and (p <= high + 1e-12).all()
    return bool(inside and (errors <= WITNESSED * max(abs(score), floor)).any())
