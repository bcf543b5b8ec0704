import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from tests.plans import ranking

MEASURES = ("necessity", "possibility", "credibility", "feasibility")


def stock(unit=1.0, equality=False):
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=unit * fo.Trapezoidal(4, 8, 10, 16))
    m.x = pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.x == m.demand if equality else m.x >= m.demand)
    m.cost = pyo.Objective(expr=3 * m.x / unit)
    return m


@pytest.mark.parametrize("unit", [1e-8, 1e9])
@pytest.mark.parametrize(
    ("measure", "level", "amount"),
    [
        ("necessity", 0.9, 15.4),
        ("possibility", 0.75, 7),
        ("credibility", 0.25, 6),
        ("credibility", 0.75, 13),
        ("feasibility", 0.8, 0.8 * 13 + 0.2 * 6),
    ],
)
def test_each_measure_has_its_closed_form(measure, level, amount, unit):
    m = stock(unit)
    fo.require(m.meet, **{measure: level})
    found = fo.decide(m)
    assert (found.status, found.values) == ("optimal", {"x": pytest.approx(amount * unit)})
    assert found.requirements.loc["meet"].tolist() == [measure, level, pytest.approx(level), True]
    assert found.multipliers == {"meet": pytest.approx(3 / unit)}


def test_evaluate_gives_the_level_that_a_plan_reaches(tmp_path):
    m, reached = stock(), {}
    for measure in MEASURES:
        fo.require(m.meet, **{measure: 0.7})
        found = fo.evaluate(m, {"x": 11.5})
        reached[measure] = found.requirements.loc["meet", ["attained", "met"]].tolist()
        assert bool(found.warnings) != reached[measure][1]
    assert list(reached.values()) == [[0.25, False], [1, True], [0.625, False], [0.785714, True]]
    assert fo.load_result(fo.save(found, tmp_path / "saved.json")).requirements.equals(found.requirements)


def test_each_side_of_an_equality_gets_half_its_feasibility():
    m = stock(equality=True)
    fo.require(m.meet, feasibility=0.8)
    found = fo.decide(m)
    assert (found.values["x"], found.requirements.attained["meet"]) == pytest.approx((0.4 * 13 + 0.6 * 6, 0.8))


def slack_score(excess, x, numbers, measure, level):
    """At most 0 where a plan has the level, by a grid over the cuts."""
    if measure == "feasibility":
        lower, upper = ranking.cuts(excess, x, numbers, ranking.LEVELS, 21)
        return level * upper.mean() + (1 - level) * lower.mean()
    if measure == "credibility":
        measure, level = ("necessity", 2 * level - 1) if level > 0.5 else ("possibility", 2 * level)
    sure = measure == "necessity"
    return ranking.cuts(excess, x, numbers, [1 - level if sure else level], 101)[sure][0]


ROWS = {
    "linear": lambda x, p: p[0] * x[0] + p[1] * x[1] - 7,
    "of either sign": lambda x, p: p[0] * (x[0] - 2) + p[1] * (x[1] - 1) - 2,
    "curved": lambda x, p: p[0] * x[0] ** 2 / p[1] + p[0] * x[1] - 8,
    "not monotone": lambda x, p: (x[0] - p[0]) ** 2 + p[1] * x[1] - 5,
}


@pytest.mark.parametrize(
    ("seed", "row", "measure"), [(i, *c) for i, c in enumerate(itertools.product(ROWS, MEASURES))][:-1]
)
def test_integer_decisions_agree_with_enumeration(seed, row, measure):
    random, excess = np.random.default_rng(seed), ROWS[row]
    numbers = [fo.Trapezoidal(*np.sort(random.uniform(1, 4, 4))) for _ in range(2)]
    gains, level = random.uniform(1, 2, 2), random.uniform(0.1, 0.9)
    m = ranking.model_of(numbers, [(0, 4)] * 2, lambda x, p: -gains @ x, within=pyo.Integers)
    m.row = pyo.Constraint(expr=excess(m.x, m.p) <= 0)
    fo.require(m.row, **{measure: level})
    plans = sorted(itertools.product(range(5), repeat=2), key=lambda x: -gains @ x)
    best = next(x for x in plans if slack_score(excess, x, numbers, measure, level) <= 0)
    found = fo.decide(m)
    assert (tuple(ranking.plan_of(found)), found.requirements.met["row"]) == (best, True)


