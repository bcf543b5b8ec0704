"""Integers are never relaxed, whichever method solves for them."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from benchmarks.correctness.families import problem_of
from benchmarks.correctness.judging import brute_force, judge
from tests.cuts.checking import check, model_with


def best(cost, **outputs):
    """The tied optima among some candidates."""
    tied = np.flatnonzero(cost <= cost.min() + 1e-9 * abs(cost.min()))
    return [{"cost": cost[k]} | {name: values[k] for name, values in outputs.items()} for k in tied]


@pytest.mark.parametrize(("most", "reason"), [(20, "All 20 combinations"), (None, "which is a proof")])
def test_one_integer(most, reason):
    m = model_with(a=(10, 50, 150))
    m.n = pyo.Var(within=pyo.PositiveIntegers, bounds=(1, most))
    m.cost = pyo.Objective(expr=m.a / m.n + m.n)
    result, n = fo.sweep(m, alphas=3), np.arange(1, 100)
    assert result["n"].support == (3, 12)
    assert reason in result.notes[0]
    check(result, lambda a: best(a / n + n, n=n))


def test_an_integer_far_from_its_start_is_not_capped():
    m = model_with(a=(1e8, 4e8, 9e8))
    m.n = pyo.Var(within=pyo.PositiveIntegers, initialize=1)
    m.cost = pyo.Objective(expr=m.a / m.n + m.n)
    assert fo.sweep(m, alphas=2)["n"].support == (10_000, 30_000)


def test_two_unbounded_integers_and_a_continuous_variable():
    m = model_with(a=(20, 40, 90), b=(5, 10, 30))
    m.n, m.k = pyo.Var(within=pyo.PositiveIntegers), pyo.Var(within=pyo.PositiveIntegers)
    m.t = pyo.Var(within=pyo.PositiveReals)
    m.cost = pyo.Objective(expr=(2 + m.a / m.n + m.b / m.k) / m.t + (4 + m.n + 2 * m.k) * m.t)
    n, k = np.mgrid[1:30, 1:30].reshape(2, -1)

    def solve(a, b):
        fixed, holding = 2 + a / n + b / k, 4 + n + 2 * k
        return best(2 * np.sqrt(fixed * holding), n=n, k=k, t=np.sqrt(fixed / holding))

    check(fo.sweep(m, alphas=2), solve, samples=400)


@pytest.mark.parametrize("items", [4, 14])
def test_a_knapsack(items):
    weights, values = np.random.default_rng(1).uniform(2, 9, (2, items))
    m = model_with(room=(1.5 * items, 2 * items, 3 * items), first=(1, 5, 12))
    m.take = pyo.Var(range(items), within=pyo.Binary)
    m.cost = pyo.Objective(expr=-m.first * m.take[0] - sum(values[k] * m.take[k] for k in range(1, items)))
    m.fits = pyo.Constraint(expr=sum(weights[k] * m.take[k] for k in m.take) <= m.room)
    plans = np.array(list(itertools.product([0.0, 1], repeat=items)))

    def solve(room, first):
        fit = plans[plans @ weights <= room + 1e-8]
        return best(-fit @ np.append(first, values[1:]), **{"take[0]": fit[:, 0]})

    result = fo.sweep(m, alphas=2, outputs=["cost", "take[0]"])
    assert result["take[0]"].support == (0, 1)
    check(result, solve)


def test_a_fuzzy_need_is_rounded_up():
    m = model_with(need=(2.5, 4.2, 7.1))
    m.trucks = pyo.Var(within=pyo.NonNegativeIntegers)
    m.cost = pyo.Objective(expr=m.trucks)
    m.spare = pyo.Expression(expr=m.trucks - m.need)
    m.enough = pyo.Constraint(expr=m.trucks >= m.need)
    result = fo.sweep(m, alphas=2)
    assert (result["trucks"].support, result["trucks"].core) == ((3, 8), (5, 5))
    assert result["spare"].support == approx((0, 1), abs=1e-5)


def test_a_domain_with_gaps_is_refused():
    m = model_with(a=(1, 2, 3))
    m.sizes = pyo.Set(initialize=[1, 2, 5])
    m.x = pyo.Var(within=m.sizes)
    m.cost = pyo.Objective(expr=m.a * m.x)
    with pytest.raises(fo.ModelError, match="'x'"):
        fo.sweep(m)


def test_a_rival_count_is_not_followed_across_a_pole():
    # Newton's method on F/q + H·q overshoots to the root at q < 0 from a start that is too large.
    problem = problem_of("integer", 1023)
    assert not judge(problem, brute_force(problem)).faults


@pytest.mark.parametrize("big", [60, 1e12])
def test_a_large_linear_location_problem_agrees_with_enumeration(big):
    """HiGHS chooses the sites, or SCIP where the link has a big-M."""
    random = np.random.default_rng(0)
    fare, rent, sites, towns = random.uniform(1, 9, (11, 60)), random.uniform(5, 15, 11), range(11), range(60)
    m = model_with(rate=(0.5, 1, 2))
    m.open, m.serve = pyo.Var(sites, within=pyo.Binary), pyo.Var(sites, towns, bounds=(0, None))
    m.whole = pyo.Constraint(towns, rule=lambda m, j: sum(m.serve[:, j]) == 1)
    m.link = pyo.Constraint(sites, rule=lambda m, i: sum(m.serve[i, :]) <= big * m.open[i])
    travel = sum(fare[i, j] * m.serve[i, j] for i in sites for j in towns)
    m.cost = pyo.Objective(expr=m.rate * travel + sum(rent[i] * m.open[i] for i in sites))
    result = fo.sweep(m, alphas=[0], outputs=["cost"])
    choices = [(k >> np.arange(11)) % 2 == 1 for k in range(1, 2**11)]
    best = [min(rate * fare[on].min(axis=0).sum() + rent[on].sum() for on in choices) for rate in (0.5, 2)]
    assert result["cost"].support == approx(best) and result.cuts.upper_status[0] == "proved"
    assert ("scip" in result.solves) == (big > 60)
