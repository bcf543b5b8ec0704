"""Splitting orders among suppliers, each of which is an M/M/1 queue.

E. Teimoury, H. Ansari and M. Fathi, "Fuzzy Queuing Approach for Designing Multi Supplier Systems (Case: SAPCO
Company)", International Journal of Industrial Engineering & Production Research 22(1), 2011.

    min  b Σ x_k D / (t_k − x_k D)      s.t.  Σ x_k = 1,  x_k ≥ 0,  x_k D < t_k          (12) to (15)

    x_k  share[k]      t_k  rate[k]      D  demand      b  shortage_cost      h  holding_cost      S  base_stock

Capacities, prices and their breaks, minimum order quantities, fixed costs and the business rules are not in the paper.
"""

import warnings
from typing import Any, Self

import pyomo.environ as pyo
from pydantic import Field, ValidationInfo, model_validator

import fuzzyopt as fo
from fuzzyopt.models.award import report, what_if
from fuzzyopt.models.base_stock import add_base_stock
from fuzzyopt.models.domain import (
    AlwaysPositive,
    Count,
    NonNegative,
    Positive,
    Share,
    column,
    flag_signs,
    highest,
    lowest,
    quoted,
)
from fuzzyopt.models.price_breaks import Discount, PriceBreak, add_price_breaks, check_breaks, schedules_of
from fuzzyopt.models.rules import Rule, add_rules, check_rules, limits_of, needing_a_binary
from fuzzyopt.models.water_filling import closed_form as closed_form
from fuzzyopt.models.water_filling import without_limits as without_limits
from fuzzyopt.models.water_filling_cuts import closed_form_cuts as closed_form_cuts

__all__ = ["STARTER", "Data", "Supplier", "baselines", "build", "report", "what_if"]
"""What a file that extends this model takes over with `import *`."""

STARTER = """\
model = "order_splitting"

# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = 10                 # orders per day
shortage_cost = 1           # per open order per day
# max_suppliers = 2         # use at most this many
# min_suppliers = 2         # use at least this many of those that have a moq or a min_share
# holding_cost = 0.1        # per unit per day; a base stock is then chosen with the split

# One block per supplier. Or delete the blocks, and put suppliers = "suppliers.csv" under the first line.
[[suppliers]]
name = "North"
rate = [12, 15, 18, 19]     # orders per day: surely 12 to 19, most possibly 15 to 18
# capacity = 8              # the most demand that it may get
# moq = 3                   # it gets nothing, or at least this much demand
# fixed_cost = 0.1          # per day, if it is used
# unit_price = 0.02         # per order
# max_share = 0.7           # of the demand; min_share and current_share are written alike
# region = "Asia"           # any other text, for [[rules]] such as: by = "region", max_share = 0.4

[[suppliers]]
name = "South"
rate = [11, 12, 14, 16]
"""


class Supplier(fo.Schema):
    name: str = column(
        "vendor name", "vendor", "company name", "company", "supplier code", "supplier id", required=True, min_length=1
    )
    rate: AlwaysPositive = column(
        "service rate", "supply rate", "delivery rate", "production rate", "throughput",
        required=True, percent="It is in orders per unit of time.",
    )  # fmt: skip
    capacity: NonNegative | None = column(
        "max capacity", "capacity max", "maximum capacity", "max volume", "maximum volume", "available capacity",
        percent="It is a quantity. For a part of the demand, use max_share.",
    )  # fmt: skip
    unit_price: NonNegative | None = column(
        "price", "unit cost", "cost per unit", "cost per piece", "piece price", "quoted price", "purchase price",
        "quote", "net price", percent="Write the price itself.",
    )  # fmt: skip
    moq: NonNegative | None = column(
        "minimum order quantity", "min order quantity", "minimum order", "min order",
        percent="It is a quantity. For a part of the demand, use min_share.",
    )  # fmt: skip
    fixed_cost: NonNegative | None = column(
        "fixed costs", "fixed fee", "fixed charge", percent="Write the cost itself."
    )
    min_share: Share | None = column("minimum share", percent=True)
    max_share: Share | None = column("maximum share", percent=True)
    current_share: Share | None = column("share today", "today's share", "current split", percent=True)
    other_columns: dict[str, str] = Field(default_factory=dict)
    """Such as the region, for the rules to group by."""


class Data(fo.Schema):
    demand: Positive
    shortage_cost: Positive = 1.0
    max_suppliers: Count | None = None
    min_suppliers: Count | None = None
    holding_cost: Positive | None = None
    max_base_stock: int | None = Field(default=None, ge=0)
    discount: Discount | None = None
    suppliers: list[Supplier] = Field(min_length=1)
    rules: list[Rule] = Field(default_factory=list)
    price_breaks: list[PriceBreak] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        self.check_names(self.suppliers)
        if self.max_base_stock is not None and self.holding_cost is None:
            raise ValueError("max_base_stock needs holding_cost, which turns the base stock on")
        check_rules(self)
        check_breaks(self)
        _check_prices(self, (info.context or {}).get("suppliers"))
        today = [row.current_share for row in self.suppliers if row.current_share is not None]
        if today and abs(sum(today) - 1) > 0.005:
            warnings.warn(f"current_share adds up to {sum(today):.1%}, not 100%.", fo.FuzzyOptWarning, stacklevel=2)
        return self


