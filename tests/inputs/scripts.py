"""Pyomo files as an analyst would already have them."""

CONCRETE = """\
import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.demand = pyo.Param(initialize=1300, mutable=True)
model.holding = pyo.Param(initialize=0.225)
model.q = pyo.Var(bounds=(1, None))
model.cost = pyo.Objective(expr=8 * model.demand / model.q + model.holding * model.q / 2)
"""

ABSTRACT = """\
from pyomo.environ import *

model = AbstractModel()
model.plants = Set()
model.shops = Set()
model.price = Param(model.plants, model.shops, within=NonNegativeReals)
model.stock = Param(model.plants)
model.need = Param(model.shops, default=10)
model.trucks = Param(within=PositiveIntegers, default=3)
model.x = Var(model.plants, model.shops, within=NonNegativeReals)
model.cost = Objective(rule=lambda m: sum(m.price[i, j] * m.x[i, j] for i in m.plants for j in m.shops))
model.supply = Constraint(model.plants, rule=lambda m, i: sum(m.x[i, j] for j in m.shops) <= m.stock[i])
model.demand = Constraint(model.shops, rule=lambda m, j: sum(m.x[i, j] for i in m.plants) >= m.need[j])
"""

DAT = """\
set plants := a b;
set shops := 1 2;
param stock := a 30 b 30;
param need := 1 20;
param price: 1 2 := a 1 4 b 3 2;
"""


def write(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
