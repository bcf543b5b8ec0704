"""The models that several of these tests share, and their optima by enumeration."""

import itertools

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from tests.cuts.checking import model_with

OPENING = np.array([38, 40, 50, 58, 21, 25, 52, 57, 33])
RUNNING = np.array([2, 3, 7, 4, 3, 7, 3, 4, 4])
CAPACITY = np.array([31, 28, 17, 15, 36, 33, 35, 28, 22])


def widest_cut(model, output, **options):
    """The row of `cuts` at α = 0."""
    return next(fo.sweep(model, alphas=[0], outputs=[output], **options).cuts.itertuples())


def support(model, output, **options):
    cut = widest_cut(model, output, **options)
    return cut.lower, cut.upper


def plants(count, running_cost, per_tonne=1.0, per_dollar=1.0, paired=False):
    """Open some plants to meet a demand of 80 to 120 tonnes. `running_cost(rate, tonnes)` is in dollars.

    `paired` adds a row that never binds for each two plants, so that the model no longer falls into blocks.
    """
    m, sites = model_with(demand=per_tonne * fo.Triangular(80, 100, 120)), range(count)
    m.made, m.open = pyo.Var(sites, bounds=(0, None)), pyo.Var(sites, within=pyo.Binary)
    m.room = pyo.Constraint(sites, rule=lambda m, i: m.made[i] <= float(CAPACITY[i] * per_tonne) * m.open[i])
    m.meet = pyo.Constraint(expr=sum(m.made.values()) >= m.demand)
    pairs = list(itertools.combinations(sites, 2)) if paired else []
    m.road = pyo.Constraint(pairs, rule=lambda m, i, j: m.made[i] + m.made[j] <= 100 * per_tonne)
    dollars = sum(int(OPENING[i]) * m.open[i] + running_cost(int(RUNNING[i]), m.made[i] / per_tonne) for i in sites)
    m.cost = pyo.Objective(expr=per_dollar * dollars)
    return m


def _settings(count, demand):
    """Each way of opening plants that can meet the demand: its fixed cost, and each plant's capacity."""
    opened = np.array(list(itertools.product([0, 1], repeat=count)))
    opened = opened[opened @ CAPACITY[:count] >= demand]
    return opened @ OPENING[:count], opened * CAPACITY[:count]


def least_linear_cost(count, demand):
    """With a running cost of rate·tonnes, the cheapest open plants fill up first."""
    (fixed, room), order = _settings(count, demand), np.argsort(RUNNING[:count])
    made = np.diff(np.minimum(room[:, order].cumsum(axis=1), demand), prepend=0)
    return (fixed + made @ RUNNING[order]).min()


def least_quadratic_cost(count, demand):
    """With a running cost of rate·tonnes²/20, the plants that have room share one marginal cost."""
    (fixed, room), rate = _settings(count, demand), RUNNING[:count]
    marginal = np.zeros((len(room), 1))
    for step in 0.5 ** np.arange(-5, 50):
        marginal += step * (np.minimum(10 * (marginal + step) / rate, room).sum(axis=1, keepdims=True) < demand)
    return (fixed + np.minimum(10 * marginal / rate, room) ** 2 @ rate / 20).min()
