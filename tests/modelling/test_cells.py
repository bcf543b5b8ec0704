import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.modelling.cells import Notation, parse

hundredths = st.integers(-(10**8), 10**8).map(lambda count: count / 100)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("15", 15),
        ("−1.5e2", -150),
        ("5%", 0.05),
        ("$1,200.50", 1200.5),
        ("1'000.5", 1000.5),
        ("1,200,000", 1_200_000),
        ("1.200,5", 1200.5),
        ("12, 15", fo.Interval(12, 15)),
        ("10-12", fo.Interval(10, 12)),
        ("-5 to -3", fo.Interval(-5, -3)),
        ("[1,2]", fo.Interval(1, 2)),
        ("12,15,18", fo.Triangular(12, 15, 18)),
        ("(100,150,180.5)", fo.Triangular(100, 150, 180.5)),
        ("1,000, 1,500, 2,000", fo.Triangular(1000, 1500, 2000)),
        ("12, 15, 18, 19", fo.Trapezoidal(12, 15, 18, 19)),
        ("12 15 18 19", fo.Trapezoidal(12, 15, 18, 19)),
        ("(12; 15,5; 18; 19)", fo.Trapezoidal(12, 15.5, 18, 19)),
        ("15 ± 2", fo.Triangular(13, 15, 17)),
        ("0.3 +/- 0.1", fo.Triangular(0.2, 0.3, 0.4)),
        ("15 ± 10%", fo.Triangular(13.5, 15, 16.5)),
        ("-15 ± 10%", fo.Triangular(-16.5, -15, -13.5)),
    ],
)
def test_a_cell_is_read_as_it_is_meant(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    "text", ["12,15", "1,500", "100,150,180", "100,150,180.5", "(5)", "(1,234.5)", "1,500 ± 100", "12 15", "5% ± 1%"]
)
def test_an_ambiguous_cell_is_never_guessed(text):
    with pytest.raises(fo.InputError, match=r"is ambiguous. Write "):
        parse(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("nan", "not a number"),
        ("inf", "not a number"),
        ("1_000", "not a number"),
        ("__import__('os').getcwd()", "not a number"),
        ("=1+1", "formulas are never run"),
        ("1e999", "too large"),
        ("3, 2, 1", "out of order"),
        ("1, 2, 3, 4, 5", "not 5"),
        ("15 ± -2", "negative"),
        ("±10%", "no centre"),
        ("1" * 500, "too long"),
    ],
)
def test_a_bad_cell_says_what_is_wrong(text, reason):
    with pytest.raises(fo.InputError, match=reason):
        parse(text)


def test_the_notation_of_a_column_settles_a_comma():
    assert parse("1,500", Notation("decimal")) == 1.5
    assert parse("1,500", Notation("thousands")) == 1500
    assert parse("100,150,180", Notation("list")) == fo.Triangular(100, 150, 180)


def test_points_in_a_list_are_not_taken_as_decimal_where_they_mark_thousands():
    with pytest.raises(fo.InputError, match="ambiguous"):
        parse("1.200, 1.500", Notation("decimal", "thousands"))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_comes_back_exactly(value):
    assert parse(repr(value)) == value


@given(st.lists(hundredths, min_size=4, max_size=4).map(sorted), st.sampled_from(["{}", "({})", "[{}]"]))
def test_vertices_come_back_with_either_decimal_mark(vertices, brackets):
    points = [f"{vertex:.2f}" for vertex in vertices]
    commas = [text.replace(".", ",") for text in points]
    for text in (", ".join(points), "; ".join(points), ";".join(commas)):
        assert parse(brackets.format(text)) == fo.Trapezoidal(*vertices)


@given(st.lists(st.integers(0, 2000), min_size=2, max_size=4).map(sorted), st.sampled_from(["", ".5"]))
def test_a_list_without_spaces_is_read_as_that_list_or_refused(numbers, tail):
    try:
        value = parse(",".join(map(str, numbers)) + tail, Notation("list"))
    except fo.InputError as error:
        assert "ambiguous" in str(error)
    else:
        assert value.support == (numbers[0], float(f"{numbers[-1]}{tail}"))


@given(st.text("0123456789.,;-+±%eE ()[]'", max_size=14))
def test_any_text_gives_a_finite_value_or_an_input_error(text):
    try:
        value = parse(text)
    except fo.InputError as error:
        assert str(error).endswith(".")
    else:
        assert all(abs(end) < float("inf") for end in getattr(value, "support", [value]))
