"""The outer approximation against trying every combination, with rules that no decomposition takes."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzyopt.solvers.integers.outer_approximation import tree
from fuzzyopt.solvers.integers.outer_approximation.master import Master
from fuzzyopt.solvers.integers.outer_approximation.method import OuterApproximation
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE
from tests.solvers.integer_models import SMALL, about, brute_force, commitment, prepared, split, untidy


def extended(rule):
    def build(random):
        m = split(random, 6, load=0.3)
        m.rule = pyo.ConstraintList()
        for row in rule(m, list(m.share.values()), list(m.used.values())):
            m.rule.add(row)
        return m

    return build


def off_at_one(random):
    """A binary that closes a plant, a concave row with a lower limit, and a cost that holds an integer."""
    m = pyo.ConcreteModel()
    m.shut, m.x, m.need = pyo.Var(range(6), within=pyo.Binary), pyo.Var(range(6), bounds=(0, 9)), about(6.0, 0.5)
    m.room = pyo.Constraint(range(6), rule=lambda m, k: m.x[k] + 9 * m.shut[k] <= 9)
    m.meet = pyo.Constraint(expr=sum(random.uniform(1, 2) * pyo.log(1 + x) for x in m.x.values()) >= m.need)
    running = sum(x**2 - random.uniform(1, 4) * m.shut[k] for k, x in m.x.items())
    m.cost = pyo.Objective(expr=running + (sum(m.shut.values()) - 2) ** 2 / 3)
    return m


def crossed(random):
    """The sum is convex, and its products are not."""
    m = commitment(random, 6)
    m.cost.expr += 0.05 * (m.output[0] ** 2 - m.output[0] * m.output[1] + m.output[1] ** 2)
    return m


MODELS = {
    "concentration": extended(lambda m, x, z: [sum(each**2 for each in x) <= 0.26]),
    "mean wait": extended(
        lambda m, x, z: [sum(m.share[k] / (m.rate[k] - m.share[k] * m.demand) for k in m.rate) <= 0.1]
    ),
    "little change": extended(lambda m, x, z: [sum(abs(each - 1 / 6) for each in x) <= 0.7]),
    "rivals": extended(lambda m, x, z: [sum(z[k : k + 3]) <= 2 for k in range(4)]),
    "off at one": off_at_one,
    "crossed": crossed,
    **{kind: SMALL[kind] for kind in ("overloaded", "identical", "several of each", "watts", "penalty", "big-M")},
}


def check(model, count=3, proves=True):
    solver, p = prepared(model, count, scaled=True)
    with np.errstate(all="ignore"):
        found, expected = OuterApproximation.of(solver).solve(p, solver.blank(count), 0), brute_force(solver, p)
    settled = (found.solved & (found.gap == 0)) | (found.status == INFEASIBLE)
    assert settled.all() or not proves
    assert (found.status == expected.status)[settled].all()
    assert found.objective[settled] == pytest.approx(expected.objective[settled], rel=1e-6, abs=1e-8, nan_ok=True)
    assert not (found.objective - found.gap > expected.objective + 1e-6 * np.abs(expected.objective) + 1e-8).any()
    return found


@pytest.mark.parametrize("kind", MODELS)
def test_it_proves_what_trying_every_combination_finds(kind):
    check(MODELS[kind](np.random.default_rng(1)))


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_it_claims_nothing_false_on_untidy_models(seed):
    check(untidy(np.random.default_rng(seed), 5), proves=False)


def test_long_rows_are_added_once_they_are_broken():
    """All but the best three of 24 items fit, and each of 24 rows asks that the rest cover a demand without one."""
    m, sizes = pyo.ConcreteModel(), 10.0 + np.arange(24)
    m.take, m.demand = pyo.Var(range(24), within=pyo.Binary), about(60.0, 0.01)
    total = sum(sizes[k] * m.take[k] for k in m.take)
    m.cover = pyo.Constraint(range(24), rule=lambda m, k: total - sizes[k] * m.take[k] >= m.demand)
    m.cost = pyo.Objective(expr=sum((100 - k) * m.take[k] for k in m.take))
    solver, p = prepared(m)
    with np.errstate(all="ignore"):
        found = OuterApproximation.of(solver).solve(p, solver.blank(1), 0)
    assert (np.flatnonzero(found.x[0]).tolist(), found.gap[0]) == ([21, 22, 23], 0)


def test_a_wrong_answer_from_highs_proves_nothing(monkeypatch):
    dual = Master._dual
    monkeypatch.setattr(Master, "_dual", lambda self, cost, prices, x: dual(self, cost, 1.3 * prices, x))
    found = check(MODELS["concentration"](np.random.default_rng(1)), proves=False)
    assert (found.status == FAILED).all()


def test_the_next_method_finishes_a_search_that_stalls(monkeypatch):
    solver, p = prepared(extended(lambda m, x, z: [sum(each**2 for each in x) <= 0.26])(np.random.default_rng(2)))
    expected = solver.solve(p)
    monkeypatch.setattr(tree, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(tree.Tree, "_split", lambda *_: [])
    monkeypatch.setattr("fuzzyopt.solvers.integers.lattice.Enumeration.of", classmethod(lambda *_: None))
    solver, p = prepared(extended(lambda m, x, z: [sum(each**2 for each in x) <= 0.26])(np.random.default_rng(2)))
    found = solver.solve(p)
    assert solver.counts["outer_approximation"] and solver.counts["scip"]
    assert (found.objective[0], found.gap[0]) == (pytest.approx(expected.objective[0]), 0)


def test_what_it_keeps_between_scenarios_can_be_sent_to_another_process():
    m = split(np.random.default_rng(3), 12)
    m.rule = pyo.Constraint(expr=sum(x**2 for x in m.share.values()) <= 0.15)
    (first, p), (second, _) = prepared(m, 4), prepared(m)
    first.solve(p[:2])
    second.memory = pickle.loads(pickle.dumps(first.memory))
    assert np.array_equal(first.solve(p[2:]).table, second.solve(p[2:]).table)
    assert second.counts["outer_approximation"] == 2
