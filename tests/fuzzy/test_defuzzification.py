import math

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import fuzzyopt as fo
from tests.fuzzy.strategies import curved, grades, polygons, vertices

MEANS = ["signed_distance", "graded_mean", "centroid", "bisector"]
MAXIMA = ["smallest_of_maxima", "mean_of_maxima", "largest_of_maxima"]


def test_the_published_curved_number_has_its_summaries():
    number = curved()
    assert number.defuzzify("signed_distance") == approx(2.370588, abs=5e-7)
    assert number.defuzzify("graded_mean") == approx(1.736177, abs=5e-7)
    assert number.width == approx(12.85882, abs=5e-6)
    assert number.ambiguity == approx(5.197157, abs=5e-7)


@pytest.mark.parametrize("method", MEANS + MAXIMA)
def test_a_point_defuzzifies_to_itself(method):
    assert fo.Triangular(5, 5, 5).defuzzify(method) == 5
    assert (fo.Triangular(5, 5, 5) ** 2).defuzzify(method) == 25


def test_maxima_keep_their_order_below_zero():
    assert [fo.Trapezoidal(-5, -3, -2, 1).defuzzify(method) for method in MAXIMA] == [-3, -2.5, -2]


@given(vertices(4))
def test_trapezoids_match_the_textbook_formulas_at_any_height(four):
    a, b, c, d = four
    for height in (1, 0.3):
        number = fo.Trapezoidal(a, b, c, d, height)
        assert number.defuzzify() == approx((a + b + c + d) / 4)
        assert number.defuzzify("graded_mean") == approx((a + 2 * b + 2 * c + d) / 6)
        assert number.width == approx(height * (c + d - a - b) / 2)


@given(polygons())
def test_centroid_and_bisector_match_the_area_under_the_membership_function(number):
    x = np.linspace(*number.support, 20_001)
    mu = grades(number, x)
    area = np.concatenate([[0], np.cumsum((mu[1:] + mu[:-1]) / 2 * np.diff(x))])
    assert number.width == approx(area[-1], abs=1e-5)
    assert number.defuzzify("centroid") == approx(np.trapezoid(x * mu, x) / area[-1], abs=1e-5)
    assert number.defuzzify("bisector") == approx(np.interp(area[-1] / 2, area, x), abs=1e-5)


def test_a_curved_number_matches_its_integrals():
    # The square of (0, 1, 1) has the membership √x on [0, 1].
    number = fo.Triangular(0, 1, 1) ** 2
    assert [number.defuzzify(method) for method in MEANS] == approx([2 / 3, 3 / 4, 3 / 5, 0.5 ** (2 / 3)], rel=1e-10)


def test_kinks_and_steps_inside_a_side_are_integrated():
    # |(−1, 2, 3)| has the lower end max(3α − 1, 0).
    assert abs(fo.Triangular(-1, 2, 3)).defuzzify() == approx((2 / 3 + 5 / 2) / 2, rel=1e-9)
    assert fo.CutFunctions(lambda a: float(a > 0.3), lambda a: 2).width == approx(1.3, rel=1e-9)


@pytest.mark.parametrize("method", MEANS)
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-12), (0, 1e100)])
def test_defuzzifiers_keep_their_digits_at_any_offset_and_scale(method, shift, scale):
    for number in (fo.Triangular(0, 1, 5), fo.Triangular(0, 1, 2) ** 2):
        moved = (number * scale + shift).defuzzify(method)
        assert (moved - shift) / scale == approx(number.defuzzify(method), rel=1e-6)


@pytest.mark.parametrize("method", MEANS + MAXIMA)
def test_an_unbounded_number_has_no_crisp_value(method):
    with pytest.raises(fo.InputError, match="unbounded"):
        fo.PiecewiseLinear([0, 1], [0, 1], [math.inf, 2]).defuzzify(method)


def test_a_misspelt_method_gets_the_nearest():
    with pytest.raises(fo.InputError, match="Did you mean 'centroid'"):
        fo.Triangular(1, 2, 3).defuzzify("centriod")
