"""One scenario by IPOPT, through cyipopt, with exact sparse derivatives from CasADi."""

from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.errors import SolverError
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.structure import entries
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, Solutions
from fuzzyopt.tolerances import BROKEN, FEASIBLE, SMALL

_OPTIONS: dict[str, Any] = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",  # an ipopt.opt in the working directory must not change results
    "bound_relax_factor": 0.0,  # the default lets an iterate step past a pole at a bound
    "tol": 1e-10,
    "compl_inf_tol": 1e-13,  # x is off by about the root of this where a bound is only just active
    "constr_viol_tol": 1e-9,
    "acceptable_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 6,
    "bound_push": 1e-6,  # a start near a bound is often near the optimum too
    "bound_frac": 1e-6,
    "mu_min": 1e-15,
    "max_iter": 400,
    "diverging_iterates_tol": 1e18,
    "check_derivatives_for_naninf": "yes",  # MUMPS can crash on them
    "mumps_pivot_order": 6,  # QAMD sets dense rows aside, where the default order takes quadratic time
}
_LOCALLY_INFEASIBLE = 2
_MOST_RAISED = 1e6  # the factor on a flat objective. More would drown the rows
_INSIDE = 10 * FEASIBLE  # by how much of its terms a row may be broken at the last point: `acceptable_constr_viol_tol`
_MOST_DENSE = 4_000_000  # cells of a Jacobian whose rank is taken


class _Callbacks:
    """What cyipopt calls. IPOPT asks for several things at each point, so they are computed together."""

    def __init__(self, nlp: Nlp) -> None:
        weight, self._products = ca.SX.sym("weight"), nlp.products
        if nlp.products:
            hessian = ca.tril(nlp.products.entries)
        elif nlp.linear_rows.all():
            hessian = weight * ca.tril(nlp.hessian)
        else:
            hessian = ca.tril(ca.hessian(weight * nlp.f + ca.dot(nlp.lam, nlp.g), nlp.x)[0])
        self._first = Batched([nlp.x, nlp.q], [nlp.f, nlp.g, nlp.gradient, nlp.jacobian])
        if not nlp.products:
            self._second = Batched([nlp.x, nlp.q, nlp.lam, weight], [hessian])
        self._patterns = entries(nlp.jacobian), entries(hessian)
        self.move_to(np.zeros(0))

    def move_to(self, q: Floats) -> None:
        self._q, self._key = q, b""

    def _at(self, x: Floats) -> list[Floats]:
        if x.tobytes() != self._key:
            self._key, self._values = x.tobytes(), self._first.one(x, self._q)
        return self._values

    def objective(self, x: Floats) -> float:
        return float(self._at(x)[0][0])

    def constraints(self, x: Floats) -> Floats:
        return self._at(x)[1]

    def gradient(self, x: Floats) -> Floats:
        return self._at(x)[2]

    def jacobian(self, x: Floats) -> Floats:
        return self._at(x)[3]

    def hessian(self, x: Floats, multipliers: Floats, weight: float) -> Floats:
        if self._products:
            return self._products(x[None], self._q[None], multipliers[None], weight)[0, self._products.lower]
        return self._second.one(x, self._q, multipliers, np.array([weight]))[0]

    def intermediate(self, *_: Any) -> bool:
        return clock.seconds_left() > 0

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._patterns[0]

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._patterns[1]


class Ipopt:
    def __init__(self, nlp: Nlp) -> None:
        try:
            import cyipopt
        except ImportError as error:
            raise SolverError(f"cyipopt cannot be loaded ({error}). Install cyipopt-wheels, or cyipopt.") from None
        self._nlp, self._problem, self._callbacks = nlp, cyipopt.Problem, _Callbacks(nlp)

    def solve(self, q: Floats, lb: Floats, ub: Floats, x0: Floats, careful: bool = False) -> Solutions:
        """Where IPOPT stops, for the caller to check. Its status is read only for a claim of infeasibility.

        `careful` uses the slower monotone barrier, which fails in other places, and drops dependent equalities.
        """
        nlp, calls, found = self._nlp, self._callbacks, self._nlp.blank(1)
        calls.move_to(q)
        low, high = nlp.low.copy(), nlp.high.copy()
        if careful or (low == high).sum() > (lb < ub).sum():
            dependent = self._dependent(x0, lb < ub)
            low[dependent], high[dependent] = -np.inf, np.inf
        problem = self._problem(nlp.n, nlp.m, calls, lb, ub, low, high)
        # IPOPT scales a steep objective down, but not a flat one up.
        steepness = np.abs(calls.gradient(x0)[lb < ub]).max(initial=0)
        scale = float(np.clip(1 / steepness, 1, _MOST_RAISED)) if steepness > 0 else 1.0
        chosen = {"mu_strategy": "monotone" if careful else "adaptive", "obj_scaling_factor": scale}
        for name, value in (_OPTIONS | chosen).items():
            problem.add_option(name, value)
        x, info = problem.solve(x0)
        problem.close()
        clock.tick()
        status, g = info["status"], calls.constraints(x)
        rows, columns = calls.jacobianstructure()
        size = 1 + np.bincount(rows, np.abs(calls.jacobian(x) * x[columns]), minlength=nlp.m)
        feasible = bool((np.maximum(g - nlp.high, nlp.low - g) <= _INSIDE * size).all())
        found.x[0, nlp.free] = x
        if status == _LOCALLY_INFEASIBLE:
            found.status[0] = INFEASIBLE
        elif feasible:
            lam, force = info["mult_g"], np.abs(calls.gradient(x)).max() + FEASIBLE
            reach = SMALL + np.abs(x)
            at_low, at_high = (
                z / force > room / reach for z, room in ((info["mult_x_L"], x - lb), (info["mult_x_U"], ub - x))
            )
            found.status[0], found.multipliers[0] = SOLVED, lam
            found.side[0, nlp.free] = np.where(at_low | (lb == ub), -1, at_high)
            room = np.where(lam > 0, nlp.high - g, g - nlp.low)
            found.row_side[0] = np.where(nlp.low == nlp.high, 1, np.sign(lam) * (room < BROKEN * size))
        return found

    def _dependent(self, x: Floats, moving: Flags) -> Ints:
        """The equalities whose gradients at x follow from those of the others."""
        from scipy.linalg import qr

        nlp, equal = self._nlp, np.flatnonzero(self._nlp.low == self._nlp.high)
        if not len(equal) or not moving.any() or nlp.m * nlp.n > _MOST_DENSE:
            return equal[:0]
        matrix = np.zeros((nlp.m, nlp.n))
        matrix[self._callbacks.jacobianstructure()] = np.nan_to_num(self._callbacks.jacobian(x), posinf=0, neginf=0)
        matrix = matrix[np.ix_(equal, moving)]
        lengths = np.linalg.norm(matrix, axis=1)
        triangle, order = qr(matrix.T / np.where(lengths > 0, lengths, 1), mode="r", pivoting=True)
        return np.asarray(equal[order[(np.abs(np.diag(triangle)) > FEASIBLE).sum() :]])
