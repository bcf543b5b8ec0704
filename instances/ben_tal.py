"""Three factories meet a seasonal demand from one warehouse, for 24 weeks.

The data are those of Ben-Tal, Goryashko, Guslitzer and Nemirovski (2004), "Adjustable robust solutions of uncertain
linear programs", Mathematical Programming 99, section 5. This is a plain Pyomo script; ben_tal.toml makes it fuzzy.
"""

import math

import pyomo.environ as pyo

m = pyo.ConcreteModel()
m.weeks, m.factories = pyo.RangeSet(0, 23, doc="week"), pyo.RangeSet(1, 3, doc="factory")
season = {t: 1 + 0.5 * math.sin(math.pi * t / 12) for t in m.weeks}
m.demand = pyo.Param(m.weeks, initialize={t: 1000 * season[t] for t in m.weeks}, mutable=True)
m.dearness = pyo.Param(m.factories, initialize={1: 1.0, 2: 1.5, 3: 2.0})

m.make = pyo.Var(m.factories, m.weeks, bounds=(0, 567), doc="output")
m.stock = pyo.Var(m.weeks, bounds=(500, 2000), doc="stock at the end of the week")

m.total = pyo.Constraint(m.factories, rule=lambda m, i: sum(m.make[i, :]) <= 13_600, doc="output in all")
m.balance = pyo.Constraint(
    m.weeks, rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 500) + sum(m.make[:, t]) - m.demand[t]
)
m.cost = pyo.Objective(expr=sum(m.dearness[i] * season[t] * m.make[i, t] for i, t in m.make))
