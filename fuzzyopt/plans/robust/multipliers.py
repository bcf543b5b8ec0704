"""KKT multipliers by row, and the rows that stand in the way of an infeasible program."""

from dataclasses import replace

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import Builder
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, ROUNDING


def by_name(staged: TwoStage, origins: Ints, prices: Floats) -> dict[str, float]:
    """The multipliers of a derived program in the user's units, added up by the model's row that each comes from."""
    compiled, units, own = staged.compiled, staged.compiled.units, np.append(~staged.constructs, False)[origins]
    prices, origins = prices[: len(origins)][own], origins[own]
    signed = np.where(staged.equalities[origins], prices, np.abs(prices))
    totals = np.bincount(origins, signed, minlength=len(compiled.rows))
    named: dict[str, float] = {}
    for row in np.flatnonzero(np.abs(totals) > FEASIBLE + ROUNDING * np.abs(totals).max(initial=0)):
        name = compiled.rows[row]
        named[name] = named.get(name, 0.0) + float(totals[row] * units.objective / units.rows[row])
    return named


def conflict(solver: Solver, p: Floats, suspects: Flags) -> tuple[Ints, Ints]:
    """The rows that must give way in an infeasible scenario, suspects before others, and those that press on them."""
    program = solver.source
    builder, count = Builder(), len(program.row_low)
    (rows,) = program.at(builder.variables_of(program), program.p, "rows")
    over, under = builder.variables(count, 0, start=1.0), builder.variables(count, 0, start=1.0)
    builder.rows(rows - over + under, program.row_low, program.row_high)
    cost = (np.where(suspects, 1.0, 1e4)[None] @ (over + under)) if count else 0
    eased = builder.program(cost, program.p, has_kinks=program.has_kinks)
    settings = replace(solver.settings, seconds_per_solve=min(solver.settings.seconds_per_solve, 5.0))
    solver = Solver(eased, solver.low, solver.high, settings, counts=solver.counts)
    found = solver.solve(p[None])
    if not found.solved[0]:
        return np.flatnonzero(suspects), np.zeros(0, dtype=int)
    give = found.x[0, len(program.start) :][: 2 * count].reshape(2, count).sum(axis=0)
    yielding = (give > 1e-3 * give.max(initial=0)) & (give > 0)
    pressing = np.abs(solver.multipliers(p, found)[:count]) > 1e-6
    return np.flatnonzero(yielding), np.flatnonzero(pressing & ~yielding)
