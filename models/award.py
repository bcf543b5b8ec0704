"""The award of `order_splitting` as a buyer reads it. docs/results.md has the contract of the `report` hook."""

from typing import Any

_SHARES = ("share", "share_floor", "share_cap", "group_floor", "group_cap")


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
    return {
        "summary": _summary({k: share.value for k, share in m.share.items() if share.fixed}, len(m.suppliers)),
        "tables": [{"title": "Award", "index": "Supplier", "columns": award, "totals": ["Share", "Volume", "Spend"]}],
        # Shares that were rounded, to thirds say, still stand for the whole demand.
        "current": {"share": _whole(today)} if any(today.values()) else None,
        "hide": ["used", "only_if_used", "tier", "one_tier", *idle],
        "formats": dict.fromkeys([*_SHARES, "Capacity used"], "%"),
    }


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
    used = [name for name, share in shares.items() if share > 1e-9]
    if len(shares) < count or not used:
        return None
    if len(used) == 1:
        return f"Buy everything from {used[0]}."
    if len(used) == count:
        return f"Split the orders {'between both' if count == 2 else f'among all {count:,}'} suppliers."
    return f"Buy from {len(used):,} of the {count:,} suppliers."
