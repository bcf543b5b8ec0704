"""Allocating orders for items i among suppliers s over periods t, with goals for cost, defects and lateness.

    cost      Σ p x + Σ f y + Σ h I              I_it = I_i0 + Σ_{τ ≤ t} (Σ_s (1 − q) x_isτ − d_iτ) ≥ 0
    defects   Σ q x                              m y ≤ x ≤ c y,   Σ_i x_ist ≤ C_s
    lateness  Σ l x

    x  order    y  placed    p  unit_price    f  order_cost    c  capacity    m  moq    q  defect_rate    l  late_rate
    d  demand   I  stock     h  holding_cost  C  total_capacity

An index leaves out the item or the period where the data has none, so that one item is `order[supplier]`.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.models.domain import highest, lowest
from fuzzyopt.models.order_allocation_data import RATES, Data, Item, Offer
from fuzzyopt.models.order_allocation_report import report

__all__ = ["STARTER", "Data", "build", "report"]

STARTER = """\
model = "order_allocation"

# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = [900, 1000, 1200]  # for one item and period; or give a table demands, with item, period and demand
# holding_cost = 0.05       # per unit and period
# order_by_period = true    # each order waits for the demands of the periods before it

# One block per offer. Or delete the blocks, and put offers = "offers.csv" under the first line.
[[offers]]
supplier = "North"
unit_price = [2.9, 3.0, 3.3]
capacity = [600, 700, 750]
# moq = 200                 # it gets nothing, or at least this much
# order_cost = 40           # for each order that is placed
# defect_rate = "1%, 2%, 4%"  # with this or late_rate for every offer, there are several goals

[[offers]]
supplier = "South"
unit_price = [3.1, 3.2, 3.4]
capacity = 800

# [require]
# meet = { credibility = 0.9 }  # without a level, the highest possible demand is met
"""
_MOST_DEFECTS = 0.99


def _index(*parts: str | None) -> Any:
    named = tuple(part for part in parts if part is not None)
    return named if len(named) > 1 else named[0] if named else "all"


def _param(rows: dict[Any, Any], key: str, doc: str) -> Any:
    """A Param indexed by the rows that have a value for `key`."""
    values = {index: getattr(row, key) for index, row in rows.items() if getattr(row, key) is not None}
    return fo.FuzzyParam(list(values), initialize=values, doc=doc)


def build(data: Data) -> pyo.ConcreteModel:
    m, periods, dated = pyo.ConcreteModel(name="order_allocation"), data.periods, any(o.period for o in data.offers)
    offers = {_index(o.item, o.supplier, o.period or ("any" if dated else None)): o for o in data.offers}
    needs = {_index(row.item, row.period): row for row in data.needs}
    suppliers, items = {row.supplier: row for row in data.suppliers}, {row.item: row for row in data.items}
    for key in ("unit_price", "capacity", "order_cost", *RATES):
        m.add_component(key, _param(offers, key, key.replace("_", " ")))
    for key in RATES:
        m.add_component(f"supplier_{key}", _param(suppliers, key, key.replace("_", " ")))
    m.moq = _param(offers, "moq", "minimum order quantity")
    m.total_capacity = _param(suppliers, "capacity", "capacity for all items")
    m.demand, m.initial_stock = _param(needs, "demand", "demand"), _param(items, "initial_stock", "initial stock")

    # The offer behind each possible order. One for a period comes last, and so replaces one for any period.
    wanted, terms = {row.item for row in data.needs}, dict[tuple[Any, str, Any], Any]()
    for k, o in sorted(offers.items(), key=lambda pair: pair[1].period is not None):
        terms |= {(o.item, o.supplier, t): k for t in periods if o.item in wanted and o.period in (None, t)}
    offer_of = {_index(*key): k for key, k in terms.items()}
    m.order = pyo.Var(list(offer_of), bounds=(0, None), doc="units ordered")
    order_costs = _add_order_sizes(m, data, offers, offer_of)

    # The orders under each offer are added up first, so that each fuzzy number occurs once in a sum.
    orders: dict[Any, dict[Any, Any]] = defaultdict(dict)
    for (i, s, t), k in terms.items():
        orders[k][t] = m.order[_index(i, s, t)]
    volume = {k: pyo.quicksum(own.values()) for k, own in orders.items()}
    rates = {key: {k: _rate(m, key, k, offers[k]) for k in orders} for key in RATES}
    _add_supplier_limits(m, terms)
    holding = _add_stock(m, data, [(offers[k].item, 1 - rates["defect_rate"][k], own) for k, own in orders.items()])

    if data.order_by_period:
        _wait_for_demands(m, data, terms)

    def by_supplier(factors: Any, doc: str) -> Any:
        parts = defaultdict(list)
        for k, units in volume.items():
            parts[offers[k].supplier].append(factors[k] * units)
        return pyo.Expression(list(parts), initialize={s: sum(own) for s, own in parts.items()}, doc=doc)

    # A name that starts with _ is no output of a sweep.
    m._volume, m._spend = by_supplier(dict.fromkeys(volume, 1), "volume"), by_supplier(m.unit_price, "spend")
    m._purchases = pyo.Expression(expr=sum(m._spend.values()), doc="purchases")
    m._ordering = pyo.Expression(expr=order_costs, doc="placing orders")
    m._holding = pyo.Expression(expr=holding, doc="holding stock")
    m.cost = pyo.Objective(expr=m._purchases + m._ordering + m._holding, doc="total cost")
    for key, name, doc in (("defect_rate", "defects", "defective units"), ("late_rate", "lateness", "late units")):
        if any(getattr(row, key) is not None for row in (*data.offers, *data.suppliers)):
            m.add_component(f"_{name}", each := by_supplier(rates[key], doc))
            m.add_component(doc.replace(" ", "_"), units := pyo.Expression(expr=sum(each.values()), doc=doc))
            m.add_component(name, objective := pyo.Objective(expr=units, doc=doc))
            objective.deactivate()  # so that decide, evaluate and sweep take the cost
            fo.goal(objective)
    return m


def _entry(component: Any, index: Any, otherwise: float) -> Any:
    return otherwise if index not in component else component[index]  # noqa: SIM401


def _rate(m: Any, key: str, k: Any, offer: Offer) -> Any:
    own, shared = m.component(key), m.component(f"supplier_{key}")
    return own[k] if k in own else _entry(shared, offer.supplier, 0)


def _add_order_sizes(m: Any, data: Data, offers: dict[Any, Offer], offer_of: dict[Any, Any]) -> Any:
    """Add capacities and minimum orders, with a binary `placed` where one is needed. Returns the order costs."""
    switched = [n for n, k in offer_of.items() if highest(offers[k].moq or 0) or highest(offers[k].order_cost or 0)]
    m.placed = pyo.Var(switched, within=pyo.Binary, doc="an order is placed")
    whole: dict[Any, float] = defaultdict(float)
    for row in data.needs:
        whole[row.item] += highest(row.demand)
    defects = max(highest(row.defect_rate or 0) for row in (*data.offers, *data.suppliers))

    def most(offer: Offer) -> float:
        """No order is worth placing that is larger than this."""
        return max(whole[offer.item] / (1 - min(defects, _MOST_DEFECTS)), highest(offer.moq or 0))

    m.only_if_placed = pyo.Constraint(
        switched, rule=lambda m, *n: m.order[n] <= most(offers[offer_of[_index(*n)]]) * m.placed[n]
    )
    m.within_capacity = pyo.Constraint(
        [n for n, k in offer_of.items() if k in m.capacity],
        rule=lambda m, *n: m.order[n] <= m.capacity[offer_of[_index(*n)]] * _entry(m.placed, n, 1),
        doc="the capacity",
    )
    m.minimum_order = pyo.Constraint(
        [n for n in switched if offer_of[n] in m.moq],
        rule=lambda m, *n: m.order[n] >= m.moq[offer_of[_index(*n)]] * m.placed[n],
        doc="the minimum order quantity",
    )
    return sum(m.order_cost[offer_of[n]] * m.placed[n] for n in switched if offer_of[n] in m.order_cost)


def _wait_for_demands(m: Any, data: Data, terms: dict[Any, Any]) -> None:
    """Each order follows a rule in its item's demands of the periods before."""
    when = {t: place for place, t in enumerate(data.periods)}
    unsure = [row for row in data.needs if lowest(row.demand) < highest(row.demand)]
    for i, s, t in terms:
        if known := [m.demand[_index(i, row.period)] for row in unsure if row.item == i and when[row.period] < when[t]]:
            fo.adapt(m.order[_index(i, s, t)], known)


