"""A vendor makes a batch and sends it to one buyer in m shipments of Q units. They minimise their joint yearly cost.

M. F. Yang, "Optimal Strategy for the Integrated Vendor-buyer Inventory Model with Fuzzy Annual Demand and Fuzzy
Adjustable Production Rate", Journal of Applied Sciences.

    J(Q, m) = (D/Q)(A + S/m) + (Q r/2)[(m(1 − ρ) − 1 + 2ρ) Cv + Cp] + r Cp k σ √L,      ρ = D/P = 1/θ       (1)

    Q  order_quantity     D  demand              A   order_cost         r  carrying_rate     L  lead_time
    m  shipments          P  production_rate     S   setup_cost         k  safety_factor
                          θ  production_ratio    Cp  purchase_cost      σ  demand_sd
                                                 Cv  production_cost

The paper prints θ where ρ belongs, which makes the holding cost negative. Its own table uses ρ.
"""

import math
from typing import Any, Self

import pyomo.environ as pyo
from pydantic import model_validator

import fuzzyopt as fo
from fuzzyopt.models import lots
from fuzzyopt.models.domain import MARGIN, Count, NonNegative, Positive, flag_signs, highest
from fuzzyopt.models.lots import without_limits as without_limits

STARTER = """\
model = "vendor_buyer"

# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = [1300, 1500, 1800]         # units per year
production_ratio = [1.5, 2, 3]      # production rate over demand; or give production_rate, in units per year
order_cost = 25                     # the buyer's, per shipment
setup_cost = 400                    # the vendor's, per batch
purchase_cost = 25                  # per unit, to the buyer
production_cost = 20                # per unit, to the vendor
carrying_rate = 0.2                 # per year, as a fraction of the stock's value
lead_time = 8                       # weeks
demand_sd = 7                       # standard deviation of one week's demand
safety_factor = 2.33
# shipments = 6                     # per batch; optimised if left out
# moq = 150                         # the smallest shipment
# storage_capacity = 200            # the largest shipment
"""


class Data(fo.Schema):
    demand: Positive
    production_ratio: Positive | None = None
    production_rate: Positive | None = None
    order_cost: Positive
    setup_cost: NonNegative
    lead_time: NonNegative
    purchase_cost: Positive
    production_cost: Positive
    carrying_rate: Positive
    safety_factor: NonNegative
    demand_sd: NonNegative
    shipments: Count | None = None
    moq: NonNegative | None = None
    storage_capacity: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.production_ratio is None) == (self.production_rate is None):
            raise ValueError("Give exactly one of production_ratio and production_rate")
        if self.production_rate is not None:
            lots.check_production(self)
        elif highest(self.production_ratio) < 1 + MARGIN:
            raise ValueError(f"production_ratio ({self.production_ratio!r}) must be above 1, to outpace demand")
        lots.check_lot_limits(self)
        return self


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name="vendor_buyer")
    D = m.demand = fo.FuzzyParam(initialize=data.demand)
    if data.production_rate is None:
        theta = m.production_ratio = fo.FuzzyParam(initialize=data.production_ratio)
    else:
        m.production_rate = fo.FuzzyParam(initialize=data.production_rate)
        theta = m.production_rate / D
    A = m.order_cost = fo.FuzzyParam(initialize=data.order_cost)
    S = m.setup_cost = fo.FuzzyParam(initialize=data.setup_cost)
    L = m.lead_time = fo.FuzzyParam(initialize=data.lead_time)
    Cp = m.purchase_cost = fo.FuzzyParam(initialize=data.purchase_cost)
    Cv = m.production_cost = fo.FuzzyParam(initialize=data.production_cost)
    r = m.carrying_rate = fo.FuzzyParam(initialize=data.carrying_rate)
    k = m.safety_factor = fo.FuzzyParam(initialize=data.safety_factor)
    sigma = m.demand_sd = fo.FuzzyParam(initialize=data.demand_sd)

    Q = m.order_quantity = pyo.Var(bounds=(0, None), initialize=highest(data.demand) / 12)
    n = m.shipments = lots.count_variable(data.shipments)

    rho = 1 / theta
    ordering = D / Q * (A + S / n)
    holding = Q * r / 2 * ((n * (1 - rho) - 1 + 2 * rho) * Cv + Cp)
    safety_stock = r * Cp * k * sigma * pyo.sqrt(L)
    m.cost = pyo.Objective(expr=ordering + holding + safety_stock)

    m.production_above_demand = pyo.Constraint(expr=theta >= 1 + MARGIN)
    lots.add_lot_limits(m, data, Q)
    flag_signs(m, data)
    return m


def closed_form(data: Data) -> dict[str, float]:
    """The optimum for crisp data: the bracket (10) for m, and equation (4) for Q."""
    D, A, S, r = data.demand, data.order_cost, data.setup_cost, data.carrying_rate
    Cp, Cv = data.purchase_cost, data.production_cost
    theta: Any = data.production_ratio if data.production_rate is None else data.production_rate / D
    rho = 1 / theta

    n = data.shipments or lots.best_count(S * (Cp - (1 - 2 * rho) * Cv) / (A * Cv * (1 - rho)))
    holding = r * ((n * (1 - rho) - 1 + 2 * rho) * Cv + Cp)
    Q = math.sqrt(2 * D * (A + S / n) / holding)
    lots.refuse_binding_limits(data, Q)
    safety_stock = r * Cp * data.safety_factor * data.demand_sd * math.sqrt(data.lead_time)
    return {"cost": Q * holding + safety_stock, "order_quantity": Q, "shipments": n}
