"""The decomposition against brute force and SCIP, on seeded models of each kind that it covers."""

import itertools
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.solvers.backends.scip import Scip
from fuzzyopt.solvers.integers.decomposition import benders
from fuzzyopt.solvers.integers.decomposition.method import Decomposition
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, UNBOUNDED
from tests.solvers.integer_models import (
    LARGER,
    SMALL,
    about,
    brute_force,
    commitment,
    knapsack,
    prepared,
    split,
    untidy,
)


@pytest.mark.parametrize("kind", SMALL)
def test_it_proves_what_trying_every_combination_finds(kind):
    solver, p = prepared(SMALL[kind](np.random.default_rng(1)), 4)
    found = solver.solve(p)
    assert (solver.counts["decomposition"], solver.counts["scip"]) == (len(p), 0)
    with np.errstate(all="ignore"):
        expected = brute_force(solver, p)
    assert (found.status == expected.status).all()
    assert found.objective == pytest.approx(expected.objective, rel=1e-8, nan_ok=True)
    assert (found.gap == 0).all()


@pytest.mark.parametrize("kind", LARGER)
def test_it_agrees_with_scip(kind):
    solver, p = prepared(LARGER[kind](np.random.default_rng(2)))
    found = solver.solve(p)
    assert (solver.counts["decomposition"], solver.counts["scip"], found.gap[0]) == (1, 0, 0)
    nearly = found.objective[0] - 1e-6 * abs(found.objective[0])
    outcome = Scip(solver.program, solver.convex_relaxed).solve(p[0], 60, None, nearly, 1e-7, off_poles=True)
    assert outcome.bound == pytest.approx(found.objective[0], rel=2e-6)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_it_finds_what_trying_every_combination_finds_on_untidy_models(seed):
    solver, p = prepared(untidy(np.random.default_rng(seed)), 4)
    assume(isinstance(solver.integers.leader, Decomposition))
    found = solver.solve(p)
    with np.errstate(all="ignore"):
        expected = brute_force(solver, p)
    assert (found.status == expected.status).all()
    assert found.objective == pytest.approx(expected.objective, rel=1e-8, abs=1e-10, nan_ok=True)


def test_an_infeasible_scenario_does_not_bound_the_profit_of_another():
    m = pyo.ConcreteModel()
    m.on, m.x, m.quota = pyo.Var(range(8), within=pyo.Binary), pyo.Var(range(8), bounds=(0, 9)), about(40.0, 1.0)
    m.room = pyo.Constraint(range(8), rule=lambda m, k: m.x[k] <= 9 * m.on[k])
    m.meet = pyo.Constraint(expr=sum(m.x.values()) >= m.quota)
    m.cost = pyo.Objective(expr=sum(x**2 - 2 * k * x + 10 * m.on[k] for k, x in m.x.items()))
    solver, _ = prepared(m)
    alone, together = solver.solve(solver.low[None]), solver.solve(np.array([solver.low, solver.high]))
    assert together.status[1] == INFEASIBLE
    assert together.objective[0] == pytest.approx(alone.objective[0])
    assert together.x[0, solver.program.integer].tolist() == [k**2 > 10 for k in range(8)]
    assert not solver.counts["scip"]


def test_a_scenario_without_a_solution_is_shown_to_have_none():
    """Any two of these fall short of 10.5, and any three exceed it, though a mixture would do."""
    m = pyo.ConcreteModel()
    m.on, m.x, m.demand = pyo.Var(range(12), within=pyo.Binary), pyo.Var(range(12)), about(10.5, 0.5)
    m.above = pyo.Constraint(range(12), rule=lambda m, k: m.x[k] >= (4 + k / 100) * m.on[k])
    m.below = pyo.Constraint(range(12), rule=lambda m, k: m.x[k] <= 5 * m.on[k])
    m.meet, m.cost = (
        pyo.Constraint(expr=sum(m.x.values()) == m.demand),
        pyo.Objective(expr=sum(m.x[k] ** 2 for k in m.x)),
    )
    solver, _ = prepared(m)
    found = solver.solve(np.array([[10.5], [10.0], [12.03]]))
    assert found.status[0] == INFEASIBLE
    assert found.objective[1:] == pytest.approx([50, 4**2 + 4.01**2 + 4.02**2])
    assert not solver.counts["scip"]


