"""A Param takes its values from a table, long or wide."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from tests.inputs.scripts import IMPORTS, load, marks, write
from tests.inputs.workbooks import saved

SCRIPT = """
m = pyo.ConcreteModel()
m.price = pyo.Param(["SEA", "SD"], ["NY", "CHI"], initialize=2, mutable=True)
m.need = pyo.Param([2025, 2026], initialize=10)
m.hours = pyo.Param(["a", "b"], ["a", "b"], initialize=1)
rate = 1
m.x = pyo.Var(bounds=(1, 2))
m.cost = pyo.Objective(expr=rate * m.x)
"""
LONG = [
    ["plant", "market", "price"],
    ["SEA", "NY", "2.5 ± 10%"],
    ["SEA", "CHI", 1.7],
    ["SD", "NY", 2.4],
    ["SD", "CHI", 1.8],
]
MATRIX = [[None, "NY", "CHI"], ["SEA", "2.5 ± 10%", 1.7], ["SD", 2.4, 1.8]]
VALUES = {("SEA", "NY"): 2.5, ("SEA", "CHI"): 1.7, ("SD", "NY"): 2.4, ("SD", "CHI"): 1.8}


def workbook(folder, **sheets):
    return str(saved(folder, sheets))


def values(param):
    return {index: pyo.value(param[index]) for index in param}


@pytest.mark.parametrize(
    "rows",
    [
        LONG,
        MATRIX,
        [["Freight per case"], [], ["From / to", "ny", "chi"], *MATRIX[1:]],
        list(zip(*MATRIX, strict=True)),
        [["To", "From", "Dollars"], *([market, plant, price] for plant, market, price in LONG[1:])],
        [["note", *LONG[0], "miles"], *(["by road", *row, 9] for row in LONG[1:])],
        [["plant", "market", "price_min", "price_mode", "price_max"], ["SEA", "NY", 2.25, 2.5, 2.75]]
        + [[plant, market, None, price] for plant, market, price in LONG[2:]],
    ],
)
def test_a_sheet_gives_each_entry_its_value(tmp_path, rows):
    model = load(tmp_path, SCRIPT, {"price": workbook(tmp_path, Sheet1=rows)})
    assert values(model.price) == VALUES
    assert marks(model) == {"price[SEA,NY]": fo.Triangular(2.25, 2.5, 2.75)}


def test_a_workbook_holds_several_params_and_is_found_from_the_instance(tmp_path):
    sheets = {
        "price": MATRIX,
        "years": [["year", "need"], [2026, "±1"]],
        "single": [["name", "value"], ["rate", "3 ± 1"]],
    }
    workbook(tmp_path, **sheets, times=[[None, "a", "b"], ["a", 0, 5], ["b", 6, 0]])
    toml = 'model = "m.py"\n[fuzzy]\nprice = "book.xlsx"\nneed = "book.xlsx"\nrate = "book.xlsx"\n'
    toml += 'hours = {file = "book.xlsx", sheet = "times"}'
    model = fo.load(write(tmp_path, {"m.py": IMPORTS + SCRIPT, "m.toml": toml}) / "m.toml")
    assert values(model.price) == VALUES and (model.hours["a", "b"], model.hours["b", "a"]) == (5, 6)
    assert marks(model)["need[2026]"] == fo.Triangular(9, 10, 11) and marks(model)["rate"] == fo.Triangular(2, 3, 4)
    assert tmp_path / "book.xlsx" in instance_of(model).files


def test_a_csv_file_and_a_dataframe_are_read_alike(tmp_path):
    write(tmp_path, {"t.csv": ";NY;CHI\nSEA;2,5;1,7\nSD;2,4;1,8\n"})
    for table in (str(tmp_path / "t.csv"), pd.Series(VALUES).unstack(), pd.Series(VALUES)):
        assert values(load(tmp_path, SCRIPT, {"price": table}).price) == VALUES


def test_a_spread_is_taken_around_a_table_of_crisp_values(tmp_path):
    table = workbook(tmp_path, Sheet1=[["Year", "Cases"], [2025, 20], [2026, 30]])
    model = load(tmp_path, SCRIPT, {"need": "±10%"}, parameters={"need": table})
    assert marks(model) == {"need[2025]": fo.Triangular(18, 20, 22), "need[2026]": fo.Triangular(27, 30, 33)}


def test_an_empty_cell_keeps_the_models_value_with_a_warning(tmp_path):
    table = workbook(tmp_path, Sheet1=[*MATRIX[:2], ["SD", None, 1.8]])
    with pytest.warns(fo.FuzzyOptWarning, match=r"no value for 'price\[SD,NY\]'"):
        assert load(tmp_path, SCRIPT, {"price": table}).price["SD", "NY"].value == 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*LONG, ["SEAT", "NY", 1]], "row 6.*no index 'SEAT'. Did you mean 'SEA'"),
        ([[None, "NY", "Boston"], *MATRIX[1:]], "no index 'Boston'"),
        ([*LONG, ["SD", "NY", 1]], r"row 6.*'price\[SD,NY\]' is given in row 4 too"),
        ([*MATRIX[:2], ["SD", "dear", 1]], "row 3, column 'NY'.*'dear'"),
        (LONG[2:], "starts with a row of data"),
        ([["plant", "price"], ["SEA", 1]], "needs 2 columns for its index"),
        ([["plant", "market", "a", "b"], ["SEA", "NY", 1, 2]], "one headed 'price'"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, rows, message):
    with pytest.raises(fo.InputError, match=message):
        load(tmp_path, SCRIPT, {"price": workbook(tmp_path, Sheet1=rows)})
