"""A user's model, compiled and scaled. Every verb starts here, and maps its answer back by `Compiled.units`.

The sizes come from the model's own numbers. Where those disagree, as beside a penalty, a big-M or a loose bound, a
first solution of the continuous relaxation settles them.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import ModelError, listing
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.compiling import Compiled, compile_model
from fuzzyopt.program.magnitudes import Magnitudes
from fuzzyopt.program.scaling import scale
from fuzzyopt.program.singularities import regularise
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import PROOF

_ROUNDS = 3
_NEAR = 8  # bits. A solution this near to its unit needs no other.


def calibrated(model: Any, settings: Settings, request: Request | None = None) -> Compiled:
    compiled = compile_model(model, request)
    sizes = Magnitudes(compiled.program, *compiled.uncertainty.bounds(0))
    bits, doubt = sizes.fit()
    scaled = _scaled(compiled, sizes, bits)
    x = np.zeros((0, len(bits)))
    for _ in range(_ROUNDS if doubt[~compiled.program.integer].any() else 0):
        x = _first_solutions(scaled, settings)
        seen = np.fmax.reduce(np.abs(x), axis=0, initial=np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            off = np.log2(seen) - bits
        # What is far smaller than any evidence says is a solver's way of writing 0.
        known = (off > -doubt - _NEAR) & ~compiled.program.integer
        if not (np.abs(off[known]) > _NEAR).any():
            break
        bits = sizes.fit(np.where(known, seen, np.nan))[0]
        scaled = _scaled(compiled, sizes, bits)
    lost = _beyond_precision(compiled, 2.0 ** sizes.drowning(bits), x)
    return replace(scaled, warnings=(*scaled.warnings, lost), doubted=True) if lost else scaled


def _beyond_precision(compiled: Compiled, largest: Floats, x: Floats) -> str:
    """A warning on the rows in which rounding hides a term, unless the first solutions leave them far from binding."""
    program, lossy = compiled.program, largest > 0
    if lossy.any() and len(x):
        rows = Batched([program.x, program.p], [program.rows])(x, np.tile(compiled.uncertainty.centre, (len(x), 1)))[0]
        lossy &= ~(np.minimum(rows - program.row_low, program.row_high - rows) > PROOF * largest).all(axis=0)
    return bool(lossy.any()) * (
        f"Constraint {listing(dict.fromkeys(np.array(compiled.rows)[lossy]))} adds terms whose sizes differ by more "
        "than double precision can hold, so the smaller are lost, and nothing is proved. Cancel the large terms by "
        "hand, or leave out the small ones."
    )


def _scaled(compiled: Compiled, sizes: Magnitudes, bits: Floats) -> Compiled:
    program, units = scale(compiled.program, sizes, bits)
    uncertainty = compiled.uncertainty.in_units(units.p)
    program = regularise(program, *uncertainty.bounds(0), {node[0] for node in sizes.tape.nodes})
    return replace(compiled, program=program, units=units, uncertainty=uncertainty)


def _first_solutions(scaled: Compiled, settings: Settings) -> Floats:
    """Those that exist at the centre and two corners, in the user's units."""
    program, (low, high) = scaled.program, scaled.uncertainty.bounds(0)
    relaxed = replace(program, integer=np.zeros_like(program.integer))
    try:
        found = Solver(relaxed, low, high, settings, (True, True)).solve(
            np.array([scaled.uncertainty.centre, low, high])
        )
    except ModelError:  # it steps in an integer
        return np.zeros((0, len(program.start)))
    return np.asarray(found.x[found.solved, : len(program.start)] * scaled.units.x)
