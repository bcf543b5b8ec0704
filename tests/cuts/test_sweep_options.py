"""Levels, outputs, tolerance, seeds and workers."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import check, model_with
from tests.cuts.test_sweep_known_answers import double_well, transportation


def reciprocal():
    m = model_with(p=(0.1, 1, 2))
    m.y = pyo.Expression(expr=1 / m.p)
    return m


def many_outputs():
    m = model_with(a=(0, 1, 3), b=(1, 2, 3))
    m.x = pyo.Var(range(40), bounds=lambda m, i: (0, 20))
    m.cost = pyo.Objective(rule=lambda m: sum((m.x[i] - m.a * (i / 10 + 1 - m.a) / m.b) ** 2 for i in m.x))
    return m


def test_only_the_levels_asked_for_are_listed():
    result = fo.sweep(reciprocal(), alphas=[0.7, 0.2, 0.7])
    assert list(result.cuts.alpha) == [0.2, 0.7]
    assert result["y"].support == approx((0.5, 10))
    with pytest.raises(fo.InputError, match="not swept"):
        result.witness("y", 0.3, "lower")


def test_outputs_take_a_name_or_a_whole_component():
    m = transportation()
    assert len(fo.sweep(m, alphas=[1], outputs=["x"])) == 6
    assert fo.sweep(m, alphas=[1], outputs=[m.x[0, 1], "cost"]).outputs == ("x[0,1]", "cost")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alphas": [0, 1.5]}, "alphas"),
        ({"alphas": [math.nan]}, "alphas"),
        ({"alphas": 1}, "count"),
        ({"alphas": 0.5}, "count"),
        ({"alphas": []}, "no level"),
        ({"outputs": ["cots"]}, "Did you mean 'cost'"),
        ({"outputs": []}, "empty"),
        ({"tolerance": 0}, "tolerance"),
        ({"time_limit": -1}, "time_limit"),
        ({"workers": 0}, "workers"),
        ({"executor": 2}, "executor"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_argument_is_named(options, words):
    with pytest.raises(fo.InputError, match=words):
        fo.sweep(double_well(), **options)


def test_tolerance_adds_levels_where_the_sides_bend():
    result, alphas = fo.sweep(reciprocal(), alphas=2, tolerance=1e-3), np.linspace(0, 1, 501)
    errors = [result["y"].cut(alpha)[1] - 1 / (0.1 + 0.9 * alpha) for alpha in alphas]
    assert np.abs(errors).max() <= 1e-3 * 9.5
    assert np.median(result.alphas) < 0.3 and len(result.alphas) < 80
    assert not result.warnings
    check(result, lambda p: {"y": 1 / p}, samples=3)


def test_tolerance_sees_a_side_that_crosses_its_chord_midway():
    m = model_with(p=(-1, 1, 1))
    m.y = pyo.Expression(expr=m.p**3)
    result = fo.sweep(m, alphas=2, tolerance=1e-3)
    assert max(abs(result["y"].cut(a)[0] - (2 * a - 1) ** 3) for a in np.linspace(0, 1, 101)) <= 2e-3


def test_tolerance_brackets_a_jump_and_says_so():
    result = fo.sweep(double_well(), alphas=2, outputs="x", tolerance=0.01)
    assert result["x"].cut(0.33)[1] > 0.9 > -0.9 > result["x"].cut(0.337)[1]
    assert "jumps" in result.warnings[-1]


def test_a_run_repeats_exactly():
    first, second = (fo.sweep(double_well(), alphas=3) for _ in range(2))
    assert first.cuts.equals(second.cuts) and first.solves == second.solves


def test_results_do_not_depend_on_who_does_the_work():
    m, calls = many_outputs(), []
    alone = fo.sweep(m, alphas=2, progress=lambda *call: calls.append(call))
    assert calls[-1][0] == calls[-1][1] > 32
    with ThreadPoolExecutor(2) as threads:
        for shared in (fo.sweep(m, alphas=2, workers=2), fo.sweep(m, alphas=2, executor=threads)):
            assert shared.cuts.equals(alone.cuts)
            assert shared.witness("x[5]", 0, "upper") == alone.witness("x[5]", 0, "upper")
    check(alone, lambda a, b: {f"x[{i}]": min(max(a * (i / 10 + 1 - a) / b, 0), 20) for i in range(40)})


def test_the_model_is_left_as_it_was():
    import io

    def printed():
        m.pprint(text := io.StringIO())
        return text.getvalue()

    m = transportation()
    before = printed()
    fo.sweep(m, alphas=2, outputs="cost", certify=True)
    assert printed() == before


def test_a_model_with_nothing_fuzzy_has_crisp_cuts():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + 1)
    result = fo.sweep(m)
    assert (result["x"].support, result["cost"].support) == (approx((3, 3)), approx((1, 1)))


def test_a_curved_parameter_is_followed():
    m = model_with(p=fo.CutFunctions(lambda a: 1 + a**2, lambda a: 4 - 2 * a**0.5))
    m.y = pyo.Expression(expr=3 * m.p)
    assert fo.sweep(m, alphas=5)["y"].cut(0.25) == approx((3.1875, 9))
