"""What release 0.1.0 offered still works. That release wrote `released/surface.json` and ran on `released/files`.

Anything may be added. A failure here breaks somebody's program, so mend the code and leave the list as it is.
"""

import json
import shutil
from pathlib import Path

import pytest

import fuzzyopt as fo
from tests.released import surface

FOLDER = Path(__file__).parent / "released"
RELEASED = json.loads((FOLDER / "surface.json").read_text(encoding="utf-8"))
SUPPORTS = {
    "eoq": ("cost", 59.699246, 79.598995),
    "jit_deliveries": ("cost", 6428.0732, 8848.3201),
    "product_mix": ("z", 8.0888889, 9.7226442),
    "soft": ("z", 8.9057665, 8.9057665),
    "split": ("cost", 0.84406222, 1.4597154),
    "split_formula": ("share[North]", 0.36461709, 0.76420807),
    "two_backorders": ("cost", 425.49736, 704.49982),
    "vendor_buyer": ("cost", 2050.0497, 2765.6139),
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER / "files", tmp_path / "files"))


def still_callable(old, new):
    """Whether every call that suited the old arguments means the same with the new ones."""
    if new is None:
        return False
    by_position = old[: next((i for i, each in enumerate(old) if each.startswith("*")), len(old))]
    # An argument that was required may gain a default.
    kept = [each.partition("=")[0] if each.partition("=")[0] in old else each for each in new]
    added = [each for each in kept if each not in old]
    optional = all("=" in each or each.startswith("*") for each in added)
    return kept[: len(by_position)] == by_position and set(old) - {"*"} <= set(kept) and optional


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("a b=1 c=2 * k=0 more=1", True),
        ("a=0 b=1 k=0", True),
        ("a c=2 b=1 * k=0", False),
        ("a b=2 * k=0", False),
        ("a * b=1 k=0", False),
        ("a b=1", False),
        ("a b=1 * k=0 needed", False),
    ],
)
def test_the_rule_for_arguments_allows_additions_alone(new, works):
    assert still_callable(["a", "b=1", "*", "k=0"], new.split()) == works


def test_every_name_field_and_argument_is_there():
    listed = RELEASED["python"]
    now = surface.python_names(lambda module: [name for name in vars(module) if f"{module.__name__}.{name}" in listed])
    assert [name for name in listed if name not in now] == []
    changed = {
        name: now[name] for name, old in listed.items() if old is not None and not still_callable(old, now[name])
    }
    assert changed == {}


def test_every_command_and_flag_is_there_with_its_default():
    listed, now = RELEASED["commands"], surface.commands()
    assert {name: now.get(name) for name in listed} == listed
    old_commands = {name.split()[0] for name in listed}
    assert [name for name in now.keys() - listed if name.split()[0] in old_commands and "required" in now[name]] == []


@pytest.mark.parametrize("line", RELEASED["json"])
def test_every_json_key_is_there(files, line):
    assert set(RELEASED["json"][line]) - set(surface.json_keys(line)) == set()


@pytest.mark.parametrize("instance", RELEASED["instances"])
def test_every_shipped_instance_has_its_components(instance):
    assert set(RELEASED["instances"][instance]) - set(surface.components(instance)) == set()


@pytest.mark.parametrize("instance", SUPPORTS)
def test_an_instance_file_means_what_it_did(files, instance):
    output, *support = SUPPORTS[instance]
    assert fo.sweep(fo.load(f"{instance}.toml"), 2, [output])[output].support == pytest.approx(support, rel=1e-6)


@pytest.mark.parametrize("kind", ["sweep", "decision", "evaluation", "compromise"])
def test_a_saved_result_loads_whole(files, kind):
    fo.save(fo.load_result(f"saved/{kind}.json", kind), "again.json")
    old, new = (json.loads(Path(name).read_text(encoding="utf-8")) for name in (f"saved/{kind}.json", "again.json"))

    def cut_down(node, like):
        """The part of a document that another has keys for."""
        if isinstance(like, dict):
            return {key: cut_down(node[key], inner) for key, inner in like.items()}
        return [cut_down(*pair) for pair in zip(node, like, strict=True)] if isinstance(like, list) else node

    del old["format"], old["fuzzyopt"]
    assert cut_down(new, old) == old


def test_loaded_results_have_their_tables_and_witnesses(files):
    sweep = fo.load_result("saved/sweep.json")
    assert sweep.witness("cost", 0, "upper") == pytest.approx({"rate[North]": 12, "rate[South]": 11.7})
    assert {"output", "alpha", "lower_bound", "lower", "upper", "upper_bound"} <= set(sweep.bounds)
    assert {"alpha", "z", "x[1]", "x[2]"} <= set(fo.load_result("saved/compromise.json").table)
    assert sweep.parameters["rate[North]"].vertices == (12, 15, 18, 19)


def test_a_batch_folder_resumes(files, monkeypatch):
    # Another version solves every part again on purpose. Nothing else may.
    monkeypatch.setattr("fuzzyopt.catalogue.records.__version__", "0.1.0")
    tables = {name: Path("batch", name).read_text(encoding="utf-8") for name in ("summary.csv", "decisions.csv")}
    summary = fo.batch("parts.csv", "batch", model="order_splitting", alphas=2)
    assert summary.attrs["resumed"] == 2
    assert {name: Path("batch", name).read_text(encoding="utf-8") for name in tables} == tables
    assert fo.load_result("batch/parts/hub.json", "decision").score == summary["score"][1]
