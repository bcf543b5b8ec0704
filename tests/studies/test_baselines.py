import math

import pytest

import fuzzyopt as fo
from fuzzyopt.studies.baselines import baselines


def table(model, criterion="signed_distance"):
    return baselines(model, fo.decide(model, criterion)).set_index("supplier")


def test_each_single_source_is_scored_by_the_decisions_criterion():
    model = fo.load("sapco")
    # The mean of 10/(t − 10) along each side of (12, 15, 18, 19).
    assert table(model).score["Mehvar-Sazan"] == pytest.approx(5 * (math.log(5 / 2) / 3 + math.log(9 / 8)))
    assert table(model, "worst_case").score.to_dict() == pytest.approx({"Mehvar-Sazan": 5, "Farasanat": 10})


@pytest.mark.parametrize("criterion", ["signed_distance", "graded_mean", "worst_case", "most_possible"])
def test_a_decision_for_one_supplier_scores_as_that_baseline(criterion):
    model = fo.load("sapco", max_suppliers=1)
    assert table(model, criterion).score["Mehvar-Sazan"] == pytest.approx(fo.decide(model, criterion).score)


def test_a_supplier_that_cannot_always_carry_the_demand_has_no_finite_score():
    found = table(fo.load("sapco", demand=11.5))
    assert found.necessity.tolist() == pytest.approx([1, 0.5], abs=1e-4)
    assert not math.isfinite(found.score["Farasanat"])
    assert "stable[Farasanat]" in found.note["Farasanat"]


def test_a_single_source_gets_its_own_best_base_stock():
    rows = [{"name": "A", "rate": 15}, {"name": "B", "rate": 12}]
    # One queue with load ρ = 2/3 costs h (S − Z) + (h + b) ρ^S Z, with Z = 2.
    best = min(S - 2 + 22 * (2 / 3) ** S for S in range(30))
    assert table(fo.load("sapco_base_stock", suppliers=rows)).score["A"] == pytest.approx(best)


def test_a_model_that_names_no_plans_has_no_table():
    model = fo.load("ritha")
    assert baselines(model, fo.decide(model)) is None


def test_plans_that_there_is_no_time_for_are_named_and_get_no_score():
    model = fo.load("sapco")
    with pytest.warns(fo.FuzzyOptWarning, match="no room to score 'Mehvar-Sazan', 'Farasanat'"):
        assert baselines(model, fo.decide(model), time_limit=1e-9) is None
