"""Seeded integer models of many kinds, and their optima by trying every combination."""

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.program.compiling import compile_model
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.integers.lattice import Enumeration
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver


def about(value, spread=0.15):
    return fo.FuzzyParam(initialize=fo.Triangular(value * (1 - spread), value, value * (1 + spread)))


def split(random, size=7, kinds=None, optional=None, load=0.35, **parameters):
    """Suppliers with MOQs. There are only `kinds` different ones, and those after `optional` have no binary."""
    rows = []
    for _ in range(kinds or size):
        rate, price = random.uniform(8, 30), random.uniform(0.2, 0.5)
        rows.append({
            "rate": rate if kinds else [0.8 * rate, rate, 1.1 * rate],
            "unit_price": price if kinds else [0.9 * price, price, 1.2 * price],
            "capacity": 0.6 * rate if random.random() < 0.5 else None,
            "moq": random.uniform(0.1, 0.5) * rate,
            "fixed_cost": random.uniform(0, 2),
        })  # fmt: skip
    rows = [rows[k % len(rows)] | {"name": f"S{k}"} for k in range(size)]
    for row in rows[optional or size :]:
        del row["moq"], row["fixed_cost"]
    demand = (load * 19 * size * np.array([0.8, 1, 1.3])).tolist()
    return fo.load({"model": "order_splitting", "parameters": {"demand": demand, **parameters}, "suppliers": rows})


