"""Budgets, ties and common causes against brute force: python -m benchmarks.correctness.dependence [COUNT [FIRST]].

Each seed gives a small model on three fuzzy parameters, and some marks. The scenarios are listed on a grid, straight
from the marks' definitions, and the grid holds each vertex of a cut that has one budget or tie. With two it
may lack some, so a plan's safety is judged on a finer one.
"""

import itertools
import sys
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.arrays import Floats

MARKS = ("budget", "together", "tie", "at_most", "two_budgets", "budget+together", "budget+tie", "tie+together")
FAMILIES = ("prices", "knapsack", "quadratic", "recourse", "bilinear")
CRITERIA = ("worst_case", "signed_distance", "graded_mean")
LEVELS = (0.0, 0.5, 1.0)
_SECONDS = 60  # for a decision
_EXACT, _GRID = 2e-6, 5e-3  # of a value's size; and of the spread, where the grid may lack a plan's extreme scenario


class Scenarios:
    def __init__(self, seed: int, random: np.random.Generator) -> None:
        self.marks = marks = MARKS[seed % len(MARKS)]
        middles = random.integers(4, 9, 3).astype(float)
        sides = random.integers(1, 4, (3, 2)).astype(float)
        cores = 0.25 * random.integers(0, 3, (3, 1)) * (random.random() < 0.4 and marks != "budget+together")
        if random.random() < 0.3:
            sides[:, 1] = sides[:, 0]
        if marks == "tie+together":
            sides[1], cores[1] = sides[0] / 2, cores[0] / 2
        vertices = middles[:, None] + np.hstack([-sides[:, :1], -cores, cores, sides[:, 1:]])
        self.middles, self.numbers = middles, [fo.Trapezoidal(*row) for row in vertices]
        self.budgets = [([0, 1, 2], random.choice([0.5, 1, 1.5, 2.25]))] * ("budget" in marks)
        self.budgets += [([0, 1], 0.75)] * (marks == "two_budgets")
        self.group = [0, 1, 2][: 2 + (marks == "together" and random.random() < 0.5)] * ("together" in marks)
        self.tie = np.array([1.0, random.choice([1, 2]), random.choice([-1, 1])])
        self.total = self.tie @ middles + (random.choice([0, 1]) if marks == "at_most" else 0)
        self.total += 0.5 * cores[2, 0] * (marks == "tie")
        self.sense = "==" if "tie" in marks else "<=" if marks == "at_most" else None

    def mark(self, p: Any) -> None:
        for members, most in self.budgets:
            fo.budget([p[j] for j in members], most)
        if self.group:
            fo.together([p[j] for j in self.group])
        if self.sense:
            total = sum(self.tie[j] * p[j] for j in range(3))
            fo.tie(total == self.total if self.sense == "==" else total <= self.total)

    def _cut(self, alpha: float) -> Any:
        return np.array([number.cut(alpha) for number in self.numbers]).T

    def _path(self, alpha: float, p: Floats) -> Floats:
        """Where the group is when its sum is that of some points."""
        (low, high), (left, right) = self._cut(alpha), self._cut(1)
        turns = np.array([low, left, right, high])[:, self.group]
        return np.column_stack(
            [np.interp(p[:, self.group].sum(axis=1), turns.sum(axis=1), column) for column in turns.T]
        )

    def obeyed(self, p: Floats, alpha: float, slack: float = 1e-7) -> Any:
        low, high = self._cut(alpha)
        good = ((p >= low - slack) & (p <= high + slack)).all(axis=1)
        deviations = np.abs(p - self.middles) / np.maximum(
            np.abs(np.where(p > self.middles, high, low) - self.middles), slack
        )
        for members, most in self.budgets:
            good &= deviations[:, members].sum(axis=1) <= most + slack
        if self.group:
            good &= (np.abs(self._path(alpha, p) - p[:, self.group]) <= slack).all(axis=1)
        excess = p @ self.tie - self.total
        return good & ((np.abs(excess) if self.sense == "==" else excess) <= slack if self.sense else True)

    def grid(self, alpha: float, steps: int = 8) -> Floats:
        low, high = self._cut(alpha)
        axes = [
            np.unique([*np.linspace(a, c, steps + 1), *np.linspace(c, b, steps + 1), *number.core])
            for a, c, b, number in zip(low, self.middles, high, self.numbers, strict=True)
        ]
        p = np.array(list(itertools.product(*axes)))
        if self.group:
            p[:, self.group] = self._path(alpha, p)
        ways: Any = [np.eye(3)[2], (high - low) * [1, 1, 0]] if self.group else np.eye(3)
        ways = [way for way in ways if self.sense and self.tie @ way]
        p = np.vstack([p, *(p - np.outer(p @ self.tie - self.total, way / (self.tie @ way)) for way in ways)])
        return np.unique(p[self.obeyed(p, alpha, 1e-11)], axis=0)


