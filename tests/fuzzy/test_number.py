import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.interpolate import PchipInterpolator

import fuzzyopt as fo
from fuzzyopt.fuzzy.number import as_fuzzy
from fuzzyopt.fuzzy.straightening import straightened
from tests.fuzzy.strategies import curved, grades, levels, polygons

INF = math.inf


def gaussian():
    def reach(alpha):
        return math.sqrt(-2 * math.log(alpha)) if alpha else INF

    return fo.CutFunctions(lambda alpha: -reach(alpha), reach)


@pytest.mark.parametrize(
    ("number", "support", "half", "core"),
    [
        (fo.Triangular(1, 3, 7), (1, 7), (2, 5), (3, 3)),
        (fo.Trapezoidal(12, 15, 18, 19), (12, 19), (13.5, 18.5), (15, 18)),
        (fo.Trapezoidal(0, 4, 6, 14, height=0.8), (0, 14), (2.5, 9), (4, 6)),
        (fo.Interval(-2, 5), (-2, 5), (-2, 5), (-2, 5)),
        (fo.PiecewiseLinear([0, 0.25, 1], [0, 1, 4], [9, 8, 5]), (0, 9), (2, 7), (4, 5)),
        (fo.CutFunctions(lambda a: a**2, lambda a: 3 - a), (0, 3), (0.25, 2.5), (1, 2)),
    ],
)
def test_each_kind_has_its_cuts(number, support, half, core):
    assert (number.support, number.core) == (support, core)
    assert number.cut(0.5) == approx(half)


def test_a_vertical_side_has_full_membership():
    number = fo.Trapezoidal(7.5, 8.5, 10, 10)
    assert [number.membership(x) for x in (7.5, 8, 10, 10.000001)] == [0, 0.5, 1, 0]
    assert fo.Triangular(5, 5, 5).membership(5) == 1


def test_membership_is_exact_for_a_narrow_number_far_from_zero():
    assert fo.Triangular(1e12, 1e12 + 1, 1e12 + 2).membership([1e12, 1e12 + 0.5]).tolist() == [0, 0.5]


def test_a_step_in_a_side_takes_the_higher_membership():
    assert fo.PiecewiseLinear([0, 0.3, 0.7, 1], [0, 1, 1, 2], [5, 4, 4, 3]).membership([1, 4]) == approx([0.7, 0.7])


def test_the_published_curved_number_has_its_membership():
    assert curved().membership(-3) == approx(0.8371139, abs=5e-8)


@given(polygons())
def test_membership_follows_the_outline(number):
    x = np.linspace(-11, 11, 45)
    as_functions = fo.CutFunctions(lambda a: number.cut(a)[0], lambda a: number.cut(a)[1], number.height)
    assert number.membership(x) == approx(grades(number, x), abs=1e-12)
    assert as_functions.membership(x) == approx(grades(number, x), abs=1e-12)


@given(polygons(), levels)
def test_the_ends_of_a_cut_have_its_level(number, part):
    assert grades(number, number.cut(part * number.height)) == approx([part * number.height] * 2, abs=1e-12)


def test_cuts_above_the_height_are_empty():
    number = fo.Triangular(1, 2, 3, height=0.6)
    assert np.isnan(number.cut(0.7)).all()
    assert number.membership(2) == 0.6


def test_an_unbounded_side_stays_infinite_up_to_its_first_finite_level():
    number = fo.PiecewiseLinear([0, 0.5, 1], [0, 1, 2], [INF, 6, 4])
    assert [number.cut(alpha) for alpha in (0.25, 0.5, 0.75)] == [(0.5, INF), (1, 6), (1.5, 5)]
    assert number.membership([1e9, INF, -INF]).tolist() == [0.5, 0.5, 0]


def test_cut_functions_may_be_unbounded_or_come_from_scipy():
    assert gaussian().support == (-INF, INF)
    assert gaussian().membership(1.5) == approx(math.exp(-(1.5**2) / 2))
    assert fo.CutFunctions(PchipInterpolator([0, 1], [0, 2]), lambda _: 3).cut(0.5) == approx((1, 3))


