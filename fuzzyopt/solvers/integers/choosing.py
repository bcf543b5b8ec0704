"""Which method chooses the integers of a program."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fuzzyopt.solvers.integers.decomposition.blocks import Blocks
from fuzzyopt.solvers.integers.decomposition.method import Decomposition
from fuzzyopt.solvers.integers.lattice import BoundedSearch, Enumeration
from fuzzyopt.solvers.integers.mixed import MixedInteger

if TYPE_CHECKING:
    from fuzzyopt.solvers.solver import Solver


def integer_method(solver: "Solver") -> Enumeration | BoundedSearch | Decomposition | MixedInteger | None:
    program, nlp, multistart = solver.program, solver.nlp, solver.multistart
    widths = np.maximum(program.x_high - program.x_low + 1, 0)[program.integer]
    if not len(widths):
        return None
    combinations = 0 if (widths == 0).any() else 2 ** min(np.log2(widths).sum(), 60)
    most = 4096 if not nlp.n else 32 if nlp.linear and solver.linear_relaxed else 256
    if solver.settings.ipopt_only and nlp.n and not nlp.linear:
        most = 32
    if len(widths) > 2 and combinations > (32 if nlp.n else most) and (method := _decomposition(solver)):
        return method
    if combinations < most + 0.5 and (len(widths) <= 2 or combinations * nlp.n <= 20_000):
        return Enumeration(nlp, multistart)
    if len(widths) <= 2 and solver.smooth is program and not solver.linear_relaxed:
        return BoundedSearch(nlp, multistart, solver.relaxation, lambda text: solver.warnings.setdefault(text))
    if len(widths) <= 2 and combinations <= 2048 and not solver.linear_relaxed:
        return Enumeration(nlp, multistart)
    return _scip(solver)


def _decomposition(solver: "Solver") -> Decomposition | None:
    centre = (solver.low + solver.high) / 2
    if not solver.convex or solver.smooth is not solver.program or not (blocks := Blocks.of(solver.program, centre)):
        return None
    fallback = cache(lambda: _scip(solver))
    method = Decomposition(blocks, solver.nlp, solver.multistart, fallback, solver.counts, solver.settings)
    # Some linear programs have the shape but need cutting planes, and to try prices in each scenario would waste time.
    doubtful = solver.nlp.linear and (solver.high > solver.low).any() and not solver.settings.late
    return None if doubtful and not method.settles(centre) else method


def _scip(solver: "Solver") -> MixedInteger:
    convex = solver.smooth is solver.program and solver.convex_relaxed
    return MixedInteger(
        solver.nlp, solver.multistart, solver.smooth, lambda: solver.relaxation, convex, solver.counts, solver.settings
    )
