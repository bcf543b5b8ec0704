import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import fuzzyopt as fo
from tests.fuzzy.strategies import grades, trapezoids

OPPOSITE = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
sloping = trapezoids(distinct=True)
X = np.linspace(-11, 11, 88_001)
STEP = 1e-3  # the most that a membership changes between two points of X


def test_the_published_pair_has_its_four_indices():
    a, b = fo.Triangular(2, 3, 5), fo.Triangular(1.5, 4, 4.8)
    found = [index(a, relation, b) for relation in (">=", ">") for index in (fo.possibility, fo.necessity)]
    assert found == approx([0.777778, 0.428571, 0.357143, 0], abs=5e-7)


@given(sloping, sloping)
def test_the_indices_match_their_definitions_by_membership(a, b):
    for sign, weak, strict in ((1, ">=", ">"), (-1, "<=", "<")):
        mu, nu = grades(a, X)[::sign], grades(b, X)[::sign]
        below, above = np.maximum.accumulate(nu), np.maximum.accumulate(nu[::-1])[::-1]
        assert fo.possibility(a, weak, b) == approx(np.minimum(mu, below).max(), abs=STEP)
        assert fo.possibility(a, strict, b) == approx(np.minimum(mu, 1 - above).max(), abs=STEP)
        assert fo.necessity(a, weak, b) == approx(np.maximum(1 - mu, below).min(), abs=STEP)
        assert fo.necessity(a, strict, b) == approx(np.maximum(1 - mu, 1 - above).min(), abs=STEP)


@pytest.mark.parametrize(("limit", "possible", "certain"), [(0, 0, 0), (1.5, 0.5, 0), (3.5, 1, 0.75), (5, 1, 1)])
def test_staying_within_a_crisp_limit_reads_the_same_every_way(limit, possible, certain):
    cost = fo.Triangular(1, 2, 4)
    for comparison in ((cost, "<=", limit), (cost, "<", limit), (limit, ">=", cost), (limit, ">", cost)):
        assert (fo.possibility(*comparison), fo.necessity(*comparison)) == approx((possible, certain))


@given(trapezoids(-4, 4), trapezoids(-4, 4))
def test_necessity_is_the_impossibility_of_the_opposite(a, b):
    for relation, opposite in OPPOSITE.items():
        assert fo.necessity(a, relation, b) == approx(1 - fo.possibility(a, opposite, b), abs=1e-12)


def test_strictness_decides_a_tie():
    assert [fo.necessity(3, relation, 3) for relation in OPPOSITE] == [1, 0, 1, 0]
    assert [fo.possibility(fo.Interval(1, 2), relation, 2) for relation in OPPOSITE] == [1, 0, 1, 1]
    assert [fo.necessity(fo.Interval(1, 2), relation, 2) for relation in OPPOSITE] == [0, 0, 1, 0]


def test_bad_comparisons_are_refused():
    with pytest.raises(fo.InputError, match="Unknown relation '=>'"):
        fo.possibility(1, "=>", 2)
    with pytest.raises(fo.InputError, match="height 1"):
        fo.necessity(fo.Triangular(1, 2, 3, height=0.5), ">=", 2)
