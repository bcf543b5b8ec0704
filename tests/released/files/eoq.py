"""An economic order quantity. Replace it with a model of your own."""

import pyomo.environ as pyo

import fuzzyopt as fo


class Data(fo.Schema):
    """The keys of the instance file. A Quantity may be crisp or fuzzy."""

    demand: fo.Quantity
    order_cost: fo.Quantity
    holding_cost: fo.Quantity


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=data.demand)
    m.order_cost = fo.FuzzyParam(initialize=data.order_cost)
    m.holding_cost = fo.FuzzyParam(initialize=data.holding_cost)
    m.quantity = pyo.Var(bounds=(1, None))
    m.cost = pyo.Objective(expr=m.order_cost * m.demand / m.quantity + m.holding_cost * m.quantity / 2)
    return m


STARTER = """
# A number is crisp. 2 numbers are an interval, 3 a triangle and 4 a trapezoid.
[parameters]
demand = [1100, 1300, 1600]
order_cost = 8
holding_cost = "0.225 ± 10%"
"""
