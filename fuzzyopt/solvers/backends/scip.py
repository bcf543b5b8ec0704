"""Global and mixed-integer solves by SCIP. It is told nothing about the program that it could not check itself."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import Program
from fuzzyopt.program.tape import Tape
from fuzzyopt.solvers import clock, threads
from fuzzyopt.solvers.backends.quiet import muffled
from fuzzyopt.tolerances import FEASIBLE, HUGE, IMPROVED, PROOF

_LIGHT_VARIABLES, _LIGHT_NODES, _LIGHT_SECONDS = 600, 500, 3.0  # a small program first gets a run this light
_LEAST_SECONDS = 0.01  # of a run, in which SCIP can at least take in its starting solution
_WORTH_A_RUN = 0.1  # seconds left after the light run
_OBBT_TOLERANCE = 1e-7  # of the LPs that tighten bounds; the default asks more than SCIP's LP solver can give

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


class _Runs:
    """SCIP's runs on one model. They release the GIL, and leave signals to Python."""

    def __init__(self, model: Any) -> None:
        self.model, self._interrupted = model, False

    def interrupt(self) -> None:
        """SCIP forgets this as a run begins, and refuses it in some stages, so it has to be repeated."""
        self._interrupted = True
        with suppress(Exception):
            self.model.interruptSolve()

    def optimise(self, options: dict[str, object], deadline: float, way: str = "DEFAULT") -> str:
        """SCIP's status. `way` sets its cuts, heuristics and presolving. A run keeps the solutions of an earlier."""
        from pyscipopt import SCIP_PARAMSETTING

        if self._interrupted:
            return "userinterrupt"
        model = self.model
        try:
            model.freeTransform()
            for choose in (model.setSeparating, model.setHeuristics):
                choose(getattr(SCIP_PARAMSETTING, "FAST" if way == "OFF" else way))
            model.setPresolve(getattr(SCIP_PARAMSETTING, way))
            seconds = min(max(deadline - time.time(), _LEAST_SECONDS), HUGE)
            model.setParams(options | {"limits/time": seconds, "misc/catchctrlc": False})
            model.optimizeNogil()
        except Exception:  # pyscipopt raises the bare class when SCIP meets numerical trouble
            return "error"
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
            "propagating/obbt/dualfeastol": _OBBT_TOLERANCE,
            "nlp/disable": self._convex,
        }
        options |= {} if enough is None else {"limits/dual": (enough - built.constant) / built.unit}
        runs = _Runs(model)
        with muffled():
            return threads.interruptible(lambda: self._outcome(built, runs, options, deadline), runs.interrupt)

    def _outcome(self, built: Any, runs: _Runs, options: dict[str, object], deadline: float) -> Outcome:
        model, status = runs.model, self._status(runs, options, deadline)
        try:
            if status in ("infeasible", "unbounded", "error"):
                status = status if built.stands(status) else "error"
                return Outcome(status, np.inf if status == "infeasible" else -np.inf)
            best, bound = model.getBestSol() if model.getNSols() else None, model.getDualbound()
            x = None if best is None else np.array([best[variable] for variable in built.variables])
            bound = bound * built.unit + built.constant if bound > -HUGE / 10 and built.stands(status) else -np.inf
            return Outcome(status, bound, x, built.constant)
        finally:
            with suppress(Exception):
                model.freeTransform()  # its derivatives' memory belongs to this thread

    def _status(self, runs: _Runs, options: dict[str, object], deadline: float) -> Status:
        status = "nodelimit"
        if self._small and options["limits/nodes"] == -1:
            # On a small problem the default cuts and heuristics take far longer than the branching that they save.
            light = options | {"limits/nodes": _LIGHT_NODES}
            status = runs.optimise(light, min(deadline, time.time() + _LIGHT_SECONDS), "FAST")
        if status in ("nodelimit", "error") or (status == "timelimit" and time.time() < deadline - _WORTH_A_RUN):
            status = runs.optimise(options, deadline)
        if status in ("infeasible", "unbounded", "inforunbd", "error"):
            # These are most often wrong because of presolving, so they stand only if a run without it agrees.
            status = runs.optimise(options, deadline, "OFF")
        if status == "inforunbd":
            runs.model.freeTransform()
            runs.model.setObjective(0.0)
            status = runs.optimise(options | {"limits/dual": HUGE}, deadline, "OFF")
            return "unbounded" if status == "optimal" else "infeasible" if status == "infeasible" else "error"
        return _STATUSES.get(status, "error")