def regions(random, size=8):
    m = split(random, size, load=0.25, max_suppliers=size * 5 // 8)
    shares = list(m.share.values())
    m.cap = pyo.Constraint(range(3), rule=lambda m, r: sum(shares[r::3]) <= 0.42)
    return m


def knapsack(random, size=14, rows=1, most=1):
    m = pyo.ConcreteModel()
    weights = random.integers(5, 40, (rows, size))
    values = weights.mean(axis=0) + random.integers(0, 12, size)
    m.take = pyo.Var(range(size), within=pyo.Integers, bounds=(0, most))
    m.room, m.bonus = about(0.4 * most * weights[0].sum(), 0.4), about(values[0])
    m.fits = pyo.Constraint(range(rows), rule=lambda m, i: sum(weights[i, k] * m.take[k] for k in m.take) <= m.room)
    m.value = pyo.Objective(expr=sum(values[k] * m.take[k] for k in m.take) + m.bonus * m.take[0], sense=pyo.maximize)
    return m


def commitment(random, size=7, curved=True, power=1.0, money=1.0, penalty=None, big_m=None, redundant=False):
    """One period of unit commitment, with a reserve."""
    m, units = pyo.ConcreteModel(), range(size)
    most = random.uniform(50, 300, size) * power
    least, fixed, price = (
        most * random.uniform(0.2, 0.6, size),
        random.uniform(100, 900, size),
        random.uniform(15, 30, size),
    )
    bend = random.uniform(0.002, 0.03, size) * curved
    m.on, m.output = (
        pyo.Var(units, within=pyo.Binary),
        pyo.Var(units, bounds=lambda m, k: (0, most[k] if big_m else None)),
    )
    m.demand, m.fuel = about((0.85 if penalty else 0.55) * most.sum(), 0.5), about(money)
    m.above = pyo.Constraint(units, rule=lambda m, k: m.output[k] >= least[k] * m.on[k])
    m.below = pyo.Constraint(units, rule=lambda m, k: m.output[k] <= (big_m or most[k]) * m.on[k])
    total = sum(m.output.values())
    cost = m.fuel * sum(price[k] * x / power + bend[k] * (x / power) ** 2 for k, x in m.output.items())
    if penalty:
        m.short = pyo.Var(within=pyo.NonNegativeReals)
        m.meet, cost = pyo.Constraint(expr=total + m.short >= m.demand), cost + penalty * m.short
    else:
        m.meet = pyo.Constraint(expr=total == m.demand)
        m.reserve = pyo.Constraint(expr=sum(most[k] * m.on[k] for k in units) >= 1.3 * m.demand)
    if redundant:
        m.again = pyo.Constraint(expr=2 * total == 2 * m.demand)
        m.idle = pyo.Constraint(expr=total <= 1e9)
    m.cost = pyo.Objective(expr=cost + money * sum(fixed[k] * m.on[k] for k in units))
    return m


def price_breaks(random, size=4):
    """A quantity and a binary for each of two brackets, and a congestion cost on each supplier's total."""
    m, suppliers = pyo.ConcreteModel(), range(size)
    edges, price = np.cumsum(random.uniform(5, 30, (size, 3)), axis=1), random.uniform(3, 4, size)
    m.total, m.part = pyo.Var(suppliers, bounds=(0, None)), pyo.Var(suppliers, range(2), bounds=(0, None))
    m.chosen, m.demand = pyo.Var(suppliers, range(2), within=pyo.Binary), about(22.0 * size, 0.5)
    m.one = pyo.Constraint(suppliers, rule=lambda m, k: m.chosen[k, 0] + m.chosen[k, 1] <= 1)
    m.above = pyo.Constraint(m.part.index_set(), rule=lambda m, k, j: m.part[k, j] >= edges[k, j] * m.chosen[k, j])
    m.below = pyo.Constraint(m.part.index_set(), rule=lambda m, k, j: m.part[k, j] <= edges[k, j + 1] * m.chosen[k, j])
    m.adds = pyo.Constraint(suppliers, rule=lambda m, k: m.total[k] == m.part[k, 0] + m.part[k, 1])
    m.meet = pyo.Constraint(expr=sum(m.total.values()) == m.demand)
    paid = sum(price[k] * (1 - 0.1 * j) * m.part[k, j] for k, j in m.part)
    m.cost = pyo.Objective(expr=paid + sum(pyo.exp(total / 20) for total in m.total.values()))
    return m


def discounts(random, size=4, discount="all_units", **parameters):
    """The shipped model's price breaks, in which a binary multiplies the share."""
    rates, prices = random.uniform(15, 30, size), random.uniform(3, 3.5, size)
    rows = [
        {"name": f"S{k}", "rate": rates[k], "unit_price": prices[k], "moq": 2, "fixed_cost": 1} for k in range(size)
    ]
    breaks = [
        {"supplier": f"S{k}", "from_quantity": share * rates[k], "unit_price": prices[k] * (1 - share / 5)}
        for k in range(size)
        for share in (0.3, 0.6)[: 1 + (k > 1)]
    ]
    parameters |= {"demand": [5 * size, 8 * size, 12 * size], "discount": discount}
    return fo.load({"model": "order_splitting", "parameters": parameters, "suppliers": rows, "price_breaks": breaks})


def plants(random, size=7):
    """Each plant that opens makes two products, so a block has two variables that move."""
    m = pyo.ConcreteModel()
    m.open, m.made = pyo.Var(range(size), within=pyo.Binary), pyo.Var(range(size), range(2), bounds=(0, None))
    m.demand = about(8.0 * size, 0.5)
    m.room = pyo.Constraint(m.made.index_set(), rule=lambda m, k, j: m.made[k, j] <= random.uniform(10, 30) * m.open[k])
    m.meet = pyo.Constraint(range(2), rule=lambda m, j: sum(m.made[:, j]) >= m.demand / (1 + j))
    running = sum(random.uniform(0.1, 0.5) * (1 + x) ** 1.5 for x in m.made.values())
    m.cost = pyo.Objective(expr=running + sum(random.uniform(5, 30) * z for z in m.open.values()))
    return m


SMALL = {
    "split": split,
    "few used": lambda random: split(random, load=0.08),
    "overloaded": lambda random: split(random, load=0.65),
    "identical": lambda random: split(random, kinds=1),
    "two kinds": lambda random: split(random, 8, kinds=2),
    "some without a binary": lambda random: split(random, 9, optional=7),
    "regions": regions,
    "knapsack": knapsack,
    "three knapsacks": lambda random: knapsack(random, rows=3),
    "several of each": lambda random: knapsack(random, 7, most=3),
    "commitment": commitment,
    "linear": lambda random: commitment(random, curved=False),
    "watts": lambda random: commitment(random, power=1e6, money=1e-6),
    "penalty": lambda random: commitment(random, penalty=1e8),
    "big-M": lambda random: commitment(random, big_m=1e9),
    "redundant": lambda random: commitment(random, redundant=True),
    "price breaks": price_breaks,
    "all units": discounts,
    "incremental": lambda random: discounts(random, discount="incremental", max_suppliers=3),
    "plants": plants,
}
LARGER = {
    "split": lambda random: split(random, 12),
    "regions": lambda random: regions(random, 16),
    "knapsack": lambda random: knapsack(random, 60),
    "commitment": lambda random: commitment(random, 20),
    "linear": lambda random: commitment(random, 40, curved=False),
    "price breaks": lambda random: price_breaks(random, 10),
}


def prepared(model, count=1, settings=None, scaled=False):
    compiled = calibrated(model, Settings()) if scaled else compile_model(model)
    low, high = compiled.uncertainty.bounds(0)
    places = np.clip(np.random.default_rng(0).uniform(-0.2, 1.2, (count, len(low))), 0, 1)
    return Solver(compiled.program, low, high, settings or Settings()), low + places * (high - low)


def brute_force(solver, p):
    return Enumeration(solver.nlp, solver.multistart).solve(p, solver.nlp.blank(len(p)), 0)


def untidy(random, size=6):
    """Blocks of several kinds under rows of any sign and sense. The data are few round numbers, so ties abound."""

    def number(low, high):
        return float(random.choice(np.linspace(low, high, 5)))

    m, blocks = pyo.ConcreteModel(), range(size)
    m.on, m.x, m.rows = pyo.Var(blocks, within=pyo.Binary), pyo.Var(blocks, bounds=(0, 6)), pyo.ConstraintList()
    m.price, m.level, cost, typical = about(1.0, 0.3), about(1.0, 0.5), 0, []
    for on, x in zip(m.on.values(), m.x.values(), strict=True):
        least, spare = number(0, 2), number(0, 4)
        m.rows.add(x >= least * on)
        m.rows.add(x <= (least + spare) * on)
        curve = (0, x**2 / 4, 1 / (6.5 - x), pyo.exp(x / 2), -pyo.log(x + 0.5))[random.integers(5)]
        cost += number(-1, 3) * on + number(-2, 2) * m.price * x + curve
        typical.append(np.array([least + spare / 2, 1]) * random.integers(2))
    for row in range(random.integers(1, 4)):
        a = random.choice([-1, 0.1, 0.2, 0.3, 1, 2], (size, 2)) * [(1, 0), (0, 1), (1, 1)][random.integers(3)]
        body, limit = sum(a[k, 0] * m.x[k] + a[k, 1] * m.on[k] for k in blocks), float((a * typical).sum())
        m.rows.add((body <= limit * m.level, body >= limit * m.level, body == limit)[random.integers(2 + row) % 3])
    m.cost = pyo.Objective(expr=cost)
    return m
