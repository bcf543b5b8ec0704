"""Pyomo files as an analyst would already have them."""

import re
import warnings

import pytest

import fuzzyopt as fo
from fuzzyopt.modelling.params import fuzzy_params

IMPORTS = "import math\nimport numpy as np\nimport pandas as pd\nimport pyomo.environ as pyo\n"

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


def load(folder, script, fuzzy, name="m.py", **keys):
    """The model of a script that starts with the usual imports."""
    write(folder, {name: IMPORTS + script if name.endswith(".py") else script})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*calls its own solver")
        return fo.load({"model": str(folder / name), "fuzzy": fuzzy, **keys})


def marks(model):
    return {param.name: number for param, number in fuzzy_params(model)}


def support(model):
    """The range of the best `cost`. Any warning of a frozen value fails the test."""
    result = fo.sweep(model, [0], ["cost"])
    assert [warning for warning in result.warnings if re.search("frozen|freeze|Nothing uses", warning)] == []
    return pytest.approx((result.cuts.lower[0], result.cuts.upper[0]))


def buying(price, before="", after=""):
    """Buy at least 4 at a price."""
    return (
        f"m = pyo.ConcreteModel()\n{before}\nm.x = pyo.Var([1, 2], bounds=(0, 9))\n"
        f"m.meet = pyo.Constraint(expr=m.x[1] + m.x[2] >= 4)\n"
        f"m.cost = pyo.Objective(expr=({price}) * (m.x[1] + m.x[2]))\n{after}\n"
    )