@pytest.mark.parametrize(
    ("row", "measure"), list(zip(ROWS, ("credibility", "feasibility", "feasibility"), strict=False))
)
def test_a_continuous_decision_sits_on_its_level_in_every_verb(row, measure):
    numbers, excess = [fo.Triangular(1, 2, 4), fo.Trapezoidal(1, 1.5, 2, 3)], ROWS[row]
    m = ranking.model_of(numbers, [(0, 9), (0.5, 0.5)], lambda x, p: -x[0])
    m.row = pyo.Constraint(expr=excess(m.x, m.p) <= 0)
    fo.require(m.row, **{measure: 0.7})
    found = fo.decide(m)
    assert slack_score(excess, ranking.plan_of(found), numbers, measure, 0.7) == pytest.approx(0, abs=1e-4)
    assert found.requirements.attained["row"] == pytest.approx(0.7, abs=1e-5)
    assert fo.decide(m, "centroid", defuzzify="parameters").values == pytest.approx(found.values)
    fo.soften(m.row, 1)
    table, balanced = fo.compromise(m, "verdegay", alphas=2).table, fo.compromise(m, "max_min")
    assert (table["x[0]"][1], -balanced.payoff.cost["cost"]) == pytest.approx([found.values["x[0]"]] * 2)
    give = slack_score(excess, ranking.plan_of(balanced), numbers, measure, 0.7)
    assert give == pytest.approx(1 - balanced.satisfaction, abs=1e-4)


def test_other_rows_keep_the_necessity_of_the_decision():
    m = stock()
    m.y = pyo.Var(bounds=(0, None))
    m.cover = pyo.Constraint(expr=m.y >= m.demand)
    m.cost.expr += m.y
    fo.require(m.meet, necessity=1)
    assert fo.decide(m, necessity=0.5).values == pytest.approx({"x": 16, "y": 13})


def test_levels_that_cannot_be_met_are_named():
    m = stock()
    m.limit = pyo.Constraint(expr=m.x <= 12)
    fo.require(m.meet, necessity=0.5)
    for verb in (fo.decide, lambda m: fo.compromise(m, "max_min")):
        with pytest.raises(fo.InfeasibleError, match="'meet', 'limit' together at the levels that are required"):
            verb(m)
    with pytest.raises(fo.ModelError, match="'meet' holds a recourse variable"):
        fo.decide(m, recourse="x")


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"necessity": 90}, r"necessity of 'meet' must lie in \[0, 1\]"),
        ({}, "as in necessity=0.9"),
        ({"necessity": 1, "feasibility": 1}, "together"),
    ],
)
def test_a_bad_level_is_refused(levels, message):
    with pytest.raises(fo.InputError, match=message):
        fo.require(stock().meet, **levels)


COSTS = [
    lambda x, p: x[0] ** 2 / p[0] - p[1] * x[0],
    lambda x, p: (x[0] - 1.5) * p[0] + (x[0] - 3) ** 2 + 0.1 * p[1],
]


@pytest.mark.parametrize(("cost", "optimism"), [(0, 0.8), (0, 0), (1, 0.2), (1, 1)])
def test_optimism_weighs_the_better_end(cost, optimism):
    numbers, cost = [fo.Triangular(1, 2, 4), fo.Triangular(1, 2, 2.5)], COSTS[cost]
    m = ranking.model_of(numbers, [(0, 6)], lambda x, p: -cost(x, p), sense=pyo.maximize)
    found = fo.decide(m, optimism=optimism)

    def score(x):
        lower, upper = ranking.cuts(cost, [x], numbers, ranking.LEVELS, 31)
        return optimism * lower.mean() + (1 - optimism) * upper.mean()

    x = found.values["x[0]"]
    assert -found.score == pytest.approx(score(x), abs=2e-4)
    assert score(x) <= min(map(score, [x - 0.03, x + 0.03, 0.5, 1.5, 2.5, 3.5]))


@pytest.mark.parametrize(
    ("criterion", "amount"), [("centroid", 404 / 42), ("largest_of_maxima", 10), ("adamo(0.25)", 14.5)]
)
def test_any_defuzzifier_ranks_the_parameters(criterion, amount):
    assert fo.decide(stock(), criterion, defuzzify="parameters").values["x"] == pytest.approx(amount)
    with pytest.raises(fo.InputError, match="Use it with defuzzify='parameters'"):
        fo.decide(stock(), criterion)
