"""The same model as another analyst might write it, with what is needed to map its answers back."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

import fuzzyopt as fo
from benchmarks.correctness.problem import FuzzyModel

TRICKS = ("variable units", "parameter units", "objective unit", "constant", "rows multiplied", "max for min", "order")
_DECADES = 9
_CONSTANT_DECADES = 7  # which leaves nine digits of an objective near 1


@dataclass(frozen=True)
class Disguise:
    """In `model`, a quantity v of the plain model is unit·(v + shift). The dicts go by its plain name."""

    model: Any
    tricks: tuple[str, ...] = ()
    names: dict[str, str] = field(default_factory=dict)
    units: dict[str, float] = field(default_factory=dict)
    shifts: dict[str, float] = field(default_factory=dict)

    def name(self, plain: str) -> str:
        return self.names.get(plain, plain)

    def unit(self, plain: str) -> float:
        return self.units.get(plain, 1.0)

    def back(self, plain: str, value: Any) -> Any:
        return value / self.unit(plain) - self.shifts.get(plain, 0.0)

    def sides(self, plain: str) -> list[int]:
        """Which ends in disguise are the plain lower and upper ends."""
        return [0, 1] if self.unit(plain) > 0 else [1, 0]

    def rounding(self, plain: str) -> float:
        """What a few roundings beside the constant may cost a value."""
        return 2e-15 * abs(self.shifts.get(plain, 0.0))


def disguise_of(problem: FuzzyModel, random: np.random.Generator) -> Disguise:
    """Three or more of the tricks at once. Each quantity and each row gets a factor of its own."""
    chosen = random.choice(TRICKS, random.integers(3, len(TRICKS) + 1), replace=False)
    plain, new = problem.model(), Disguise(pyo.ConcreteModel(), tuple(trick for trick in TRICKS if trick in chosen))
    stand_ins: dict[int, Any] = {}

    def each(kind: Any) -> list[Any]:
        found = list(plain.component_data_objects(kind, active=True))
        return [found[i] for i in random.permutation(len(found))] if "order" in chosen else found

    def factor(trick: str) -> float:
        return 10 ** random.uniform(-_DECADES, _DECADES) if trick in chosen else 1.0

    def add(old: Any, component: Any, unit: float = 1.0) -> Any:
        new.names[old.name], new.units[old.name] = re.sub(r"\W+", "_", old.name).rstrip("_"), unit
        new.model.add_component(new.names[old.name], component)
        return component

    def rewritten(expression: Any, unit: float) -> Any:
        return unit * replace_expressions(expression, stand_ins)

    for old in each(pyo.Param):
        unit, fuzzy = factor("parameter units"), old.parent_component() is plain.p
        value = fo.Trapezoidal(*unit * problem.vertices[old.index()]) if fuzzy else unit * old.value
        param = fo.FuzzyParam(initialize=value) if fuzzy else pyo.Param(initialize=value, mutable=True)
        stand_ins[id(old)] = add(old, param, unit) / unit
    for old in each(pyo.Var):
        unit = factor("variable units") if old.is_continuous() else 1.0
        # A bound that is only the domain's is left to the domain, which may be open at 0.
        own = zip((old.lower, old.upper), old.domain.bounds(), strict=True)
        bounds = tuple(None if bound is implied else rewritten(bound, unit) for bound, implied in own)
        start = None if old.value is None else unit * old.value
        stand_ins[id(old)] = add(old, pyo.Var(within=old.domain, bounds=bounds, initialize=start), unit) / unit
    for old in each(pyo.Constraint):
        unit = factor("rows multiplied")
        sides = tuple(rewritten(side, unit) for side in old.expr.args)
        add(old, pyo.Constraint(expr=old.expr.create_node_with_local_data(sides)), unit)
    for old in each(pyo.Objective) + each(pyo.Expression):
        sign = -1 if "max for min" in chosen else 1
        unit, shift = (
            sign * factor("objective unit"),
            random.choice([-1, 1]) * 10 ** random.uniform(1, _CONSTANT_DECADES),
        )
        # An Expression's ends are promised relative to its whole value, so it gets no constant.
        is_objective = old.ctype is pyo.Objective
        new.shifts[old.name] = float(shift) if "constant" in chosen and is_objective else 0.0
        body = rewritten(old.expr, unit) + unit * new.shifts[old.name]
        add(old, pyo.Objective(expr=body, sense=sign * old.sense) if is_objective else pyo.Expression(expr=body), unit)
    return new
