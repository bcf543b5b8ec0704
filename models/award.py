"""The award of `order_splitting` as a buyer reads it. docs/results.md has the contract of the `report` hook,
and docs/what-if.md that of `what_if`.
"""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from fuzzyopt.models.domain import highest, lowest

_SHARES = ("share", "share_floor", "share_cap", "group_floor", "group_cap")
_NONE = 1e-9  # what a solver leaves in place of a share of 0
_MOST_NOTES = 3
_NO_RULES = ("stable", "only_if_used", "reaches_break", "base_stock_suffices", "valid_sign")
"""Inequalities that give the model its meaning, and that no one could agree to drop."""


def report(model: Any, data: Any) -> dict[str, Any]:
    """Each supplier's share, volume, spend and capacity used. The model's variables hold the plan."""
    m = model
    volume = {k: m.share[k] * m.demand for k in m.suppliers}
    award = {
        **{column.capitalize(): texts for column, texts in _groups(data).items()},
        "Share": m.share,
        "Volume": volume,
        "Spend": m._spend,
        "Capacity used": {k: volume[k] / capacity for k, capacity in m.capacity.items() if capacity.value > 0},
    }
    today = {row.name: row.current_share or 0.0 for row in data.suppliers}
    # A price break that is not taken asks nothing of the volume.
    idle = [row.name for key, row in getattr(m, "reaches_break", {}).items() if not m.tier[key].value]
    m.stable.doc = "the service rate before overload"
    shares = {k: share.value for k, share in m.share.items() if share.fixed}
    totals = ["Share", "Volume", "Spend"]
    return {
        "summary": _summary(shares, len(m.suppliers)),
        "tables": [{"title": "Award", "index": "Supplier", "columns": award, "totals": totals, "largest_first": True}],
        "notes": _first_few([*_misfits(data, {k for k, share in shares.items() if share <= _NONE})]),
        # When the demand can vary, a plan that gives some suppliers firm volumes may well do better.
        "among": "plan of fixed shares" if shares and lowest(data.demand) < highest(data.demand) else None,
        # Shares that were rounded, to thirds say, still stand for the whole demand.
        "current": {"share": _whole(today)} if any(today.values()) else None,
        "hide": ["used", "only_if_used", "tier", "one_tier", *idle],
        "formats": dict.fromkeys([*_SHARES, "Capacity used"], "%"),
    }


def what_if(model: Any, data: Any) -> dict[str, Any]:
    """The choices are the suppliers. Every inequality is a limit, also those that an extension of the model adds."""
    m = model
    rows = [row for row in m.component_data_objects(pyo.Constraint) if row.parent_component().name not in _NO_RULES]
    used, together = getattr(m, "used", {}), {}
    for key, name, words in (("max_share", "share_cap", "Largest"), ("min_share", "share_floor", "Least")):
        # One rule for all suppliers is one limit.
        if hasattr(m, name) and all(getattr(row, key) is None for row in data.suppliers):
            together[f"{words} share of each supplier"] = m.component(name)
    return {
        "limits": [row for row in rows if not row.equality],
        "together": together,
        "choices": {k: [share, used[k]] if k in used else [share] for k, share in m.share.items()},
        "amounts": {k: share * m.demand for k, share in m.share.items()},
    }


def _misfits(data: Any, left_out: set[str]) -> Iterator[tuple[str, str]]:
    """The suppliers whose minimum order rules out every fixed share, whatever their prices, each with the reason."""
    least, most = lowest(data.demand), highest(data.demand)
    for row in data.suppliers:
        if row.name not in left_out or not (moq := highest(row.moq or 0)) or least <= 0:
            continue
        volumes = {"capacity": row.capacity, "service rate": row.rate}
        ceilings = [
            (lowest(limit) / most, f"its {name} of {lowest(limit):,g} allows at most {{}} of a demand of {most:,g}")
            for name, limit in volumes.items()
            if limit is not None
        ]
        caps = [cap for cap in (row.max_share, *(rule.max_share for rule in data.rules if not rule.by)) if cap]
        ceiling, why = min([*ceilings, (min(caps, default=1.0), "it may get at most {}")])
        if moq / least > ceiling + _NONE:
            floor = f"its minimum order of {moq:,g} needs at least {_percent(moq / least)} of a demand of {least:,g}"
            yield (
                row.name,
                f"No fixed share suits {row.name} in every case: {floor}, and {why.format(_percent(ceiling))}.",
            )


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _first_few(reasons: list[tuple[str, str]]) -> list[str]:
    rest = ", ".join(name for name, _ in reasons[_MOST_NOTES:])
    return [reason for _, reason in reasons[:_MOST_NOTES]] + [f"Nor does any suit {rest}."] * bool(rest)


def _groups(data: Any) -> dict[str, dict[str, str]]:
    """The text columns, such as the region, that a rule goes by."""
    ruled = {_letters(rule.by) for rule in data.rules if rule.by}
    columns: dict[str, dict[str, str]] = {}
    for row in data.suppliers:
        for column, text in row.other_columns.items():
            if _letters(column) in ruled:
                columns.setdefault(column, {})[row.name] = text
    return columns


def _letters(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def _whole(shares: dict[str, float]) -> dict[str, float]:
    total = sum(shares.values())
    return {name: share / total for name, share in shares.items()} if abs(total - 1) <= 0.005 else shares


def _summary(shares: dict[str, float], count: int) -> str | None:
    used = [name for name, share in shares.items() if share > _NONE]
    if len(shares) < count or not used:
        return None
    if len(used) == 1:
        return f"Buy everything from {used[0]}."
    if len(used) == count:
        return f"Split the orders {'between both' if count == 2 else f'among all {count:,}'} suppliers."
    return f"Buy from {len(used):,} of the {count:,} suppliers."
