import math

import pyomo.environ as pyo
import pytest

import fuzzyopt as fo


def vignette(within=pyo.NonNegativeReals):
    """Example 3.1 of the FuzzyLP vignette, by Villacorta, Rabelo, Pelta and Verdegay."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], within=within)
    m.gain = pyo.Objective(expr=3 * m.x[1] + m.x[2], sense=pyo.maximize)
    m.first = pyo.Constraint(expr=1.875 * m.x[1] - 1.5 * m.x[2] <= 4)
    m.second = pyo.Constraint(expr=4.75 * m.x[1] + 2.125 * m.x[2] <= 14.5)
    fo.soften(m.first, 5)
    fo.soften(m.second, 6)
    return m


def test_verdegay_gives_the_optimum_at_each_level():
    table = fo.compromise(vignette(), "verdegay", alphas=3).table
    assert list(table.columns) == ["alpha", "gain", "x[1]", "x[2]"]
    assert table.gain.tolist() == pytest.approx([12.947368, 10.992968, 8.905767], abs=1e-6)


def test_werners_and_zimmermann_match_the_published_figures():
    werners, zimmermann = fo.compromise(vignette()), fo.compromise(vignette(), "zimmermann", goal=14, tolerance=2)
    assert (werners.satisfaction, werners.objective_value) == pytest.approx((0.5080818, 10.95923), rel=1e-6)
    assert (zimmermann.satisfaction, zimmermann.objective_value) == pytest.approx((0.1636364, 12.32727), rel=1e-6)
    assert 3 * werners.values["x[1]"] + werners.values["x[2]"] == pytest.approx(werners.objective_value)
    with pytest.raises(fo.InfeasibleError, match=r"reaches only 12\.947"):
        fo.compromise(vignette(), "zimmermann", goal=14, tolerance=1)
    assert fo.compromise(vignette(), "zimmermann", goal=8, tolerance=1).satisfaction == 1


def test_the_other_verbs_keep_a_soft_constraint_hard():
    assert fo.decide(vignette()).score == pytest.approx(8.905767, abs=1e-6)


def test_integers_match_trying_every_point():
    points = [(a, b) for a in range(8) for b in range(12)]
    eased = {
        (a, b): min(1, 1 - (1.875 * a - 1.5 * b - 4) / 5, 1 - (4.75 * a + 2.125 * b - 14.5) / 6) for a, b in points
    }
    best, strict = (max(3 * a + b for (a, b), level in eased.items() if level >= least) for least in (0, 1))
    expected = max(min(level, (3 * a + b - strict) / (best - strict)) for (a, b), level in eased.items())
    assert fo.compromise(vignette(pyo.NonNegativeIntegers)).satisfaction == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rule", [lambda x: x >= 2, lambda x: x == 2, lambda x: -x <= -2])
def test_a_nonlinear_model_has_its_closed_form(rule):
    """x = 1 + α costs (1 + α)², and the goal is 4 − 3α."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=m.x**2)
    m.row = pyo.Constraint(expr=rule(m.x))
    fo.soften(m.row, 1)
    assert fo.compromise(m.clone()).satisfaction == pytest.approx((math.sqrt(37) - 5) / 2, abs=1e-7)


def test_levels_with_no_solution_are_gaps_or_a_clear_error():
    m = vignette()
    m.enough = pyo.Constraint(expr=m.x[2] >= 17.5 / 2.125)
    found = fo.compromise(m, "verdegay", alphas=5)
    assert (found.satisfaction, found.table.gain.isna().tolist()) == (0.5, [False] * 3 + [True] * 2)
    with pytest.raises(fo.InfeasibleError, match=r"only up to α = 0\.5"):
        fo.compromise(m)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "zimmerman"}, "Did you mean 'zimmermann'"),
        ({"method": "zimmermann", "goal": 3}, "needs a goal"),
        ({"method": "zimmermann", "goal": 3, "tolerance": -1}, "0 or more"),
        ({"goal": 3}, "belong to"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(fo.InputError, match=message):
        fo.compromise(vignette(), **arguments)


def test_a_model_with_nothing_soft_is_refused():
    with pytest.raises(fo.ModelError, match="soften"):
        fo.compromise(fo.load("sapco"))
