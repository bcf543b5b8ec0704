import ast
import tomllib
from pathlib import Path

import pytest

import fuzzyopt as fo

ROOT = Path(__file__).parent.parent
ORDER = (
    "version arrays errors processes fuzzy modelling program solvers results cuts plans inputs studies report "
    "catalogue commands cli __main__"
)


def imported(path):
    """The parts of fuzzyopt that a file imports."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    names = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("fuzzyopt.")}


@pytest.mark.parametrize("part", ORDER.split())
def test_a_package_imports_only_from_those_above_it(part):
    allowed = set(ORDER.split()[: ORDER.split().index(part) + 1])
    paths = [*ROOT.glob(f"fuzzyopt/{part}.py"), *ROOT.glob(f"fuzzyopt/{part}/**/*.py")]
    assert paths
    assert {path.name: imported(path) - allowed for path in paths if imported(path) - allowed} == {}


def test_the_shipped_models_use_only_the_public_api():
    assert set().union(*map(imported, ROOT.glob("models/*.py"))) == {"models"}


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
