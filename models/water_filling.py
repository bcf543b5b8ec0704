"""The closed form of `order_splitting` for one scenario.

The paper's formula (21) gives supplier k the demand t_k − τ√t_k, which is negative for a slow one. Water-filling clips
it to [0, capacity], and takes the τ at which the parts add up to D.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

import fuzzyopt as fo
from fuzzyopt.models.rules import has_terms

NOT_AS_PRINTED = "Formula (21) does not apply: it {}. Water-filling is used instead."


@dataclass(frozen=True, eq=False)
class Suppliers:
    """Rates and capacities as arrays. No capacity exceeds its rate."""

    rate: Any
    capacity: Any

    def __getitem__(self, rows: Any) -> "Suppliers":
        return Suppliers(self.rate[rows], self.capacity[rows])

    def orders(self, tau: Any) -> Any:
        """The demand that each supplier gets at τ."""
        return np.clip(self.rate - tau * np.sqrt(self.rate), 0, self.capacity)

    def kinks(self) -> tuple[Any, Any]:
        """The τ below which each supplier is full, and the τ above which it is idle."""
        root = np.sqrt(self.rate)
        return (self.rate - self.capacity) / root, root

    def totals(self, end: float) -> tuple[Any, Any]:
        """The total of `orders`, a falling broken line, as its corners (τ, total) from τ = 0 to `end`."""
        full, idle = self.kinks()
        taus, position = np.unique(np.concatenate([full, idle, [0, end]]), return_inverse=True)
        # From the right, a supplier adds √t to the slope where it starts, and takes it back where it is full.
        change = np.bincount(position[:-2], np.concatenate([-idle, idle]), len(taus))
        slopes = np.maximum(np.cumsum(change[:0:-1]), 0)
        return taus, np.concatenate([[0], np.cumsum(slopes * np.diff(taus)[::-1])])[::-1]

    def fill(self, demand: float) -> Any:
        """The best split of a demand that the suppliers can meet."""
        taus, totals = self.totals(np.sqrt(self.rate.max()))
        return self.orders(np.interp(demand, totals[::-1], taus[::-1]))

    def can_meet(self, demand: float) -> bool:
        """A capacity may be reached, but a rate may not."""
        total = self.capacity.sum()
        return bool(demand < total or (demand <= total * (1 + 1e-12) and (self.capacity < self.rate).all()))


def column(data: Any, key: str, missing: float) -> Any:
    return np.array([missing if getattr(row, key) is None else getattr(row, key) for row in data.suppliers], float)


def closed_form(data: Any) -> dict[str, Any]:
    """The optimal cost and shares for crisp data."""
    if data.holding_cost is not None:
        raise fo.ModelError("With a base stock, the split has no closed form.")
    if column(data, "fixed_cost", 0).any():
        raise fo.ModelError("With fixed costs, the choice of suppliers has no closed form.")
    if has_terms(data):
        raise fo.ModelError("Water-filling knows no business rules or price breaks.")
    rate, price = column(data, "rate", 0), column(data, "unit_price", 0)
    suppliers = Suppliers(rate, np.minimum(rate, column(data, "capacity", np.inf)))
    D, b = data.demand, data.shortage_cost
    if not suppliers.can_meet(D):
        raise fo.InfeasibleError(f"The suppliers cannot meet a demand of {D:g}.")
    orders = _priced(suppliers, D, (price - price.min()) / b) if np.ptp(price) else suppliers.fill(D)

    names = [row.name for row in data.suppliers]
    short = np.flatnonzero((orders > 0) & (orders < column(data, "moq", 0)))
    if len(short):
        raise fo.ModelError(f"The MOQ of '{names[short[0]]}' binds, and water-filling knows no MOQ.")
    if data.max_suppliers is not None and np.count_nonzero(orders) > data.max_suppliers:
        raise fo.ModelError("max_suppliers binds, and water-filling knows no such limit.")
    return {
        "cost": float(b * (orders / (rate - orders)).sum() + price @ orders),
        "share": dict(zip(names, (orders / D).tolist(), strict=True)),
        "used": dict(zip(names, (orders > 0).tolist(), strict=True)),
        "note": NOT_AS_PRINTED.format("knows no prices") if np.ptp(price) else departure(names, suppliers, D),
    }


def without_limits(data: Any) -> Any:
    """The data without the terms that water-filling does not know, and that can only make a split dearer or bar it."""
    own = dict.fromkeys(("moq", "fixed_cost", "min_share", "max_share"))
    suppliers = [row.model_copy(update=own) for row in data.suppliers]
    return data.model_copy(update={"suppliers": suppliers, "rules": [], "max_suppliers": None, "min_suppliers": None})


def _priced(suppliers: Suppliers, demand: float, premium: Any) -> Any:
    """With prices, the marginal costs t/(t − y)² + premium are equal, so each supplier has its own τ."""
    from scipy.optimize import brentq

    def orders(tau: float) -> Any:
        return suppliers.orders(tau / np.sqrt(np.maximum(1 - premium * tau**2, 1e-200)))

    if orders(0).sum() <= demand:
        return orders(0)
    idle = 2 * np.sqrt(suppliers.rate.max())
    return orders(brentq(lambda tau: orders(tau).sum() - demand, 0, idle, xtol=1e-300, rtol=1e-15, maxiter=500))


def departure(names: list[str], suppliers: Suppliers, demand: float) -> str:
    """Why the answer is not the paper's formula as printed; empty if it is."""
    root = np.sqrt(suppliers.rate)
    printed = suppliers.rate - root * (suppliers.rate.sum() - demand) / root.sum()
    if printed.min() < 0:
        return NOT_AS_PRINTED.format(f"gives '{names[printed.argmin()]}' a negative share")
    if (printed > suppliers.capacity).any():
        return NOT_AS_PRINTED.format(f"exceeds the capacity of '{names[(printed - suppliers.capacity).argmax()]}'")
    return ""
