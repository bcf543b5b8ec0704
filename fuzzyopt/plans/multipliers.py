"""KKT multipliers by row, and the rows that stand in the way of an infeasible program."""

from dataclasses import replace

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.program.program import Builder, Program, pick
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, ROUNDING


def row_multipliers(solver: Solver, p: Floats, at: Solutions) -> Floats:
    """Positive at an upper limit and negative at a lower one, with the integers held."""
    nlp, program = solver.nlp, solver.program
    prices = np.zeros(len(program.row_low))
    prices[nlp.coupling] = at.multipliers[0]
    if not nlp.singles.any():
        return prices
    # A row in one variable was solved as a bound, and takes up what is left of that variable's gradient.
    x, q = at.x[0, nlp.free], np.append(p, at.x[0, program.integer])
    function = Batched([nlp.x, nlp.lam, nlp.q], [nlp.residual, nlp.single_slopes, pick(program.rows, nlp.singles)])
    residual, slopes, bodies = function.one(x, at.multipliers[0], q)
    rows, variables = np.flatnonzero(nlp.singles), nlp.variable_of_row[nlp.singles]
    with np.errstate(all="ignore"):
        price = -residual[variables] / slopes
        slack = np.abs(bodies - np.where(price > 0, program.row_high[rows], program.row_low[rows]))
    touching = slack <= 1e-7 * np.abs(slopes) * (1e-3 + np.abs(x[variables]))
    binding = np.flatnonzero(touching & np.isfinite(price) & (at.side[0, nlp.free][variables] != 0))
    binding = binding[np.unique(variables[binding], return_index=True)[1]]
    prices[rows[binding]] = price[binding]
    return prices


def by_name(compiled: Compiled, origins: Ints, prices: Floats) -> dict[str, float]:
    """The multipliers of a derived program in the user's units, added up by the model's row that each comes from."""
    program, units, own = compiled.program, compiled.units, origins >= 0
    prices, origins = prices[: len(origins)][own], origins[own]
    signed = np.where((program.row_low == program.row_high)[origins], prices, np.abs(prices))
    totals = np.bincount(origins, signed, minlength=len(compiled.rows))
    named: dict[str, float] = {}
    for row in np.flatnonzero(np.abs(totals) > FEASIBLE + ROUNDING * np.abs(totals).max(initial=0)):
        name = compiled.rows[row]
        named[name] = named.get(name, 0.0) + float(totals[row] * units.objective / units.rows[row])
    return named


def conflict(solver: Solver, p: Floats, suspects: Flags) -> tuple[Ints, Ints]:
    """The rows that must give way in an infeasible scenario, suspects before others, and those that press on them."""
    program: Program = solver.arguments[0]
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
    pressing = np.abs(row_multipliers(solver, p, found)[:count]) > 1e-6
    return np.flatnonzero(yielding), np.flatnonzero(pressing & ~yielding)
