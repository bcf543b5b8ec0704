"""The award of `order_splitting` as a buyer reads it. docs/results.md has the contract of the `report` hook."""

from typing import Any


def report(model: Any, data: Any) -> dict[str, Any]:
    """Each supplier's share, volume, spend and capacity used."""
    m = model
    volume = {k: m.share[k] * m.demand for k in m.suppliers}
    columns = {
        "Share": m.share,
        "Volume": volume,
        "Spend": {k: m.unit_price[k] * volume[k] for k in m.unit_price},
        "Capacity used": {k: volume[k] / m.capacity[k] for k in m.capacity},
    }
    return {"tables": [{"title": "Award", "index": "Supplier", "columns": columns}]}