def test_an_unbounded_model_is_left_to_scip():
    m = commitment(np.random.default_rng(0), penalty=-1.0)
    solver, p = prepared(m)
    assert isinstance(solver.integers.leader, Decomposition)
    assert solver.solve(p).status[0] == UNBOUNDED


@pytest.mark.parametrize("kinds", [1, 3])
def test_many_identical_suppliers_are_not_tried_in_every_order(kinds):
    solver, p = prepared(split(np.random.default_rng(3), 150, kinds=kinds, load=0.15), 3)
    found = solver.solve(p)
    assert found.solved.all()
    assert (found.gap == 0).all()
    assert not solver.counts["scip"]


def test_suppliers_that_are_nearly_alike_are_counted_region_by_region():
    random = np.random.default_rng(0)
    rows = [
        {"name": f"S{k}", "region": "ABC"[k % 3], "rate": rate, "capacity": 0.7 * rate, "moq": 3, "fixed_cost": 4}
        | {"unit_price": 3 + k % 3 / 5 + random.uniform(0, 0.01)}
        for k, rate in enumerate(random.uniform(25, 25.5, 150).tolist())
    ]
    rules = [{"by": "region", "only": "ABC"[k], "max_share": most} for k, most in enumerate((0.3, 0.33, 0.45))]
    parameters = {"demand": [70, 80, 85], "max_suppliers": 6}
    model = fo.load({"model": "order_splitting", "parameters": parameters, "suppliers": rows, "rules": rules})
    solver, p = prepared(model, settings=Settings(seconds_per_solve=0))
    found = solver.solve(p)
    assert (found.solved[0], found.gap[0]) == (True, 0)


def test_scip_closes_a_gap_that_the_search_leaves(monkeypatch):
    solver, p = prepared(knapsack(np.random.default_rng(0), 20, rows=3), 2)
    expected = solver.solve(p)
    monkeypatch.setattr(benders, "_MOST_ROUNDS", 1)
    found = solver.solve(p)
    assert solver.counts["scip"]
    assert found.objective == pytest.approx(expected.objective, rel=1e-9)
    assert (found.gap == 0).all()


def test_past_the_deadline_there_is_an_answer_with_an_honest_gap():
    model = split(np.random.default_rng(4), 60)
    solver, p = prepared(model, 3)
    hurried, _ = prepared(model, settings=Settings(deadline=time.time() - 1))
    best, found = solver.solve(p).objective, hurried.solve(p)
    assert found.solved.all()
    assert not hurried.counts["scip"]
    assert (found.objective - found.gap <= best * (1 + 1e-9)).all()
    assert (best <= found.objective * (1 + 1e-9)).all()


def test_a_scenario_has_the_same_answer_alone_as_in_a_batch():
    solver, p = prepared(split(np.random.default_rng(5), 20, kinds=4), 12)
    together = solver.solve(p)
    assert np.vstack([solver.solve(row[None]).x for row in p]) == pytest.approx(together.x, abs=1e-7)


def joined(m):
    m.cost.expr += (m.output[0] + m.output[1]) ** 2


def concave(m):
    m.cost.expr += pyo.sqrt(1 + m.output[0])


def many_rows(m):
    m.pairs = pyo.Constraint([*itertools.combinations(m.on, 2)], rule=lambda m, j, k: m.output[j] + m.output[k] <= 400)


@pytest.mark.parametrize("spoil", [joined, concave, many_rows])
def test_a_model_without_the_shape_takes_another_method(spoil):
    spoil(model := commitment(np.random.default_rng(0), 9))
    assert not isinstance(prepared(model)[0].integers.leader, Decomposition)


def test_it_is_not_asked_again_once_it_has_left_more_open_than_it_settled(monkeypatch):
    monkeypatch.setattr(benders, "_MOST_ROUNDS", 1)
    solver, p = prepared(knapsack(np.random.default_rng(0), 20, rows=3), 4)
    assert (solver.solve(p).gap == 0).all()
    assert solver.counts["decomposition"] == 1


def test_decide_and_sweep_prove_their_answers_with_it():
    decision = fo.decide(split(np.random.default_rng(6), 20, load=0.2))
    swept = fo.sweep(knapsack(np.random.default_rng(6), 40), 3, outputs=["value"])
    assert decision.status == "optimal"
    assert {*swept.cuts.lower_status, *swept.cuts.upper_status} == {"proved"}
    assert swept.solves["decomposition"]
    assert "scip" not in swept.solves
