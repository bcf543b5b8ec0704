import math
import os
import sys

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.modelling.soft import tolerance_of
from tests.inputs.scripts import ABSTRACT, CONCRETE, DAT, marks, write

BUILD = """\
import pyomo.environ as pyo
import fuzzyopt as fo

def build(data):
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=data["demand"])
    m.price = fo.FuzzyParam([row.name for row in data.items], initialize={row.name: row.price for row in data.items})
    return m
"""


def load(folder, script, toml="", **overrides):
    write(folder, {"m.py": script, "m.dat": DAT, "m.toml": f'model = "m.py"\n{toml}'})
    return fo.load(folder / "m.toml", **overrides)


def test_an_unchanged_concrete_file_is_swept(tmp_path):
    result = fo.sweep(load(tmp_path, CONCRETE, '[fuzzy]\ndemand = "±10%"'), alphas=2)
    assert result["cost"].support == pytest.approx([math.sqrt(2 * 8 * 0.225 * demand) for demand in (1170, 1430)])


def test_an_unchanged_abstract_file_is_swept_with_its_data(tmp_path):
    model = load(tmp_path, ABSTRACT, 'data = "m.dat"\n[fuzzy]\nprice = "±10%"\nneed = "±10%"')
    assert marks(model)["price[b,2]"] == fo.Triangular(1.8, 2, 2.2)
    assert marks(model)["need[2]"] == fo.Triangular(9, 10, 11)  # from the Param's default
    assert fo.sweep(model, 2, ["cost"])["cost"].support == pytest.approx((40 * 0.81, 40 * 1.21))


@pytest.mark.parametrize("entry", ['"price[a,1]" = [0, 1, 3]', 'price."a,1" = [0, 1, 3]', "price.a.1 = [0, 1, 3]"])
def test_one_entry_of_a_param_can_be_named(tmp_path, entry):
    model = load(tmp_path, ABSTRACT, f'data = "m.dat"\n[fuzzy]\n{entry}')
    assert marks(model) == {"price[a,1]": fo.Triangular(0, 1, 3)}


def test_a_percentage_without_its_sign_is_crisp_and_says_so(tmp_path):
    with pytest.warns(fo.FuzzyOptWarning, match='crisp value 0.1. For a spread, write "±10%"'):
        load(tmp_path, CONCRETE, '[fuzzy]\nholding = "10%"')


def test_an_entry_wins_over_a_spread_for_the_whole_param(tmp_path):
    model = load(tmp_path, ABSTRACT, 'data = "m.dat"\n[fuzzy]\n"stock[a]" = "±1"\nstock = "±10%"')
    assert marks(model) == {"stock[a]": fo.Triangular(29, 30, 31), "stock[b]": fo.Triangular(27, 30, 33)}


def test_constraints_are_softened_from_the_instance(tmp_path):
    model = load(tmp_path, ABSTRACT, 'data = "m.dat"\n[soft]\nsupply.a = 5')
    assert [tolerance_of(row) for row in model.supply.values()] == [5, 0]


def test_a_script_is_run_only_up_to_its_own_solver(tmp_path):
    script = f'{CONCRETE}pyo.SolverFactory("absent").solve(model)\nraise RuntimeError\n'
    with pytest.warns(fo.FuzzyOptWarning, match="up to line 8, where it calls its own solver"):
        assert load(tmp_path, script).demand.value == 1300


def test_a_script_finds_its_neighbours_and_leaves_nothing_behind(tmp_path):
    before = os.getcwd(), list(sys.path)
    script = "import figures\n" + CONCRETE.replace("1300", "figures.SCALE * int(open('demand.txt').read())")
    for scale in (1, 2):
        folder = write(tmp_path / str(scale), {"figures.py": f"SCALE = {scale}", "demand.txt": "50"})
        model = load(folder, script)
        assert model.demand.value == 50 * scale
        assert {"figures.py", "demand.txt"} <= {file.name for file in instance_of(model).files}
    assert (os.getcwd(), sys.path) == before


