"""What the three vendor-buyer models share: limits on a delivery, and a whole number of deliveries per run."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.models.domain import MARGIN, highest, lowest


def check_production(data: Any) -> None:
    """Refuse data in which production is never above demand."""
    if highest(data.production_rate) < (1 + MARGIN) * lowest(data.demand):
        raise ValueError(f"production_rate ({data.production_rate!r}) must be above demand ({data.demand!r})")


def check_lot_limits(data: Any) -> None:
    """Refuse an MOQ that never fits in the storage."""
    if data.moq is not None and data.storage_capacity is not None and lowest(data.moq) > highest(data.storage_capacity):
        raise ValueError(f"moq ({data.moq!r}) must not exceed storage_capacity ({data.storage_capacity!r})")


def add_lot_limits(m: Any, data: Any, lot: Any) -> None:
    """Keep the size of a delivery, or each entry of an indexed one, between `moq` and `storage_capacity`."""

    def rows(limit: Callable[[Any], Any]) -> Any:
        if lot.is_indexed():
            return pyo.Constraint(lot.index_set(), rule=lambda m, i: limit(lot[i]))
        return pyo.Constraint(expr=limit(lot))

    if data.moq is not None:
        m.moq = fo.FuzzyParam(initialize=data.moq)
        m.minimum_order = rows(lambda size: size >= m.moq)
    if data.storage_capacity is not None:
        m.storage_capacity = fo.FuzzyParam(initialize=data.storage_capacity)
        m.within_storage = rows(lambda size: size <= m.storage_capacity)


def refuse_binding_limits(data: Any, lot: float) -> None:
    """The papers' closed forms know no limit on a delivery, so they hold only where none binds."""
    if data.moq is not None and lot < highest(data.moq):
        raise fo.ModelError("The MOQ binds, and the paper's closed form knows no MOQ.")
    if data.storage_capacity is not None and lot > lowest(data.storage_capacity):
        raise fo.ModelError("The storage capacity binds, and the paper's closed form knows no capacity.")


def without_limits(data: Any) -> Any:
    """The data as the papers have them, with no limit on a delivery."""
    return data.model_copy(update={"moq": None, "storage_capacity": None})


def count_variable(fixed: int | None) -> Any:
    """A whole number from 1 up, with no upper bound; fixed, if the data give it."""
    count = pyo.Var(within=pyo.PositiveIntegers, initialize=fixed or 1)
    if fixed is not None:
        count.construct()
        count.fix()
    return count


def best_count(ratio: float) -> int:
    """The whole n ≥ 1 that minimises n + ratio/n: the one with n(n − 1) ≤ ratio ≤ n(n + 1)."""
    return max(1, math.ceil((math.sqrt(1 + 4 * max(ratio, 0)) - 1) / 2))
