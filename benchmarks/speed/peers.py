"""Hand-written loops over the split. Each is told the corner of every end, and solves for the rates there."""

import shutil
from collections.abc import Callable

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pyscipopt

from benchmarks.speed.split import Split
from fuzzyopt.arrays import Floats

Solve = Callable[[Floats], Floats]
"""From the rates to the cost, and then the shares."""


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


def casadi_loop(split: Split, tolerance: float = 1e-8) -> Solve:
    """Peer B: CasADi's IPOPT, built once, and warm-started from the last primal and dual solution."""
    size, demand = len(split.rates), split.demand
    x, t = ca.SX.sym("x", size), ca.SX.sym("t", size)
    rows = ca.vertcat(ca.sum1(x), ca.sum1(x[np.flatnonzero(split.group).tolist()]))
    options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "mumps_pivot_order": 6, "mu_init": 1e-6}
    options |= {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-9, "warm_start_mult_bound_push": 1e-9}
    options["tol"] = tolerance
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


def optimum(model: pyscipopt.Model) -> float:
    """To the gap at which fuzzyopt calls an end proved."""
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "numerics/feastol": 1e-7, "constraints/nonlinear/tightenlpfeastol": False})
    model.optimize()
    if model.getStatus() not in ("optimal", "gaplimit"):
        raise RuntimeError(model.getStatus())
    return float(model.getObjVal())


def scip_cost(split: Split, rates: Floats) -> float:
    """The least cost with MOQs. A queue's cost is written as 1/idle − 1, which SCIP can see to be convex."""
    m, terms = pyscipopt.Model(), split.terms
    orders, costs = [], []
    for rate, most, moq, fixed in zip(rates, split.capacity, terms["moq"], terms["fixed_cost"], strict=True):
        x, used, idle, queue = m.addVar(), m.addVar(vtype="B"), m.addVar(lb=1e-3, ub=1), m.addVar()
        m.addCons(x <= min(rate, most) * used)
        m.addCons(x >= moq * used)
        m.addCons(idle == 1 - x / rate)
        m.addCons(queue >= idle**-1 - 1)
        orders.append(x)
        costs.append(queue + fixed * used)
    m.addCons(pyscipopt.quicksum(orders) == split.demand)
    m.addCons(pyscipopt.quicksum(orders[k] for k in np.flatnonzero(split.group)) <= split.group_limit * split.demand)
    m.setObjective(pyscipopt.quicksum(costs))
    return optimum(m)
