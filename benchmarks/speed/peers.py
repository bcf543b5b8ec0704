"""Two hand-written loops. Each is told the corner of every end, and returns (cost, shares) for the rates there."""

import shutil
from collections.abc import Callable

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from benchmarks.speed.split import Split
from fuzzyopt.arrays import Floats

Solve = Callable[[Floats], Floats]


def solver_process() -> str:
    if shutil.which("ipopt"):
        return "ipopt"
    import pyomo_pounce  # noqa: F401  (importing it registers the solver)

    return "pounce"


def pyomo_loop(split: Split) -> Solve:
    """Peer A: set mutable Params and call a solver process, which starts from the last solution."""
    m, demand = pyo.ConcreteModel(), split.demand
    m.suppliers = pyo.RangeSet(0, len(split.rates) - 1)
    m.rate = pyo.Param(m.suppliers, mutable=True, initialize=1.0)
    start = 0.5 * np.minimum(split.rates[:, 0], split.capacity) / demand
    m.share = pyo.Var(m.suppliers, bounds=(0, None), initialize=dict(enumerate(start)))
    m.whole = pyo.Constraint(expr=pyo.quicksum(m.share.values()) == 1)
    m.group = pyo.Constraint(expr=pyo.quicksum(m.share[k] for k in np.flatnonzero(split.group)) <= split.group_limit)
    m.cost = pyo.Objective(expr=sum(x * demand / (m.rate[k] - x * demand) for k, x in m.share.items()))
    solver = pyo.SolverFactory(solver_process())
    solver.options["bound_relax_factor"] = 0

    def solve(rates: Floats) -> Floats:
        for k, (rate, most) in enumerate(zip(rates.tolist(), split.capacity.tolist(), strict=True)):
            m.rate[k] = rate
            m.share[k].setub(min(rate, most) / demand)
        pyo.assert_optimal_termination(solver.solve(m))
        return np.array([pyo.value(m.cost), *(x.value for x in m.share.values())])

    return solve


def casadi_loop(split: Split) -> Solve:
    """Peer B: CasADi's IPOPT, built once, and warm-started from the last primal and dual solution."""
    size, demand = len(split.rates), split.demand
    x, t = ca.SX.sym("x", size), ca.SX.sym("t", size)
    rows = ca.vertcat(ca.sum1(x), ca.sum1(x[np.flatnonzero(split.group).tolist()]))
    options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "mumps_pivot_order": 6, "mu_init": 1e-6}
    options |= {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-9, "warm_start_mult_bound_push": 1e-9}
    problem = {"x": x, "p": t, "f": ca.sum1(x * demand / (t - x * demand)), "g": rows}
    solver = ca.nlpsol("split", "ipopt", problem, {"ipopt": options, "print_time": False, "calc_lam_p": False})
    start = {"x0": 0.5 * np.minimum(split.rates[:, 0], split.capacity) / demand}

    def solve(rates: Floats) -> Floats:
        most = np.minimum(rates, split.capacity) / demand
        found = solver(p=rates, lbx=0, ubx=most, lbg=[1, 0], ubg=[1, split.group_limit], **start)
        if not solver.stats()["success"]:
            raise RuntimeError(solver.stats()["return_status"])
        start.update(x0=found["x"], lam_x0=found["lam_x"], lam_g0=found["lam_g"])
        return np.append(float(found["f"]), found["x"].full())

    return solve
