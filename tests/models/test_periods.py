import pytest

import fuzzyopt as fo
from fuzzyopt.models.periods import in_order
from tests.inputs.tables.tenders import told


def ordered(*items):
    lists = [item.split("|") for item in items]
    labels = list(dict.fromkeys(label for own in lists for label in own))
    order, said = told(lambda: "|".join(in_order(labels, lists)))
    return order, said


@pytest.mark.parametrize(
    "periods",
    [
        "2|10",
        "P1|P2|P9|P10",
        "April|May|June|July",
        "März|Mai|Okt",
        "janv.|févr.|juin|juil.",
        "Q1|Q2|Q3",
        "Q4 2024|Q1 2025|Q2 2025",
        "4Q24|1Q25|2Q25",
        "2024-W52|2025-W01|2025-W10",
        "W9|Week 10",
        "2025.9|2025.10",
        "KW 8|KW 9|KW 10|KW 11",
        "Dec-24|Jan-25|Feb-25",
        "December 2024|January 2025|March 2025",
        "12/2024|01/2025|02/2025",
        "2024年12月|2025年1月|2025年2月",
        "2024-12-01 00:00:00|2025-01-01 00:00:00|2025-01-15 00:00:00",
        "15.12.2024|05.01.2025|01.02.2025",
        "12/15/2024|1/5/2025|2/1/2025",
        "1st May|15th May|2nd June|9th June",
    ],
)
def test_periods_have_their_natural_order_however_they_are_listed(periods):
    assert ordered(periods) == (periods, "")
    assert ordered("|".join(reversed(periods.split("|")))) == (periods, "")


@pytest.mark.parametrize("periods", ["Nov|Dec|Jan|Feb", "Q3|Q4|Q1|Q2", "W51|W52|W1", "Jan|Jun|Dec", "Dec 29|Jan 5"])
def test_periods_with_no_year_may_run_into_the_next(periods):
    assert ordered(periods) == (periods, "")
    assert ordered(periods.split("|")[1], periods) == (periods, "")


@pytest.mark.parametrize(
    ("listed", "order"),
    [
        ("Dec|Feb|Jan|Nov", "Nov|Dec|Jan|Feb"),
        ("11|12|1", "1|11|12"),
        ("May|June|Razem", "May|June|Razem"),
    ],
)
def test_an_order_that_is_only_the_likelier_gets_a_warning(listed, order):
    assert ordered(listed)[0] == order and "are taken in the order" in ordered(listed)[1]


def test_other_periods_take_the_one_order_that_agrees_with_every_item():
    assert ordered("Peak|Run-out", "Launch|Peak") == ("Launch|Peak|Run-out", "")


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (["Launch|Peak", "Peak|Launch"], "in different orders"),
        (["Launch|Peak", "Launch|Run-out"], "nothing shows whether 'Peak' or 'Run-out' comes first"),
        (["Jun|June"], "are the same"),
    ],
)
def test_periods_with_no_one_order_are_refused(items, message):
    with pytest.raises(ValueError, match=message):
        ordered(*items)


def test_a_later_offer_cannot_meet_an_earlier_demand():
    prices, needs = [("B", "June", 1), ("C", "May", 5), ("C", "June", 1)], [50, 100, 100]
    offers = [{"item": item, "supplier": "N", "period": period, "unit_price": price} for item, period, price in prices]
    demands = [{"item": item, "period": t, "demand": need} for (item, t, _), need in zip(prices, needs, strict=True)]
    model = fo.load({"model": "order_allocation", "offers": offers, "demands": demands})
    assert fo.decide(model).score == pytest.approx(650)
