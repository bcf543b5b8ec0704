import copy
import math
import operator
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fuzzyopt as fo
from tests.fuzzy.strategies import levels, polygons, trapezoids, vertices

INF = math.inf
A = fo.Triangular(1, 2, 4)
positive = trapezoids(1, 40)


def sampled(number, alpha):
    lower, upper = number.cut(alpha)
    return np.append(np.linspace(lower, upper, 21), np.clip(0, lower, upper))


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
@given(left=polygons(), right=polygons() | trapezoids(), part=levels)
def test_operators_give_the_range_over_both_cuts(operation, left, right, part):
    result = operation(left, right)
    assert result.height == min(left.height, right.height)
    alpha = part * result.height
    values = operation(sampled(left, alpha)[:, None], sampled(right, alpha))
    assert result.cut(alpha) == approx((values.min(), values.max()))


@given(trapezoids(), positive | trapezoids(-40, -1), levels)
def test_division_gives_the_range_over_both_cuts(left, right, alpha):
    values = sampled(left, alpha)[:, None] / sampled(right, alpha)
    assert (left / right).cut(alpha) == approx((values.min(), values.max()))


@pytest.mark.parametrize("function", [abs, operator.neg, operator.pos, lambda x: x**2, lambda x: x**3, lambda x: x**0])
@given(number=trapezoids(), alpha=levels)
def test_functions_of_one_number_give_their_range(function, number, alpha):
    values = function(sampled(number, alpha))
    assert function(number).cut(alpha) == approx((values.min(), values.max()))


@given(positive, st.sampled_from([-2, -0.5, 0.5, 1.7]), levels)
def test_positive_numbers_take_any_power(number, exponent, alpha):
    values = sampled(number, alpha) ** exponent
    assert (number**exponent).cut(alpha) == approx((values.min(), values.max()))


def test_linear_operations_keep_the_simple_kinds():
    assert repr(10 - np.float64(2) * A / 4) == "Triangular(8, 9, 9.5)"
    assert repr(sum([A, fo.Interval(0, 1)])) == "Trapezoidal(1, 2, 3, 5)"
    assert (1 / A).cut(0.5) == approx((1 / 3, 1 / 1.5))


def test_operands_are_independent():
    assert A - A == fo.Triangular(-3, 0, 3)  # noqa: SIM300


def test_unbounded_numbers_take_part():
    open_ended = fo.PiecewiseLinear([0, 0.5, 1], [1, 2, 3], [INF, 5, 4])
    assert (A - open_ended).cut(0.25) == (-INF, 2)
    assert (open_ended * 0).support == (0, 0)
    assert (open_ended * fo.Triangular(0, 1, 2)).support == (0, INF)
    assert (1 / open_ended).support == (0, 1)
    assert (open_ended / open_ended).support == (0, INF)


def test_a_long_chain_is_evaluated_copied_and_pickled_without_recursion():
    factor, product = fo.Triangular(0.9999, 1, 1.0001), A
    for _ in range(3000):
        product = product * factor
    expected = approx((1.5 * 0.99995**3000, 3 * 1.00005**3000))
    assert product.cut(0.5) == expected
    assert copy.deepcopy(product).cut(0.5) == expected
    assert pickle.loads(pickle.dumps(product)).cut(0.5) == expected


def test_a_part_used_twice_is_computed_once():
    number = A * A
    for _ in range(200):  # 2²⁰⁰ paths lead to A
        number = (number + number) / 2
    assert number.cut(0.5) == (2.25, 9)


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: A / fo.Triangular(-1, 1, 2), r"support \[-1, 2\] holds 0"),
        (lambda: A / 0, "holds 0"),
        (lambda: (A - 1) ** -1, "holds 0"),
        (lambda: (A - 2) ** 0.5, "reaches -1 to the power 0.5"),
        (lambda: A**A, "exponent must be a number"),
        (lambda: A + math.nan, "finite"),
        (lambda: A**1000, "too large"),
        (lambda: (A * 1e200) * (A * 1e200), "too large"),
    ],
)
def test_undefined_operations_are_refused(compute, message):
    with pytest.raises(fo.InputError, match=message):
        compute()


def test_a_bare_number_in_a_pyomo_expression_points_to_fuzzy_param():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    for compute in (lambda: A * m.x, lambda: m.x * A, lambda: m.x + 1 - A):
        with pytest.raises(fo.ModelError, match="FuzzyParam"):
            compute()


@given(vertices(4, 1, 40), vertices(4, 1, 40))
def test_the_function_principle_works_vertex_by_vertex(first, second):
    a, b, chen = np.array(first), np.array(second), fo.function_principle
    pair = fo.Trapezoidal(*a), fo.Trapezoidal(*b)
    assert chen.add(*pair).vertices == approx(a + b)
    assert chen.subtract(*pair).vertices == approx(a - b[::-1])
    assert chen.multiply(*pair).vertices == approx(a * b)
    assert chen.divide(*pair).vertices == approx(a / b[::-1])


def test_the_function_principle_handles_signs_and_heights_and_differs_from_the_operators():
    product = fo.function_principle.multiply(fo.Trapezoidal(-2, -1, 1, 3, height=0.8), A)
    assert product == fo.Trapezoidal(-8, -2, 2, 12, height=0.8)
    assert (fo.function_principle.multiply(A, A).cut(0.5), (A * A).cut(0.5)) == ((2.5, 10), (2.25, 9))
    with pytest.raises(fo.InputError, match="takes trapezoids"):
        fo.function_principle.add(A * A, 1)