def _check_prices(data: Data, sheet: Any) -> None:
    """Among suppliers with prices, one without would be free. `sheet` is the table that they were read from."""
    priced = {row.name for row in data.suppliers if row.unit_price is not None} | set(schedules_of(data))
    free = [row.name for row in data.suppliers if row.name not in priced]
    if not priced or not free:
        return
    cure = "Give a price, write 0 if there is none to pay, or remove the supplier"
    if sheet is not None and ("unit_price" in sheet.labels or data.price_breaks):
        line = sheet.lines[[row.name for row in data.suppliers].index(free[0])]
        raise ValueError(
            f"{sheet.where}, row {line}: there is no price for {quoted(free)}, and others have one. {cure}"
        )
    message = f"There is no unit_price for {quoted(free)}, so buying there is taken as free. {cure}."
    warnings.warn(message, fo.FuzzyOptWarning, stacklevel=2)


def build(data: Data) -> pyo.ConcreteModel:
    schedules, limits = schedules_of(data), limits_of(data)
    m = pyo.ConcreteModel(name="order_splitting")
    m.suppliers = pyo.Set(initialize=[supplier.name for supplier in data.suppliers])
    D = m.demand = fo.FuzzyParam(initialize=data.demand, doc="demand")
    b = m.shortage_cost = fo.FuzzyParam(initialize=data.shortage_cost, doc="cost of an open order")
    t = m.rate = _param(data, "rate", "service rate")
    m.capacity = _param(data, "capacity", "capacity")
    m.unit_price = _param(data, "unit_price", "unit price", {k: own.prices[0] for k, own in schedules.items()})
    m.moq = _param(data, "moq", "minimum order quantity")
    m.fixed_cost = _param(data, "fixed_cost", "fixed cost")

    total_rate = sum(t[k].value for k in t)
    x = m.share = pyo.Var(
        m.suppliers, bounds=(0, None), initialize=lambda m, k: t[k].value / total_rate, doc="share of the demand"
    )
    m.whole_demand = pyo.Constraint(expr=pyo.quicksum(x.values()) == 1, doc="meeting the whole demand")
    m.stable = pyo.Constraint(m.suppliers, rule=lambda m, k: x[k] * D <= t[k], doc="the service rate")
    m.within_capacity = pyo.Constraint(
        m.capacity.index_set(), rule=lambda m, k: x[k] * D <= m.capacity[k], doc="the capacity"
    )

    # The parts of the cost. A name that starts with _ is no output of a sweep.
    open_orders = sum(x[k] * D / (t[k] - x[k] * D) for k in x)
    if data.holding_cost is None:
        m._stock_cost = pyo.Expression(expr=b * open_orders, doc="waiting for open orders")
    else:
        m._stock_cost = pyo.Expression(expr=add_base_stock(m, data, open_orders), doc="stock and shortages")
    m._fixed_costs = pyo.Expression(expr=_add_selection(m, data, needing_a_binary(limits)), doc="fixed costs")
    spend = {k: price * x[k] * D for k, price in m.unit_price.items()} | add_price_breaks(m, schedules)
    m._spend = pyo.Expression(list(spend), initialize=spend, doc="spend")
    m._purchases = pyo.Expression(expr=sum(m._spend.values()), doc="purchases")
    m.cost = pyo.Objective(expr=m._stock_cost + m._purchases + m._fixed_costs, doc="total cost")
    add_rules(m, data, limits)
    flag_signs(m, data)
    return m


def _param(data: Data, key: str, doc: str, otherwise: dict[str, Any] | None = None) -> Any:
    """A Param indexed by the suppliers that have a value for `key`."""
    values = {row.name: getattr(row, key) for row in data.suppliers if getattr(row, key) is not None}
    values = (otherwise or {}) | values
    return fo.FuzzyParam(list(values), initialize=values, doc=doc)


def _add_selection(m: Any, data: Data, limited: set[str]) -> Any:
    """Add a binary `used[k]` for each supplier that needs one, and return the fixed costs."""
    optional = [
        row.name
        for row in data.suppliers
        if row.name in limited or highest(row.moq or 0) or highest(row.fixed_cost or 0)
    ]
    if not optional:
        return 0
    m.used = pyo.Var(optional, within=pyo.Binary, initialize=1, doc="supplier is used")
    m.only_if_used = pyo.Constraint(
        optional, rule=lambda m, k: m.share[k] <= m.used[k], doc="no orders unless the supplier is used"
    )
    m.minimum_order = pyo.Constraint(
        [k for k in optional if k in m.moq],
        rule=lambda m, k: m.share[k] * m.demand >= m.moq[k] * m.used[k],
        doc="the minimum order quantity",
    )
    return sum(m.fixed_cost[k] * m.used[k] for k in optional if k in m.fixed_cost)


def baselines(data: Data) -> dict[str, dict[str, Any]]:
    """Single sourcing: for each of the five largest suppliers, the plan that gives it everything."""

    def size(row: Supplier, end: Any = highest) -> float:
        return min(end(limit) for limit in (row.rate, row.capacity) if limit is not None)

    largest = sorted(data.suppliers, key=size, reverse=True)[:5] if len(data.suppliers) > 1 else []
    if data.holding_cost is not None:  # each plan needs a decision of its own, which one that is unsafe cannot have
        largest = [row for row in largest if size(row, lowest) >= highest(data.demand)]
    return {only.name: {"share": {row.name: float(row is only) for row in data.suppliers}} for only in largest}
