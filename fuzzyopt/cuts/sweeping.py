"""`sweep`: the membership functions of a model's optimal objective and decisions, by the extension principle."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.caveats import doubts, trouble
from fuzzyopt.cuts.conflict import conflict_at
from fuzzyopt.cuts.drivers import drivers
from fuzzyopt.cuts.end_table import EndTable
from fuzzyopt.cuts.feasible_start import FeasibleStart, find_start, infeasible_level
from fuzzyopt.cuts.infeasible_scenarios import probe_hardest
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.errors import InfeasibleError, InputError, SolverError
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.alphas import MOST_LEVELS, levels_from
from fuzzyopt.processes import executor_for
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.results import naming
from fuzzyopt.results.sweep_result import SweepResult
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.solvers.watchdog import watched
from fuzzyopt.tolerances import FEASIBLE
from fuzzyopt.uncertainty.levels import NestedCuts
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_NARROWEST = 1e-3  # refinement stops at this spacing, since a jump is never met by straight lines


@watched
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
        progress: called with (steps done, steps in all).

    On Ctrl-C, the KeyboardInterrupt has the cuts found so far as its `result`, once there are any.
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
        compiled, uncertainty = compiled.showing(names), compiled.uncertainty
        solver = Solver(compiled.program, *uncertainty.bounds(0), settings)
        origin = _require_start(model, compiled, solver)
        levels = np.union1d(asked, [0.0, 1.0, uncertainty.height, origin.level])
        inside, table = levels[levels <= uncertainty.height], EndTable()
        search = Search(
            solver,
            NestedCuts(uncertainty, inside),
            certify=certify,
            executor=runner,
            progress=progress,
            deadline=settings.deadline,
        )
        blocked, driving, unmet = None, {}, False
        clock.salvage_on_interrupt()
        interrupt = _search(search, origin)
        table.add(inside, search, origin.empty_above)
        table.add_empty(levels[levels > uncertainty.height])
        if search.pool.blocked or origin.level < uncertainty.height:
            blocked = inside[search.pool.blocked[0].level] if origin.level == uncertainty.height else uncertainty.height
        try:
            with clock.until(0.0 if interrupt else settings.cutoff):
                clock.tick()
                blocked = (
                    infeasible_level(search.oracle, uncertainty, inside)
                    if origin.level == uncertainty.height
                    else blocked
                )
                driving = drivers(search.oracle)
            if tolerance is not None and not interrupt:
                added, unmet = _refine(table, search, uncertainty, origin, tolerance)
                asked = np.union1d(asked, added)
        except KeyboardInterrupt as error:
            interrupt = error
    ends, parameters = table.ends(asked, compiled), list(compiled.parameters)
    warnings = [*compiled.warnings, *trouble(names, ends, search, origin, uncertainty, blocked, interrupt is not None)]
    if unmet:
        warnings.append("The tolerance was not met between all levels: an output jumps or runs away there.")
    result = SweepResult(
        outputs=tuple(names),
        objective=compiled.objective,
        parameters=compiled.parameters,
        _ends=ends,
        _drivers={names[k]: {parameters[j]: part for j, part in parts.items()} for k, parts in driving.items()},
        infeasible_level=float(blocked) if origin.empty_above and blocked is not None else None,
        solves=dict(+solver.counts),
        seconds=time.perf_counter() - began,
        warnings=(*warnings, *solver.warnings),
        notes=(*solver.notes, *doubts(names, ends)),
    )
    if interrupt:
        vars(interrupt)["result"] = result
        raise interrupt
    return result


def _require_start(model: Any, compiled: Compiled, solver: Solver) -> FeasibleStart:
    origin = find_start(solver, compiled.uncertainty)
    if isinstance(origin, FeasibleStart):
        return origin
    if origin and solver.settings.late:
        raise SolverError("The time limit passed before any scenario was solved. Give it more time.")
    if origin:
        raise SolverError(
            " ".join(solver.warnings)
            or "The solver found no optimum in any scenario that it tried. Check that the model has one, "
            "and give the variables bounds and starting values."
        )
    conflict = conflict_at(model, compiled, compiled.uncertainty.centre, solver.settings)
    why = conflict.message(
        " in the most possible one" * bool(compiled.parameters), ". Check the limits and their data."
    )
    raise InfeasibleError(f"The model has no feasible solution in any scenario, even at α = 0. {why}")


def _search(search: Search, origin: FeasibleStart) -> KeyboardInterrupt | None:
    """Search until done, out of time or interrupted."""
    try:
        with clock.until(search.solver.settings.cutoff):
            if not search.run(origin.p, origin.solution).bounds.all_feasible:
                probe_hardest(search.oracle)
    except KeyboardInterrupt as interrupt:
        if not hasattr(search, "unfinished"):
            raise
        return interrupt
    if not hasattr(search, "unfinished"):
        raise clock.OutOfTime
    return None


def _refine(
    table: EndTable, search: Search, uncertainty: UncertaintySet, origin: FeasibleStart, tolerance: float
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
        cuts = NestedCuts(uncertainty, middles)
        finer = Search(search.solver, cuts, certify=search.certify, executor=search.executor, deadline=search.deadline)
        if interrupt := _search(finer, origin):
            raise interrupt
        table.add(middles, finer, origin.empty_above)
        merged = table.merged()
        score = merged["score"]
        below, middle, above = (
            score[:, np.searchsorted(merged["levels"][0], at)] for at in (spans[:, 0], middles, spans[:, 1])
        )
        finite = np.where(np.isfinite(score), score, np.nan)
        width = np.fmax.reduce(finite, axis=1).sum(axis=1)[:, None, None]
        with np.errstate(invalid="ignore"):
            off = (np.abs(middle - (below + above) / 2) > tolerance * width + FEASIBLE * np.abs(middle)).any(
                axis=(0, 2)
            )
        wide = spans[:, 1] - spans[:, 0] > 2 * _NARROWEST
        unmet |= bool((off & ~wide).any())
        added = np.concatenate([added, middles[off], spans[off].ravel()])
        halves = (
            np.column_stack(pair)[(off | first) & wide] for pair in ((spans[:, 0], middles), (middles, spans[:, 1]))
        )
        spans = np.array(sorted(map(tuple, np.vstack(list(halves)))))
    return added, unmet
