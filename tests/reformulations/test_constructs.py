"""Disjunctions, logic, special ordered sets, Piecewise and discretised DAE are taken as they are written."""

import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with

pytestmark = pytest.mark.filterwarnings("error::fuzzyopt.FuzzyOptWarning")


def support(model, output="cost"):
    return fo.sweep(model, alphas=[0], outputs=[output])[output].support


def transformed(m, how, **options):
    if how:
        pyo.TransformationFactory(how).apply_to(m, **options)
    return m


def order_or_not(most=20):
    m = model_with(moq=(4, 5, 9))
    m.order, m.spot = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, 20))
    m.either = Disjunction(expr=[[m.order <= 0], [m.order - m.moq >= 0]])
    m.meet = pyo.Constraint(expr=m.order + m.spot >= 3)
    m.cost = pyo.Objective(expr=m.order + 2 * m.spot)
    return m


@pytest.mark.parametrize("how", [None, "gdp.bigm", "gdp.hull"])
def test_a_big_m_holds_over_the_whole_support(how):
    m = transformed(order_or_not(), how)
    before = [(c.name, c.active) for c in m.component_objects(descend_into=(pyo.Block, Disjunct))]
    assert support(m) == approx((4, 6))
    assert fo.decide(m).score == approx(6)
    assert [(c.name, c.active) for c in m.component_objects(descend_into=(pyo.Block, Disjunct))] == before


@pytest.mark.parametrize("how", [None, "gdp.bigm", "gdp.hull"])
def test_two_jobs_are_ordered_however_long_one_takes(how):
    m = model_with(long=(9, 10, 11))
    m.a, m.b, m.end = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 30))
    m.order = Disjunction(expr=[[m.a + m.long <= m.b], [m.b + 1 <= m.a]])
    m.last = pyo.Constraint(expr=m.end >= m.a + m.long)
    m.cost = pyo.Objective(expr=m.end)
    assert support(transformed(m, how)) == approx((10, 12))


@pytest.mark.parametrize("how", [None, "gdp.bigm"])
def test_a_fuzzy_bound_widens_the_big_m(how):
    m = model_with(most=(4, 5, 9))
    m.x = pyo.Var(bounds=(0, m.most))
    m.either = Disjunction(expr=[[m.x <= 1], [m.x >= 2]])
    m.cost = pyo.Objective(expr=-m.x)
    assert support(transformed(m, how)) == approx((-9, -4))


def test_a_variable_with_no_bound_takes_one_from_a_constraint_or_the_users_big_m():
    with pytest.raises(fo.ModelError, match="Give 'order' bounds"):
        fo.sweep(order_or_not(None))
    m = order_or_not(None)
    m.room = pyo.Constraint(expr=m.order + m.spot <= 2 * m.moq)
    assert support(m) == approx((4, 6))
    assert support(transformed(order_or_not(None), "gdp.bigm", bigM=100)) == approx((4, 6))


def test_a_fuzzy_param_inside_a_nested_disjunct_is_seen():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.a, m.b = Disjunct(), Disjunct()
    m.a.least = fo.FuzzyParam(initialize=fo.Triangular(1, 2, 8))
    m.a.inner = Disjunction(expr=[[m.x >= m.a.least], [m.x >= 7]])
    m.b.high = pyo.Constraint(expr=m.x >= 9)
    m.either = Disjunction(expr=[m.a, m.b])
    m.cost = pyo.Objective(expr=m.x)
    assert support(m) == approx((1, 7))


