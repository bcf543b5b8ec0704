"""python -m benchmarks.methods.allocation [ITEMS SUPPLIERS PERIODS [SEED]]

The max-min compromise of `order_allocation`, beside the same eleven crisp programs written by hand for HiGHS.
"""

import sys
import time
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import fuzzyopt as fo
from fuzzyopt.arrays import Floats
from fuzzyopt.tolerances import IMPROVED

_CREDIBILITY = 0.9


@dataclass(frozen=True)
class Tender:
    """Every supplier quotes for every item, with a minimum order. Fuzzy data has a last axis of three vertices."""

    price: Floats
    capacity: Floats
    defects: Floats
    late: Floats
    demand: Floats
    moq: Floats
    holding: Floats

    @classmethod
    def of(cls, items: int, suppliers: int, periods: int, seed: int = 0) -> "Tender":
        random = np.random.default_rng(seed)

        def fuzzy(middle: Floats, spread: float) -> Floats:
            down, up = random.uniform(spread / 3, spread, (2, *middle.shape))
            return np.stack([middle * (1 - down), middle, middle * (1 + up)], axis=-1)

        def offers(low: float, high: float) -> Floats:
            return random.uniform(low, high, (items, suppliers))

        volume, value = random.uniform(200, 2000, (items, 1)), random.uniform(2, 20, (items, 1))
        return cls(
            fuzzy(value * offers(0.85, 1.15), 0.1),
            fuzzy(volume * offers(0.3, 0.8) * max(1, 8 / suppliers), 0.15),
            fuzzy(offers(0.005, 0.05), 0.5),
            fuzzy(offers(0.02, 0.2), 0.5),
            fuzzy(volume * random.uniform(0.7, 1.3, (items, periods)), 0.2),
            (volume * offers(0.05, 0.2)).round(),
            0.02 * value[:, 0],
        )

    def layout(self) -> dict[str, Any]:
        columns = {"unit_price": self.price, "capacity": self.capacity, "moq": self.moq}
        columns |= {"defect_rate": self.defects, "late_rate": self.late}
        offers = [
            {"item": f"I{i}", "supplier": f"S{s}", **{key: table[i, s].tolist() for key, table in columns.items()}}
            for i, s in np.ndindex(self.moq.shape)
        ]
        demands = [
            {"item": f"I{i}", "period": t + 1, "demand": self.demand[i, t].tolist()}
            for i, t in np.ndindex(self.demand.shape[:2])
        ]
        items = [{"item": f"I{i}", "holding_cost": cost} for i, cost in enumerate(self.holding.tolist())]
        tables = {"offers": offers, "demands": demands, "items": items}
        return {"model": "order_allocation", **tables, "require": {"meet": {"credibility": _CREDIBILITY}}}


def _mean(triangles: Floats) -> Floats:
    return np.asarray(triangles @ [0.25, 0.5, 0.25])


def by_hand(tender: Tender) -> tuple[float, Floats]:
    """The satisfaction and the payoff table. The columns are the orders, their binaries, and λ."""
    (items, suppliers), periods = tender.moq.shape, tender.demand.shape[1]
    count, sure = items * suppliers * periods, 2 * _CREDIBILITY - 1

    def each(table: Floats) -> Floats:
        return np.repeat(table.ravel(), periods)

    defects, demand = (table @ [0, 1 - sure, sure] for table in (tender.defects, tender.demand))
    meet = sparse.block_diag([sparse.kron(1 - row[None], np.tri(periods)) for row in defects])
    held = each((1 - _mean(tender.defects)) * tender.holding[:, None]) * np.tile(
        np.arange(periods, 0, -1), count // periods
    )
    goals = np.array([each(_mean(tender.price)) + held, each(_mean(tender.defects)), each(_mean(tender.late))])
    constants = np.array([-tender.holding @ _mean(tender.demand).cumsum(axis=1).sum(axis=1), 0, 0])
    one, most, least = sparse.eye(count), sparse.diags(each(tender.capacity[..., 0])), sparse.diags(each(tender.moq))
    blocks = [[goals, None, np.zeros((3, 1))], [-meet, None, None], [one, -most, None], [-one, least, None]]
    matrix = sparse.bmat(
        [[None if part is None else sparse.coo_matrix(part) for part in row] for row in blocks]
    ).tocsc()
    limits = np.concatenate([np.full(3, np.inf), -demand.cumsum(axis=1).ravel(), np.zeros(2 * count)])
    width, kinds = 2 * count + 1, np.repeat([0, 1, 0], [count, count, 1]).astype(np.int32)
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": IMPROVED}.items():
        highs.setOptionValue(name, value)
    bounds = np.zeros(width), np.where(np.arange(width) < count, np.inf, 1.0), np.full(len(limits), -np.inf), limits
    pattern = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    highs.passModel(width, len(limits), matrix.nnz, 1, 1, 0.0, np.zeros(width), *bounds, *pattern, kinds)

    def solve(costs: Floats, last: float, caps: Floats, start: Floats | None) -> Floats:
        highs.changeColsCost(width, np.arange(width, dtype=np.int32), np.concatenate([costs, np.zeros(count), [last]]))
        for k, cap in enumerate(caps):
            highs.changeRowBounds(k, -np.inf, cap)
        if start is not None:
            highs.setSolution(width, np.arange(width, dtype=np.int32), start)
        highs.resetGlobalScheduler(True)  # an earlier solve may have left a pool of another size
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            raise SystemExit(f"HiGHS ended with {highs.getModelStatus().name}.")
        return np.array(highs.getSolution().col_value)

    x, payoff = None, np.zeros((3, 3))
    for first in range(3):
        caps = np.full(3, np.inf)
        for k in [first, *(k for k in range(3) if k != first)]:
            x = solve(goals[k], 0, caps, x)
            caps[k] = goals[k] @ x[:count] * (1 + 1e-12)
        payoff[first] = caps
    worst, ranges = payoff.max(axis=0), np.ptp(payoff, axis=0)
    for k in range(3):
        highs.changeCoeff(k, width - 1, ranges[k])
    x = solve(np.zeros(count), -1000, worst, x)
    highs.changeColBounds(width - 1, x[-1] - 1e-12, 1)
    solve(1000 / ranges @ goals, 0, worst, x)
    return float(x[-1]), payoff + constants


def main(items: int = 20, suppliers: int = 15, periods: int = 6, seed: int = 0) -> None:
    tender, compromise, load = Tender.of(items, suppliers, periods, seed), fo.compromise, fo.load
    began = time.process_time()
    found = compromise(load(tender.layout()))
    ours, began = time.process_time() - began, time.process_time()
    print(f"fuzzyopt {ours:8.1f} s   satisfaction {found.satisfaction:.7f}, {found.status}", flush=True)
    satisfaction, payoff = by_hand(tender)
    theirs = time.process_time() - began
    print(f"HiGHS    {theirs:8.1f} s   satisfaction {satisfaction:.7f}")
    apart = max(abs(satisfaction - found.satisfaction), np.abs(found.payoff.to_numpy() / payoff - 1).max())
    print(f"fuzzyopt takes {ours / theirs:.2f} times as long, in CPU time. The answers agree to {apart:.0e}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
