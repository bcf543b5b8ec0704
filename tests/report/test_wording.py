import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.report import comparing
from fuzzyopt.report.figures import figure, percent
from fuzzyopt.report.findings import Findings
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
        ("optimal", 0, "No other plan does better"),
        ("local", math.nan, "No better plan was found, but one may exist."),
        ("time_limit", 0.031, "a better plan may exist. None is better by more than 3.1%"),
        ("time_limit", math.nan, "Time ran out"),
    ],
)
def test_a_decision_is_called_the_best_only_when_it_is(status, gap, words):
    sentence = samples.words(Findings(decision=samples.decision(status=status, gap=gap)), "cost")
    assert words in sentence and ("No other plan" in sentence) == (status == "optimal")


@pytest.mark.parametrize(
    ("score", "maximise", "rivals", "words"),
    [
        (3, False, [("A", 6, 1), ("B", 4, 1)], "single source, B, it saves 1 (25%): 3 in place of 4."),
        (3, False, [("A", 6, 1), ("B", 1, 0.5)], "that is as safe, A, it saves 3"),
        (3, False, [("A", 2, 1)], "it adds 1 (50%)"),
        (3, False, [("A", 3, 1)], "No other plan does better."),
        (3, False, [("A", math.nan, 1), ("B", math.inf, 1), ("C", 1, 0)], "not an option"),
        (6, True, [("A", 2, 1), ("B", 4, 1)], "B, it gains 2 (50%)"),
        (6, True, [("A", 8, 1)], "A, it loses 2 (25%)"),
        (-3, False, [("A", 0, 1)], "it saves 3: -3 in place of 0."),
    ],
)
def test_single_sourcing_is_compared_like_for_like(score, maximise, rivals, words):
    decision = samples.decision(score=score, objective=fo.Interval(score, score), maximise=maximise)
    said = samples.words(Findings(decision=decision, single_sourcing=samples.sources(*rivals)), "cost")
    assert words in said and ("ingle sourc" in said) == (rivals[0][1] != score)


def test_a_disagreement_with_the_closed_form_comes_first_and_is_counted():
    rows = [("same", 1.0, 1.0, "")] * 30 + [("open", math.inf, math.inf, ""), ("moq", 2, math.nan, "An MOQ binds.")]
    frame = samples.comparison(*rows, ("apart", 1.5, 1.0, ""), ("failed", math.nan, 1.0, ""))
    assert [row[0] for row in comparing.table(frame, 3).rows] == ["failed", "apart", "same"]
    assert comparing.verdict(frame) == [
        "The solver and the closed form differ at 2 of 33 ends compared.",
        "1 end could not be compared.",
        "An MOQ binds.",
    ]
