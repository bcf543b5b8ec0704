import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import fuzzyopt as fo
from tests.plans import ranking

METHODS = {"max_min": 1.0, "weighted": 0.0, "torabi_hassini": 0.5}


def zimmermann(unit=1.0, constant=0.0, size=1.0, penalty=0.0):
    """The example of Zimmermann (1978): exports and profit."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(3))
    x, y = m.x / size, m.y
    m.trade = pyo.Objective(expr=unit * (-x + 2 * y) + constant, sense=pyo.maximize)
    m.profit = pyo.Objective(expr=2 * x + y - (penalty or 1) * m.z, sense=pyo.maximize)
    m.rows = pyo.ConstraintList()
    for row in (-x + 3 * y <= 21, x + 3 * y <= 27, 4 * x + 3 * y <= 45, 3 * x + y <= 30):
        m.rows.add(row)
    return m


def test_max_min_gives_zimmermanns_answer():
    m = zimmermann()
    found = fo.compromise(m)
    assert (found.method, found.status, found.satisfaction) == ("max_min", "optimal", pytest.approx(23 / 31))
    assert found.values == pytest.approx({"x": 5.032258, "y": 7.322581, "z": 0}, abs=1e-6)
    assert found.payoff.to_numpy() == pytest.approx(np.array([[14, 7], [-3, 21]]))
    assert found.goals[["worst", "best"]].to_numpy() == pytest.approx(np.array([[-3, 14], [7, 21]]))
    assert found.table.profit.tolist()[::5] == pytest.approx([21, 214 / 11, 7])
    assert m.trade.active and m.profit.active and m.x.value is None


@pytest.mark.parametrize(
    "disguise", [{"unit": 1e-9}, {"unit": 1e9}, {"constant": 1e12}, {"size": 1e8}, {"size": 1e-7}, {"penalty": 1e10}]
)
def test_units_constants_and_penalties_change_nothing(disguise):
    found = fo.compromise(zimmermann(**disguise), alphas=2)
    assert (found.status, found.satisfaction) == ("optimal", pytest.approx(23 / 31, rel=1e-8))
    assert found.values["y"] == pytest.approx(227 / 31, rel=1e-8)


def two_variables(costs, within=pyo.Reals, high=1):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, high), within=within)
    m.f = pyo.Objective(range(len(costs)), rule=lambda m, k: costs[k](m.x[0], m.x[1]))
    return m


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_not_dominated_where_a_goal_has_room_to_spare(method):
    m = two_variables([lambda x, y: x, lambda x, y: 1 - x, lambda x, y: 1 - y])
    for k, (best, weight) in enumerate([(0, 1), (0, 1), (0.9, 0)]):
        fo.goal(m.f[k], best=best, worst=1, weight=weight)
    found = fo.compromise(m, method)
    assert (found.satisfaction, found.values["x[1]"], len(found.payoff)) == pytest.approx((0.5, 1, 0))


def test_goals_that_do_not_conflict_are_all_met():
    found = fo.compromise(two_variables([lambda x, y: x, lambda x, y: (y - 0.3) ** 2 + x]))
    assert (found.satisfaction, *found.values.values()) == pytest.approx((1, 0, 0.3), abs=1e-6)


def by_enumeration(scores, weights, gamma):
    """The greatest satisfaction among some plans, with a row of costs for each."""
    count, scores = scores.shape[1], scores.round(9)
    orders = ([k, *(j for j in range(count) if j != k)] for k in range(count))
    payoff = np.array([scores[np.lexsort(scores[:, order].T[::-1])[0]] for order in orders])
    best, worst = payoff.min(axis=0), payoff.max(axis=0)
    scores = scores[(scores <= worst).all(axis=1)]
    met = np.where(worst > best, (worst - scores) / np.where(worst > best, worst - best, 1), 1)
    return (gamma * met.min(axis=1) + (1 - gamma) * met @ (weights / weights.sum())).max(), payoff


@pytest.mark.parametrize(("seed", "method"), list(enumerate([*METHODS] * 2)))
def test_fuzzy_integer_goals_agree_with_enumeration(seed, method):
    random = np.random.default_rng(seed)
    numbers = [fo.Trapezoidal(*np.sort(random.uniform(1, 4, 4))) for _ in range(2)]
    a, weights, curved = random.uniform(0.5, 2, 4), random.uniform(1, 3, 3), seed >= 3
    costs = [
        lambda x, p: p[0] * x[0] * (x[0] / p[1] if curved else 1) + a[0] * x[1],
        lambda x, p: -p[1] * x[0] - a[1] * p[0] * x[1] * (p[1] if curved else 1),
        lambda x, p: a[2] * x[1] + (x[0] - 2) * p[0],
    ]
    m = ranking.model_of(numbers, [(0, 4)] * 2, costs[0], within=pyo.Integers)
    m.more = pyo.Objective([1, 2], rule=lambda m, k: -costs[k](m.x, m.p), sense=pyo.maximize)
    m.room = pyo.Constraint(expr=m.p[0] * m.x[0] + m.x[1] <= 13)
    for objective, weight in zip([m.cost, *m.more.values()], weights, strict=True):
        fo.goal(objective, weight=weight)
    criterion = ("signed_distance", "graded_mean", "worst_case")[(seed + seed // 3) % 3]
    plans = [x for x in itertools.product(range(5), repeat=2) if numbers[0].support[1] * x[0] + x[1] <= 13]
    scores = np.array([[ranking.score(cost, x, numbers, criterion, points=2) for cost in costs] for x in plans])
    satisfaction, payoff = by_enumeration(scores, weights, METHODS[method])

    found = fo.compromise(m, method, criterion=criterion)
    assert found.satisfaction == pytest.approx(satisfaction, abs=1e-4)
    assert found.payoff.to_numpy() * [1, -1, -1] == pytest.approx(payoff, abs=1e-3)
    own = scores[plans.index(tuple(ranking.plan_of(found)))]
    assert not ((scores <= own).all(axis=1) & (scores < own - 1e-6).any(axis=1)).any()


@pytest.mark.parametrize(("seed", "method"), list(enumerate(METHODS)))
def test_linear_goals_and_a_soft_row_agree_with_the_textbook_program(seed, method):
    random, gamma = np.random.default_rng(seed), METHODS[method]
    gains, rows, weights = random.uniform(0, 1, (2, 4)), random.uniform(0.2, 1, (3, 4)), np.array([2.0, 3, 1]) / 6
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, None))
    m.gain = pyo.Objective([0, 1], rule=lambda m, k: gains[k] @ list(m.x.values()), sense=pyo.maximize)
    m.rows = pyo.Constraint(range(3), rule=lambda m, i: rows[i] @ list(m.x.values()) <= (0.5, 1, 1)[i])
    fo.soften(m.rows[0], 0.5)
    for k in (0, 1):
        fo.goal(m.gain[k], best=1.5, worst=0.1, weight=(2, 3)[k])
    # In x, the three satisfactions, and the least of them.
    matrix = np.zeros((8, 8))
    matrix[:3, :4], matrix[3:5, :4], matrix[5:, 7] = rows, -gains, 1
    matrix[0, 6], matrix[3, 4], matrix[4, 5], matrix[5:, 4:7] = 0.5, 1.4, 1.4, -np.eye(3)
    aim, limits = -np.array([0, 0, 0, 0, *((1 - gamma) * weights), gamma]), [1, 1, 1, -0.1, -0.1, 0, 0, 0]
    best = -linprog(aim, matrix, limits, bounds=[(0, None)] * 4 + [(0, 1)] * 4).fun
    found = fo.compromise(m, method, alphas=2)
    assert (found.satisfaction, found.status, list(found.soft)) == (pytest.approx(best), "optimal", ["rows[0]"])


@pytest.mark.parametrize("method", METHODS)
def test_curved_goals_agree_with_a_grid(method):
    numbers, ends = [fo.Triangular(1.3, 2, 2.4), fo.Triangular(0.2, 0.5, 1.1)], [(0, 0.9), (0.02, 0.8)]
    criterion = "worst_case" if method == "max_min" else "signed_distance"
    # The second is not monotone in its parameter, for max-min.
    shift = 0.3 if method == "max_min" else 1
    costs = [lambda x, p: x[0] / (p[0] - x[0]), lambda x, p: (p[1] + 0.7 * (shift - 0.3) - 0.6 * x[0] / shift) ** 2 / 2]
    m = ranking.model_of(numbers, [(0, 1)], costs[0])
    m.other = pyo.Objective(expr=costs[1](m.x, m.p))
    for objective, (best, worst) in zip((m.cost, m.other), ends, strict=True):
        fo.goal(objective, best, worst)

    def satisfaction(x):
        scores = [ranking.score(cost, [x], numbers, criterion, points=2) for cost in costs]
        met = [min((worst - score) / (worst - best), 1) for score, (best, worst) in zip(scores, ends, strict=True)]
        return METHODS[method] * min(met) + (1 - METHODS[method]) * np.mean(met)

    found = fo.compromise(m, method, criterion=criterion, alphas=[0.5])
    assert found.satisfaction == pytest.approx(satisfaction(found.values["x[0]"]), abs=1e-5)
    assert found.satisfaction >= max(map(satisfaction, np.linspace(0, 0.6, 31))) - 1e-5


def test_max_min_of_one_goal_is_werners_method():
    m = zimmermann()
    m.trade.deactivate()
    fo.soften(m.rows, {3: 9, 4: 3})
    werners, found = fo.compromise(m), fo.compromise(m, "max_min")
    assert (found.satisfaction, found.objective_value) == pytest.approx((werners.satisfaction, werners.objective_value))
    assert list(found.payoff.index) == ["profit", "profit, eased"]


def test_a_ranking_replaces_fuzzy_coefficients_and_tolerances():
    """Example 3.3 of the FuzzyLP vignette."""
    m = pyo.ConcreteModel()
    given = [(1, 3, 4, 5), (0, 1, 2), (0, 2, 3.5), (0, 1, 4), (2, 2, 3), (3, 5, 6), (1.5, 2, 3)]
    p = m.p = fo.FuzzyParam(range(7), initialize=dict(enumerate(given)))
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.gain = pyo.Objective(expr=p[0] * m.x + p[1] * m.y, sense=pyo.maximize)
    m.first = pyo.Constraint(expr=p[2] * m.x + p[3] * m.y <= p[4])
    m.second = pyo.Constraint(expr=p[5] * m.x + p[6] * m.y <= 12)
    fo.soften(m.first, fo.Triangular(1, 2, 3))
    found = fo.compromise(m, "verdegay", ranking="adamo(0.5)", alphas=3)
    assert pytest.approx(np.array([[20, 15, 10], [0, 0, 0]]) / 11) == found.table[["x", "y"]].to_numpy().T
    assert not found.warnings
    assert fo.compromise(m, "max_min", ranking="adamo(0.5)").values["x"] == pytest.approx(15 / 11)
    assert fo.compromise(m, "verdegay", alphas=[0]).objective_value == pytest.approx(7)


def test_a_compromise_is_saved_and_loaded_whole(tmp_path):
    found = fo.compromise(zimmermann(), "torabi_hassini", gamma=0.3, alphas=3)
    again = fo.load_result(fo.save(found, tmp_path / "saved.json"))
    assert again == found
    assert again.goals.equals(found.goals) and again.payoff.equals(found.payoff)


@pytest.mark.parametrize(
    ("act", "error", "message"),
    [
        (lambda m: fo.goal(m.trade, best=3, worst=3), fo.InputError, "best must be above worst"),
        (lambda m: fo.goal(m.trade, best=1, worst=3), fo.InputError, "is maximised"),
        (lambda m: fo.goal(m.trade, weight=-1), fo.InputError, "0 or more"),
        (lambda m: fo.goal(m.rows), fo.ModelError, "takes a Pyomo Objective"),
        (lambda m: fo.compromise(m, "torabi_hassini", gamma=2), fo.InputError, r"gamma must lie in \[0, 1\]"),
        (lambda m: fo.compromise(m, "verdegay"), fo.ModelError, "takes one objective"),
        (lambda m: fo.compromise(m, ranking="centriod"), fo.InputError, "Did you mean 'centroid'"),
        (lambda m: fo.compromise(m, ranking="centroid", necessity=0.5), fo.InputError, "nothing to act on"),
        (lambda m: fo.goal(m.trade, worst=15), fo.InfeasibleError, "'trade' reaches 14 at best"),
        (lambda m: [fo.goal(m.trade, 14, 13), fo.goal(m.profit, 21, 20)], fo.InfeasibleError, "Ease a worst"),
        (lambda m: m.rows.add(m.x + m.y >= 99), fo.InfeasibleError, "No decision meets"),
        (lambda m: m.rows.deactivate(), fo.SolverError, "'trade' is unbounded"),
    ],
)
def test_bad_input_gets_one_clear_message(act, error, message):
    m = zimmermann()
    with pytest.raises(error, match=message):
        act(m)
        fo.compromise(m)
