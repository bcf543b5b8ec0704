"""The method that Teimoury, Ansari and Fathi (2011) use themselves: their formula for the best split.

    x_k = (t_k − τ √t_k) / D,      τ = (Σ t − D) / Σ √t                                   (21)

The model has Expressions alone, so a sweep minimises and maximises each over the cut, which is their program (31).
The formula gives a slow supplier a negative share. `order_splitting` solves the constrained program, and does not.
"""

from typing import Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

import fuzzyopt as fo
from fuzzyopt.models.domain import MARGIN, AlwaysPositive, Positive, flag_signs

STARTER = """\
model = "split_formula"     # formula (21) as printed; order_splitting is the model to decide with

[parameters]
demand = 10

[[suppliers]]
name = "North"
rate = [12, 15, 18, 19]

[[suppliers]]
name = "South"
rate = [11, 12, 14, 16]
"""


class Supplier(fo.Schema):
    name: str = Field(min_length=1)
    rate: AlwaysPositive


class Data(fo.Schema):
    demand: Positive
    suppliers: list[Supplier] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_names(self.suppliers)
        return self


def build(data: Data) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name="split_formula")
    m.suppliers = pyo.Set(initialize=[supplier.name for supplier in data.suppliers])
    D = m.demand = fo.FuzzyParam(initialize=data.demand)
    t = m.rate = fo.FuzzyParam(m.suppliers, initialize={supplier.name: supplier.rate for supplier in data.suppliers})

    tau = (sum(t.values()) - D) / sum(pyo.sqrt(rate) for rate in t.values())
    m.share = pyo.Expression(m.suppliers, rule=lambda m, k: (t[k] - tau * pyo.sqrt(t[k])) / D)
    m.stable = pyo.Constraint(expr=sum(t.values()) >= (1 + MARGIN) * D)
    flag_signs(m, data)
    return m
