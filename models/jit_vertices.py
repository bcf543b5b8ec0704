"""The vertex arithmetic of Ritha et al. (2012), for `jit_deliveries`.

By Chen's function principle the cost is a trapezoid. Its i-th vertex takes the i-th vertex of every parameter but P,
which takes vertex 5 − i. The objective is its graded mean, with the weights w = (1, 2, 2, 1)/6.

    function_principle    min Σ w_i (F_i / q + H_i q / 2)
    fuzzy_quantity        min Σ w_i (F_i / q_{5−i} + H_i q_i / 2)      s.t.  q_1 ≤ q_2 ≤ q_3 ≤ q_4
    per_vertex            min Σ w_i (F_i / q_i + H_i q_i / 2),         which gives the quantities that the paper prints

These are crisp programs: the fuzziness is spent when they are built.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.models import lots
from fuzzyopt.models.domain import highest, lowest

WEIGHTS = np.array([1, 2, 2, 1]) / 6
VERTICES = (1, 2, 3, 4)
_KEYS = ("demand", "production_rate", "setup_cost", "order_cost", "transport_cost", "vendor_holding_cost",
         "buyer_holding_cost")  # fmt: skip


def check(data: Any) -> None:
    """Every vertex enters the cost, so every vertex must lie in the domain."""
    with_method = f"With method = '{data.method}',"
    if data.unavailability is not None:
        raise ValueError(f"{with_method} there are no lost sales. Leave out method, or unavailability")
    for key in _KEYS:
        value = getattr(data, key)
        if isinstance(value, fo.FuzzyNumber) and not isinstance(value, fo.Trapezoidal):
            raise ValueError(f"{with_method} {key} must be a trapezoid, a triangle, an interval or crisp")
        if lowest(value) < 0 or (lowest(value) == 0 and key in ("demand", "transport_cost", "vendor_holding_cost")):
            raise ValueError(f"{with_method} {key} must be above 0 at every vertex")
    if lowest(data.production_rate) <= highest(data.demand):
        raise ValueError(f"{with_method} production_rate must be above demand at every vertex")


def vertices(data: Any) -> list[SimpleNamespace]:
    """The four crisp sets of data behind the cost's vertices."""
    corners = {key: getattr(getattr(data, key), "vertices", (getattr(data, key),) * 4) for key in _KEYS}
    corners["production_rate"] = corners["production_rate"][::-1]
    return [SimpleNamespace(**{key: values[i] for key, values in corners.items()}) for i in range(4)]


def add_program(m: Any, data: Any, coefficients: list[tuple[Any, Any]]) -> None:
    """Add the order quantity, the cost's vertices and their graded mean, given (F, H) at each vertex."""
    start = highest(data.demand) / 24
    if data.method == "function_principle":
        m.order_quantity = pyo.Var(bounds=(0, None), initialize=start)
        q = dict.fromkeys(VERTICES, m.order_quantity)
    else:
        q = m.order_quantity = pyo.Var(VERTICES, bounds=(0, None), initialize=start)
    if data.method == "fuzzy_quantity":
        m.ordered = pyo.Constraint(VERTICES[:-1], rule=lambda m, i: q[i] <= q[i + 1])

    def vertex_cost(m: Any, i: int) -> Any:
        F, H = coefficients[i - 1]
        return F / q[5 - i if data.method == "fuzzy_quantity" else i] + H * q[i] / 2

    m.vertex_cost = pyo.Expression(VERTICES, rule=vertex_cost)
    m.cost = pyo.Objective(expr=sum(w * m.vertex_cost[i] for i, w in zip(VERTICES, WEIGHTS.tolist(), strict=True)))
    lots.add_lot_limits(m, data, m.order_quantity)


def multipliers(F: Any, H: Any) -> Any:
    """The KKT multipliers of q_i ≤ q_{i+1} where all four quantities are equal, from stationarity in q_1 to q_3."""
    squared = 2 * (WEIGHTS @ F) / (WEIGHTS @ H)
    return np.cumsum(WEIGHTS * (F[::-1] / squared - H / 2))[:-1]


def closed_form(data: Any, coefficients: Callable[[Any, int], tuple[float, float]]) -> dict[str, Any]:
    """q = √(2 Σ w F / Σ w H), or √(2 F_i / H_i) for each vertex alone."""
    K = data.deliveries or _best_deliveries(data)
    F, H = np.array([coefficients(vertex, K) for vertex in vertices(data)]).T
    q = np.sqrt(2 * F / H) if data.method == "per_vertex" else np.full(4, np.sqrt(2 * (WEIGHTS @ F) / (WEIGHTS @ H)))
    if data.method == "fuzzy_quantity" and multipliers(F, H).min() < -1e-12 * H.max():
        raise fo.ModelError("A KKT multiplier is negative, so the four quantities do not collapse as the paper argues.")
    for lot in q:
        lots.refuse_binding_limits(data, lot)
    costs = F / q + H * q / 2
    return {
        "cost": float(WEIGHTS @ costs),
        "deliveries": K,
        "order_quantity": q[0] if data.method == "function_principle" else dict(zip(VERTICES, q, strict=True)),
        "vertex_cost": dict(zip(VERTICES, costs, strict=True)),
    }


def _best_deliveries(data: Any) -> int:
    """With one quantity the squared cost is 2 (a/K + b)(cK + d), which is least where K + ad/(bcK) is."""
    if data.method != "function_principle":
        raise fo.ModelError(f"With method = '{data.method}', the closed form needs a fixed number of deliveries.")
    a, b, c, d = WEIGHTS @ [
        (
            (v.setup_cost + v.order_cost) * v.demand,
            v.transport_cost * v.demand,
            v.vendor_holding_cost * (1 - v.demand / v.production_rate),
            v.vendor_holding_cost + v.buyer_holding_cost,
        )
        for v in vertices(data)
    ]
    return int(lots.best_count(a * d / (b * c)))
