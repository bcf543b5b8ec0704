"""Scores of fixed plans by brute force, with no use of fuzzyopt's solvers."""

import itertools

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo

LEVELS = (np.arange(200) + 0.5) / 200


def model_of(numbers, bounds, cost, sense=pyo.minimize, within=pyo.Reals):
    """A model with the Params p[j], the variables x[i], and the objective cost(x, p)."""
    m = pyo.ConcreteModel()
    m.p = fo.FuzzyParam(range(len(numbers)), initialize=dict(enumerate(numbers)))
    m.x = pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds)), within=within)
    m.cost = pyo.Objective(expr=cost(list(m.x.values()), list(m.p.values())), sense=sense)
    return m


def plan_of(decision):
    return [value for name, value in decision.values.items() if name.startswith("x[")]


def cuts(cost, x, numbers, levels, points=201):
    """(lower, upper) of cost(x, p) on a grid over each cut. `cost` takes arrays."""
    unit = np.array(list(itertools.product(np.linspace(0, 1, points), repeat=len(numbers))))
    ends = np.array([[number.cut(level) for number in numbers] for level in levels])
    p = ends[:, None, :, 0] + unit * (ends[:, None, :, 1] - ends[:, None, :, 0])
    values = cost(x, list(np.moveaxis(p, -1, 0)))
    return values.min(axis=1), values.max(axis=1)


def score(cost, x, numbers, criterion="signed_distance", points=201):
    if criterion == "worst_case":
        return cuts(cost, x, numbers, [0], points)[1][0]
    if criterion == "most_possible":
        return np.mean(cuts(cost, x, numbers, [1], points))
    lower, upper = cuts(cost, x, numbers, LEVELS, points)
    return np.mean((lower + upper) * (LEVELS if criterion == "graded_mean" else 0.5))