def test_a_file_with_build_needs_no_registration_and_no_schema(tmp_path):
    write(tmp_path, {"items.csv": "name,price\n007,3 ± 1\n"})
    with pytest.warns(fo.FuzzyOptWarning, match="does not use 'stok'"):
        model = load(tmp_path, BUILD, 'items = "items.csv"\n[parameters]\ndemand = [1, 2, 4]\nstok = 1')
    assert marks(model) == {"demand": fo.Triangular(1, 2, 4), "price['007']": fo.Triangular(2, 3, 4)}


@pytest.mark.parametrize(
    ("script", "kind", "message"),
    [
        (CONCRETE.replace("/ 2", "/ two"), fo.ModelError, r"line 7: NameError.*'two'.*\n    model\.cost = "),
        (CONCRETE.replace("(1, None))", "(1, None)"), fo.ModelError, r"line 6: SyntaxError.*\n    model\.q = "),
        (CONCRETE.replace("bounds=", "bonds="), fo.ModelError, r"line 6: ValueError.*\n    model\.q = "),
        ("import sys\nsys.exit(1)", fo.ModelError, "line 2: the file exits"),
        (BUILD, fo.InputError, r"line 6: The data has no key 'demand'.*\n    m\.demand = "),
        ("def build(data):\n    pass", fo.ModelError, "must return a Pyomo ConcreteModel"),
        ("x = 1", fo.ModelError, "has no Pyomo model"),
        (ABSTRACT, fo.InputError, "no members to the Set 'plants', 'shops'.*give its data"),
    ],
)
def test_an_error_in_a_users_file_shows_their_line(tmp_path, script, kind, message):
    with pytest.raises(kind, match=rf"m\.py.*{message}") as error:
        load(tmp_path, script)
    assert "site-packages" not in str(error.value)


@pytest.mark.parametrize(
    ("script", "toml", "kind", "message"),
    [
        (CONCRETE, '[fuzzy]\ndemnd = "±10%"', fo.InputError, "no Param 'demnd'. Did you mean 'demand'"),
        (CONCRETE, "[fuzzy]\ndemand = [3, 2, 1]", fo.InputError, r"\[fuzzy\], 'demand'.*out of order"),
        (CONCRETE, 'data = "m.dat"', fo.InputError, "is concrete"),
        (ABSTRACT, 'data = "m.dat"\n[fuzzy]\nstock.c = 3', fo.InputError, "no index 'c'. Choose from 'a', 'b'"),
        (ABSTRACT, 'data = "n.dat"', fo.InputError, "no file .*Did you mean 'm.dat'"),
        (ABSTRACT.replace("stock", "store"), 'data = "m.dat"', fo.InputError, r"m\.dat cannot be read.*stock"),
    ],
)
def test_an_instance_that_does_not_fit_its_script_is_refused(tmp_path, script, toml, kind, message):
    with pytest.raises(kind, match=message):
        load(tmp_path, script, toml)


@pytest.mark.parametrize("kind", ["Concrete", "Abstract"])
@pytest.mark.parametrize(
    "component",
    [
        "Param(initialize=lambda m: 2 * m.n.value)",
        "Param(initialize=2 * model.n, mutable=True)",
        "RangeSet(model.n)",
        "Set(initialize=lambda m: range(m.n.value))",
    ],
)
@pytest.mark.filterwarnings("ignore:.*RangeSet")
def test_what_was_computed_from_a_replaced_param_follows_it(tmp_path, kind, component):
    script = f"from pyomo.environ import *\nmodel = {kind}Model()\nmodel.n = Param(initialize=3, mutable=True)\n"
    model = load(tmp_path, f"{script}model.derived = {component}", n=5)
    assert (model.derived.value / 2 if "Param" in component else len(model.derived)) == 5
    with pytest.warns(fo.FuzzyOptWarning, match="'derived' seems to be computed from 'n'"):
        fo.load(model, n=7)  # an object cannot be built again