@dataclass
class Case:
    """A model with its plans on a grid. `cost` and `load` take one plan, and Params or columns of scenarios."""

    family: str
    a: Floats
    b: Floats

    @property
    def plans(self) -> list[Any]:
        if self.family == "prices":
            return [
                (*x, 1.5 - sum(x)) for x in itertools.product(np.linspace(0, 1, 9), repeat=2) if 0.5 <= sum(x) <= 1.5
            ]
        if self.family in ("knapsack", "bilinear"):
            return list(itertools.product(range(3), repeat=3))
        return [(x,) for x in np.linspace(-12, 12, 97)]

    def cost(self, x: Any, p: Any, short: Any = None) -> Any:
        a, b = self.a, self.b
        if self.family == "prices":
            return sum((p[j] + b[j]) * x[j] for j in range(3))
        if self.family == "knapsack":
            return sum((b[j] - 3) * x[j] + 0.1 * a[j] * p[j] * x[j] for j in range(3))
        if self.family == "bilinear":
            return (x[0] + x[1] - p[0] * p[1] / 12) ** 2 + sum(a[j] * (p[j] - 6) * (x[j] - b[j]) for j in range(3))
        if self.family == "quadratic":
            return sum((x[0] - a[j] * p[j]) ** 2 for j in range(3)) + b[0] * p[0]
        short = [np.maximum(p[j] - x[0], 0) for j in range(3)] if short is None else short
        return x[0] + sum((1.2 + b[j]) * short[j] for j in range(3))

    def load(self, x: Any, p: Any) -> Any:
        return sum(p[j] * x[j] for j in range(3)) * float(self.family == "knapsack") - 21.1

    def optimum(self, p: Floats) -> Any:
        if self.family == "quadratic":
            return self.cost([(p * self.a).mean(axis=1)], p.T)
        plans = [(column,) for column in p.T] if self.family == "recourse" else self.plans
        return np.min([np.where(self.load(x * 3, p.T) <= 1e-9, self.cost(x, p.T), np.inf) for x in plans], axis=0)

    def model(self, scenarios: Scenarios) -> Any:
        m, whole = pyo.ConcreteModel(), self.family in ("knapsack", "bilinear")
        m.p = fo.FuzzyParam(range(3), initialize=dict(enumerate(scenarios.numbers)))
        bounds = (0, 2) if whole else (0, 1) if self.family == "prices" else (-12, 12)
        m.x = pyo.Var(range(len(self.plans[0])), bounds=bounds, within=pyo.Integers if whole else pyo.Reals)
        if self.family == "recourse":
            m.short = pyo.Var(range(3), bounds=(0, None))
            m.meet = pyo.Constraint(range(3), rule=lambda m, j: m.x[0] + m.short[j] >= m.p[j])
        if self.family == "prices":
            m.total = pyo.Constraint(expr=sum(m.x.values()) == 1.5)
        if self.family == "knapsack":
            m.fits = pyo.Constraint(expr=self.load(m.x, m.p) <= 0)
        m.cost = pyo.Objective(expr=self.cost(m.x, m.p, getattr(m, "short", None)))
        scenarios.mark(m.p)
        return m


