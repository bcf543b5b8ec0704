"""Models to decide on, or, with a plan that is `given`, to evaluate."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.plan_problem import CRITERIA, Choice, PlanProblem
from benchmarks.correctness.problem import factors
from fuzzyopt.arrays import Floats


def _declare(m: Any, choices: list[Choice]) -> list[Any]:
    for choice in choices:
        domain = pyo.Integers if choice.integer else pyo.Reals
        m.add_component(choice.name, pyo.Var(within=domain, bounds=(0, choice.most)))
    return [m.component(choice.name) for choice in choices]


def _criterion(random: np.random.Generator) -> str:
    return str(random.choice(CRITERIA, p=[0.4, 0.25, 0.25, 0.1]))


def product_mix(random: np.random.Generator, integer: bool, given: bool = False) -> PlanProblem:
    """Two products with fuzzy prices, hours and orders, and no recourse. A few models have no safe plan.

    The cost is linear, or has a term that is concave in x or is least where x meets a fuzzy target.
    With integers, y is whole and x needs a set-up.
    """
    (a, b, use, target), (bend, setup) = random.uniform(1, 3, 4), random.uniform([0.1, 0.5], [0.5, 3])
    vertices, hours, shape = factors(random, 2), random.uniform(10, 25), random.integers(3)
    orders = random.uniform(0.2, 1.05) * min(hours * vertices[1, 0] / 2, 6) / vertices[1, 3]
    choices = [Choice("x", 8), Choice("y", 6, integer), *[Choice("set_up", 1, True)] * integer]

    def cost(x: Any, p: Any) -> Any:
        curve = [0, bend * (x[0] - target * p[1]) ** 2, -bend / 2 * x[0] ** 2][shape]
        return curve - a * p[0] * x[0] - b * p[1] ** int(shape != 1) * x[1] + (setup * x[2] if integer else 0)

    def rows(x: Any, p: Any) -> dict[str, tuple[Any, Any]]:
        """The sides of each row, as left ≤ right."""
        sides = {"hours": (use * p[0] * x[0] + 2 * x[1], hours * p[1]), "orders": (orders * p[1], x[0] + x[1])}
        return sides | ({"link": (x[0], 8 * x[2])} if integer else {})

    def declare(m: Any, p: list[Any]) -> None:
        x = _declare(m, choices)
        for name, (left, right) in rows(x, p).items():
            m.add_component(name, pyo.Constraint(expr=left <= right))
        m.goal = pyo.Objective(expr=cost(x, p))

    def excess(x: Floats, p: list[Floats]) -> dict[str, Floats]:
        return {name: (left - right) / (1 + left + right) for name, (left, right) in rows(x, p).items()}

    problem = PlanProblem(vertices, ["goal"], declare, choices, cost, excess, lambda x: [[], [x[0] / target]])
    if not given:
        return replace(problem, criterion=_criterion(random), necessity=float(random.choice([1, 1, 0.7])))
    x, y = random.uniform(0.5, 5, 2)
    return replace(problem, plan=np.array([x, round(y), random.random() < 0.8] if integer else [x, y]))


def stocking(random: np.random.Generator, integers: str, given: bool = False) -> PlanProblem:
    """Stock is bought ahead, and a limited shortfall is made up at a fuzzy price once the demand is known.

    `integers` is "nowhere"; "plan", for an option on a further lot, which may pay only at low levels; or "recourse",
    where the shortfall comes in whole truckloads and leftovers cost nothing.
    """
    vertices, (demand, dear, holding) = factors(random, 2), random.uniform([50, 1.5, 0.1], [150, 8, 1])
    limit, lot, load = demand * random.uniform([0.2, 0.1, 0.25], [0.9, 0.4, 0.5])
    fee, option, trucks = lot * random.uniform(0.2, 1), integers == "plan", integers == "recourse"
    limit = load * np.ceil(limit / load) if trucks else limit
    choices = [Choice("stock", 2 * demand), *[Choice("option", 1, True)] * option]

    def cover(x: Any) -> Any:
        return x[0] + lot * x[1] if option else x[0]

    def total(x: Any, short: Any, left: Any, p: Any) -> Any:
        return x[0] + dear * p[1] * short + (0 if trucks else holding * left) + (fee * x[1] if option else 0)

    def declare(m: Any, p: list[Any]) -> None:
        x = _declare(m, choices)
        if trucks:
            m.short = pyo.Var(within=pyo.Integers, bounds=(0, round(limit / load)))
        else:
            m.short, m.left = pyo.Var(bounds=(0, limit)), pyo.Var(bounds=(0, None))
            m.store = pyo.Constraint(expr=m.left >= x[0] - demand * p[0])
        short = load * m.short if trucks else m.short
        m.meet = pyo.Constraint(expr=cover(x) + short >= demand * p[0])
        m.goal = pyo.Objective(expr=total(x, short, m.component("left"), p))

    def excess(x: Floats, p: list[Floats]) -> dict[str, Floats]:
        return {"meet": (demand * p[0] - cover(x) - limit) / (2 * demand)}

    def cost(x: Floats, p: list[Floats]) -> Floats:
        short = np.maximum(demand * p[0] - cover(x), 0)
        short = load * np.ceil(short / load - 1e-12) if trucks else short
        value = total(x, short, np.maximum(x[0] - demand * p[0], 0), p)
        return np.where(excess(x, p)["meet"] <= 1e-12, value, np.nan)

    def turning_points(x: Floats) -> list[list[Floats]]:
        return [[x[0] / demand, (cover(x) + limit) / demand], []]

    recourse = ("short",) if trucks else ("short", "left")
    problem = PlanProblem(vertices, ["goal"], declare, choices, cost, excess, turning_points, recourse)
    if not given:
        return replace(problem, criterion=_criterion(random))
    # The recourse can always meet the most possible demand, so that no cut is empty, and mostly the highest too.
    met = 1 + (vertices[0, 3] - 1) * random.uniform(0.1, 0.9) if random.random() < 0.3 else vertices[0, 3] + 0.05
    stock = max(met * demand - limit, 0.2 * demand)
    return replace(problem, plan=np.array([stock, random.integers(2)] if option else [stock]))
