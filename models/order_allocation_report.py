"""The award of `order_allocation` as a buyer reads it. docs/results.md has the contract of the `report` hook."""

from typing import Any


def report(model: Any, data: Any) -> dict[str, Any]:
    """What each supplier gets, then the orders and the stock. The model's variables hold the plan."""
    m, first = model, data.needs[0]
    item, period = ["Item"] * (first.item is not None), ["Period"] * (first.period is not None)
    volumes = {s: volume() for s, volume in m._volume.items()} if all(x.fixed for x in m.order.values()) else {}
    total = sum(volumes.values())
    award = {
        "Volume": m._volume if item or period else m.order,
        "Share": {s: volume / total for s, volume in volumes.items() if total},
        "Spend": m._spend,
        "Defective": getattr(m, "_defects", {}),
        "Late": getattr(m, "_lateness", {}),
    }
    tables = [{"title": "Award", "index": "Supplier", "columns": award, "totals": [k for k in award if len(award[k])]}]
    if item or period:
        tables.append({"title": "Orders", "index": [*item, "Supplier", *period], "columns": {"Units": m.order}})
    if len(data.periods) > 1:
        tables.append({"title": "Stock left", "index": [*item, *period], "columns": {"Units": m._stock}})
    used = [s for s, volume in volumes.items() if volume > 1e-9 * total]
    among = f"all {len(used):,}" if len(used) == len(volumes) else f"{len(used):,} of the {len(volumes):,}"
    return {
        "summary": f"Buy everything from {used[0]}." if len(used) == 1 else f"Buy from {among} suppliers." * bool(used),
        "tables": tables,
        "hide": ["placed", "only_if_placed"],
        "formats": {"Share": "%"},
    }
