"""A feature of Pyomo that is not understood is refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import ProductExpression
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with


@pytest.fixture
def m():
    m = model_with(p=(3, 5, 8))
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.profit = pyo.Objective(expr=m.x[1] + m.p * m.x[2], sense=pyo.maximize)
    return m


def with_suffix(m, name, direction):
    m.add_component(name, pyo.Suffix(direction=direction))
    m.component(name)[m.x[1]] = 1
    return m


@pytest.mark.parametrize(("name", "cure"), [("sosno", "SOSConstraint"), ("lbpen", "as constraints")])
def test_an_exported_suffix_that_is_not_known_is_refused(m, name, cure):
    with pytest.raises(fo.ModelError, match=f"Suffix '{name}'.*{cure}"):
        fo.decide(with_suffix(m, name, pyo.Suffix.EXPORT))
    m.component(name).deactivate()
    assert fo.decide(m, "most_possible").score == approx(6)


@pytest.mark.parametrize(("name", "direction"), [("priority", pyo.Suffix.EXPORT), ("mine", pyo.Suffix.LOCAL)])
def test_a_hint_or_a_suffix_that_no_solver_sees_is_passed_over(m, name, direction):
    assert fo.decide(with_suffix(m, name, direction), "most_possible").score == approx(6)


@pytest.mark.parametrize(
    "variable",
    [
        lambda p: pyo.Var(within=pyo.RangeSet(0, p)),
        lambda p: pyo.Var(within=pyo.Integers & pyo.RangeSet(0, 2 * p, 0)),
        lambda p: pyo.Var([1], within=lambda m, i: pyo.RangeSet(0, p)),
        lambda p: pyo.Var(pyo.RangeSet(p)),
    ],
)
def test_a_fuzzy_domain_or_index_is_refused(m, variable):
    m.y = variable(m.p)
    with pytest.raises(fo.ModelError, match=r"'y' is a RangeSet made from the fuzzy Param 'p'"):
        fo.sweep(m)


def test_an_operation_of_the_users_own_is_not_taken_for_its_base_class(m):
    class Least(ProductExpression):
        def _apply_operation(self, result):
            return min(result)

    m.row = pyo.Constraint(expr=Least((m.x[1], m.x[2])) <= 0.5)
    with pytest.raises(fo.ModelError, match=r"In 'row'.*Least"):
        fo.sweep(m)
