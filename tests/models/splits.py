"""Random order splits, and their answers by plain bisection and enumeration."""

import itertools

import numpy as np

import fuzzyopt as fo


def split(suppliers, **parameters):
    rows = [{"name": f"S{k}", **row} for k, row in enumerate(suppliers)]
    return fo.load({"model": "order_splitting", "parameters": parameters, "suppliers": rows})


def with_rates(rates, **parameters):
    return split([{"rate": rate} for rate in rates], **parameters)


def trapezoid(rng, centre, spread=0.15):
    return sorted((centre * (1 + spread * rng.uniform([-1, -0.4, 0, 0.4], [-0.4, 0, 0.4, 1]))).tolist())


def random_split(seed, count, fuzzy_demand=False, fuzzy_capacity=False):
    """Suppliers and a demand. Every fourth supplier is slow enough to be idle, and every third has a tight capacity."""
    rng = np.random.default_rng(seed)
    suppliers = []
    for k in range(count):
        rate = rng.uniform(1, 4) if k % 4 == 1 else rng.uniform(10, 30)
        suppliers.append({"rate": trapezoid(rng, rate)})
        if k % 3 == 0:
            capacity = rate * rng.uniform(0.1, 0.45)
            suppliers[-1]["capacity"] = trapezoid(rng, capacity) if fuzzy_capacity else capacity
    room = sum(min(row["rate"][0], np.min(row.get("capacity", np.inf))) for row in suppliers)
    demand = room * rng.uniform(0.35, 0.55)
    return suppliers, trapezoid(rng, demand, 0.7) if fuzzy_demand else demand


def cut(value, alpha):
    if np.ndim(value) == 0:
        return value, value
    a, b, c, d = value
    return a + alpha * (b - a), d + alpha * (c - d)


def orders(rates, capacities, demand, least=0.0, prices=0.0):
    """Bisect on the common marginal cost t/(t − y)² + price. The last axis runs over the suppliers."""
    rates, capacities, demand = np.broadcast_arrays(rates, capacities, np.asarray(demand, float)[..., None])
    low, high = np.full(rates.shape[:-1], -30.0), np.full(rates.shape[:-1], 40.0)
    for _ in range(64):
        middle = (low + high) / 2
        margin = np.maximum(np.exp(middle)[..., None] - prices, 1e-200)
        parts = np.clip(rates - np.sqrt(rates / margin), least, capacities)
        short = parts.sum(axis=-1) < demand[..., 0]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return parts


def queue_cost(rates, parts):
    return (parts / (rates - parts)).sum(axis=-1)


def exact_cuts(suppliers, demand, alpha):
    """{output: (lower, upper)}. A share is tried at both ends of the demand, and where a supplier starts or fills."""
    rates = np.array([cut(row["rate"], alpha) for row in suppliers]).T
    capacities = np.array([cut(row.get("capacity", np.inf), alpha) for row in suppliers]).T
    demands = cut(demand, alpha)
    ends = {"cost": [queue_cost(rates[1 - i], orders(rates[1 - i], capacities[1 - i], demands[i])) for i in (0, 1)]}
    for k, side in itertools.product(range(len(suppliers)), (0, 1)):
        own = np.arange(len(suppliers)) == k
        t, c = (np.where(own, values[side], values[1 - side]) for values in (rates, capacities))
        taus = np.concatenate([np.sqrt(t), np.maximum(t - c, 0) / np.sqrt(t)])
        kinks = np.clip(t - taus[:, None] * np.sqrt(t), 0, c).sum(axis=1)
        tried = np.unique(np.clip([*demands, *kinks], *demands))
        shares = orders(t, c, tried)[:, k] / tried
        ends.setdefault(f"share[S{k}]", []).append(shares.max() if side else shares.min())
    return ends


def assert_exact(result, suppliers, demand, tolerance):
    for alpha in result.alphas:
        for output, expected in exact_cuts(suppliers, demand, alpha).items():
            found = result[output].cut(alpha)
            np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance, err_msg=f"{output} at {alpha}")
