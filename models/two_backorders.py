"""A buyer orders every T years and is out of stock for Ts of them. The vendor produces once in K of those cycles.

S. Gajalakshmi and P. Parvathi, "Fuzzy Inventory Optimization in a Two Stage Supply Chain with Full Information Sharing
and two Backorder Costs".

    TC = (T/2) G + (Ab + Av/K)/T + Ts D (y/T − hb) + Ts² D (x + hb)/(2T),      0 ≤ Ts ≤ T               (3)
    G  = hb D − hv D + K [D² (hb + hv)/P + D hv]

    T   cycle_time        D   demand             hb  buyer_holding_cost      x  linear_backorder_cost
    K   multiplier        P   production_rate    hv  vendor_holding_cost     y  fixed_backorder_cost
    Ts  stockout_time     Ab  order_cost         Av  setup_cost

The last term corrects the buyer's holding cost, so it has x + hb. The paper prints x + hv, and `as_printed` follows it.
"""

import math
from types import SimpleNamespace
from typing import Any, Self

import pyomo.environ as pyo
from pydantic import model_validator

import fuzzyopt as fo
from fuzzyopt.models import lots
from fuzzyopt.models.domain import MARGIN, Count, NonNegative, Positive, flag_signs, highest, lowest
from fuzzyopt.models.lots import without_limits as without_limits

STARTER = """\
model = "two_backorders"

# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = 400                            # units per year
production_rate = 1500                  # units per year
buyer_holding_cost = [1, 1.5, 2]        # per unit per year
vendor_holding_cost = [0.1, 0.2, 0.3]
order_cost = 29                         # the buyer's, per order
setup_cost = [250, 300, 350]            # the vendor's, per production run
linear_backorder_cost = 0.2             # per unit short per year
fixed_backorder_cost = 20               # per unit short
# multiplier = 3                        # buyer's cycles per production run; optimised if left out
# stockout_time = 0.113                 # years per cycle; optimised if left out
# moq = 150                             # the smallest delivery
# storage_capacity = 600                # the largest delivery
# as_printed = true                     # the paper's last term, with the vendor's holding cost
"""


class Data(fo.Schema):
    demand: Positive
    production_rate: Positive
    buyer_holding_cost: Positive
    vendor_holding_cost: NonNegative
    order_cost: Positive
    setup_cost: NonNegative
    linear_backorder_cost: NonNegative
    fixed_backorder_cost: NonNegative
    multiplier: Count | None = None
    stockout_time: NonNegative | None = None
    moq: NonNegative | None = None
    storage_capacity: Positive | None = None
    as_printed: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lots.check_production(self)
        lots.check_lot_limits(self)
        if self.stockout_time is not None:
            _check_stockout(self)
        elif self.as_printed and self.storage_capacity is None:
            _check_bounded(self)
        return self


def coefficients(p: Any, K: Any, as_printed: bool) -> tuple[Any, Any, Any]:
    """G, the ordering cost Ab + Av/K and the factor x + h of the last term, from Params or from crisp data."""
    D, hb, hv = p.demand, p.buyer_holding_cost, p.vendor_holding_cost
    G = hb * D - hv * D + K * (D**2 * (hb + hv) / p.production_rate + D * hv)
    return G, p.order_cost + p.setup_cost / K, p.linear_backorder_cost + (hv if as_printed else hb)


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name="two_backorders")
    D = m.demand = fo.FuzzyParam(initialize=data.demand)
    P = m.production_rate = fo.FuzzyParam(initialize=data.production_rate)
    hb = m.buyer_holding_cost = fo.FuzzyParam(initialize=data.buyer_holding_cost)
    m.vendor_holding_cost = fo.FuzzyParam(initialize=data.vendor_holding_cost)
    m.order_cost = fo.FuzzyParam(initialize=data.order_cost)
    m.setup_cost = fo.FuzzyParam(initialize=data.setup_cost)
    m.linear_backorder_cost = fo.FuzzyParam(initialize=data.linear_backorder_cost)
    y = m.fixed_backorder_cost = fo.FuzzyParam(initialize=data.fixed_backorder_cost)

    T = m.cycle_time = pyo.Var(bounds=(0, None), initialize=1 + highest(data.stockout_time or 0))
    K = m.multiplier = lots.count_variable(data.multiplier)
    if data.stockout_time is None:
        Ts = m.stockout_time = pyo.Var(bounds=(0, None), initialize=0)
    else:
        Ts = m.stockout_time = fo.FuzzyParam(initialize=data.stockout_time)

    G, ordering, backorder = coefficients(m, K, data.as_printed)
    m.cost = pyo.Objective(expr=T / 2 * G + ordering / T + Ts * D * (y / T - hb) + Ts**2 * D * backorder / (2 * T))

    m.stockout_within_cycle = pyo.Constraint(expr=Ts <= T)
    m.production_above_demand = pyo.Constraint(expr=P / D >= 1 + MARGIN)
    if data.stockout_time is not None and data.moq is None:
        m.valid_stockout = pyo.Constraint(expr=_spare_cycle(m, data) >= 0)
    lots.add_lot_limits(m, data, D * T)
    flag_signs(m, data)
    return m


