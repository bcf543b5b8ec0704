import pickle

import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs import shipped
from fuzzyopt.inputs.instances.loading import instance_of, read_instance
from fuzzyopt.modelling.params import fuzzy_params
from tests.inputs.suppliers import CSV

SAPCO = shipped.instances()["sapco"].read_text(encoding="utf-8")


def marks(model):
    return {param.name: number for param, number in fuzzy_params(model)}


@pytest.mark.parametrize("name", shipped.instances())
def test_a_shipped_instance_loads_by_name_from_any_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    model = fo.load(name)
    assert isinstance(model, pyo.ConcreteModel) and instance_of(model.clone()).name == name


def test_a_file_of_the_users_comes_before_a_shipped_instance(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fo.load("instances/sapco.toml").demand.value == 10
    (tmp_path / "sapco.toml").write_text(SAPCO.replace("demand = 10", "demand = 7"))
    assert fo.load("sapco").demand.value == 7


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[8, 12]", fo.Interval(8, 12)),
        ("[8, 9, 12]", fo.Triangular(8, 9, 12)),
        ("[8, 9, 10, 12]", fo.Trapezoidal(8, 9, 10, 12)),
        ('"10 ± 20%"', fo.Triangular(8, 10, 12)),
        ("9", None),
    ],
)
def test_the_count_of_numbers_gives_the_shape(tmp_path, text, expected):
    (path := tmp_path / "a.toml").write_text(SAPCO.replace("demand = 10", f"demand = {text}"), encoding="utf-8")
    assert marks(fo.load(path)).get("demand") == expected


def test_a_table_is_found_from_the_instance_even_by_a_windows_path(tmp_path):
    (tmp_path / "data").mkdir()
    (table := tmp_path / "data" / "s.csv").write_text(CSV, encoding="utf-8")
    path = tmp_path / "a.toml"
    path.write_text("model = 'order_splitting'\nsuppliers = 'data\\s.csv'\n[parameters]\ndemand = 10\n")
    model = fo.load(path)
    assert marks(model)["rate['007']"] == fo.Triangular(13, 15, 17)
    assert {path, table} <= set(instance_of(model).files)


def test_keywords_replace_parameters_and_cells_and_leave_the_original():
    instance = read_instance("sapco")
    changed = marks(instance.replace(demand="10 ± 2", **{"capacity[Farasanat]": [4, 6]}).build())
    assert (changed["demand"], changed["capacity[Farasanat]"]) == (fo.Triangular(8, 10, 12), fo.Interval(4, 6))
    assert set(marks(instance.build())) == {"rate[Mehvar-Sazan]", "rate[Farasanat]"}
    with pytest.raises(fo.InputError, match=r"no row named 'Farasanta'. Did you mean 'Farasanat'"):
        instance.replace(**{"rate[Farasanta]": 3})


def test_a_pasted_name_is_found_as_it_would_be_typed():
    model = fo.load("sapco", suppliers=[{"name": "Mu\u0308ller\xa0AG", "rate": 20}])
    assert list(model.suppliers) == ["Müller AG"]


def test_an_instance_of_a_shipped_model_can_be_pickled():
    assert marks(pickle.loads(pickle.dumps(read_instance("sapco"))).build()) == marks(fo.load("sapco"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[11, 12, 14, 16]", "[11, 14, 12, 16]", r"entry 2 \('Farasanat'\), 'rate': .*out of order"),
        ("[11, 12, 14, 16]", "[11, nan, 14, 16]", r"entry 2 \('Farasanat'\), 'rate': .*nan"),
        ("[11, 12, 14, 16]", "-3", r"entry 2 \('Farasanat'\), 'rate': .*-3"),
        ("[11, 12, 14, 16]", "true", r"entry 2 \('Farasanat'\), 'rate'"),
        ("Farasanat", "Mehvar-Sazan", "entry 2.*repeated from entry 1"),
        ("demand = 10", "demnad = 10", "unknown key 'demnad'. Did you mean 'demand'"),
        ("demand = 10", "", "'demand' is missing"),
        ("demand = 10", 'demand = "5 * 2"', "'demand': '5 . 2' is not a number"),
        ("rate = [11", "rtae = [11", "entry 2.*unknown key 'rtae'. Did you mean 'rate'"),
        ("[11, 12, 14, 16]", "3\nholding_cost = 1", r"belongs under \[parameters\]"),
        ("[parameters]", "[paramters]", "unknown key 'paramters'. Did you mean 'parameters'"),
        ("order_splitting", "order_spliting", "Did you mean 'order_splitting'"),
        ('model = "', 'modle = "', "no key 'model'.*Is 'modle'"),
        ('model = "', 'format = 2\nmodel = "', "reads format = 1"),
    ],
)
def test_bad_data_gets_one_error_that_names_the_place(tmp_path, old, new, message):
    (path := tmp_path / "a.toml").write_text(SAPCO.replace(old, new))
    with pytest.raises(fo.InputError, match=rf"a\.toml.*{message}") as error:
        fo.load(path)
    assert "\n" not in str(error.value)


def test_bad_data_in_a_table_is_named_by_row_and_column(tmp_path):
    (table := tmp_path / "s.csv").write_text("Suppliers\n\nName,Rate\nA,3\nB,-1\nC,\n")
    with pytest.raises(fo.InputError) as error:
        fo.load("sapco", suppliers=table)
    negative, empty = str(error.value).splitlines()
    assert "s.csv, row 5 ('B'), column 'Rate'" in negative and "row 6 ('C'), column 'Rate': the cell is empty" in empty


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("sapko", "Did you mean 'sapco'"),
        ("order_splitting", "fuzzyopt new order_splitting"),
        ("suppliers.xlsx", "--table suppliers.xlsx"),
        ("missing/a.toml", "There is no file"),
        (3, "not int"),
    ],
)
def test_what_is_not_an_instance_gets_a_pointer(source, message):
    with pytest.raises(fo.InputError, match=message):
        fo.load(source)