def test_any_real_type_is_a_vertex():
    assert fo.Trapezoidal(np.int64(1), Fraction(3, 2), Decimal("2.5"), np.float32(3)).vertices == (1, 1.5, 2.5, 3)
    assert as_fuzzy(np.array([1, 2, 3])) == fo.Triangular(1, 2, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fo.Triangular(3, 2, 4), r"out of order: \(3, 2, 4\)"),
        (lambda: fo.Interval(2, 1), "out of order"),
        (lambda: fo.Trapezoidal(1, math.nan, 3, 4), "finite number, not nan"),
        (lambda: fo.Triangular(1, 2, INF), "finite number, not inf"),
        (lambda: fo.Triangular("1", 2, 3), "must be a number, not '1'"),
        (lambda: fo.Triangular(False, True, 3), "must be a number"),
        (lambda: fo.Triangular(1, 2, 3, height=0), "height must be above 0"),
        (lambda: fo.Triangular(1, 2, 3, 4), r"height must lie in \[0, 1\], not 4"),
        (lambda: fo.Triangular(1, 2, 3).cut(1.5), r"alpha must lie in \[0, 1\]"),
        (lambda: fo.Triangular(1, 2, 3).cut(math.nan), "alpha must be a finite number"),
        (lambda: fo.Triangular(1, 2, 3).membership(math.nan), "finite number"),
        (lambda: fo.PiecewiseLinear([0, 1], [0, 1], [3]), "same length"),
        (lambda: fo.PiecewiseLinear([0.5, 1], [0, 1], [3, 2]), "start at 0"),
        (lambda: fo.PiecewiseLinear([0, 1], [1, 0], [3, 2]), "do not nest"),
        (lambda: fo.PiecewiseLinear([0, 1], [INF, INF], [INF, INF]), "lower end must be a finite"),
        (lambda: fo.PiecewiseLinear(1, 2, 3), "lists of numbers"),
        (lambda: fo.CutFunctions(1, 2), "functions of α"),
        (lambda: fo.CutFunctions(lambda a: -a, lambda a: 5), "do not nest"),
        (lambda: fo.CutFunctions(math.log, lambda a: 5), r"lower\(0\) raised ValueError"),
        (lambda: fo.CutFunctions(lambda a: 0, lambda a: math.nan), r"upper\(1\) must be a finite"),
        (lambda: as_fuzzy([1, 2, 3, 4, 5]), "not 5"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(fo.InputError, match=message):
        make()


def test_straight_numbers_are_equal_by_shape_and_print_as_their_constructors():
    assert {fo.Triangular(1, 2, 3), fo.Trapezoidal(1, 2, 2, 3)} == {fo.PiecewiseLinear([0, 1], [1, 2], [3, 2])}
    assert repr(fo.Triangular(1, 2.5, 3, height=0.5)) == "Triangular(1, 2.5, 3, height=0.5)"
    assert repr(fo.Interval(1, 2)) == "Interval(1, 2)"


def test_numbers_survive_pickling_and_copying():
    a = fo.Triangular(1, 2, 4, height=0.9)
    for number in (a, fo.Interval(1, 2), a * a - 1 / a, abs(a - 2) ** 1.5, fo.CutFunctions(math.sin, math.cos, 0.5)):
        for twin in (pickle.loads(pickle.dumps(number)), copy.deepcopy(number), copy.copy(number)):
            assert (type(twin), twin.height, twin.cut(0.3)) == (type(number), number.height, number.cut(0.3))
    assert pickle.loads(cloudpickle.dumps(curved() * 2)).cut(0.5) == (curved() * 2).cut(0.5)


def test_straightening_keeps_a_curve_to_its_tolerance():
    number = curved()
    straight = straightened(number, [0.3])
    assert straight.cut(0.3) == number.cut(0.3)
    for alpha in np.linspace(0, 1, 301):
        assert straight.cut(alpha) == approx(number.cut(alpha), abs=2 * 25e-6)


def test_straightening_ends_on_steps_poles_and_rounding_noise():
    assert straightened(fo.CutFunctions(lambda a: float(a > 0.3), lambda a: 2)).width == approx(1.3)
    assert straightened(gaussian()).cut(0.01) == approx(gaussian().cut(0.01), abs=1e-4)
    assert straightened(fo.CutFunctions(lambda a: 0, lambda a: 1 / a if a else INF)).cut(0.5) == (0, 2)
    assert len(straightened(fo.CutFunctions(lambda a: 1e12 + a / 3, lambda a: 1e12 + 1)).alphas) == 17
