import ast
import functools
import graphlib
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import fuzzyopt as fo
from fuzzyopt.solvers.solver import INTERNALS

ROOT = Path(__file__).parent.parent
ORDER = (
    "version arrays tolerances errors processes fuzzy uncertainty modelling reformulations program solvers results "
    "cuts plans inputs studies report catalogue commands cli __main__"
)
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("fuzzyopt/**/*.py")
}


@functools.cache
def imported(path, annotations=True):
    """The modules of fuzzyopt that a file imports, at its top or in a function, or else for its annotations alone."""
    tree, names = ast.parse(path.read_text(encoding="utf-8")), set()
    if not annotations:
        tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING:")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in MODULES else node.module for name in inner}
    return {name for name in names if name.split(".")[0] == "fuzzyopt"}


def parts(names):
    return {name.split(".")[1] for name in names if "." in name}


@pytest.mark.parametrize("part", sorted(parts(MODULES)))
def test_a_package_imports_only_from_those_above_it(part):
    allowed = set(ORDER.split()[: ORDER.split().index(part) + 1])
    beyond = {name: parts(imported(path)) - allowed for name, path in MODULES.items() if parts([name]) == {part}}
    assert {name: found for name, found in beyond.items() if found} == {}


def test_no_module_imports_the_top_level_package():
    assert [name for name, path in MODULES.items() if "fuzzyopt" in imported(path)] == []


def test_there_is_no_circle_of_imports():
    graph = {name: imported(path, annotations=False) for name, path in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)


@pytest.mark.parametrize("part", ["cuts", "plans"])
def test_the_search_sees_only_the_face_of_a_solver(part):
    face = {"solver", "solutions", "settings", "calibration", "clock", "watchdog", "iis"}
    face |= {"continuous.critical_region", "continuous.primal_dual", "continuous.slp"}  # they only propose scenarios
    for name, path in MODULES.items():
        if parts([name]) == {part}:
            used = {
                other.removeprefix("fuzzyopt.solvers.") for other in imported(path) if parts([other]) == {"solvers"}
            }
            tree = ast.parse(path.read_text(encoding="utf-8"))
            reached = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
            on_solver = {
                node.attr for node in reached if ast.unparse(node.value).endswith(("solver", "joint", "tilted"))
            }
            private = {attr for attr in on_solver if attr.startswith("_")}
            assert (name, used - face, on_solver & INTERNALS, private) == (name, set(), set(), set())


def test_fuzzy_numbers_load_no_drawing():
    names = [name for name in MODULES if parts([name]) == {"fuzzy"}]
    assert not any("matplotlib" in MODULES[name].read_text(encoding="utf-8") for name in names)
    code = f"import sys, {', '.join(names)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith(("matplotlib", "fuzzyopt.results"))] == []


def test_the_shipped_models_use_only_the_public_api():
    assert parts(set().union(*map(imported, ROOT.glob("models/*.py")))) == {"models"}


def test_every_data_file_is_shipped():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    files = {path for top in ("fuzzyopt", "models", "instances") for path in (ROOT / top).rglob("*.*")}
    packages = [path.parent for path in files if path.name == "__init__.py"]
    shipped = {
        path for folder in packages for pattern in settings["package-data"]["*"] for path in folder.glob(pattern)
    }
    assert {path.name for path in files - shipped if path.suffix not in (".py", ".pyc")} == set()


def test_every_package_is_shipped_and_every_public_name_loads():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in ROOT.glob("fuzzyopt/**/__init__.py")}
    assert found | {"fuzzyopt.models", "fuzzyopt.instances"} == set(listed)
    assert all(getattr(fo, name) is not None for name in fo.__all__)
