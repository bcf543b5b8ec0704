"""A fully fuzzy linear model as a crisp Pyomo model in the vertices of its variables, with an objective for each
criterion of the ranking."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import InputError, ModelError, suggestion
from fuzzyopt.fuzzy import defuzzification
from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal, Triangular
from fuzzyopt.modelling import labels
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.plans.fully_fuzzy.vertices import VertexArithmetic, Vertices
from fuzzyopt.tolerances import FEASIBLE

_DEFAULT = ("signed_distance", "core", "width", "spread")
_OWN = {
    "core": (0, 0.5, 0.5, 0),
    "width": (-0.5, -0.5, 0.5, 0.5),
    "spread": (-1, 0, 0, 1),
    "lowest": (1, 0, 0, 0),
    "highest": (0, 0, 0, 1),
}
_NOT_LINEAR = ("centroid", "bisector")


def _weights(name: Any) -> Floats:
    """A criterion as a weight for each vertex."""
    if isinstance(name, str) and name in _OWN:
        return np.array(_OWN[name], dtype=float)
    if (method := defuzzification.method_named(name)) is None or name in _NOT_LINEAR:
        known = [one for one in (*_OWN, *defuzzification.NAMES) if one not in _NOT_LINEAR]
        raise InputError(f"{name!r} is no ranking that is linear in the vertices. {suggestion(name, known)}")
    steps = [method(Trapezoidal(*(float(k >= first) for k in range(4)))) for first in range(4)]
    return -np.diff([*steps, 0.0])


def criteria(ranking: Any, triangles: bool) -> dict[str, Floats]:
    """Those asked for, and then the default ones, each if it can break a tie among those before it."""
    asked = () if ranking is None else ranking if isinstance(ranking, (list, tuple)) else [ranking]
    chosen, rows = {}, [np.array([0.0, 1, -1, 0])] * triangles
    for name in (*asked, *_DEFAULT):
        weights = _weights(name)
        weights[1:3] = weights[1:3].mean() if triangles else weights[1:3]
        if np.linalg.matrix_rank([*rows, weights], tol=FEASIBLE) > len(rows):
            chosen[name], rows = weights, [*rows, weights]
    return chosen


class VertexModel:
    def __init__(self, model: Any, objective: Any, ranking: Any, lexicographic: bool, crisp: Collection[str]) -> None:
        numbers = {id(param): number for param, number in fuzzy_params(model)}
        self._triangles = all(number.core[0] == number.core[1] for number in numbers.values())
        self._lexicographic, self._crisp, self.criteria = lexicographic, crisp, criteria(ranking, self._triangles)
        self._arithmetic, self._variables = VertexArithmetic(numbers, self._variable), dict[str, tuple[Any, Vertices]]()
        m = self.model = pyo.ConcreteModel()
        m._vertices, m._in_order, m._zero = pyo.VarList(), pyo.ConstraintList(), pyo.Param(initialize=0, mutable=True)
        m.margins = pyo.Expression(pyo.Any)
        """For lexicographic inequalities, what each criterion gives the right side more than the left."""

        self._objective = self._arithmetic.of(objective.expr, objective)
        ranked = [self._ranked(self._objective, weights) for weights in self.criteria.values()]
        m._criteria = pyo.Objective(range(len(ranked)), rule=lambda _, k: ranked[k], sense=objective.sense)
        for row in model.component_data_objects(pyo.Constraint, active=True):
            for left, right in pairwise(row.expr.args):
                self._relate(row, left, right, isinstance(row.expr, EqualityExpression))
        for variable, _ in list(self._variables.values()):
            for left, right in self._fuzzy_bounds(variable):
                self._relate(variable, left, right, False)

    def _fuzzy_bounds(self, variable: Any) -> Iterator[tuple[Any, Any]]:
        low, high = (self._bound(variable, side) for side in (0, 1))
        yield from [(low, variable)] * (low is not None and not self._arithmetic.of(low, variable).crisp)
        yield from [(variable, high)] * (high is not None and not self._arithmetic.of(high, variable).crisp)

    @staticmethod
    def _bound(variable: Any, side: int) -> Any:
        """Without the max or min with the domain's own bound, in which Pyomo wraps an expression."""
        bound = (variable.lower, variable.upper)[side]
        wrapped = variable.domain.bounds()[side] is not None and getattr(bound, "is_expression_type", bool)()
        return bound.args[0] if wrapped and bound.getname() in ("max", "min") else bound

    def _variable(self, variable: Any) -> Vertices:
        if variable.name not in self._variables:
            if not variable.is_continuous() and not variable.is_integer():
                raise ModelError(f"uses '{variable.name}', whose domain is no interval and no range of integers.")
            bounds = (self._bound(variable, side) for side in (0, 1))
            low, high = (None if bound is None else self._arithmetic.of(bound, variable) for bound in bounds)
            places = (0, 0, 0, 0) if variable.name in self._crisp else (0, 1, 1, 2) if self._triangles else (0, 1, 2, 3)
            own = [self.model._vertices.add() for _ in set(places)]
            for vertex in own:
                vertex.domain = variable.domain
                vertex.bounds = [end.parts[0] if end and end.crisp else None for end in (low, high)]
            for lower, upper in pairwise(own):
                self.model._in_order.add(lower <= upper)
            signed = (own[0].lb is not None and own[0].lb >= 0) or bool(
                low and low.nonnegative and not self._lexicographic
            )
            self._variables[variable.name] = variable, Vertices([own[k] for k in places], False, signed)
        return self._variables[variable.name][1]

    def _ranked(self, vertices: Vertices, weights: Floats) -> Any:
        return self.model._zero + sum(w * part for w, part in zip(weights.tolist(), vertices.parts, strict=True) if w)

    def _relate(self, owner: Any, left: Any, right: Any, equal: bool) -> None:
        """Each side is worked out by itself, since a fuzzy term cannot be moved across."""
        if not equal and any(isinstance(side, float) and np.isinf(side) for side in (left, right)):
            return
        m, sides, name = self.model, [self._arithmetic.of(side, owner) for side in (left, right)], labels.family(owner)
        name = name.replace(".", "_") + "_" * (name == "margins" or hasattr(type(m), name))
        if m.component(name) is None:
            m.add_component(name, pyo.ConstraintList())
        if self._lexicographic and not equal:
            pairs = [[self._ranked(side, weights) for side in sides] for weights in self.criteria.values()]
            for low, high in pairs:
                m.margins[len(m.margins)] = high - low
            pairs = pairs[:1]
        else:
            pairs = [[m._zero + side.parts[k] for side in sides] for k in range(4) if k != 2 or not self._triangles]
        for low, high in pairs:
            m.component(name).add(low == high if equal else low <= high)

    def numbers(self, values: dict[str, float]) -> tuple[dict[str, FuzzyNumber], FuzzyNumber]:
        """The variables and the objective, from the values of the vertices."""
        for vertex in self.model._vertices.values():
            vertex.set_value(values.get(vertex.name, 0.0), skip_validation=True)

        def number(vertices: Vertices) -> FuzzyNumber:
            a, b, c, d = sorted(float(pyo.value(part)) + 0.0 for part in vertices.parts)  # rounding may swap two
            return Triangular(a, b, d) if self._triangles else Trapezoidal(a, b, c, d)

        return {name: number(own) for name, (_, own) in self._variables.items()}, number(self._objective)
