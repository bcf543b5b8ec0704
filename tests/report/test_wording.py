import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fuzzyopt.report import comparing, excerpts, wording
from fuzzyopt.report.figures import figure, percent
from tests.report import samples


@given(st.floats(allow_nan=False, allow_infinity=False), st.booleans())
def test_a_figure_keeps_six_digits(value, padded):
    assert float(figure(value, padded)) == pytest.approx(value, rel=5e-6, abs=0)


def test_figures_and_percentages_read_plainly():
    assert [figure(value) for value in (-0.0, 12345678.9, 0.5, -math.inf)] == ["0", "12345679", "0.5", "-∞"]
    assert [percent(value) for value in (0, 1e-5, 0.5, 0.9999, 1)] == ["0%", "under 0.1%", "50%", "over 99.9%", "100%"]


@pytest.mark.parametrize(
    ("status", "gap", "words"),
    [
        ("optimal", 0, "No other plan scores better"),
        ("local", math.nan, "no proof"),
        ("time_limit", 0.031, "a better plan may exist. Its gap to the proved bound is 3.1%"),
        ("time_limit", math.nan, "No bound is known"),
    ],
)
def test_a_decision_is_called_the_best_only_when_it_is(status, gap, words):
    sentence = wording.score(samples.decision(status=status, gap=gap))
    assert words in sentence and ("No other plan" in sentence) == (status == "optimal")


def test_the_worst_violation_sets_the_necessity():
    sentence = wording.safety(samples.evaluation())
    assert "room and 1 other constraint" in sentence and "α = 0.25" in sentence and "necessity 0.75" in sentence


@pytest.mark.parametrize(
    ("fields", "rivals", "words"),
    [
        ({"score": 3}, [("A", 6, 1), ("B", 4, 1)], "B, scores 4. This decision is better by 25%"),
        ({"score": 3}, [("A", 6, 1), ("B", 1, 0.5)], "that is as safe, A, scores 6"),
        ({"score": 3}, [("A", 2, 1)], "worse by 50%"),
        ({"score": 3}, [("A", 3, 1)], "scores the same"),
        ({"score": 3}, [("A", math.nan, 1), ("B", math.inf, 1), ("C", 1, 0)], "not an option"),
        ({"score": 6, "maximise": True}, [("A", 2, 1), ("B", 4, 1)], "B, scores 4. This decision is better by 50%"),
        ({"score": -3}, [("A", 0, 1)], "better by 3."),
    ],
)
def test_single_sourcing_is_compared_like_for_like(fields, rivals, words):
    assert words in wording.against_single_sourcing(samples.decision(**fields), samples.sources(*rivals))


def test_a_disagreement_with_the_closed_form_comes_first_and_is_counted():
    rows = [("same", 1.0, 1.0, "")] * 30 + [("open", math.inf, math.inf, ""), ("moq", 2, math.nan, "An MOQ binds.")]
    frame = samples.comparison(*rows, ("apart", 1.5, 1.0, ""), ("failed", math.nan, 1.0, ""))
    assert [row[0] for row in comparing.table(frame, 3).rows] == ["failed", "apart", "same"]
    assert comparing.verdict(frame) == [
        "The solver and the closed form differ at 2 of 33 ends compared.",
        "1 end could not be compared.",
        "An MOQ binds.",
    ]


def test_a_long_plan_leads_with_scalars_and_amounts_and_not_with_switches():
    values = {"used[a]": 1.0, "used[b]": 0.0, "used[c]": 1.0, "x[a]": 0.3, "x[b]": 0.0, "x[c]": 0.7, "stock": 0.0}
    ordered = excerpts.ordered_values(samples.decision(values=values), 4)
    assert [name for name, _ in ordered[:5]] == ["stock", "x[c]", "x[a]", "used[a]", "used[c]"]
