"""What every kind of uncertainty set must keep to. A new kind joins KINDS."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.uncertainty.box import Box
from fuzzyopt.uncertainty.clustering import Restrictions, restricted
from fuzzyopt.uncertainty.levels import NestedCuts

NUMBERS = [fo.Triangular(1, 2, 5), fo.Trapezoidal(-3, -1, 0, 4), fo.Triangular(1, 2, 3) * fo.Triangular(1, 2, 3)]
KINDS = [Box(NUMBERS), Box(NUMBERS).in_units(np.array([0.5, 8.0, 1024.0]))]
MARKED = {"a": NUMBERS[0], "b": NUMBERS[1], "c": fo.Triangular(0, 3, 4)}
BUDGET, TIE = [(["a", "b", "c"], 1.5)], [({"a": 1, "b": 2, "c": -1}, -1.5, -1.5)]
KINDS += [
    restricted(marks, MARKED).in_units(np.array([0.5, 8.0, 1024.0]))
    for marks in (
        Restrictions(BUDGET),
        Restrictions(together=[["a", "b"]]),
        Restrictions(ties=TIE),
        Restrictions(BUDGET, ties=TIE),
        Restrictions(BUDGET, [["a", "c"]]),
    )
]


def test_the_box_has_the_cuts_of_its_numbers():
    levels = [0, 0.3, 1]
    cuts = np.array([[number.cut(level) for number in NUMBERS] for level in levels])
    assert np.stack(Box(NUMBERS).bounds(levels), axis=-1) == approx(cuts)
    assert Box(NUMBERS).maximise(np.array([2.0, -1, 0]), 0) == approx([5, -3, 5])


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12, derandomize=True, deadline=None)
@given(alpha=st.floats(0, 1), other=st.floats(0, 1), seed=st.integers(0, 99))
def test_no_sample_of_a_cut_lies_outside_it_or_beyond_its_furthest_scenario(kind, alpha, other, seed):
    random = np.random.default_rng(seed)
    samples, direction = kind.sample(alpha, 5, random), random.normal(size=len(kind))
    furthest = kind.maximise(direction, alpha)
    assert kind.contains(np.vstack([samples, furthest, kind.centre]), alpha).all()
    assert (samples @ direction <= furthest @ direction + 1e-12).all()
    assert kind.scenario(kind.place_of(samples, alpha), alpha) == approx(samples)
    assert kind.contains(kind.scenario(kind.place_of(samples, alpha), other), other).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_scenario_outside_the_support_has_no_level(kind):
    levels = np.linspace(0, 1, 5)
    edges = kind.maximise(np.ones(len(kind)), levels)
    assert NestedCuts(kind, levels).level_of(np.vstack([edges, edges[0] + 1])).tolist() == [0, 1, 2, 3, 4, -1]
