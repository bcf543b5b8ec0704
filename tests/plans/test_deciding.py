import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import fuzzyopt as fo
from tests.plans.ranking import model_of, plan_of, score

CRITERIA = ["signed_distance", "graded_mean", "worst_case", "most_possible"]
DEMAND, HOLDING = fo.Triangular(1100, 1300, 1600), fo.Trapezoidal(0.2, 0.22, 0.23, 0.3)


def eoq():
    return model_of([DEMAND, HOLDING], [(1, None)], lambda x, p: 8 * p[0] / x[0] + p[1] * x[0] / 2)


@pytest.mark.parametrize(
    ("criterion", "demand", "holding"),
    [
        ("signed_distance", 1325, 0.2375),
        ("graded_mean", 7900 / 6, 1.4 / 6),
        ("worst_case", 1600, 0.3),
        ("most_possible", 1300, 0.225),
    ],
)
def test_a_cost_that_is_linear_in_its_parameters_has_the_textbook_optimum(criterion, demand, holding):
    decision = fo.decide(eoq(), criterion)
    assert decision.values["x[0]"] == pytest.approx(math.sqrt(16 * demand / holding), rel=1e-7)
    assert decision.score == pytest.approx(math.sqrt(16 * demand * holding), rel=1e-8)
    assert (decision.status, decision.gap, decision.necessity) == ("optimal", 0, 1)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_cost_whose_best_scenario_is_inside_the_cut(criterion):
    """For (x − p)², L is the squared distance to the cut and U is at its far end."""
    number = fo.Trapezoidal(0, 1, 1.5, 6)
    levels = (np.arange(20_000) + 0.5) / 20_000
    low, high = np.array([number.cut(level) for level in levels]).T

    def exact(x):
        if criterion in ("worst_case", "most_possible"):
            a, b = number.cut(float(criterion == "most_possible"))
            worst = max(x - a, b - x) ** 2
            return worst if criterion == "worst_case" else (worst + (x - np.clip(x, a, b)) ** 2) / 2
        ends = (x - np.clip(x, low, high)) ** 2 + np.maximum(x - low, high - x) ** 2
        return np.mean(ends * (levels if criterion == "graded_mean" else 0.5))

    best = minimize_scalar(exact, bounds=(0, 6), options={"xatol": 1e-9})
    decision = fo.decide(model_of([number], [(-10, 10)], lambda x, p: (x[0] - p[0]) ** 2), criterion)
    assert decision.score == pytest.approx(best.fun, rel=1e-6)
    assert decision.values["x[0]"] == pytest.approx(best.x, abs=1e-3)


def newsvendor_score(q, criterion):
    """Overage costs 1 and underage 4, with demand (60, 100, 160)."""
    levels = (np.arange(50_000) + 0.5) / 50_000
    low, high = 60 + 40 * levels, 160 - 60 * levels
    best, *ends = (np.maximum(q - d, 4 * (d - q)) for d in (np.clip(q, low, high), low, high))
    return np.mean((best + np.maximum(*ends)) * (levels if criterion == "graded_mean" else 0.5))


@pytest.mark.parametrize("criterion", CRITERIA[:2])
@pytest.mark.parametrize("written", ["abs", "recourse"])
def test_the_newsvendor_with_a_kink_or_with_recourse(written, criterion):
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=fo.Triangular(60, 100, 160))
    m.q = pyo.Var(bounds=(0, 300))
    if written == "abs":
        m.cost = pyo.Objective(expr=2.5 * abs(m.q - m.demand) + 1.5 * (m.demand - m.q))
    else:
        m.left, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.balance = pyo.Constraint(expr=m.q - m.left + m.short == m.demand)
        m.cost = pyo.Objective(expr=m.left + 4 * m.short)
    decision = fo.decide(m, criterion, recourse=["left", "short"] if written == "recourse" else [])
    best = minimize_scalar(newsvendor_score, bounds=(60, 160), args=(criterion,), options={"xatol": 1e-7})
    assert list(decision.values) == ["q"]
    assert decision.score == pytest.approx(best.fun, rel=1e-6)
    assert decision.values["q"] == pytest.approx(best.x, abs=0.05)
    assert decision.objective.defuzzify(criterion) == pytest.approx(decision.score, rel=1e-6)


