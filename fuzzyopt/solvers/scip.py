"""Global and mixed-integer solves by SCIP."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import Program
from fuzzyopt.program.tape import Tape

_GAP = 1e-7


@dataclass(frozen=True)
class Outcome:
    status: str  # "optimal", "infeasible", "unbounded" or "stopped"
    bound: float  # no feasible point has a smaller objective
    x: Floats | None = None


class Scip:
    def __init__(self, program: Program, convex: bool = False, pairs: Sequence[tuple[int, int]] = ()) -> None:
        """`convex` promises that relaxing the integers gives a convex program. One variable of each pair must be 0."""
        self._program, self._convex, self._pairs = program, convex, pairs
        self._tape = Tape([program.x, program.p], [program.objective, program.rows])

    def solve(self, p: Floats, seconds: float, start: Floats | None = None, enough: float | None = None,
              tolerance: float = 1e-8, off_poles: bool = False) -> Outcome:  # fmt: skip
        """Minimise. SCIP stops as soon as its bound reaches `enough`."""
        from fuzzyopt.solvers.scip_model import ScipModel, Undefined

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
            "limits/time": max(seconds - (time.time() - began), 0.01),
            "numerics/feastol": tolerance,
            "constraints/nonlinear/assumeconvex": self._convex,
            # Tightening makes the LP solver print warnings, past SCIP's own quiet setting.
            "constraints/nonlinear/tightenlpfeastol": False,
            "propagating/obbt/dualfeastol": 1e-7,
            "misc/catchctrlc": True,
        }
        if self._convex:
            options["nlp/disable"] = True  # the caller's IPOPT polishes the answer
        model.setParams(options | ({} if enough is None else {"limits/dual": enough}))
        if start is not None:
            guess = model.createSol()
            for variable, value in zip(built.variables, start, strict=True):
                guess[variable] = value
            for helper, term in built.helpers:
                guess[helper] = guess[term]
            model.addSol(guess)
        try:
            model.optimize()
        except Exception:  # pyscipopt raises the bare class when SCIP meets numerical trouble
            return Outcome("stopped", -np.inf)
        status = model.getStatus()
        if status == "userinterrupt":
            raise KeyboardInterrupt
        if status == "inforunbd":
            model.freeTransform()
            model.setObjective(0.0)
            model.optimize()
            status = {"optimal": "unbounded", "infeasible": "infeasible"}.get(model.getStatus(), "stopped")
            return Outcome(status, np.inf if status == "infeasible" else -np.inf)
        if status in ("infeasible", "unbounded"):
            return Outcome(status, np.inf if status == "infeasible" else -np.inf)
        best = model.getBestSol() if model.getNSols() else None
        x = None if best is None else np.array([best[variable] for variable in built.variables])
        bound = model.getDualbound()
        return Outcome(
            "optimal" if status in ("optimal", "gaplimit") else "stopped", bound if bound > -1e19 else -np.inf, x
        )