def case_of(seed: int) -> tuple[Case, Scenarios]:
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    return Case(family, random.uniform(-1, 1.5, 3).round(2), random.uniform(-1, 1, 3).round(2)), Scenarios(seed, random)


def judge_sweep(seed: int) -> Counter[str]:
    """Counts of what was found. The keys that begin with "false" are faults."""
    (case, scenarios), counts = case_of(seed), Counter[str]()
    result = fo.sweep(case.model(scenarios), LEVELS, ["cost"])
    cuts = result.cuts
    for alpha, (_, row) in zip(LEVELS, cuts.iterrows(), strict=True):
        values = case.optimum(scenarios.grid(alpha))
        for side, sign in (("lower", -1), ("upper", 1)):
            end, status = row[side], str(row[f"{side}_status"])
            witness = np.array([list(result.witness("cost", alpha, side).values())])
            beaten = (sign * values).max() > sign * end + _EXACT * (1 + abs(end))
            counts[status] += 1
            counts["false proof" if status == "proved" else "missed end"] += bool(beaten)
            counts["false witness"] += not scenarios.obeyed(witness, alpha)[0]
            counts["false value"] += not np.isclose(case.optimum(witness)[0], end, _EXACT, _EXACT)
    counts["false nesting"] += bool((np.diff(cuts["lower"]) < 0).any() or (np.diff(cuts["upper"]) > 0).any())
    return +counts


def judge_decision(seed: int) -> Counter[str]:
    (case, scenarios), criterion = case_of(seed), CRITERIA[seed % len(CRITERIA)]
    decision = fo.decide(
        case.model(scenarios), criterion, recourse=["short"] * (case.family == "recourse"), time_limit=_SECONDS
    )
    nodes, weights = np.polynomial.legendre.leggauss(12)
    levels = [0.0] if criterion == "worst_case" else (nodes + 1) / 2
    weights = weights / 4 * (2 * levels if criterion == "graded_mean" else 1)
    grids, widest = (
        [scenarios.grid(alpha).T for alpha in levels],
        scenarios.grid(0, 48 if case.family == "knapsack" else 8).T,
    )

    def score(x: Any) -> Any:
        costs = [case.cost(x, p) for p in grids]
        return costs[0].max() if criterion == "worst_case" else weights @ [one.min() + one.max() for one in costs]

    def safe(x: Any, slack: float = 0.0) -> Any:
        return np.max(case.load(x * 3, widest)) <= slack

    plan = tuple(decision.values.values())
    slack = _GRID * np.ptp(case.cost(plan, widest)) + _EXACT * (1 + abs(decision.score))
    beaten = min(score(x) for x in case.plans if safe(x)) < decision.score - slack
    counts = Counter(
        {decision.status: 1, "false optimum" if decision.status == "optimal" else "missed plan": int(beaten)}
    )
    counts["false safety"] += not safe(plan, _EXACT)
    if abs(score(plan) - decision.score) > slack:  # the grid may be at fault
        grids[:] = [scenarios.grid(alpha, 32).T for alpha in levels]
    counts["false score"] += bool(abs(score(plan) - decision.score) > slack)
    return +counts


def main(count: int = 200, first: int = 0) -> bool:
    total = Counter[str]()
    for seed in range(first, first + count):
        began, (case, scenarios) = time.process_time(), case_of(seed)
        counts = judge_sweep(seed) + judge_decision(seed)
        total += counts
        label = f"{seed} {case.family}, {scenarios.marks}, {CRITERIA[seed % len(CRITERIA)]}"
        print(f"{label}: {dict(counts)}, {time.process_time() - began:.1f} s", flush=True)
    print(dict(total))
    return any(key.startswith("false") for key in total)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
