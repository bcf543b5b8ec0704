"""Random expression trees get no false verdict, and the judge would notice one."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from benchmarks.correctness import trees
from benchmarks.correctness.families import problem_of
from benchmarks.correctness.tree_judging import judge_tree
from benchmarks.correctness.tree_models import TreeProblem, Variable
from fuzzyopt.program.expressions import FUNCTIONS

SEEDS = range(24, 60)


def test_no_verdict_is_false():
    verdicts = {seed: judge_tree(problem_of("trees", seed)) for seed in SEEDS}
    assert {seed: verdict.faults for seed, verdict in verdicts.items() if verdict.faults} == {}
    counts = sum((verdict.counts for verdict in verdicts.values()), Counter())
    assert min(counts["proved"], counts["optimal"]) >= 5


def test_the_trees_hold_every_function_that_compiles():
    assert set(trees.FUNCTIONS) == {*FUNCTIONS, "abs"}


@pytest.mark.parametrize("name", trees.FUNCTIONS)
def test_numpy_and_pyomo_read_a_function_alike(name):
    tree, x = ("+", (name, "x"), 1), 1.5 if name == "acosh" else 0.5
    assert trees.Evaluation(x=np.array([x]))(tree) == approx(pyo.value(trees.written(tree, {"x": x})))


@pytest.mark.parametrize(
    ("task", "solved", "fault"),
    [
        ("sweep", {"limit": -1}, "wrong proofs"),
        ("sweep", {"limit": -9}, "false infeasible"),
        ("worst_case", {"limit": -1}, "false optimal"),
        ("worst_case", {"limit": np.inf}, "unsafe plans"),
        ("sweep", {"variables": {"x": Variable(-np.inf, 4, False, 1)}, "limit": np.inf}, "false unbounded"),
    ],
)
def test_the_answer_to_another_model_is_found_out(task, solved, fault, monkeypatch):
    problem = TreeProblem({"x": Variable(0, 4, False, 1)}, (1, 2, 3), ("+", "x", "p"), ("*", -1, "x"), -0.5, 1, 1, task)
    assert judge_tree(problem).faults == []
    other = replace(problem, **solved).model()
    monkeypatch.setattr(TreeProblem, "model", lambda _: other)
    assert judge_tree(problem).counts[fault]
