"""Global and mixed-integer solves by SCIP."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import Program
from fuzzyopt.program.tape import Tape
from fuzzyopt.solvers.backends.quiet import muffled

_GAP = 1e-7
_LIGHT_VARIABLES, _LIGHT_NODES, _LIGHT_SECONDS = 600, 500, 3.0


@dataclass(frozen=True)
class Outcome:
    status: str  # "optimal", "infeasible", "unbounded" or "stopped"
    bound: float  # no feasible point has a smaller objective
    x: Floats | None = None


def _optimise(model: Any, options: dict[str, object], seconds: float, light: bool = False) -> str:
    """SCIP's status. On a small problem its default cuts and heuristics take far longer than the branching they save,
    so a `light` run has few of them, and few nodes. A later run keeps its solutions."""
    from pyscipopt import SCIP_PARAMSETTING

    try:
        model.freeTransform()
        for choose in (model.setSeparating, model.setHeuristics, model.setPresolve):
            choose(SCIP_PARAMSETTING.FAST if light else SCIP_PARAMSETTING.DEFAULT)
        # SCIP drops a Ctrl-C that it catches just as it finishes, so a short run leaves that to Python.
        limits = {"limits/time": max(seconds, 0.01), "limits/nodes": _LIGHT_NODES if light else -1}
        model.setParams(options | limits | {"misc/catchctrlc": not light})
        with muffled():
            model.optimize()
    except Exception:  # pyscipopt raises the bare class when SCIP meets numerical trouble
        return "error"
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    return str(model.getStatus())


class Scip:
    def __init__(self, program: Program, convex: bool = False, pairs: Sequence[tuple[int, int]] = ()) -> None:
        """`convex` promises that relaxing the integers gives a convex program. One variable of each pair must be 0."""
        self._program, self._convex, self._pairs = program, convex, pairs
        self._small = program.integer.any() and len(program.start) <= _LIGHT_VARIABLES
        self._tape = Tape([program.x, program.p], [program.objective, program.rows])

    def solve(self, p: Floats, seconds: float, start: Floats | None = None, enough: float | None = None,
              tolerance: float = 1e-8, off_poles: bool = False) -> Outcome:  # fmt: skip
        """Minimise. SCIP stops as soon as its bound reaches `enough`."""
        from fuzzyopt.solvers.backends.scip_model import ScipModel, Undefined

        began = time.time()
        try:
            built = ScipModel(self._program, self._tape, p)
            if off_poles:
                built.keep_off_poles(self._program, self._tape, p, 10 * tolerance)
        except Undefined:
            return Outcome("infeasible", np.inf)
        model = built.model
        for pair in self._pairs:
            model.addConsSOS1([built.variables[i] for i in pair])
        options: dict[str, object] = {
            "limits/gap": _GAP,
            "numerics/feastol": tolerance,
            "constraints/nonlinear/assumeconvex": self._convex,
            "constraints/nonlinear/tightenlpfeastol": False,
            "propagating/obbt/dualfeastol": 1e-7,
            "nlp/disable": self._convex,  # the caller's IPOPT polishes the answer
        }
        options |= {} if enough is None else {"limits/dual": enough}
        if start is not None:
            guess = model.createSol()
            for variable, value in zip(built.variables, start, strict=True):
                guess[variable] = value
            for helper, term in built.helpers:
                guess[helper] = guess[term]
            model.addSol(guess)
        status = ""
        if self._small and not self._pairs:
            status = _optimise(model, options, min(began + seconds - time.time(), _LIGHT_SECONDS), light=True)
        if status in ("", "nodelimit", "error") or (status == "timelimit" and time.time() < began + 0.9 * seconds):
            status = _optimise(model, options, began + seconds - time.time())
        if status == "error":
            return Outcome("stopped", -np.inf)
        if status == "inforunbd":
            model.freeTransform()
            model.setObjective(0.0)
            status = _optimise(model, options, began + seconds - time.time())
            status = {"optimal": "unbounded", "infeasible": "infeasible"}.get(status, "stopped")
            return Outcome(status, np.inf if status == "infeasible" else -np.inf)
        if status in ("infeasible", "unbounded"):
            return Outcome(status, np.inf if status == "infeasible" else -np.inf)
        best = model.getBestSol() if model.getNSols() else None
        x = None if best is None else np.array([best[variable] for variable in built.variables])
        bound = model.getDualbound()
        return Outcome(
            "optimal" if status in ("optimal", "gaplimit") else "stopped", bound if bound > -1e19 else -np.inf, x
        )
