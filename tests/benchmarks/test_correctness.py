"""A quick subset of the correctness benchmark, and checks that it would notice a fault."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.correctness.__main__ import main
from benchmarks.correctness.families import problem_of
from benchmarks.correctness.judging import brute_force, judge


@pytest.mark.parametrize(("family", "models"), [("linear", 2), ("convex", 2), ("nonconvex", 2), ("integer", 3)])
def test_every_end_is_found_and_nothing_false_is_claimed(family, models):
    for seed in range(models):
        problem = problem_of(family, seed)
        verdict = judge(problem, brute_force(problem))
        assert verdict.counts["ends"] and not verdict.faults


def test_the_command_prints_its_counts(capsys):
    assert main(["--family", "formula", "--models", "5", "--first-seed", "0"]) == 0
    assert "| all | 5 | 60 | 0 |" in capsys.readouterr().out


def test_a_wider_truth_counts_as_a_miss_and_as_a_wrong_proof():
    problem = problem_of("linear", 1)
    known = brute_force(problem)
    counts = judge(problem, known | {"grid": known["grid"] + 1}).counts
    assert counts["missed"] == counts["ends"]
    assert counts["wrong proofs"] == counts["proved"] > 0


def test_a_witness_of_another_model_does_not_re_solve():
    problem = problem_of("formula", 0)
    other = replace(problem, candidates=lambda p: problem.candidates(np.sqrt(p)))
    assert judge(other, brute_force(other)).counts["bad witnesses"] > 0