HARD = {
    "worst inside": (lambda x, p: (x[0] - 1) ** 2 + x[0] * p[0] * (2 * x[0] - p[0]), [fo.Triangular(0, 0.4, 2)]),
    "two basins": (lambda x, p: (x[0] ** 2 - 1) ** 2 + p[0] ** 3 * x[0], [fo.Triangular(-1.2, 0.2, 0.3)]),
    "sign of x": (lambda x, p: (x[0] - 0.2) ** 2 + p[0] ** 2 * x[0], [fo.Triangular(0.1, 0.5, 2)]),
    "cubic": (lambda x, p: x[0] ** 2 + (p[0] - x[0]) ** 3 - 2 * (p[0] - x[0]), [fo.Trapezoidal(-1, 0, 0.3, 1.5)]),
}


@pytest.mark.parametrize("criterion", ["signed_distance", "worst_case"])
@pytest.mark.parametrize("name", HARD)
def test_costs_that_are_not_monotone_match_a_grid(name, criterion):
    cost, numbers = HARD[name]
    decision = fo.decide(model_of(numbers, [(-2, 2)], cost), criterion)
    assert decision.score == pytest.approx(score(cost, plan_of(decision), numbers, criterion, 2001), abs=2e-5)
    assert decision.score <= min(score(cost, [x], numbers, criterion) for x in np.linspace(-2, 2, 161)) + 1e-4


def test_maximising_ranks_by_the_low_end():
    m = model_of([fo.Triangular(2, 5, 6)], [(0, 10)], lambda x, p: p[0] * x[0] - x[0] ** 2, pyo.maximize)
    worst, mean = fo.decide(m, "worst_case"), fo.decide(m)
    assert (worst.values["x[0]"], worst.score, *worst.objective.support) == pytest.approx((1, 1, 1, 5))
    assert (mean.values["x[0]"], mean.score) == pytest.approx((2.25, 2.25**2))


@pytest.mark.parametrize("criterion", ["signed_distance", "worst_case"])
def test_many_coefficients_of_variables_that_may_take_either_sign(criterion):
    """Each term is x² + p·x. Its worst case adds the radius times |x|, which shrinks the optimum towards 0."""
    centres = np.random.default_rng(0).normal(size=30)
    numbers = [fo.Triangular(c - 0.5, c, c + 0.5) for c in centres]
    m = model_of(numbers, [(None, None)] * 30, lambda x, p: sum(a * a + a * b for a, b in zip(x, p, strict=True)))
    pull = np.sign(centres) * np.maximum(np.abs(centres) - 0.5, 0) if criterion == "worst_case" else centres
    decision = fo.decide(m, criterion)
    assert plan_of(decision) == pytest.approx(-pull / 2, abs=1e-6)
    assert (decision.score, decision.status) == (pytest.approx(-(pull**2).sum() / 4), "optimal")


def test_a_curved_parameter_is_integrated_to_the_last_digits():
    number = fo.CutFunctions(lambda a: 1 + a**0.3, lambda a: 2 + 3 * (1 - a) ** 4)
    mean = (1 + 1 / 1.3 + 2 + 3 / 5) / 2
    decision = fo.decide(model_of([number], [(0.1, None)], lambda x, p: p[0] / x[0] + x[0]))
    assert (decision.values["x[0]"], decision.score) == pytest.approx((mean**0.5, 2 * mean**0.5), rel=1e-6)


def test_a_parameter_of_lower_height_gives_a_cost_of_that_height():
    m = model_of([fo.Triangular(1, 2, 7, height=0.5)], [(0.1, None)], lambda x, p: p[0] / x[0] + x[0])
    for criterion, mean in (("signed_distance", 3), ("graded_mean", 16 / 6)):
        decision = fo.decide(m, criterion)
        assert (decision.objective.height, decision.score) == pytest.approx((0.5, 2 * mean**0.5))


def test_a_plan_close_to_a_pole_is_scored_exactly():
    """The cost λ/(μ − λ) + 4μ has a logarithm for its integral."""
    m = model_of([fo.Triangular(2, 4, 6)], [(0, 20)], lambda x, p: p[0] / (x[0] - p[0]) + 4 * x[0])
    m.stable = pyo.Constraint(expr=m.x[0] >= m.p[0])
    best = minimize_scalar(
        lambda mu: mu / 4 * math.log((mu - 2) / (mu - 6)) - 1 + 4 * mu, bounds=(6, 9), options={"xatol": 1e-10}
    )
    for necessity in (1, 0.3):
        decision = fo.decide(m, necessity=necessity)
        assert (decision.values["x[0]"], decision.score) == pytest.approx((best.x, best.fun), rel=1e-6)


def test_a_logarithm_stays_defined_with_no_row_to_guard_it():
    """The mean of −log(x − p) over p in [2, 6] has the slope −log((x − 2)/(x − 6))/4."""
    m = model_of([fo.Triangular(2, 4, 6)], [(0, 20)], lambda x, p: x[0] - pyo.log(x[0] - p[0]))
    assert fo.decide(m).values["x[0]"] == pytest.approx(6 + 4 / (math.exp(4) - 1), rel=1e-6)


