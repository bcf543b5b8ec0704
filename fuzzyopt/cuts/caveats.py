"""What the analyst must know about a sweep, in plain words."""

import numpy as np

from fuzzyopt.cuts.feasible_start import FeasibleStart
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.errors import listing
from fuzzyopt.results.sweep_result import CODE, Ends, Status
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet


def doubts(names: list[str], ends: Ends) -> list[str]:
    if not ends.doubt.any():
        return []
    return [
        f"Some ends of {listing(np.array(names)[ends.doubt.any(axis=(1, 2))])} rest on an optimum that is not known to "
        "be global, so they may be too wide as well as too narrow. The result's bounds mark them."
    ]


def trouble(names: list[str], ends: Ends, search: Search, origin: FeasibleStart, uncertainty: UncertaintySet,
            blocked: float | None, interrupted: bool) -> list[str]:  # fmt: skip
    pool, solver, notes = search.pool, search.solver, []
    if origin.level < uncertainty.height and origin.empty_above:
        notes.append(
            f"No scenario above α = {origin.level:.4g} is feasible, so the higher cuts are empty and each result "
            "is a fuzzy set of that height."
        )
    elif blocked is not None and origin.empty_above:
        where = (
            "At every level,"
            if blocked >= uncertainty.height
            else f"Below α = {blocked:.4g},"
            if blocked
            else "At α = 0,"
        )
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
    if pool.largest_gap > 0:
        notes.append(
            f"The time limit stopped some scenarios short of their optimum, by a gap of up to {pool.largest_gap:.2%}. "
            "The objective's range may be off by that much, and is not proved there."
        )
    if search.unfinished.any() and (interrupted or solver.settings.late):
        cause = "The search was interrupted" if interrupted else "The time limit was reached"
        short = listing(np.array(names)[search.unfinished])
        notes.append(f"{cause}, so these had less search than usual, and their cuts may be too narrow: {short}.")
    # Where every start has led to one optimum, a doubt is only a note.
    goal = solver.program.objective_output
    if (
        pool.largest_gap > 0
        or pool.failed >= 0
        or ((solver.varied or solver.by_scip) and goal is not None and ends.doubt[goal].any())
    ):
        notes += doubts(names, ends)
    return notes
