"""A script or a notebook is run as its author wrote it, up to its first solve."""

import json
import textwrap

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.reformulations.chain import reformulate
from tests.inputs.scripts import ABSTRACT, DAT, IMPORTS, buying, load, marks, support, write

TEN = {"price": "±10%"}
PRICE = {"price": fo.Triangular(2.7, 3, 3.3)}
BODY = textwrap.indent(buying("price"), "    ")
SOLVE = "pyo.SolverFactory('absent').solve"
MAKE = f"def make(price=3):\n{BODY}    return m\n"


@pytest.mark.parametrize(
    "script",
    [
        MAKE,
        MAKE + "if __name__ == '__main__':\n    pyo.SolverFactory('absent').solve(make())\n    raise RuntimeError",
        MAKE + "with pyo.SolverFactory('x') as opt:\n    opt.options['gap'] = 1\n"
        "    assert opt.available()\n    opt.solve(make())",
        MAKE + "from pyomo.contrib.appsi.solvers import Gurobi\nGurobi().solve(make())",
        MAKE + "opt = pyo.SolverFactory('gurobi_persistent')\nopt.set_instance(make())\nopt.solve()",
        MAKE + "try:\n    pyo.SolverFactory('x').solve(make())\nexcept Exception:\n    pass\nraise RuntimeError",
        f"def main():\n    price = 3\n{BODY}    {SOLVE}(m)\nif __name__ == '__main__':\n    exit(main())",
        f"def build(price):\n{BODY}    return m\nif __name__ == '__main__':\n    {SOLVE}(build(3))",
        f"for price in (3, 4):\n{BODY}    pyo.SolverFactory('x').solve(m)",
        "import a_package_for_maps\nprice = 3\n" + buying("price"),
        "import matplotlib.pyplot as plt\nprice = 3\nplt.bar([0], [price])\nplt.savefig('x.png')\n" + buying("price"),
    ],
)
def test_a_script_gives_its_model(tmp_path, script):
    assert marks(load(tmp_path, script, TEN)) == PRICE
    assert [file.name for file in tmp_path.iterdir()] == ["m.py"]


def test_a_script_may_create_its_own_instance(tmp_path):
    write(tmp_path, {"m.dat": DAT})
    script = ABSTRACT + "instance = model.create_instance('m.dat')\nSolverFactory('glpk').solve(instance)"
    assert marks(load(tmp_path, script, {"stock.a": "±1"})) == {"stock[a]": fo.Triangular(29, 30, 31)}


def test_a_function_is_named_and_given_its_arguments(tmp_path):
    script = MAKE + MAKE.replace("make(price=3)", "other(price)")
    assert marks(load(tmp_path, script, TEN, function="other", parameters={"price": 3})) == PRICE
    assert marks(load(tmp_path, script, {}, function="other", parameters={"price": "3 ± 10%"})) == PRICE
    with pytest.raises(fo.ModelError, match=r"the functions 'make', 'other'. Name one"):
        load(tmp_path, script, TEN)
    with pytest.raises(fo.InputError, match=r"no function 'mak'. Did you mean 'make'"):
        load(tmp_path, script, TEN, function="mak")


def test_a_main_part_that_fails_is_left_out(tmp_path):
    script = buying("price", "price = 3", "if __name__ == '__main__':\n    open(__import__('sys').argv[1])")
    with pytest.warns(fo.FuzzyOptWarning, match=r"under __main__ is left out.*IndexError"):
        assert marks(load(tmp_path, script, TEN)) == PRICE


def test_a_file_that_the_script_saves_keeps_the_scripts_own_numbers(tmp_path, capsys):
    saving = "print('hello')\npd.Series([price]).to_csv('saved.csv')\nopen(f'{price}.log', 'a').close()"
    assert marks(load(tmp_path, buying("price", "price = 3", saving), TEN)) == PRICE
    assert (tmp_path / "saved.csv").read_text().split() == [",0", "0,3"] and capsys.readouterr().out == "hello\n"
    assert {file.name for file in tmp_path.iterdir()} == {"m.py", "saved.csv", "3.log"}


def notebook(*cells):
    return json.dumps({"cells": [{"cell_type": "code", "source": cell.splitlines(True)} for cell in cells]})


