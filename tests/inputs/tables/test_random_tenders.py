"""A random tender, written in random conventions, reads back the same or gets a message that names the cause."""

import itertools
import random
import re
from decimal import Decimal

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import read_instance
from tests.inputs.tables.tenders import saved, told

CALENDARS = ["April|May|June", "Q4 2024|Q1 2025|Q2 2025", "8|9|10", "W9|W10|W11", "2025-01-31|2025-02-28|2025-03-31"]
CAUSES = "is ambiguous|no cell shows which is meant|sums up the others, but perhaps by chance"


class Buyer:
    """One set of conventions."""

    def __init__(self, dice):
        self.dice, self.suffix, self.delimiter = dice, dice.choice([".csv", ".csv", ".xlsx"]), dice.choice(",;\t")
        self.decimal = dice.choice(".,")
        self.grouping = dice.choice(["", " ", "'", *([",", "lakh"] if self.decimal == "." else ["."])])
        self.fuzzy = dice.choice(["({}; {}; {})", "{0}-{2}", "{0} to {2}", *["{}, {}, {}"] * (self.decimal == ".")])

    def number(self, value):
        whole, _, tail = f"{value:f}".partition(".")
        pattern = r"(?<=\d)(?=(\d\d)*\d{3}$)" if self.grouping == "lakh" else r"(?<=\d)(?=(\d{3})+$)"
        return re.sub(pattern, self.grouping.replace("lakh", ","), whole) + (self.decimal + tail) * bool(tail)

    def value(self, low, high, places):
        vertices = sorted(Decimal(n).scaleb(-places) for n in self.dice.sample(range(low, high), 3))
        return vertices[:1] if self.dice.random() < 0.6 else vertices

    def meant(self, vertices, per=1):
        ends = [float(vertex / per) for vertex in vertices]
        return ends[0] if not ends[1:] else fo.Interval(*ends[::2]) if "{2}" in self.fuzzy else fo.Triangular(*ends)

    def cell(self, vertices, unit):
        if self.suffix == ".xlsx" and not vertices[1:] and unit == "{}":
            return float(vertices[0])
        return unit.format((self.fuzzy if vertices[1:] else "{}").format(*map(self.number, vertices)))

    def name(self, text):
        return self.dice.choice([str, str, str.upper, str.lower, lambda text: text.replace(" ", "  ")])(text)

    def write(self, path, units, rows, total):
        """`units` has a column's heading, and its unit as a heading and as a cell would state it."""
        styles = [self.dice.choice([(head + own, "{}"), (head, typed)]) for head, own, typed in units]
        order = self.dice.sample(range(len(units)), len(units))
        texts = [
            [
                self.cell(x, typed) if isinstance(x, list) else x and self.name(x)
                for x, (_, typed) in zip(row, styles, strict=True)
            ]
            for row in [*self.dice.sample(rows, len(rows)), *[total] * self.dice.randint(0, 1)]
        ]
        table = [[row[at] for at in order] for row in ([head for head, _ in styles], *texts)]
        notes = self.dice.choice([[], [["* ex works"]], [[], ["Uwaga:", "ceny netto"]]])
        titles = self.dice.choice([[], [["Tender"], []]])
        return saved(path.with_suffix(self.suffix), [*titles, *table, *notes], delimiter=self.delimiter)


def read_back(folder, seed):
    """Whether the data are those that were meant, and what was said."""
    buyer = Buyer(dice := random.Random(seed))
    periods, items, size = dice.choice(CALENDARS).split("|"), ["Steel bracket", "Hinge"], dice.choice([90, 3000, 10**6])
    offers = [
        [item, supplier, buyer.value(150, 900, 2), buyer.value(size, 3 * size, 0)[:1], buyer.value(2, 60, 1)]
        for item, supplier in itertools.product(items, ["North Star", "Müller"])
    ]
    demands = [[item, period, buyer.value(size, 2 * size, 0)[:1]] for item in items for period in periods]
    label, plain, pieces = dice.choice(["Total", "Gesamtergebnis", "Razem", "Σ"]), ("", "{}"), (" (pcs)", "{} pcs")
    price, rate = ("Price", " EUR", dice.choice(["€{}", "{} EUR"])), ("Defect rate", " (%)", "{}%")
    price = price if "(" not in buyer.fuzzy else (*price[:2], "{} EUR")
    rate = rate if "(" not in buyer.fuzzy else ("Defect rate (%)", *plain)
    layout = {
        "model": "order_allocation",
        "offers": buyer.write(
            folder / "offers",
            [("Item", *plain), ("Vendor", *plain), price, ("Capacity", *pieces), rate],
            offers,
            [label, None, None, [sum(row[3][0] for row in offers)], None],
        ),
        "demands": buyer.write(
            folder / "demands",
            [("Item", *plain), ("Period", *plain), ("Demand", *pieces)],
            demands,
            [label, None, [sum(row[2][0] for row in demands)]],
        ),
    }
    try:
        data, said = told(lambda: read_instance(layout).data)
    except fo.InputError as error:
        return False, str(error)

    def key(*names):
        return " ".join(" ".join(names).casefold().split())

    read = {key(o.item, o.supplier): (o.unit_price, o.capacity, o.defect_rate) for o in data.offers}
    meant = {key(i, s): (buyer.meant(p), buyer.meant(c), buyer.meant(q, 100)) for i, s, p, c, q in offers}
    read |= {key(row.item, row.period): row.demand for row in data.demands}
    meant |= {key(item, period): buyer.meant(demand) for item, period, demand in demands}
    joined = len({row.item for row in (*data.offers, *data.demands)}) == len(items)
    return read == meant and joined and list(map(key, data.periods)) == list(map(key, periods)), said


@pytest.mark.parametrize("first", [0, 20])
def test_a_tender_reads_back_the_same_or_the_cause_is_named(tmp_path, first):
    results = {seed: read_back(tmp_path, seed) for seed in range(first, first + 20)}
    wrong = {seed: said for seed, (same, said) in results.items() if not same}
    assert {seed: said for seed, said in wrong.items() if not re.search(CAUSES, said)} == {}
    assert len(wrong) <= len(results) / 4
