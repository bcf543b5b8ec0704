"""Fuzzy Params are ordinary Pyomo Params, and the usual mistakes with them are caught."""

import math
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with


def test_a_fuzzy_param_holds_the_middle_of_its_core():
    m = model_with(a=fo.Trapezoidal(1, 2, 4, 9))
    m.b = fo.FuzzyParam([1, 2], initialize=lambda m, i: fo.Triangular(0, i, 5) if i == 1 else 7)
    assert (pyo.value(m.a), pyo.value(m.b[1]), pyo.value(m.b[2])) == (3, 1, 7)


def test_marks_survive_cloning_and_pickling_and_stay_separate():
    m = model_with(a=(1, 2, 3))
    m.b = pyo.Param(["n", "s"], initialize=1, mutable=True)
    fo.fuzzify(m.b, {"s": fo.Interval(10, 20)})
    m.total = pyo.Expression(expr=m.a + m.b["n"] + m.b["s"])
    copies = m.clone(), pickle.loads(pickle.dumps(m))
    fo.fuzzify(m.a, 5)
    assert [fo.sweep(copy)["total"].support for copy in copies] == [(12, 24)] * 2
    assert fo.sweep(m)["total"].support == (16, 26)


def test_marks_survive_create_instance():
    m = pyo.AbstractModel()
    m.parts = pyo.Set()
    m.price = fo.FuzzyParam(m.parts, initialize=lambda m, k: fo.Triangular(k, 2 * k, 3 * k))
    m.tax = fo.FuzzyParam(initialize=fo.Interval(1, 2))
    m.total = pyo.Expression(rule=lambda m: m.tax * sum(m.price.values()))
    with pytest.raises(fo.ModelError, match="create_instance"):
        fo.sweep(m)
    for parts, support in (([1, 2], (3, 18)), ([5], (5, 30))):
        assert fo.sweep(m.create_instance({None: {"parts": {None: parts}}}))["total"].support == approx(support)


def test_an_immutable_param_is_refused():
    m = pyo.ConcreteModel()
    m.one, m.many = pyo.Param(initialize=2), pyo.Param([1], initialize=2)
    for param in (m.one, m.many, m.many[1]):
        with pytest.raises(fo.ModelError, match="mutable=True"):
            fo.fuzzify(param, fo.Triangular(1, 2, 3))


def test_a_param_initialised_from_a_fuzzy_one_is_refused():
    m = model_with(a=(1, 2, 3))
    m.b = pyo.Param(initialize=2 * m.a, mutable=True)
    m.total = pyo.Expression(expr=m.a + m.b)
    with pytest.raises(fo.ModelError, match=r"'b'.*Expression"):
        fo.sweep(m)


def test_a_rule_that_reads_a_fuzzy_param_is_warned_of():
    m = model_with(a=(1, 2, 3))
    m.b = pyo.Param([1], initialize=lambda m, i: 2 * pyo.value(m.a))
    m.total = pyo.Expression(expr=m.a + m.b[1])
    with pytest.warns(fo.FuzzyOptWarning, match=r"'b'.*Expression"):
        fo.sweep(m)


def test_an_unused_fuzzy_param_is_named():
    m = model_with(a=(1, 2, 3), spare=(1, 2))
    m.total = pyo.Expression(expr=2 * m.a)
    with pytest.warns(fo.FuzzyOptWarning, match="'spare'"):
        assert "'spare'" in fo.sweep(m).warnings[0]


def test_a_value_set_on_a_fuzzy_param_is_not_dropped_silently():
    m = model_with(a=(1, 2, 3))
    m.b = pyo.Param(mutable=True)
    fo.fuzzify(m.b, fo.Interval(0, 1))
    m.total = pyo.Expression(expr=m.a + m.b)
    m.b = 10
    with pytest.warns(fo.FuzzyOptWarning, match="'b' is ignored"):
        assert fo.sweep(m)["total"].support == (1, 4)


@pytest.mark.parametrize(
    ("value", "words"),
    [({"North": (3, 2, 1)}, r"rate\[North\]"), ({"North": math.nan}, r"rate\[North\]"), ({"Nort": 1}, "mean 'North'"),
     ({"North": (-3, -2, -1)}, "domain")],
)  # fmt: skip
def test_a_bad_value_is_refused_by_place(value, words):
    m = pyo.ConcreteModel()
    m.rate = pyo.Param(["North"], initialize=1, mutable=True, within=pyo.PositiveReals)
    with pytest.raises(fo.InputError, match=words):
        fo.fuzzify(m.rate, value)


def test_a_component_that_would_be_ignored_is_refused():
    m = model_with(a=(1, 2, 3))
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.cost = pyo.Objective(expr=-m.a * sum(m.x.values()))
    m.stray = Disjunct()
    m.stray.empty = pyo.Constraint(expr=m.x[1] == 0)
    with pytest.raises(fo.ModelError, match="'stray'"):
        fo.sweep(m)
