"""Bertsimas and Sim's portfolio: the shares with the higher returns are also the less certain."""

import math

import pyomo.environ as pyo

import fuzzyopt as fo


def portfolio(count: int = 150) -> pyo.ConcreteModel:
    def estimate(_: object, i: int) -> fo.Triangular:
        usual, spread = 1.15 + 0.05 * i / count, 0.05 / (3 * count) * math.sqrt(2 * i * count * (count + 1))
        return fo.Triangular(usual - spread, usual, usual + spread)

    m = pyo.ConcreteModel(name="portfolio")
    m.shares = pyo.RangeSet(count)
    m.returns = fo.FuzzyParam(m.shares, initialize=estimate, doc="return")
    m.held = pyo.Var(m.shares, bounds=(0, None), doc="part of the money")
    m.invested = pyo.Constraint(expr=sum(m.held.values()) == 1, doc="all the money is invested")
    m.total = pyo.Objective(expr=sum(m.returns[i] * m.held[i] for i in m.shares), sense=pyo.maximize, doc="return")
    return m
