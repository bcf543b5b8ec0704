"""Proofs by SCIP. Every optimum of every scenario lies in a set that SCIP can bound: its feasible points, cut down by
the conditions of optimality. The best end of the objective needs no such conditions.

The conditions assume finite slopes, so they are left out where a root can reach 0. SCIP's tolerances are absolute, so
nothing is claimed for an output that is tiny in its own unit, and a bound that a known scenario passes is not used.
"""

import time

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.proofs.outer_bounds import OuterBounds
from fuzzyopt.errors import ModelError
from fuzzyopt.program.intervals import enclose
from fuzzyopt.program.lifting import lift
from fuzzyopt.program.program import Builder, Program, column, depends, pick
from fuzzyopt.program.structure import jacobian
from fuzzyopt.program.tape import POWERS, Tape
from fuzzyopt.results.claims import Argument
from fuzzyopt.solvers.solver import Bounder, Solver, bounder
from fuzzyopt.tolerances import FEASIBLE, PROOF
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_MOST_CUTS = 16
_SMALLEST = 1e-5  # a smaller output is lost in SCIP's tolerances
_BLUR = 1e-8  # SCIP's own tolerance


def _differentiable(solver: Solver) -> bool:
    """Whether no root can have an infinite slope at an optimum, which the KKT conditions would then miss."""
    program = solver.program
    tape = Tape([program.x, program.p], [program.objective, program.rows])
    spans = enclose(tape, solver.structure.boxes)
    moving = tape.tainted([(~program.integer).tolist(), [False] * program.p.numel()])
    for op, a, b in tape.nodes:
        root = op in (ca.OP_SQRT, ca.OP_LOG) or (op in POWERS and not (spans[b][0] >= 1 or spans[b][1] < 0))
        if (root and moving[a] and not spans[a][0] > FEASIBLE) or (
            op in (ca.OP_ASIN, ca.OP_ACOS, ca.OP_ACOSH) and moving[a]
        ):
            return False
    return True


def _add_optimality(builder: Builder, solver: Solver, x: ca.SX, p: ca.SX, first: int) -> list[tuple[int, int]]:
    """Fritz John's conditions, which are KKT's when the rows are linear. Returns the complementary pairs."""
    program = solver.program
    objective, rows = program.at(x, p, "objective", "rows")
    free = pick(x, ~program.integer)
    body = column([rows, free])
    low, high = (
        np.append(ends[0], ends[1][~program.integer])
        for ends in ((program.row_low, program.x_low), (program.row_high, program.x_high))
    )
    moves, bent = depends(body, free), depends(body, free, 2)
    weight = builder.variables(1, 0 if bent.any() else 1, 1)
    lagrangian, norm, pairs, first = weight * objective, weight, [], first + 1
    for sign, limits in ((-1, low), (1, high)):
        chosen = moves & np.isfinite(limits) & (low < high)
        count = int(chosen.sum())
        slack, price = builder.variables(count, 0), builder.variables(count, 0)
        pairs += [(first + i, first + count + i) for i in range(count)]
        first += 2 * count
        builder.rows(pick(body, chosen) + sign * slack, limits[chosen], limits[chosen])
        lagrangian += sign * ca.sum1(column([0, price * pick(body, chosen)]))
        norm += ca.sum1(column([0, pick(price, bent[chosen])]))
    chosen = moves & (low == high)
    price = builder.variables(int(chosen.sum()))
    lagrangian += ca.sum1(column([0, price * pick(body, chosen)]))
    builder.rows(norm + ca.sumsqr(column([0, pick(price, bent[chosen])])), 1, 1)
    builder.rows(ca.densify(jacobian(lagrangian, free).T), 0, 0)
    return pairs


def _bounding(solver: Solver, uncertainty: UncertaintySet, output: int, side: int, plans: Floats) -> Bounder:
    """The program whose minimum is at most minus the end's score. Its parameters are the corners of the cut."""
    program, builder, count = solver.program, Builder(), len(solver.low)
    p, x = builder.variables(count, solver.low, solver.high), builder.variables_of(program)
    low, high = ca.SX.sym("low", count), ca.SX.sym("high", count)
    objective, rows, outputs = program.at(x, p, "objective", "rows", "outputs")
    builder.rows(column([p - low, high - p]), low=0)
    builder.rows(rows, program.row_low, program.row_high)
    pairs = []
    if not (output == program.objective_output and SIGN[side] * program.sense < 0):
        if solver.continuous_count and _differentiable(solver):
            pairs = _add_optimality(builder, solver, x, p, count + len(program.start))
        # An optimum is no worse than any plan that is feasible in every scenario.
        if not (solver.structure.fuzzy_rows & depends(program.rows, program.x)).any():
            builder.rows(column(objective - program.at(plan, p, "objective")[0] for plan in plans), high=FEASIBLE)
    uncertainty.restrict(builder, p, low, high)
    joint: Program = builder.program(-SIGN[side] * outputs[output], column([low, high]), has_kinks=program.has_kinks)
    ends = np.tile(solver.low, 2), np.tile(solver.high, 2)
    return bounder(lift(joint, *ends, np.ones_like(joint.integer), margin=0.0), pairs)


def certify(oracle: Oracle, bounds: OuterBounds, deadline: float) -> None:
    """Tighten the bound of each unproved end, the objective's first, sharing out the time that is left."""
    solver, pool, count = oracle.solver, oracle.pool, len(oracle.solver.low)
    plans = np.zeros((0, len(solver.program.start)))
    if solver.mixed or not solver.convex:
        known = pool.scenarios(pool.witness)
        found = oracle.probe(known[:: len(known) // _MOST_CUTS + 1])[0]
        plans = np.unique(found.x[found.solved], axis=0)
    for output, side in np.ndindex(pool.score.shape[0], 2):
        scip, size = None, pool.sizes[output]
        if 0 < size < _SMALLEST:
            continue
        for level in range(pool.feasible + 1):
            waiting = np.isfinite(pool.score) & ~bounds.claim.reached
            if time.time() >= deadline:
                return
            if not waiting[output, level, side]:
                continue
            score, seconds = pool.score[output, level, side], (deadline - time.time()) / (waiting.sum() / 3 + 1)
            slack = 0.9 * (PROOF * abs(score) + FEASIBLE / 10)
            try:
                scip = scip or _bounding(solver, pool.cuts.uncertainty, output, side, plans)
                cut = np.append(pool.lows[level], pool.highs[level])
                outcome = scip(cut, seconds, enough=-score - slack, tolerance=FEASIBLE)
            except ModelError as error:
                solver.warnings.setdefault(f"Some ends could not be certified: {error}")
                break
            solver.counts["scip"] += 1
            if outcome.x is not None and -outcome.bound > score + slack:
                better = np.clip(outcome.x[:count], pool.lows[level], pool.highs[level])
                centre = (pool.lows[level] + pool.highs[level]) / 2
                oracle.probe(pool.cuts.within(better + np.array([[0], [_BLUR]]) * (centre - better), level), None, True)
            score = pool.score[output, level, side]
            # A bound that a known scenario passes shows numerical trouble, and is not used.
            if -outcome.bound >= score - slack - _BLUR:
                blur = _BLUR * (min(100 * size or 1, 1) + abs(score))
                bounds.limit(
                    Argument.GLOBAL_BOUND,
                    output,
                    level,
                    side,
                    score if -outcome.bound <= score + blur else -outcome.bound,
                )
