"""Splitting orders among suppliers, each of which is an M/M/1 queue.

E. Teimoury, H. Ansari and M. Fathi, "Fuzzy Queuing Approach for Designing Multi Supplier Systems (Case: SAPCO
Company)", International Journal of Industrial Engineering & Production Research 22(1), 2011.

    min  b Σ x_k D / (t_k − x_k D)      s.t.  Σ x_k = 1,  x_k ≥ 0,  x_k D < t_k          (12) to (15)

    x_k  share[k]      t_k  rate[k]      D  demand      b  shortage_cost      h  holding_cost      S  base_stock

Capacities, prices, minimum order quantities, fixed costs and the limit on suppliers are not in the paper.
"""

from typing import Any, Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

import fuzzyopt as fo
from fuzzyopt.models.base_stock import add_base_stock
from fuzzyopt.models.domain import AlwaysPositive, Count, NonNegative, Positive, check_names, flag_signs, highest
from fuzzyopt.models.water_filling import closed_form as closed_form
from fuzzyopt.models.water_filling_cuts import closed_form_cuts as closed_form_cuts

STARTER = """\
model = "order_splitting"

# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = 10                 # orders per day
shortage_cost = 1           # per open order per day
# max_suppliers = 2         # use at most this many
# holding_cost = 0.1        # per unit per day; a base stock is then chosen with the split

# One block per supplier. Or delete the blocks, and put suppliers = "suppliers.csv" under the first line.
[[suppliers]]
name = "North"
rate = [12, 15, 18, 19]     # orders per day: surely 12 to 19, most possibly 15 to 18
# capacity = 8              # the most demand that it may get
# moq = 3                   # it gets nothing, or at least this much demand
# fixed_cost = 0.1          # per day, if it is used
# unit_price = 0.02         # per order

[[suppliers]]
name = "South"
rate = [11, 12, 14, 16]
"""


class Supplier(fo.Schema):
    name: str = Field(min_length=1)
    rate: AlwaysPositive
    capacity: NonNegative | None = None
    unit_price: NonNegative | None = None
    moq: NonNegative | None = None
    fixed_cost: NonNegative | None = None


class Data(fo.Schema):
    demand: Positive
    shortage_cost: Positive = 1.0
    max_suppliers: Count | None = None
    holding_cost: Positive | None = None
    max_base_stock: int | None = Field(default=None, ge=0)
    suppliers: list[Supplier] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_names(self.suppliers)
        if self.max_base_stock is not None and self.holding_cost is None:
            raise ValueError("max_base_stock needs holding_cost, which turns the base stock on")
        return self


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name="order_splitting")
    m.suppliers = pyo.Set(initialize=[supplier.name for supplier in data.suppliers])
    D = m.demand = fo.FuzzyParam(initialize=data.demand)
    b = m.shortage_cost = fo.FuzzyParam(initialize=data.shortage_cost)
    t = m.rate = _column(data, "rate")
    m.capacity = _column(data, "capacity")
    m.unit_price = _column(data, "unit_price")
    m.moq = _column(data, "moq")
    m.fixed_cost = _column(data, "fixed_cost")

    total_rate = sum(t[k].value for k in t)
    x = m.share = pyo.Var(m.suppliers, bounds=(0, None), initialize=lambda m, k: t[k].value / total_rate)
    m.whole_demand = pyo.Constraint(expr=pyo.quicksum(x.values()) == 1)
    m.stable = pyo.Constraint(m.suppliers, rule=lambda m, k: x[k] * D <= t[k])
    m.within_capacity = pyo.Constraint(m.capacity.index_set(), rule=lambda m, k: x[k] * D <= m.capacity[k])

    open_orders = sum(x[k] * D / (t[k] - x[k] * D) for k in x)
    stock_cost = b * open_orders if data.holding_cost is None else add_base_stock(m, data, open_orders)
    purchases = sum(price * x[k] * D for k, price in m.unit_price.items())
    m.cost = pyo.Objective(expr=stock_cost + purchases + _add_selection(m, data))
    flag_signs(m, data)
    return m


def _column(data: Data, key: str) -> Any:
    """A Param indexed by the suppliers that have a value for `key`."""
    values = {row.name: getattr(row, key) for row in data.suppliers if getattr(row, key) is not None}
    return fo.FuzzyParam(list(values), initialize=values)


def _add_selection(m: Any, data: Data) -> Any:
    """Add a binary `used[k]` for each supplier that needs one, and return the fixed costs."""
    limited = data.max_suppliers is not None and data.max_suppliers < len(data.suppliers)
    optional = [row.name for row in data.suppliers if limited or highest(row.moq or 0) or highest(row.fixed_cost or 0)]
    if not optional:
        return 0
    m.used = pyo.Var(optional, within=pyo.Binary, initialize=1)
    m.only_if_used = pyo.Constraint(optional, rule=lambda m, k: m.share[k] <= m.used[k])
    m.minimum_order = pyo.Constraint(
        [k for k in optional if k in m.moq], rule=lambda m, k: m.share[k] * m.demand >= m.moq[k] * m.used[k]
    )
    if limited:
        m.supplier_limit = pyo.Constraint(expr=pyo.quicksum(m.used.values()) <= data.max_suppliers)
    return sum(m.fixed_cost[k] * m.used[k] for k in optional if k in m.fixed_cost)


def baselines(data: Data) -> dict[str, dict[str, Any]]:
    """Single sourcing: for each of the five largest suppliers, the plan that gives it everything."""

    def size(row: Supplier) -> float:
        return min(highest(limit) for limit in (row.rate, row.capacity) if limit is not None)

    largest = sorted(data.suppliers, key=size, reverse=True)[:5] if len(data.suppliers) > 1 else []
    return {only.name: {"share": {row.name: float(row is only) for row in data.suppliers}} for only in largest}
