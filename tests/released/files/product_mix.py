import pyomo.environ as pyo

m = pyo.ConcreteModel()
m.price = pyo.Param(initialize=3, mutable=True)
m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
m.z = pyo.Objective(expr=m.price * m.x[1] + m.x[2], sense=pyo.maximize)
m.a = pyo.Constraint(expr=1.875 * m.x[1] - 1.5 * m.x[2] <= 4)
m.b = pyo.Constraint(expr=4.75 * m.x[1] + 2.125 * m.x[2] <= 14.5)
