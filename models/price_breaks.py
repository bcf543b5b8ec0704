"""Quantity discounts for `order_splitting`.

Supplier k asks the price p_j from the quantity Q_j on, with Q_0 = 0. One binary z_j per tier picks the price of its
volume q = x_k D:

    Σ z_j = 1,      z_j (q − Q_j) ≥ 0
    all units:      spend = Σ p_j z_j q
    incremental:    spend = Σ p_j [ z_j (q − Q_j) + (Q_{j+1} − Q_j) Σ_{i > j} z_i ]

Prices fall from tier to tier, so the highest tier reached is the cheapest, and no tier needs an upper limit or a big-M.
With the tier fixed, the spend is linear in the share. Each price multiplies an amount that is not negative, so the
cost rises with it. A plan needs no variable but its shares and binaries.
"""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import pyomo.environ as pyo
from pydantic import BeforeValidator

import fuzzyopt as fo
from fuzzyopt.models.domain import Amount, NeverNegative, column, lowest, nearest, quoted

Discount = Annotated[
    Literal["all_units", "incremental"],
    BeforeValidator(lambda text: "_".join(str(text).lower().replace("-", " ").split())),
]


class PriceBreak(fo.Schema):
    supplier: str = column("name", "supplier name", "vendor", "vendor name", required=True)
    from_quantity: Amount = column(
        "from", "quantity", "min quantity", "minimum quantity", "break quantity", "break", "threshold", "from volume",
        required=True, percent="Write it as a quantity.",
    )  # fmt: skip
    unit_price: NeverNegative = column("price", "unit cost", required=True, percent="Write the price itself.")
    discount: Discount | None = column("discount type", "kind", "type")


@dataclass(frozen=True)
class Schedule:
    """One supplier's price from each quantity on. The first quantity is 0."""

    quantities: list[float]
    prices: list[Any]
    incremental: bool


def _ends(price: Any) -> tuple[float, ...]:
    return (*price.support, *price.core) if isinstance(price, fo.FuzzyNumber) else (price,) * 4


def _schedule(supplier: Any, rows: list[PriceBreak], discount: str | None) -> Schedule:
    name, rows = supplier.name, sorted(rows, key=lambda row: row.from_quantity)
    kinds: set[str | None] = {row.discount for row in rows if row.discount} or {discount}
    if len(kinds) > 1:
        raise ValueError(f"The price breaks of '{name}' are of both kinds. Give them one kind of discount")
    for row, following in pairwise(rows):
        if row.from_quantity == following.from_quantity:
            raise ValueError(f"'{name}' has two price breaks from {row.from_quantity:,.10g}. Remove one")
    quantities, prices = [row.from_quantity for row in rows], [row.unit_price for row in rows]
    if supplier.unit_price is None:
        if quantities[0] > lowest(supplier.moq or 0):
            raise ValueError(
                f"'{name}' has no price below {quantities[0]:,.10g}. Give it a unit_price, a price break from 0, "
                f"or a moq of {quantities[0]:,.10g}"
            )
        quantities[0] = 0.0
    elif quantities[0] > 0:
        quantities, prices = [0.0, *quantities], [supplier.unit_price, *prices]
    elif _ends(supplier.unit_price) != _ends(prices[0]):
        raise ValueError(
            f"'{name}' has the unit_price {supplier.unit_price}, and {prices[0]} in its price break from 0. Remove one"
        )
    for quantity, (before, after) in zip(quantities[1:], pairwise(prices), strict=True):
        if any(new > old for old, new in zip(_ends(before), _ends(after), strict=True)):
            raise ValueError(
                f"The price of '{name}' rises from {before} to {after} at {quantity:,.10g}, and a price break must be "
                "a discount. Correct it, or list the dearer volume as a supplier of its own"
            )
    return Schedule(quantities, prices, kinds == {"incremental"})


def schedules_of(data: Any) -> dict[str, Schedule]:
    """For each supplier that has price breaks."""
    suppliers = {row.name: row for row in data.suppliers}
    rows: dict[str, list[PriceBreak]] = {}
    for row in data.price_breaks:
        if row.supplier not in suppliers:
            hint = nearest(row.supplier, list(suppliers))
            raise ValueError(f"A price break is for '{row.supplier}', which is not among the suppliers. {hint}")
        rows.setdefault(row.supplier, []).append(row)
    return {name: _schedule(suppliers[name], own, data.discount) for name, own in rows.items()}


def check_breaks(data: Any) -> None:
    """In TOML, a `discount` that was meant for all belongs to the last block above it."""
    stated = {row.supplier for row in data.price_breaks if row.discount}
    others = [name for name in schedules_of(data) if name not in stated]
    if stated and others and data.discount is None:
        message = f"The price breaks of {quoted(others)} name no discount, so they are all_units. "
        warnings.warn(f"{message}Set discount under [parameters] to choose for them.", fo.FuzzyOptWarning, stacklevel=2)


def add_price_breaks(m: Any, schedules: dict[str, Schedule]) -> dict[str, Any]:
    """Add the binaries `tier[k, j]`, and return the spend with each supplier that has more than one price."""
    schedules = {k: schedule for k, schedule in schedules.items() if len(schedule.prices) > 1}
    if not schedules:
        return {}
    prices = {(k, j): price for k, schedule in schedules.items() for j, price in enumerate(schedule.prices)}
    breaks = [(k, j) for k, j in prices if j]
    m.break_price = fo.FuzzyParam(breaks, initialize={key: prices[key] for key in breaks})
    z = m.tier = pyo.Var(list(prices), within=pyo.Binary, initialize=lambda m, k, j: int(j == 0), doc="price tier")
    m.one_tier = pyo.Constraint(
        list(schedules),
        rule=lambda m, k: sum(z[k, j] for j in range(len(schedules[k].prices))) == 1,
        doc="one price tier at a time",
    )
    m._past_break = pyo.Expression(
        list(prices), rule=lambda m, k, j: z[k, j] * (m.share[k] * m.demand - schedules[k].quantities[j])
    )
    m.reaches_break = pyo.Constraint(
        breaks, rule=lambda m, k, j: m._past_break[k, j] >= 0, doc="the volume needed for the price break"
    )

    def billed(k: str, j: int) -> Any:
        """The volume that is bought at the price of tier j."""
        Q = schedules[k].quantities
        if not schedules[k].incremental:
            return z[k, j] * m.share[k] * m.demand
        return m._past_break[k, j] + sum((Q[j + 1] - Q[j]) * z[k, i] for i in range(j + 1, len(Q)))

    return {
        k: sum((m.break_price[k, j] if j else m.unit_price[k]) * billed(k, j) for j in range(len(schedule.prices)))
        for k, schedule in schedules.items()
    }
