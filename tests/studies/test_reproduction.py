import pandas as pd
import pytest

import fuzzyopt as fo
from fuzzyopt.studies.figures import Figure
from fuzzyopt.studies.reproduction import failures


@pytest.fixture(scope="module")
def table():
    return fo.papers().set_index("figure")


def test_every_printed_figure_reproduces_or_is_a_known_erratum(table):
    assert failures(table).empty
    assert table.paper.value_counts().to_dict() == {"Teimoury": 47, "Yang": 30, "Ritha": 10, "Gajalakshmi": 140}
    assert (table.reason[table.verdict == "erratum"] != "").all()


def test_the_errata_are_the_known_ones(table):
    errata = table[table.verdict == "erratum"]
    others = errata[errata.paper != "Gajalakshmi"]
    assert others.solver.tolist() == pytest.approx([1.109, 6137.3455, 10963.9244], abs=5e-4)
    sound = errata.index.str.match(r"Table 1,|Table (2a|4),.*cycle_time")
    assert not sound.any()
    assert errata.index.str.match(r"Table (2|2a|3|4|5|6),.*cost").sum() == 60


@pytest.mark.parametrize(
    ("figure", "value", "digits"),
    [
        ("Cost of Mehvar-Sazan alone", 2.502, 3),
        ("Cost of Farasanat alone", 4.979, 3),
        ("Table 1, row 1: cost", 2317.41, 2),
        ("Table 1, row 5: cost", 2437.35, 2),
        ("Table 1, D = 400: cost", 1574.37, 2),
        ("Table 2, D = 400: cost", 1574.37, 2),
        ("Table 3, D = 400: cost", 0, 3),
        ("Table 1, D = 850: cycle_time", 1.004, 3),
    ],
)
def test_the_right_value_stands_beside_the_printed_one(table, figure, value, digits):
    assert round(table.solver[figure], digits) == value


def test_one_paper_is_chosen_by_its_author():
    assert set(fo.papers("Ritha").paper) == {"Ritha"}
    with pytest.raises(fo.InputError, match="Did you mean 'yang'"):
        fo.papers("Yung")


def test_a_miss_and_a_disagreement_are_failures():
    figures = [
        Figure("rounded", "1.23", 1.2349, 1.2349),
        Figure("missed", "1.230", 1.2349, 1.2349),
        Figure("known", "2", 1.2349, 1.2349, erratum="A misprint."),
        Figure("disagreeing", "2", 1.2349, 1.2348, erratum="A misprint."),
        Figure("unsolved", "2", 2, float("nan")),
    ]
    frame = pd.DataFrame({"figure": figure.name, "verdict": figure.verdict()[0]} for figure in figures)
    assert failures(frame).figure.tolist() == ["missed", "disagreeing", "unsolved"]