def test_integers_are_kept_whole():
    numbers = [fo.Triangular(2, 3, 9), fo.Triangular(1, 1.5, 2)]

    def cost(x, p):
        return (x[0] - p[0]) ** 2 + p[1] * (x[1] - 0.4 * x[0]) ** 2 + 0.3 * x[1]

    decision = fo.decide(model_of(numbers, [(0, 9), (0, 5)], cost, within=pyo.Integers))
    scores = {(a, b): score(cost, [a, b], numbers, points=21) for a in range(10) for b in range(6)}
    assert tuple(plan_of(decision)) == min(scores, key=scores.get)


def test_defuzzifying_the_parameters_solves_one_scenario():
    m = model_of([fo.Triangular(1, 2, 7)], [(0, None)], lambda x, p: (x[0] - p[0] ** 2) ** 2 + 1)
    m.enough = pyo.Constraint(expr=m.x[0] >= 2 * m.p[0])
    decision = fo.decide(m, defuzzify="parameters")
    assert (decision.values["x[0]"], decision.score) == pytest.approx((9, 1))
    assert decision.objective.support == pytest.approx((1, 40**2 + 1))
    assert decision.violations == pytest.approx({"enough": 0.5})


def test_multipliers_are_the_rates_at_which_the_score_improves():
    def build(cap=1.0, total=4.0):
        m = model_of([fo.Triangular(1, 2, 4)], [(0, None)] * 3, lambda x, p: x[0] ** 2 + p[0] * x[1] ** 2 + x[2] ** 2)
        m.cap = pyo.Constraint(expr=m.p[0] * m.x[0] <= cap)
        m.total = pyo.Constraint(expr=sum(m.x.values()) == total)
        m.idle = pyo.Constraint(expr=m.x[1] + m.x[2] <= 99)
        return fo.decide(m)

    base = build()
    rates = {
        "cap": (base.score - build(cap=1.0001).score) * 1e4,
        "total": (base.score - build(total=4.0001).score) * 1e4,
    }
    assert base.multipliers == pytest.approx(rates, rel=1e-3)


def test_the_model_is_left_as_it_was():
    m = eoq()
    fo.decide(m)
    assert (m.x[0].value, m.p[0].value, len(list(m.component_objects(pyo.Constraint)))) == (None, 1300, 0)


@settings(max_examples=12)
@given(st.lists(st.floats(0.5, 4), min_size=3, max_size=3).map(sorted), st.floats(0.2, 3), st.sampled_from(CRITERIA))
def test_no_other_plan_scores_better(vertices, weight, criterion):
    numbers = [fo.Triangular(*vertices)]

    def cost(x, p):
        return weight * (x[0] - p[0]) ** 2 + p[0] / x[0]

    decision = fo.decide(model_of(numbers, [(0.2, 6)], cost), criterion)
    assert decision.score == pytest.approx(score(cost, plan_of(decision), numbers, criterion), rel=1e-4)
    for step in (-0.3, -0.03, 0.03, 0.3):
        other = np.clip(decision.values["x[0]"] + step, 0.2, 6)
        assert decision.score <= score(cost, [other], numbers, criterion) * (1 + 1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"criterion": "graded"}, "Did you mean 'graded_mean'"),
        ({"necessity": 1.5}, "necessity"),
        ({"necessity": math.nan}, "necessity"),
        ({"recourse": ["y"]}, "no variable 'y'"),
        ({"defuzzify": "params"}, "Did you mean 'parameters'"),
        ({"defuzzify": "parameters", "criterion": "worst_case"}, "no worst_case value"),
        ({"defuzzify": "parameters", "necessity": 0.5}, "takes no necessity"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(fo.InputError, match=message):
        fo.decide(eoq(), **arguments)


def test_a_model_with_nothing_to_decide_or_no_optimum_says_so():
    m = pyo.ConcreteModel()
    m.p = fo.FuzzyParam(initialize=fo.Triangular(1, 2, 3))
    m.e = pyo.Expression(expr=m.p**2)
    with pytest.raises(fo.ModelError, match="no active objective"):
        fo.decide(m)
    for cost in (lambda x, p: -p[0] * x[0], lambda x, p: -(1 + p[0] * (4 - p[0])) * x[0]):
        with pytest.raises(fo.SolverError, match="unbounded"):
            fo.decide(model_of([fo.Triangular(1, 2, 3)], [(0, None)], cost))