def test_a_notebook_runs_without_its_shell_lines(tmp_path):
    cells = [
        "%matplotlib inline\n!touch shell\nif True:\n    %pip install pyomo\nfiles = !ls",
        "%%bash\ntouch cell",
        "import shutil\nget_ipython().system('touch system')\nassert shutil.which('absent')",
        IMPORTS + "%time price = 3\ndisplay(price)",
        buying("price", after="pyo.SolverFactory('cbc').solve(m).write()"),
    ]
    assert marks(load(tmp_path, notebook(*cells), TEN, "m.ipynb")) == PRICE
    assert [file.name for file in tmp_path.iterdir()] == ["m.ipynb"]
    with pytest.raises(fo.ModelError, match=r"m.ipynb, cell 2, line 2: NameError"):
        load(tmp_path, notebook("x = 1", "!ls\ny = z"), {}, "m.ipynb")
    with pytest.raises(fo.InputError, match="not a readable Jupyter notebook"):
        load(tmp_path, "{", {}, "m.ipynb")


@pytest.mark.parametrize("end", ["", "pyo.SolverFactory('glpk').solve(m)"])
def test_the_kernel_api_is_refused_by_name(tmp_path, end):
    with pytest.raises(fo.ModelError, match=r"pyomo.kernel"):
        load(tmp_path, f"import pyomo.kernel as k\nm = k.block()\nm.price = k.parameter(3)\n{end}", TEN)


def test_a_missing_package_is_named_where_it_is_needed(tmp_path):
    with pytest.raises(fo.ModelError, match="No module named 'a_package_for_maps'"):
        load(tmp_path, "import a_package_for_maps as maps\n" + buying("maps.distance()"), {})


def test_a_magic_that_runs_code_is_not_passed_over_in_silence(tmp_path):
    model = load(tmp_path, notebook(IMPORTS + buying("3"), "%run limits.py"), {}, "m.ipynb")
    assert "cell 2, line 1 is passed over, but %run" in reformulate(model).doubts[0]
    assert instance_of(model).passed_over[0][1] == "%run limits.py"


def test_only_a_whole_line_for_ipython_is_left_out_of_a_cell(tmp_path):
    cell = "%matplotlib inline\nprice, two = 3, 2\nnames = '''\npip install\n!b\n'''.split()\nodd = (7\n%two)"
    model = load(tmp_path, notebook(IMPORTS, cell, buying("price * len(names) * odd")), TEN, "m.ipynb")
    assert support(model) == (32.4, 39.6)


@pytest.mark.parametrize(
    "after",
    [
        "def install_limits(m):\n    m.x[1].setlb(5)\ninstall_limits(m)",
        "def get_ipython():\n    m.x[1].setlb(5)\nget_ipython()",
        "def which(name):\n    m.x[1].setlb(5)\n    return True\nassert which('ipopt')",
        "def system(line):\n    m.x[1].setlb(5)\nsystem('pip install pyomo')",
        "least = {}\nleast.update({'brew install': 5})\nm.x[1].setlb(least.get('brew install'))",
        "import pip\npip.main(['install', 'x'], m)",
        "import seaborn_limits\nseaborn_limits.main([], m)",
        "import seaborn\nseaborn.main([], m)",
        "assert np.allclose([price], 3) and abs(price - 3) < 1e-9\nm.x[1].setlb(5)",
    ],
)
def test_nothing_is_passed_over_for_its_name_or_its_words(tmp_path, after):
    own = "def main(words, m):\n    m.x[1].setlb(5)"
    write(tmp_path, dict.fromkeys(("pip.py", "seaborn.py", "seaborn_limits.py"), own))
    model = load(tmp_path, buying("price", "price = 3", after), TEN)
    assert (model.x[1].lb, reformulate(model).doubts, instance_of(model).passed_over) == (5, [], ())


def test_a_script_can_pickle_its_own_classes(tmp_path):
    before = "import pickle\nclass Terms:\n    factor = 1\nterms, price = pickle.loads(pickle.dumps(Terms())), 3"
    assert marks(load(tmp_path, buying("price * terms.factor", before), TEN)) == PRICE


def test_a_data_file_is_read_whatever_the_locale(tmp_path):
    write(tmp_path, {"m.dat": DAT.replace(" a ", " Zürich ").replace("Zürich", '"Zürich"')})
    script = f"import locale\nlocale.setlocale(locale.LC_ALL, 'C')\n{ABSTRACT}"
    assert list(load(tmp_path, script, {}, data=str(tmp_path / "m.dat")).plants) == ["Zürich", "b"]