def test_a_boolean_variable_is_reported_under_its_own_name():
    m = model_with(fee=(1, 2, 6))
    m.on = pyo.BooleanVar(["a", "b"])
    m.x = pyo.Var(bounds=(0, 10))
    m.one = pyo.LogicalConstraint(expr=pyo.exactly(1, m.on["a"], m.on["b"]))
    m.either = Disjunction(expr=[[m.x >= m.fee], [m.x >= 4]])
    m.link = pyo.LogicalConstraint(expr=m.on["a"].equivalent_to(m.either.disjuncts[0].indicator_var))
    m.cost = pyo.Objective(expr=m.x)
    result = fo.sweep(m, alphas=[0, 1])
    assert result["cost"].support == approx((1, 4))
    assert (result["on[a]"].core, result["on[b]"].core) == ((1, 1), (0, 0))
    assert not [name for name in result.outputs if "logical" in name]


@pytest.mark.parametrize(("level", "best"), [(1, (5, 6)), (2, (6, 7))])
def test_a_special_ordered_set_allows_only_neighbours(level, best):
    m = model_with(gain=(3, 4, 6))
    m.x = pyo.Var([1, 2, 3], bounds=(0, 1))
    m.few = pyo.SOSConstraint(var=m.x, sos=level)
    m.cost = pyo.Objective(expr=m.gain * m.x[1] + m.x[2] + 5 * m.x[3], sense=pyo.maximize)
    result = fo.sweep(m, alphas=[0])
    assert result["cost"].support == approx(best)
    assert result.outputs == ("cost", "x[1]", "x[2]", "x[3]")


@pytest.mark.parametrize("form", ["SOS2", "INC", "BIGM_SOS1"])
def test_a_piecewise_cost_follows_a_fuzzy_demand(form):
    m = model_with(need=(1, 3, 6))
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 10], f_rule=[0, 6, 14], pw_constr_type="EQ", pw_repn=form)
    m.meet = pyo.Constraint(expr=m.x >= m.need)
    m.cost = pyo.Objective(expr=m.y)
    assert support(m) == approx((3, 10))


def test_a_complementarity_is_a_disjunction():
    m = model_with(need=(1, 2, 3))
    m.x, m.y = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 5))
    m.either = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.meet = pyo.Constraint(expr=m.x + m.y >= m.need)
    m.cost = pyo.Objective(expr=m.x + 2 * m.y)
    assert support(m) == approx((1, 6))


def test_a_differential_equation_is_taken_once_it_is_discretised():
    m = model_with(k=(1.8, 2, 2.2))
    m.t = ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t)
    m.dy = DerivativeVar(m.y)
    m.decay = pyo.Constraint(m.t, rule=lambda m, t: m.dy[t] == -m.k * m.y[t])
    m.y[0].fix(1)
    m.cost = pyo.Objective(expr=m.y[1])
    with pytest.raises(fo.ModelError, match=r"'dy'.*Discretise"):
        fo.sweep(m)
    assert support(transformed(m, "dae.finite_difference", nfe=2)) == approx((1 / 2.1**2, 1 / 1.9**2))


@pytest.mark.parametrize("disjunctive", [False, True])
def test_a_sub_block_sees_the_fuzzy_params_that_it_uses(disjunctive):
    m = model_with(d=(2, 3, 4), elsewhere=(0, 1))
    m.b = b = pyo.Block()
    b.e = fo.FuzzyParam(initialize=fo.Triangular(0, 1, 2))
    b.x = pyo.Var(bounds=(0, 10))
    b.c = Disjunction(expr=[[b.x >= m.d + b.e], [b.x >= 9]]) if disjunctive else pyo.Constraint(expr=b.x >= m.d + b.e)
    b.cost = pyo.Objective(expr=b.x)
    assert support(b, "b.cost") == approx((2, 6))


def test_what_cannot_be_compiled_is_refused_by_name():
    with pytest.raises(fo.ModelError, match=r"pyomo\.kernel"):
        fo.sweep(kernel.block())
    m = model_with(a=(1, 2, 3))
    m.x, m.outside = pyo.Var(), pyo.ExternalFunction(lambda x: x**2)
    m.cost = pyo.Objective(expr=m.a * m.outside(m.x))
    with pytest.raises(fo.ModelError, match="'outside'"):
        fo.sweep(m)
