"""`sweep`: the membership functions of a model's optimal objective and decisions, by the extension principle."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.drivers import drivers
from fuzzyopt.cuts.end_table import EndTable
from fuzzyopt.cuts.feasible_start import FeasibleStart, find_start, infeasible_level
from fuzzyopt.cuts.search import Found, Search, probe_hardest
from fuzzyopt.errors import InfeasibleError, InputError, SolverError, listing
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.alphas import MOST_LEVELS, levels_from
from fuzzyopt.fuzzy.box import FuzzyBox
from fuzzyopt.processes import executor_for
from fuzzyopt.results import naming
from fuzzyopt.results.sweep_result import CODE, Ends, Status, SweepResult
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver

_NARROWEST = 1e-3  # refinement stops at this spacing, since a jump is never met by straight lines


def sweep(
    model: Any,
    alphas: int | Iterable[float] = 11,
    outputs: Any = None,
    *,
    certify: bool = False,
    tolerance: float | None = None,
    time_limit: float | None = None,
    ipopt_only: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> SweepResult:
    """For each output and level α, the least and greatest value over the cut's scenarios, each one re-optimised.

    Args:
        model: a Pyomo model with fuzzy Params. It is not changed.
        alphas: a count of evenly spaced levels, or a list of them.
        outputs: names or components. By default, the objective, every variable and every named Expression.
        certify: also try to prove each end with SCIP.
        tolerance: add levels until straight lines between them are this close, as a fraction of each output's width.
        time_limit: seconds, after which SCIP and the search for better ends stop.
        ipopt_only: turn the warm corrector off.
        workers: the number of local processes.
        executor: any `concurrent.futures` executor, in place of `workers`.
        seed: for the sampled scenarios and starting points.
        progress: called with (outputs done, outputs to search).
    """
    began, asked = time.perf_counter(), levels_from(alphas)
    if tolerance is not None and checks.finite(tolerance, "tolerance") <= 0:
        raise InputError(f"tolerance must be above 0, not {tolerance:g}.")
    settings = Settings.of(ipopt_only, seed, time_limit, solves=2 * len(asked) + 1)
    with executor_for(workers, executor) as runner:
        compiled = calibrated(model, settings)
        names = compiled.outputs if outputs is None else naming.select(outputs, compiled.outputs)
        if not names:
            raise InputError("outputs is empty. Name at least one, or leave it out to get them all.")
        compiled, box = compiled.showing(names), compiled.box
        solver = Solver(compiled.program, *box.cut(0), settings)
        origin = require_start(solver, box)
        levels = np.union1d(asked, [0.0, 1.0, box.height, origin.level])
        inside, table = levels[levels <= box.height], EndTable()
        search = Search(solver, *box.cuts(inside), certify=certify, executor=runner, progress=progress)
        found = _search(search, origin)
        table.add(inside, found, origin.empty_above)
        table.add_empty(levels[levels > box.height])
        unmet = False
        if tolerance is not None:
            added, unmet = _refine(table, search, box, origin, tolerance)
            asked = np.union1d(asked, added)
    ends, parameters = table.ends(asked, compiled.units), list(compiled.parameters)
    blocked = infeasible_level(found.oracle, box, inside) if origin.level == box.height else box.height
    driving = {
        names[k]: {parameters[j]: part for j, part in parts.items()} for k, parts in drivers(found.oracle).items()
    }
    warnings = [*compiled.warnings, *_trouble(names, ends, found, origin, box, blocked), *solver.warnings]
    if unmet:
        warnings.append("The tolerance was not met between all levels: an output jumps or runs away there.")
    return SweepResult(
        outputs=tuple(names),
        objective=compiled.objective,
        parameters=compiled.parameters,
        _ends=ends,
        _drivers=driving,
        infeasible_level=blocked if origin.empty_above else None,
        solves=dict(+solver.counts),
        seconds=time.perf_counter() - began,
        warnings=tuple(warnings),
        notes=solver.notes,
    )


def require_start(solver: Solver, box: FuzzyBox) -> FeasibleStart:
    origin = find_start(solver, box)
    if isinstance(origin, FeasibleStart):
        return origin
    if origin:
        raise SolverError(
            " ".join(solver.warnings)
            or "The solver found no optimum in any scenario that it tried. Check that the model has one, "
            "and give the variables bounds and starting values."
        )
    raise InfeasibleError(
        "The model has no feasible solution in any scenario, even at α = 0. Check the constraints and their data."
    )


def _search(search: Search, origin: FeasibleStart) -> Found:
    found = search.run(origin.p, origin.solution)
    probe_hardest(found.oracle)
    return found


def _refine(
    table: EndTable, search: Search, box: FuzzyBox, origin: FeasibleStart, tolerance: float
) -> tuple[Floats, bool]:
    """Halve each span whose midpoint lies off the straight line. Returns the levels needed, and if some still do."""
    levels = table.merged()["levels"][0]
    spans = np.column_stack([levels[:-1], levels[1:]])[levels[1:] <= origin.level]
    added, unmet, solved = np.zeros(0), False, len(levels)
    while len(spans):
        # A side may cross its chord at the midpoint, so the first spans are halved whatever that shows.
        first, solved = solved == len(levels), solved + len(spans)
        if solved > MOST_LEVELS or search.solver.settings.late:
            return added, True
        middles = spans.mean(axis=1)
        lows, highs = box.cuts(middles)
        table.add(middles, _search(replace(search, lows=lows, highs=highs), origin), origin.empty_above)
        merged = table.merged()
        score = merged["score"]
        below, middle, above = (
            score[:, np.searchsorted(merged["levels"][0], at)] for at in (spans[:, 0], middles, spans[:, 1])
        )
        finite = np.where(np.isfinite(score), score, np.nan)
        width = np.fmax.reduce(finite, axis=1).sum(axis=1)[:, None, None]
        with np.errstate(invalid="ignore"):
            off = (np.abs(middle - (below + above) / 2) > tolerance * width + 1e-9 * np.abs(middle)).any(axis=(0, 2))
        wide = spans[:, 1] - spans[:, 0] > 2 * _NARROWEST
        unmet |= bool((off & ~wide).any())
        added = np.concatenate([added, middles[off], spans[off].ravel()])
        halves = (
            np.column_stack(pair)[(off | first) & wide] for pair in ((spans[:, 0], middles), (middles, spans[:, 1]))
        )
        spans = np.array(sorted(map(tuple, np.vstack(list(halves)))))
    return added, unmet


def _trouble(
    names: list[str], ends: Ends, found: Found, origin: FeasibleStart, box: FuzzyBox, blocked: float | None
) -> list[str]:
    """What the analyst must know about this result, in plain words."""
    pool, notes = found.oracle.pool, []
    if origin.level < box.height and origin.empty_above:
        notes.append(
            f"No scenario above α = {origin.level:.4g} is feasible, so the higher cuts are empty and each result "
            "is a fuzzy set of that height."
        )
    elif blocked is not None and origin.empty_above:
        where = "At every level," if blocked >= box.height else f"Below α = {blocked:.4g}," if blocked else "At α = 0,"
        notes.append(f"{where} some scenarios are infeasible: they have no solution. The cuts range over the others.")
    for status, words in ((Status.UNBOUNDED, "unbounded"), (Status.FAILED, "without a usable solve")):
        hit = (ends.status == CODE[status]).any(axis=2)
        if hit.any():
            levels = ends.levels[hit.any(axis=0)]
            where = f"α = {levels[0]:.4g}" + (f" to {levels[-1]:.4g}" if len(levels) > 1 else "")
            which = np.array(names)[hit.any(axis=1)]
            notes.append(f"{listing(which)} {'is' if len(which) == 1 else 'are'} {words} at {where}.")
    if pool.failed >= 0:
        notes.append("The solver found no optimum in some scenarios. They are left out, so the cuts may be too narrow.")
    if pool.largest_gap > 1e-6:
        notes.append(
            f"The time limit stopped some integer solves early, with a gap of up to {pool.largest_gap:.2%}. "
            "Ends that rest on them are not proved, and the objective's may be off by that much."
        )
    elif found.oracle.solver.settings.late:
        notes.append("The time limit was reached, so ends that are not proved had less search than usual.")
    return notes
