"""A slice of the correctness benchmark: untidy models give the true answer in disguise."""

import pytest

from benchmarks.correctness.cases import Case, run

SEEDS = {
    "linear": [0],
    "formula": [0],
    "cross-terms": [0, 1],
    "penalty": [0, 1, 2, 4],
    "concave": [2],
    "condition": [0, 2],
    "degenerate": [0, 1, 3],
    "limits": [0, 1, 4],
    "decide": [0, 1],
    "decide-recourse": [1, 2],
    "evaluate": [0, 1],
    "evaluate-recourse": [2, 4],
}
CASES = [Case(family, seed, disguise) for family, seeds in SEEDS.items() for seed in seeds for disguise in (1, 2)]
CASES.append(Case("degenerate", 5013, 3))  # IPOPT's multipliers are near 1e7, and cancel


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_end_is_found_and_nothing_false_is_claimed(case):
    verdict = run(case)
    assert verdict.faults == []
    assert verdict.counts["ends"] > 0
