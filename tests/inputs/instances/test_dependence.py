"""Budgets, ties and common causes in instances, catalogues, studies and reports."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.modelling.dependence import links_in

SUPPLIERS = [
    {"name": "A", "unit_price": [9, 10, 14], "capacity": 40, "region": "East"},
    {"name": "B", "unit_price": [9, 10, 13], "capacity": 40, "region": "east"},
    {"name": "C", "unit_price": [10, 11, 12], "capacity": 40, "region": "West"},
    {"name": "D", "unit_price": 30, "capacity": 40, "region": "West"},
]
BUDGET = [{"of": "unit_price", "at_most": 1}]


def layout(**blocks):
    rows = [row | {"rate": 1e3} for row in SUPPLIERS]
    return {"model": "order_splitting", "parameters": {"demand": 100, "shortage_cost": 1}, "suppliers": rows, **blocks}


def groups(model):
    return [[entry.index() for entry in entries] for _, entries in links_in(model)]


def test_the_shipped_portfolio_has_its_budget_and_another_can_be_set():
    assert fo.decide(fo.load("bertsimas_sim"), "worst_case").score == approx(1.17088965)
    table = fo.vary("bertsimas_sim", "budgets.returns", [20], criterion="worst_case")
    assert table["total"].tolist() == approx([1.14728057])


def test_by_gives_each_group_of_a_column_its_own_mark():
    assert groups(fo.load(layout(together=[{"of": "unit_price", "by": "Region"}]))) == [["A", "B"], ["C"]]
    assert groups(fo.load(layout(budgets=[{"of": ["unit_price[A]", "unit_price[C]"], "at_most": 1}]))) == [["A", "C"]]


def test_by_may_be_a_set_of_the_index_or_a_param_that_labels_it():
    m = pyo.ConcreteModel()
    m.weeks = pyo.RangeSet(2)
    m.parts = pyo.Set(initialize=[1, 2])
    m.need = fo.FuzzyParam(m.parts, m.weeks, initialize=fo.Triangular(1, 2, 3))
    m.cost = fo.FuzzyParam(m.parts, initialize=fo.Triangular(1, 2, 3))
    m.metal = pyo.Param(m.parts, initialize={1: "tin", 2: "zinc"}, within=pyo.Any)
    blocks = {"ties": [{"of": "need", "by": "weeks", "equals": 4}], "together": [{"of": "cost", "by": "metal"}]}
    assert groups(fo.load({"model": m, **blocks})) == [[(1, 1), (2, 1)], [(1, 2), (2, 2)], [1], [2]]


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"budgets": BUDGET[0]}, r"each written \[\[budgets\]\]"),
        ({"budgets": [{"of": "unit_price"}]}, r"\[\[budgets\]\] 1: It needs at_most"),
        ({"budgets": [{"of": "unit_price", "at_most": -1}]}, "0 or more"),
        ({"budgets": [{"of": "unit_price", "atmost": 1}]}, "Unknown key.*at_most"),
        ({"together": [{"of": "unit_prise"}]}, "no Param 'unit_prise'.*unit_price"),
        ({"together": [{"of": "capacity"}]}, "'capacity' is crisp"),
        ({"together": [{"of": "unit_price", "by": "regoin"}]}, "no text column.*region"),
        ({"ties": [{"of": "unit_price", "equals": 61, "at_most": 70}]}, "It needs equals or"),
    ],
)
def test_a_bad_block_is_named(blocks, words):
    with pytest.raises(fo.FuzzyOptError, match=words):
        fo.load(layout(**blocks))


def test_a_tie_counts_the_crisp_entries_of_its_sum():
    m = fo.load(layout(ties=[{"of": "unit_price", "equals": 61}]))
    witness = fo.sweep(m, 2, ["cost"]).witness("cost", 0, "upper")
    assert sum(witness.values()) == approx(31) and witness["unit_price[A]"] > 10


def test_a_closed_form_says_that_it_assumes_a_box_and_is_compared_at_witnesses():
    m = fo.load("sapco", **{"budgets.rate": 1})
    with pytest.raises(fo.ModelError, match="assumes a box"):
        fo.closed_form(m)
    table = fo.compare(m, fo.sweep(m, 2, ["cost"]))
    assert table["difference"].abs().max() < 1e-6


def test_each_part_of_a_catalogue_has_the_budget_of_its_defaults(tmp_path):
    rows = [{"part": "bolt", **{key: row[key] for key in ("name", "unit_price", "capacity")}} for row in SUPPLIERS]
    defaults = {key: value for key, value in layout(budgets=BUDGET).items() if key != "suppliers"}
    table = fo.batch(pd.DataFrame(rows).assign(rate=1e3), tmp_path, model=defaults, workers=1, alphas=2)
    assert table["upper"].tolist() == approx([fo.sweep(fo.load(layout(budgets=BUDGET)), 2)["cost"].support[1]])
