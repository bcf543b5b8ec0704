"""Every mark, with every construct, under every verb, against the same model with hand-written binaries.

Each construct ties two amounts x and y together, and has a twin in plain rows. Around it is one small purchase: a stock
bought today, x at a fuzzy price and y at a fixed one, which together meet a fuzzy need within a capacity.
"""

import functools
import re

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

import fuzzyopt as fo

pytestmark = pytest.mark.filterwarnings("error::fuzzyopt.FuzzyOptWarning")
BIG = 40


def disjunct(m):
    """y only up to a fuzzy limit, or else no x."""
    m.a, m.b = Disjunct(), Disjunct()
    m.a.limit, m.b.none = pyo.Constraint(expr=m.y <= m.most), pyo.Constraint(expr=m.x == 0)
    m.either = Disjunction(expr=[m.a, m.b])
    return m.a.limit


def transformed(m):
    m.x.setub(BIG), m.y.setub(BIG)
    limit = disjunct(m)
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    return limit


def disjunct_by_hand(m):
    m.own = pyo.Var(within=pyo.Binary)
    m.limit, m.none = pyo.Constraint(expr=m.y <= m.most + BIG * (1 - m.own)), pyo.Constraint(expr=m.x <= BIG * m.own)
    return m.limit


def sos(m):
    m.pair = pyo.Reference([m.x, m.y])
    m.either = pyo.SOSConstraint(var=m.pair, sos=1)


def sos_by_hand(m):
    m.own = pyo.Var(within=pyo.Binary)
    m.one, m.other = pyo.Constraint(expr=m.x <= BIG * m.own), pyo.Constraint(expr=m.y <= BIG * (1 - m.own))


def piecewise(m):
    """Each unit of x up to 4 needs half a unit of y, and further ones need none."""
    m.x.setub(20)
    m.either = pyo.Piecewise(m.y, m.x, pw_pts=[0, 4, 20], f_rule=[0, 2, 2], pw_constr_type="LB", pw_repn="SOS2")


def piecewise_by_hand(m):
    m.x.setub(20)
    m.own = pyo.Var(within=pyo.Binary)
    m.one, m.other = pyo.Constraint(expr=m.y >= m.x / 2 - BIG * m.own), pyo.Constraint(expr=m.y >= 2 * m.own)


def absolute(m):
    m.limit = pyo.Constraint(expr=abs(m.x - m.y) <= m.most)
    return m.limit


def sub_block(m):
    m.site = pyo.Block([1])
    m.site[1].limit = pyo.Constraint(expr=pyo.inequality(-m.most, m.x - m.y, m.most))
    return m.site[1].limit


def absolute_by_hand(m):
    m.limit = pyo.Constraint([-1, 1], rule=lambda m, sign: sign * (m.x - m.y) <= m.most)
    return m.limit


TWINS = {
    disjunct: disjunct_by_hand,
    transformed: disjunct_by_hand,
    sos: sos_by_hand,
    piecewise: piecewise_by_hand,
    absolute: absolute_by_hand,
    sub_block: absolute_by_hand,
}


def purchase(construct, mark=None):
    """Only the capacity bounds x and y, so it sizes the big-Ms. A mark goes on the construct's row too."""
    m = pyo.ConcreteModel()
    m.price, m.need = fo.FuzzyParam(initialize=(1, 2, 5)), fo.FuzzyParam(initialize=(8, 10, 14))
    m.most = fo.FuzzyParam(initialize=(1, 2, 3))
    m.stock, m.x, m.y = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.stock + m.x + m.y >= m.need)
    m.capacity = pyo.Constraint(expr=m.x + m.y <= m.most + 6)
    m.cost = pyo.Objective(expr=9 * m.stock + m.price * m.x + 3 * m.y)
    rows = [row for row in (m.capacity, construct(m)) if row is not None]
    for row in rows:
        if mark == "soften":
            fo.soften(row, 4)
        elif mark == "require":
            fo.require(row, possibility=0.5)
    if mark == "goal":
        m.risk = pyo.Objective(expr=3 * m.x + m.y)
        m.risk.deactivate()
        fo.goal(m.risk)
    return m


PLAN = {"stock": 6, "x": 9, "y": 0}  # it breaks the capacity


def swept(m, _):
    result = fo.sweep(m, alphas=[0], outputs=["cost"])
    return result["cost"].support, result.warnings


def decided(m, recourse):
    found = fo.decide(m, "most_possible" if recourse else "signed_distance", recourse=recourse)
    price = found.multipliers.get("capacity", 0)
    return (found.score, price, *found.objective.support), (found.values, found.multipliers, found.recourse)


def evaluated(m, recourse):
    found = fo.evaluate(m, {"stock": 9} if recourse else PLAN | {"y": 2 * (m.x.ub == 20)}, recourse)
    broken = found.violations.get("capacity", 0), len(found.violations)
    return (*found.objective.support, *found.objective.core, *broken), (found.values, found.violations)


def weighed(m, _):
    found = fo.compromise(m, "max_min", alphas=[1])
    return (found.satisfaction, found.objective_value), (found.values, found.soft)


def eased(m, _):
    found = fo.compromise(m, "zimmermann", goal=10, tolerance=60)
    return (found.satisfaction, found.objective_value), (found.values, list(found.table))


@functools.cache
def answer(construct, mark, verb):
    m = purchase(construct, mark)
    adapting = [name for name in ("x", "y", "own") if mark == "recourse" and m.component(name) is not None]
    return verb(m, adapting)


MARKS = ("soften", "require", "goal")
IGNORED = {swept: MARKS, decided: ("soften", "goal"), evaluated: MARKS, weighed: (), eased: ("goal",)}
CELLS = [(mark, verb) for mark in MARKS for verb in IGNORED]
CELLS += [("recourse", decided), ("recourse", evaluated)]  # the other verbs have no such argument


@pytest.mark.parametrize(("mark", "verb"), CELLS)
@pytest.mark.parametrize("construct", TWINS)
def test_a_mark_means_the_same_beside_a_construct_as_beside_its_binaries(construct, mark, verb):
    numbers, names = answer(construct, mark, verb)
    twin = answer(TWINS[construct], None if mark in IGNORED[verb] else mark, verb)[0]
    assert numbers == approx(twin, rel=1e-6, abs=1e-6)
    assert not re.search(r"['.]_|SOS2|goals", repr(names))
