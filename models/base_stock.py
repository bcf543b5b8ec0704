"""A base stock S for `order_splitting`: equations (2) to (11) of the paper.

    cost = (h + b) Σ_{n ≤ S} (S − n) P_n + b (Z − S)                                      (10)

P is the law of the number N of open orders, and Z its mean. N is a sum of geometric variables, one per supplier, so P
is a convolution. The paper's partial fractions (8) give the same numbers, but divide by zero when two loads are equal.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.models.domain import highest, lowest
from fuzzyopt.models.rules import has_terms

_MOST_TERMS, _MOST_STOCK = 200_000, 2000  # the law has a term for each supplier and each level of stock
_SHORT = 100  # a bound up to this is not worth tightening


def add_base_stock(m: Any, data: Any, open_orders: Any) -> Any:
    """Add the integer `base_stock` to the split, and return the cost of holding and shortage."""
    limit, always_enough = _limit(data)
    h = m.holding_cost = fo.FuzzyParam(initialize=data.holding_cost, doc="holding cost")
    b = m.shortage_cost
    S = m.base_stock = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(0, limit), initialize=0, doc="base stock")

    # P_n = P_0 R_n. One more queue with load ρ turns P_0 into (1 − ρ) P_0, and R into R'_n = R_n + ρ R'_{n−1}.
    loads = {k: m.share[k] * m.demand / m.rate[k] for k in m.suppliers}
    m._law = pyo.Expression(m.suppliers, range(1, limit + 1))
    ratios: list[Any] = [1] + [0] * limit
    for k, load in loads.items():
        for n in range(1, limit + 1):
            m._law[k, n] = ratios[n] + load * ratios[n - 1]
            ratios[n] = m._law[k, n]
    idle = pyo.prod(1 - load for load in loads.values())

    if not always_enough:
        # A constraint added later could force loads that need more stock. This row then fails by name.
        enough = (h + b) * idle * sum(ratios) >= b
        m.base_stock_suffices = pyo.Constraint(expr=enough, doc="the largest base stock that is tried")
    on_hand = idle * sum((S - n + abs(S - n)) / 2 * ratios[n] for n in range(limit))
    return (h + b) * on_hand + b * (open_orders - S)


def _limit(data: Any) -> tuple[int, bool]:
    """A bound on the best S, and whether it holds for every split and not only for the best ones."""
    room = min(_MOST_TERMS // len(data.suppliers), _MOST_STOCK)
    if data.max_base_stock is not None:
        limit, always_enough = data.max_base_stock, True
    elif lowest(data.holding_cost) <= 0 or min(lowest(data.shortage_cost), lowest(data.demand)) <= 0:
        limit, always_enough = math.inf, False
    else:
        any_split, best_split = _for_any_split(data), _for_best_split(data)
        always_enough = any_split <= max(_SHORT, best_split)
        limit = any_split if always_enough else best_split
    if limit > room:
        found = "no bound on the best base stock" if math.isinf(limit) else f"a base stock of up to {limit:,.0f}"
        raise fo.InputError(
            f"These data allow {found}, and the model can hold at most {room:,}. "
            "Set max_base_stock to the most that you would store."
        )
    return int(limit), always_enough


def _most_demand(data: Any, end: Any) -> Any:
    """What each supplier may get at most, by one end of its capacity."""
    return np.array([math.inf if row.capacity is None else max(end(row.capacity), 0) for row in data.suppliers])


def _for_any_split(data: Any) -> float:
    """The best S for a split is the b/(h + b) quantile of N, which rises with each load. Take every load at its top."""
    rates = np.array([lowest(row.rate) for row in data.suppliers])
    loads = np.minimum(highest(data.demand), _most_demand(data, highest)) / rates
    if loads.max() >= 1:
        return math.inf
    orders = np.arange(_MOST_STOCK + 1)
    law = 1.0 * (orders == 0)
    for load in loads:
        law = np.convolve(law, (1 - load) * load**orders)[: len(orders)]
    h, b = lowest(data.holding_cost), highest(data.shortage_cost)
    enough = np.flatnonzero(np.cumsum(law) >= b / (h + b))
    return float(enough[0]) if len(enough) else math.inf


def _for_best_split(data: Any) -> float:
    """A bound from the cost C of a plan that is feasible in every scenario, since the best plan costs no more.

    N is log-concave, so no P_n exceeds 2/√(1 + 4σ²), and any S then costs at least (σ − 1) hb / (2(h + b)). That
    bounds σ, and σ² ≥ Z + Z²/K bounds Z. Last, the cost is at least h (S − Z).
    """
    h, b, count = lowest(data.holding_cost), lowest(data.shortage_cost), len(data.suppliers)
    cost = _safe_cost(data)
    if math.isinf(cost):
        return cost
    variance = (1 + 2 * cost * (h + b) / (h * b)) ** 2
    mean = (math.sqrt(count**2 + 4 * count * variance) - count) / 2
    return math.floor(mean + cost / h)


def _safe_cost(data: Any) -> float:
    """The most that a fixed plan can cost, above the cheapest purchase. The plans tried use the n largest suppliers."""
    if has_terms(data):
        return math.inf  # those plans may break a rule, and the cheapest purchase is at none of the list prices
    rows, demand = data.suppliers, highest(data.demand)
    rates = np.array([lowest(row.rate) for row in rows])
    least = np.array([max(highest(row.moq or 0), 0) for row in rows]) / lowest(data.demand)
    most = np.minimum(rates, _most_demand(data, lowest)) / demand
    fixed = np.array([highest(row.fixed_cost or 0) for row in rows])
    premium = np.array([highest(row.unit_price or 0) for row in rows]) - min(lowest(r.unit_price or 0) for r in rows)
    h, b = highest(data.holding_cost), highest(data.shortage_cost)

    usable = [k for k in np.argsort(-most) if least[k] < most[k]][: data.max_suppliers]
    costs = [math.inf]
    for count in range(1, len(usable) + 1):
        used = usable[:count]
        part = (1 - least[used].sum()) / (most[used] - least[used]).sum()
        if 0 <= part < 1:
            orders = (least[used] + part * (most[used] - least[used])) * demand
            loads = orders / rates[used]
            # Scarf's bound √(hb) σ holds for any law, and rounding S up adds at most h.
            stock = math.sqrt(h * b * (loads / (1 - loads) ** 2).sum()) + h
            costs.append(stock + premium[used] @ orders + fixed[used].sum())
    return min(costs)
