"""A fuzzy value that Pyomo has frozen is named, and one that was only looked at is not."""

import json
import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import fuzzyopt as fo
from fuzzyopt.inputs import shipped
from fuzzyopt.reformulations.chain import reformulate


def base(centre=3, late=False):
    m = pyo.ConcreteModel()
    number = fo.Triangular(centre - 1, centre, centre + 1)
    m.d = pyo.Param(initialize=centre, mutable=True) if late else fo.FuzzyParam(initialize=number)
    m.x, m.y = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, 20))
    m.meet = pyo.Constraint(expr=m.x >= m.d)
    m.cost = pyo.Objective(expr=m.x + m.y)
    return m


def fixed(m):
    m.y.fix(m.d)


def by_default(m):
    m.q = pyo.Param([1], default=2 * m.d, mutable=True, within=pyo.Reals)
    m.more = pyo.Constraint(expr=m.y >= m.q[1])


def in_a_rule(m):
    m.more = pyo.Constraint(rule=lambda m: m.y >= math.sqrt(pyo.value(m.d)))


def in_a_bound(m):
    m.z = pyo.Var(bounds=lambda m: (0, m.d.value))


def as_a_coefficient(m):
    rate = pyo.value(m.d)
    m.more = pyo.Constraint(expr=rate * m.y + rate >= 1)


def by_arithmetic(m):
    m.y.setlb(2 * pyo.value(m.d) + 1)


def by_float(m):
    least = float(pyo.value(m.d))
    m.more = pyo.Constraint(expr=m.y >= least)


def by_math(m):
    m.y.setlb(math.sqrt(pyo.value(m.d)))


def by_numpy(m):
    m.y.setlb(np.float64(2) * pyo.value(m.d))


def in_a_curve(m):
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 5, 20], f_rule=[0, m.d, 50], pw_constr_type="LB")


def by_a_transformation(m):
    m.y.setub(m.d)
    m.either = Disjunction(expr=[[m.y <= 1], [m.y >= 2]])
    pyo.TransformationFactory("gdp.hull").apply_to(m)


VISIBLE_LATER = [
    (by_a_transformation, "'y'"),
    (fixed, "'y'"),
    (by_default, "'q"),
    (in_a_rule, "'more'"),
    (in_a_bound, "'z'"),
]
VISIBLE = [
    *VISIBLE_LATER,
    *[(as_a_coefficient, "'more'"), (by_arithmetic, "'y'"), (in_a_curve, "'curve")],
    *[(freeze, "test_doubts.py, line") for freeze in (by_float, by_math, by_numpy)],
]


@pytest.mark.parametrize(("freeze", "name"), VISIBLE)
def test_a_frozen_value_is_named(freeze, name):
    m = base()
    freeze(m)
    for copy in (m, m.clone()):
        assert any(name in doubt and "'d'" in doubt for doubt in reformulate(copy).doubts)


@pytest.mark.parametrize("centre", [0, 1])
def test_a_frozen_zero_or_one_is_not_simplified_away(centre):
    m = base(centre)
    m.more = pyo.Constraint(expr=pyo.value(m.d) * m.y >= 1 if centre else m.y + pyo.value(m.d) >= 1)
    assert "'more'" in reformulate(pickle.loads(pickle.dumps(m))).doubts[0]


@pytest.mark.parametrize(("freeze", "name"), VISIBLE_LATER)
def test_a_value_frozen_before_it_was_made_fuzzy_is_named(freeze, name):
    m = base(late=True)
    freeze(m)
    fo.fuzzify(m.d, fo.Triangular(2, 3, 4))
    assert any(name in doubt for doubt in reformulate(m).doubts)


def test_a_sweep_carries_the_warning():
    m = base()
    fixed(m)
    with pytest.warns(fo.FuzzyOptWarning, match="'y' holds the fuzzy Param 'd' frozen"):
        assert "frozen" in fo.sweep(m, alphas=[0]).warnings[0]


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_looking_at_a_value_or_solving_raises_no_doubt(solver):
    m = base()
    m.y.value = 2 * pyo.value(m.d)
    print(f"{float(pyo.value(m.d)):.1f}", json.dumps(m.d.value))
    m.z = pyo.Var(initialize=float(pyo.value(m.d)))
    m.crisp = pyo.Param(initialize=3)
    m.more = pyo.Constraint(rule=lambda m: m.z >= pyo.value(m.crisp) + m.d)
    m.pprint()
    pyo.SolverFactory(solver).solve(m)
    total = round(pyo.value(m.cost + m.d))
    assert total == 6 and reformulate(m).doubts == []


@pytest.mark.parametrize("name", shipped.instances())
def test_no_shipped_instance_is_in_doubt(name):
    assert reformulate(fo.load(name)).doubts == []
