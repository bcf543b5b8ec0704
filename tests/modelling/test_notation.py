"""A column has one way of writing numbers, shown by all the evidence in the file."""

import pytest

import fuzzyopt as fo
from fuzzyopt.modelling.cells import parse
from tests.inputs.tables.tenders import column


def rates(folder, delimiter, *rows):
    """The cells of a row are parted by bars here: the rate, the price and a column that is not used."""
    lines = [["name", "rate", "price", "Score no"], *([f"S{k}", *row.split("|")] for k, row in enumerate(rows))]
    return column("\n".join(delimiter.join(f'"{cell}"' for cell in line) for line in lines), "rate", folder)


@pytest.mark.parametrize(
    ("delimiter", "rows", "expected"),
    [
        (",", ["₹1,20,500.00", "₹2,37,750.50"], [120500, 237750.5]),
        (",", ["45,67,890", "12,50,000"], [4567890, 1250000]),
        (",", ["1,20,000-1,50,000"], [fo.Interval(120000, 150000)]),
        (",", ["80,90,100", "12,15,18"], [fo.Triangular(80, 90, 100), fo.Triangular(12, 15, 18)]),
        (",", ["1,200-1,500|3.5"], [fo.Interval(1200, 1500)]),
        (",", ["55.255|3.5"], [55.255]),
        (",", ["1 200", "1 448 596"], [1200, 1448596]),
        (";", ["1,5", "0,3-0,6"], [1.5, fo.Interval(0.3, 0.6)]),
        (";", ["55.255|2,5 ± 0,5"], [55255]),
        (";", ["1,500|1,200,000"], [1500]),
        ("\t", ["1.200 to 1.500|0,3-0,6"], [fo.Interval(1200, 1500)]),
        ("\t", ["55.255|3|4,2"], [55255]),
    ],
)
def test_what_one_cell_shows_holds_for_the_others(tmp_path, delimiter, rows, expected):
    assert rates(tmp_path, delimiter, *rows) == (expected, "")


@pytest.mark.parametrize(
    ("delimiter", "cell", "value"),
    [
        (",", "$1,200", 1200),
        (",", "1,200-1,500", fo.Interval(1200, 1500)),
        (",", "1,20,500", 120500),
        (",", "80,90,100", fo.Triangular(80, 90, 100)),
        (",", "55.255", 55.255),
        (";", "55.255", 55255),
        ("\t", "55.255", 55.255),
    ],
)
def test_the_likelier_reading_is_taken_and_named(tmp_path, delimiter, cell, value):
    values, said = rates(tmp_path, delimiter, cell)
    assert values == [value] and f"{cell.strip('$')}' is taken as" in said


@pytest.mark.parametrize("rows", [["3.5", "8,5"], ["100,150,180", "1,200"], ["12,15,18", "12,50,000"]])
def test_a_column_that_is_written_in_two_ways_is_refused(tmp_path, rows):
    with pytest.raises(fo.InputError, match="is ambiguous"):
        rates(tmp_path, ",", *rows)


def test_a_value_outside_a_table_is_grouped_by_twos_only_if_it_is_no_list():
    assert (parse("12,50,000"), parse("5,50,100")) == (1250000, fo.Triangular(5, 50, 100))
    with pytest.raises(fo.InputError, match="is ambiguous"):
        parse("1,20,500.00")