def _add_supplier_limits(m: Any, terms: dict[Any, Any]) -> None:
    loads = defaultdict(list)
    for i, s, t in terms:
        if s in m.total_capacity:
            loads[s, t].append(m.order[_index(i, s, t)])
    rows = {_index(s, t): sum(own) <= m.total_capacity[s] for (s, t), own in loads.items()}
    m.within_total = pyo.Constraint(list(rows), rule=rows or None, doc="the capacity for all items")


def _add_stock(m: Any, data: Data, supplies: list[tuple[Any, Any, dict[Any, Any]]]) -> Any:
    """`supplies` has each offer's item, its part of good units, and its orders by period. Returns the holding cost."""
    items, periods, holding = {row.item: row for row in data.items}, data.periods, []
    stock, meet, room = (dict[Any, Any]() for _ in range(3))
    for i in dict.fromkeys(row.item for row in data.needs):
        item = items.get(i or "") or Item.model_construct(item="")
        own = [(good, orders) for j, good, orders in supplies if j == i]
        for count, t in enumerate(periods, start=1):
            so_far, n = periods[:count], _index(i, t)
            supply = sum(good * sum(orders[u] for u in so_far if u in orders) for good, orders in own)
            supply += _entry(m.initial_stock, i, 0)
            used = sum(m.demand[_index(i, u)] for u in so_far if _index(i, u) in m.demand)
            stock[n] = supply - used
            meet |= {n: supply >= used} if n in m.demand else {}
            room |= (
                {} if item.max_stock is None or isinstance(stock[n], (int, float)) else {n: stock[n] <= item.max_stock}
            )
            holding.append((data.holding_cost if item.holding_cost is None else item.holding_cost) * stock[n])
    m._stock = pyo.Expression(list(stock), initialize=stock, doc="stock")
    m.meet = pyo.Constraint(list(meet), rule=meet, doc="meeting the demand")
    m.within_storage = pyo.Constraint(list(room), rule=room or None, doc="the room for stock")
    return sum(holding)
