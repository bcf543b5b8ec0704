"""The award of `order_allocation` as a buyer reads it. docs/results.md has the contract of the `report` hook."""

from typing import Any

from fuzzyopt.models.domain import highest, lowest


def report(model: Any, data: Any) -> dict[str, Any]:
    """What each supplier gets, then the orders and the stock. The model's variables hold the plan."""
    m, first = model, data.needs[0]
    item, period = ["Item"] * (first.item is not None), ["Period"] * (first.period is not None)
    known = all(x.fixed or (data.order_by_period and x.value is not None) for x in m.order.values())
    volumes = {s: volume() for s, volume in m._volume.items()} if known else {}
    total = sum(volumes.values())
    award = {
        "Volume": m._volume if item or period else m.order,
        "Share": {s: volume / total for s, volume in volumes.items() if total},
        "Spend": m._spend,
        "Defective": getattr(m, "_defects", {}),
        "Late": getattr(m, "_lateness", {}),
    }
    totals = [heading for heading, column in award.items() if len(column)]
    tables = [{"title": "Award", "index": "Supplier", "columns": award, "totals": totals, "largest_first": True}]
    if item or period:
        # An offer for one period stands wherever its row was typed, so the orders are put in the order of time.
        when = {t: place for place, t in enumerate(data.periods)}
        orders = dict(sorted(m.order.items(), key=lambda order: when[order[0][-1]])) if period else m.order
        today = {index: order for index, order in orders.items() if order.fixed}
        waits = data.order_by_period and 0 < len(today) < len(orders)  # the report gives the others as rules
        title, orders = ("Orders fixed today", today) if waits else ("Orders", orders)
        tables.append({"title": title, "index": [*item, "Supplier", *period], "columns": {"Units": orders}})
    if len(data.periods) > 1:
        tables.append({"title": "Stock left", "index": [*item, *period], "columns": {"Units": m._stock}})
    used = [s for s, volume in volumes.items() if volume > 1e-9 * total]
    fitting = {o.supplier for o in data.offers if o.capacity is None or highest(o.moq or 0) <= lowest(o.capacity)}
    misfits = [s for s in volumes if s not in used and s not in fitting]
    every = "both" if len(used) == 2 else f"all {len(used):,}"
    among = every if len(used) == len(volumes) else f"{len(used):,} of the {len(volumes):,}"
    return {
        "summary": f"Buy everything from {used[0]}." if len(used) == 1 else f"Buy from {among} suppliers." * bool(used),
        "tables": tables,
        "notes": [f"No order suits {s} in every case: its minimum order can exceed its capacity." for s in misfits],
        "hide": ["placed", "only_if_placed"],
        "formats": {"Share": "%"},
    }
