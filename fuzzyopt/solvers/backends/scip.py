"""Global and mixed-integer solves by SCIP. It is told nothing about the program that it could not check itself."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import Program
from fuzzyopt.program.tape import Tape
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.backends.quiet import muffled
from fuzzyopt.tolerances import FEASIBLE, HUGE, IMPROVED, PROOF

_LIGHT_VARIABLES, _LIGHT_NODES, _LIGHT_SECONDS = 600, 500, 3.0

Status = Literal["optimal", "infeasible", "unbounded", "time", "limit", "error"]
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("optimal", "gaplimit"), "optimal"),
    **dict.fromkeys(("nodelimit", "totalnodelimit", "stallnodelimit", "duallimit", "memlimit"), "limit"),
    "timelimit": "time",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
}


@dataclass(frozen=True)
class Outcome:
    status: Status
    bound: float  # no feasible point has a smaller objective
    x: Floats | None = None
    constant: float = 0.0  # the part of the objective that no variable changes

    def slack(self, value: float) -> float:
        """How far the bound may be from a value that it proves. A large constant does not widen this."""
        return PROOF * min(abs(value), abs(value - self.constant)) + 10 * FEASIBLE + 1e-15 * abs(self.constant)

    def proves(self, value: float) -> bool:
        """Whether a feasible point's value is the least. A bound that it beats is void."""
        return bool(abs(value - self.bound) <= self.slack(value))


def _optimise(model: Any, options: dict[str, object], deadline: float, way: str = "DEFAULT") -> str:
    """SCIP's status. `way` sets its cuts, heuristics and presolving. A later run keeps the solutions of an earlier."""
    from pyscipopt import SCIP_PARAMSETTING

    try:
        model.freeTransform()
        for choose in (model.setSeparating, model.setHeuristics):
            choose(getattr(SCIP_PARAMSETTING, "FAST" if way == "OFF" else way))
        model.setPresolve(getattr(SCIP_PARAMSETTING, way))
        # SCIP drops a Ctrl-C that it catches just as it finishes, so a short run leaves that to Python.
        seconds = min(max(deadline - time.time(), 0.01), HUGE)
        model.setParams(options | {"limits/time": seconds, "misc/catchctrlc": seconds > _LIGHT_SECONDS})
        with muffled():
            model.optimize()
    except Exception:  # pyscipopt raises the bare class when SCIP meets numerical trouble
        return "error"
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    return str(model.getStatus())


class Scip:
    def __init__(self, program: Program, convex: bool = False, pairs: Sequence[tuple[int, int]] = ()) -> None:
        """With a `convex` relaxation, SCIP's own local solves are spared. One variable of each pair must be 0."""
        self._program, self._convex, self._pairs = program, convex, pairs
        self._small = program.integer.any() and len(program.start) <= _LIGHT_VARIABLES and not pairs
        self._tape = Tape([program.x, program.p], [program.objective, program.rows])

    def solve(self, p: Floats, seconds: float, start: Floats | None = None, enough: float | None = None,
              tolerance: float = 10 * FEASIBLE, off_poles: bool = False, nodes: int = -1,
              lenient: bool = False, patience: float = 0.0) -> Outcome:  # fmt: skip
        """Minimise. SCIP stops as soon as its bound reaches `enough`, or after some `nodes`.

        Until it has a solution, it may go on for `patience` seconds in place of `seconds`.
        """
        from fuzzyopt.solvers.backends.scip_model import ScipModel, Undefined, Unsupported

        clock.tick()
        deadline = time.time() + min(max(seconds, patience), clock.seconds_left())
        try:
            built = ScipModel(self._program, self._tape, p, lenient)
            if off_poles:
                built.keep_off_poles(self._program, self._tape, p, 10 * tolerance)
        except Undefined:
            return Outcome("infeasible", np.inf)
        except Unsupported:
            raise
        except Exception:  # SCIP refuses a coefficient that it takes for infinite
            return Outcome("error", -np.inf)
        model, size = built.model, built.unit
        for pair in self._pairs:
            model.addConsSOS1([built.variables[i] for i in pair])
        if start is not None:
            value = built.suggest(start)
            size = min(abs(value), abs(value + built.constant))
        options: dict[str, object] = {
            "limits/absgap": IMPROVED * size / built.unit if np.isfinite(size) else 0.0,
            "limits/nodes": nodes,
            "limits/softtime": seconds if patience > seconds else -1,
            "numerics/feastol": tolerance,
            "constraints/nonlinear/tightenlpfeastol": False,
            "propagating/obbt/dualfeastol": 1e-7,
            "nlp/disable": self._convex,
        }
        options |= {} if enough is None else {"limits/dual": (enough - built.constant) / built.unit}
        status = self._status(model, options, deadline, nodes < 0)
        if status in ("infeasible", "unbounded", "error"):
            return Outcome(status, np.inf if status == "infeasible" else -np.inf)
        best, bound = model.getBestSol() if model.getNSols() else None, model.getDualbound()
        x = None if best is None else np.array([best[variable] for variable in built.variables])
        return Outcome(
            status, bound * built.unit + built.constant if bound > -HUGE / 10 else -np.inf, x, built.constant
        )

    def _status(self, model: Any, options: dict[str, object], deadline: float, whole: bool) -> Status:
        status = "nodelimit"
        if self._small and whole:
            # On a small problem the default cuts and heuristics take far longer than the branching that they save.
            light = options | {"limits/nodes": _LIGHT_NODES}
            status = _optimise(model, light, min(deadline, time.time() + _LIGHT_SECONDS), "FAST")
        if status in ("nodelimit", "error") or (status == "timelimit" and time.time() < deadline - 0.1):
            status = _optimise(model, options, deadline)
        if status in ("infeasible", "unbounded", "inforunbd", "error"):
            # These are most often wrong because of presolving, so they stand only if a run without it agrees.
            status = _optimise(model, options, deadline, "OFF")
        if status == "inforunbd":
            model.freeTransform()
            model.setObjective(0.0)
            status = _optimise(model, options | {"limits/dual": HUGE}, deadline, "OFF")
            return "unbounded" if status == "optimal" else "infeasible" if status == "infeasible" else "error"
        return _STATUSES.get(status, "error")