def _spare_cycle(p: Any, data: Data) -> Any:
    """G (T*² − Ts²) for a given stock-out, with T* from equation (4). A free K is taken as 1, where T* is longest."""
    G, ordering, backorder = coefficients(p, data.multiplier or 1, data.as_printed)
    Ts, D = p.stockout_time, p.demand
    return 2 * ordering + 2 * Ts * D * p.fixed_backorder_cost + Ts**2 * (D * backorder - G)


def _corner(data: Data, *raised: str) -> SimpleNamespace:
    """The scenario with the named quantities at their highest, and the others at their lowest that is not negative."""
    given = {key: value for key, value in vars(data).items() if value is not None}
    return SimpleNamespace(**{key: highest(v) if key in raised else max(lowest(v), 0) for key, v in given.items()})


def _check_stockout(data: Data) -> None:
    """Refuse a stock-out that outlasts the cycle in every scenario."""
    lengthen = ("production_rate", "order_cost", "setup_cost", "linear_backorder_cost", "fixed_backorder_cost")
    kindest = _corner(data, *lengthen), _corner(data, *lengthen, "vendor_holding_cost")
    too_long = data.moq is None and max(_spare_cycle(corner, data) for corner in kindest) < 0
    backlog = kindest[0].stockout_time * kindest[0].demand
    if too_long or (data.storage_capacity is not None and backlog > highest(data.storage_capacity)):
        raise ValueError(
            f"stockout_time ({data.stockout_time!r}) is longer than the cycle. Shorten it, or leave it out"
        )


def _check_bounded(data: Data) -> None:
    """As printed, a long stock-out can earn money, and then a longer cycle always earns more."""
    for p in _corner(data, "production_rate"), _corner(data, "production_rate", "buyer_holding_cost"):
        G, _, backorder = coefficients(p, data.multiplier or 1, as_printed=True)
        part = p.buyer_holding_cost / max(backorder, p.buyer_holding_cost, 1e-300)
        if G - p.demand * part * (2 * p.buyer_holding_cost - part * backorder) <= 0 < p.demand:
            raise ValueError(
                "With as_printed, the cost of these data falls without end as the stock-out grows. "
                "Give stockout_time, or leave out as_printed"
            )


def closed_form(data: Data) -> dict[str, float]:
    """The optimum for crisp data: equation (4) for T, and the best K and Ts where they are free."""
    if data.multiplier is not None:
        multipliers = range(data.multiplier, data.multiplier + 1)
    else:
        # The squared cost is (a + Av/K)(c + dK) and a term free of K, with a ≥ Ab and c ≤ D (hb + hv + x).
        D, hb, hv = data.demand, data.buyer_holding_cost, data.vendor_holding_cost
        d = D**2 * (hb + hv) / data.production_rate + D * hv
        ratio = data.setup_cost * D * (hb + hv + data.linear_backorder_cost) / (data.order_cost * d)
        multipliers = range(1, lots.best_count(ratio) + 1)
    best = min((plan for K in multipliers for plan in _candidates(data, K)), key=lambda plan: plan["cost"])
    if best["stockout_time"] > best["cycle_time"]:
        raise fo.ModelError("Equation (4) gives a cycle shorter than the stock-out.")
    lots.refuse_binding_limits(data, data.demand * best["cycle_time"])
    return best


def _candidates(data: Data, K: int) -> list[dict[str, float]]:
    G, ordering, backorder = coefficients(data, K, data.as_printed)
    D, hb, y = data.demand, data.buyer_holding_cost, data.fixed_backorder_cost
    if data.stockout_time is not None:
        Ts = data.stockout_time
        T = math.sqrt((2 * ordering + 2 * Ts * D * y + Ts**2 * D * backorder) / G)
        return [{"cost": T * G - Ts * D * hb, "cycle_time": T, "multiplier": K, "stockout_time": Ts}]

    # With f = Ts/T the cost is T g/2 + ordering/T + f D y, where g = G − 2 f D hb + f² D (x + h). At the best T it is
    # √(2 ordering g) + f D y, which is least at f = 0, at f = 1, or where its derivative vanishes.
    parts = [0.0, 1.0]
    least, room = G * backorder - D * hb**2, 2 * ordering * backorder - D * y**2
    if least > 0 and room > 0:
        parts.append(min(max((hb - y * math.sqrt(least / room)) / backorder, 0), 1))
    plans = []
    for f in parts:
        g = G - 2 * f * D * hb + f**2 * D * backorder
        if g <= 0 or (least <= 0 and hb < backorder):
            raise fo.ModelError("As printed, the cost has no minimum without a limit on the cycle.")
        T = math.sqrt(2 * ordering / g)
        plans.append({"cost": T * g + f * D * y, "cycle_time": T, "multiplier": K, "stockout_time": f * T})
    return plans
