import pytest

import fuzzyopt as fo
from fuzzyopt.commands import arguments


@pytest.mark.parametrize(
    "text", ["1,500", "2,5", "-0,5", "100,200,150", "1,200,000", "1,234.5", "1.234,5", "1,500 ± 10%", "2,5%", "$1,500"]
)
def test_commas_that_may_belong_to_one_number_are_refused(text):
    with pytest.raises(fo.InputError, match="ambiguous"):
        arguments.values(["3", text])


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["8,10,12"], [8, 10, 12]),
        (["0.5,1.5"], [0.5, 1.5]),
        (["1, 500"], [1, 500]),
        (["8,", "10"], [8, 10]),
        (["[1,500]", "7"], [[1, 500], 7]),
        (["q1,2024.csv"], ["q1", "2024.csv"]),
    ],
)
def test_other_commas_separate_values(texts, expected):
    assert arguments.values(texts) == expected
