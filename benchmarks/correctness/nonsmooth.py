"""Costs with an infinite slope at 0, and costs with conditions."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import Candidates, Problem, factors, fillings
from fuzzyopt.arrays import Floats


def economies_of_scale(random: np.random.Generator) -> Problem:
    """Make in one to three plants at k·x^e with e < 1, or buy. A concave cost is least at a vertex."""
    count, demand, price = int(random.integers(1, 4)), random.uniform(20, 80), random.uniform(1, 3)
    power, room = random.uniform(0.3, 0.9, count), demand * random.uniform(0.5, 2, count)
    # Making and buying cost about the same, so that the optimum moves to and from 0.
    rate = price * demand ** (1 - power) * random.uniform(0.7, 1.2, count)

    def cost(make: Any, buy: Any, p: Any) -> Any:
        plants = [float(rate[i]) * make[i] ** float(power[i]) for i in range(count)]
        return p[1] * plants[0] + sum(plants[1:]) + price * buy

    def declare(m: Any, p: list[Any]) -> None:
        m.make, m.buy = pyo.Var(range(count), bounds=lambda _, i: (0, room[i])), pyo.Var(bounds=(0, None))
        m.meet = pyo.Constraint(expr=sum(m.make.values()) + m.buy == demand * p[0])
        m.goal = pyo.Objective(expr=cost(m.make, m.buy, p))

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        x = fillings(np.append(room, np.inf), demand * p[0])
        value = cost(x, x[-1], p)
        return Candidates.of(value, value)

    return Problem(factors(random, 2), ["goal"], declare, candidates)


def tariff(random: np.random.Generator, kind: str) -> Problem:
    """Buy x on a tariff, and make the rest y at the cost q·y². In some models, buying needs a contract.

    The tariff changes where x passes a step, or, for the kind "season", where p₁ does. The cost is convex on each
    side, so the optimum is an end of a side or its stationary point.
    """
    demand, q, season = random.uniform([8, 0.2, 0.9], [14, 0.5, 1.1])
    most, step, rate = 2 * demand, demand * random.uniform(0.3, 0.7), q * demand * random.uniform(0.6, 1.2)
    other = rate * random.uniform(0.5, 0.9) ** (1 if kind == "discount" else random.choice([-1, 1]))
    fee = rate * random.uniform(1, 3) * (random.random() < 0.4)

    def bill(choose: Any, x: Any, p: Any) -> Any:
        match kind:
            case "kink":
                return p[1] * choose(x <= step, rate * x, rate * step + other * (x - step))
            case "surcharge":  # which is undefined where it does not apply
                return p[1] * (rate * x + choose(x >= step, other * (x - step) ** 1.5, 0))
            case "discount":
                return p[1] * choose(x >= step, other * x, rate * x)
        return p[1] * choose(p[1] >= season, other, rate) * x

    def declare(m: Any, p: list[Any]) -> None:
        m.x, m.y = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, most))
        m.meet = pyo.Constraint(expr=m.x + m.y >= demand * p[0])
        cost = bill(pyo.Expr_if, m.x, p) + q * m.y**2
        if fee:
            m.contract = pyo.Var(within=pyo.Binary)
            m.link = pyo.Constraint(expr=m.x <= most * m.contract)
            cost += fee * m.contract
        m.goal = pyo.Objective(expr=cost)

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        need = demand * p[0]
        first, second = (need - p[1] * price / (2 * q) for price in (rate, other))
        if kind == "surcharge":  # the slope is a quadratic in √(x − step)
            half = 3 * p[1] * other / (8 * q)
            second = step + (np.sqrt(half**2 + np.maximum(first - step, 0)) - half) ** 2
        x = np.clip(np.hstack([0 * need, step + 0 * need, first, second]), 0, most)
        with np.errstate(invalid="ignore"):
            value = bill(np.where, x, p) + q * np.maximum(need - x, 0) ** 2 + fee * (x > 0)
        return Candidates.of(value, value)

    return Problem(factors(random, 2), ["goal"], declare, candidates)
