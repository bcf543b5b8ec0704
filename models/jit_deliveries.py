"""A vendor sends each production run to a just-in-time buyer in K deliveries of q units.

W. Ritha et al., Journal of Computing Technologies, 2012.

    TUC(q, K) = (Av + A) D/(qK) + Ct D/q + (q/2)[hv (K(1 − D/P) + 1) + h]  =  F/q + H q/2             (1)

    q  order_quantity     D  demand             Av  setup_cost     hv  vendor_holding_cost     Ct  transport_cost
    K  deliveries         P  production_rate    A   order_cost     h   buyer_holding_cost

The paper promises lost sales while the machine is unavailable, but gives only the case without them. The renewal-reward
form here is fuzzyopt's own. The machine has the slack T = qK(1/D − 1/P), and is late by E = E[(t − T)⁺] on average:

    TUC = (TUC(q, K)·qK/D + s D E) / (qK/D + E)              s  lost_sale_cost      b  unavailable_time

    t uniform on [0, b]:  E = ((b − T)⁺)² / (2b)             t exponential with mean b:  E = b exp(−T/b)
"""

import math
from typing import Any, Literal, Self

import pyomo.environ as pyo
from pydantic import model_validator

import fuzzyopt as fo
from fuzzyopt.models import jit_vertices, lots
from fuzzyopt.models.domain import MARGIN, Count, NonNegative, Positive, flag_signs, highest
from fuzzyopt.models.lots import without_limits as without_limits

STARTER = """\
model = "jit_deliveries"

# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = [4200, 4500, 5100, 5400]   # units per year
production_rate = 19200             # units per year
setup_cost = [400, 500, 700, 800]   # the vendor's, per production run
order_cost = 25                     # the buyer's, per production run
transport_cost = 50                 # per delivery
vendor_holding_cost = 6             # per unit per year
buyer_holding_cost = 7
# deliveries = 6                    # per production run; optimised if left out
# moq = 200                         # the smallest delivery
# storage_capacity = 250            # the largest delivery

# For lost sales while the machine is unavailable, give all three:
# unavailability = "uniform"        # or "exponential"
# unavailable_time = 0.3            # years: the longest time if uniform, the mean if exponential
# lost_sale_cost = 10               # per unit

# The paper's own vertex arithmetic, in place of scenarios:
# method = "function_principle"     # or "fuzzy_quantity", or "per_vertex"
"""


class Data(fo.Schema):
    demand: Positive
    production_rate: Positive
    setup_cost: NonNegative
    order_cost: NonNegative
    transport_cost: Positive
    vendor_holding_cost: Positive
    buyer_holding_cost: NonNegative
    deliveries: Count | None = None
    moq: NonNegative | None = None
    storage_capacity: Positive | None = None
    unavailability: Literal["uniform", "exponential"] | None = None
    unavailable_time: Positive | None = None
    lost_sale_cost: NonNegative | None = None
    method: Literal["scenarios", "function_principle", "fuzzy_quantity", "per_vertex"] = "scenarios"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lots.check_production(self)
        lots.check_lot_limits(self)
        missing = [
            key for key in ("unavailability", "unavailable_time", "lost_sale_cost") if getattr(self, key) is None
        ]
        if len(missing) in (1, 2):
            raise ValueError(f"Lost sales also need {' and '.join(missing)}")
        if self.method != "scenarios":
            jit_vertices.check(self)
        return self


def coefficients(p: Any, K: Any) -> tuple[Any, Any]:
    """F and H, from the model's Params or from crisp data."""
    F = (p.setup_cost + p.order_cost) * p.demand / K + p.transport_cost * p.demand
    H = p.vendor_holding_cost * (K * (1 - p.demand / p.production_rate) + 1) + p.buyer_holding_cost
    return F, H


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name="jit_deliveries")
    K = m.deliveries = lots.count_variable(data.deliveries)
    if data.method != "scenarios":
        jit_vertices.add_program(m, data, [coefficients(vertex, K) for vertex in jit_vertices.vertices(data)])
        return m

    D = m.demand = fo.FuzzyParam(initialize=data.demand)
    P = m.production_rate = fo.FuzzyParam(initialize=data.production_rate)
    m.setup_cost = fo.FuzzyParam(initialize=data.setup_cost)
    m.order_cost = fo.FuzzyParam(initialize=data.order_cost)
    m.transport_cost = fo.FuzzyParam(initialize=data.transport_cost)
    m.vendor_holding_cost = fo.FuzzyParam(initialize=data.vendor_holding_cost)
    m.buyer_holding_cost = fo.FuzzyParam(initialize=data.buyer_holding_cost)
    q = m.order_quantity = pyo.Var(bounds=(0, None), initialize=highest(data.demand) / 24)

    F, H = coefficients(m, K)
    cost = F / q + H * q / 2
    if data.unavailability is not None:
        b = m.unavailable_time = fo.FuzzyParam(initialize=data.unavailable_time)
        s = m.lost_sale_cost = fo.FuzzyParam(initialize=data.lost_sale_cost)
        cycle, T = q * K / D, q * K * (1 / D - 1 / P)
        E = ((b - T + abs(b - T)) / 2) ** 2 / (2 * b) if data.unavailability == "uniform" else b * pyo.exp(-T / b)
        cost = (cost * cycle + s * D * E) / (cycle + E)
    m.cost = pyo.Objective(expr=cost)

    m.production_above_demand = pyo.Constraint(expr=P / D >= 1 + MARGIN)
    lots.add_lot_limits(m, data, q)
    flag_signs(m, data)
    return m


def closed_form(data: Data) -> dict[str, Any]:
    """The optimum q = √(2F/H) for crisp data, or the paper's answer for its vertex arithmetic."""
    if data.method != "scenarios":
        return jit_vertices.closed_form(data, coefficients)
    D, P, hv = data.demand, data.production_rate, data.vendor_holding_cost
    per_run, per_unit = data.setup_cost + data.order_cost, hv + data.buyer_holding_cost
    K = data.deliveries or lots.best_count(per_run * per_unit / (data.transport_cost * hv * (1 - D / P)))
    F, H = coefficients(data, K)
    q = math.sqrt(2 * F / H)
    lots.refuse_binding_limits(data, q)
    if data.unavailability is not None:
        # This q stays best if it loses no sale, and a lost sale costs no less than one that is served.
        never_late = data.unavailability == "uniform" and q * K * (1 / D - 1 / P) >= data.unavailable_time
        if not never_late or data.lost_sale_cost * D < q * H:
            raise fo.ModelError("Where sales may be lost, the cost has no closed-form optimum.")
    return {"cost": q * H, "order_quantity": q, "deliveries": K}
