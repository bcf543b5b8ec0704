import math

import pandas as pd
import pytest

import fuzzyopt as fo
from benchmarks.catalogue import catalogue
from fuzzyopt.catalogue.records import file_names
from tests.catalogue.catalogues import MODEL, folder_of, here, instance
from tests.inputs.scripts import write

PARTS = """\
Part;Demand;Supplier;Rate
007;10;Mehvar-Sazan;12, 15, 18, 19
bolt/M8;5;North;9 ± 1
007;;Farasanat;11, 12, 14, 16
typo;5;North;nine
clash;5;North;9
clash;6;South;9
short;50;North;9 ± 1
risky;8;North;7, 9, 11
"""


def test_each_part_of_a_folder_gets_a_result_that_loads_back(tmp_path):
    summary = here(folder_of(tmp_path / "in", 3), tmp_path / "out")
    assert list(summary["score"]) == pytest.approx([2 * math.sqrt(n) for n in (1, 2, 3)])
    assert list(summary["upper"]) == pytest.approx([2 * math.sqrt(1.1 * n) for n in (1, 2, 3)])
    assert fo.load_result(tmp_path / "out" / summary["file"][1])["q"].core == pytest.approx([math.sqrt(2)] * 2)
    decisions = pd.read_csv(tmp_path / "out" / "decisions.csv")
    assert list(decisions["value"]) == pytest.approx([math.sqrt(n) for n in (1, 2, 3)])


def test_a_table_is_split_into_parts_and_a_bad_part_stops_no_other(tmp_path):
    summary = here(write(tmp_path, {"parts.csv": PARTS}) / "parts.csv", tmp_path / "out").set_index("part")
    assert summary["status"].to_dict() == {
        **{"007": "ok", "bolt/M8": "ok", "risky": "no_decision"},
        **dict.fromkeys(["typo", "clash", "short"], "failed"),
    }
    assert list(summary["exit_code"]) == [0, 0, 2, 2, 3, 3]
    assert summary["score"]["007"] == pytest.approx(fo.decide(fo.load("sapco")).score)
    assert "row 5" in summary["message"]["typo"] and "another value in row 6" in summary["message"]["clash"]
    assert summary["upper"]["risky"] == math.inf


def test_an_instance_gives_a_table_its_defaults(tmp_path):
    parts = pd.DataFrame({"part": ["a", "b"], "shortage_cost": [None, 3]})
    scores = here(parts, tmp_path, model="sapco")["score"]
    assert list(scores) == pytest.approx([1.09308, 3 * 1.09308], abs=1e-5)


def test_a_rerun_solves_only_what_changed(tmp_path):
    folder, out = folder_of(tmp_path / "in", 3), tmp_path / "out"

    def solved(**options):
        return 3 - here(folder, out, **options).attrs["resumed"]

    assert (solved(), solved()) == (3, 0)
    write(folder, {"p2.toml": instance(16)})
    assert solved() == 1 and pd.read_csv(out / "summary.csv")["score"][1] == pytest.approx(8)
    (out / "parts" / "p3.json").write_text("{")
    assert solved() == 1
    write(folder, {"eoq.py": MODEL.replace("+ m.q", "+ 4 * m.q")})
    assert solved() == 3 and pd.read_csv(out / "summary.csv")["score"][1] == pytest.approx(16)
    assert solved(criterion="worst_case") == 3


def test_a_changed_row_redoes_its_part_alone(tmp_path):
    table = catalogue(3)
    before = here(table, tmp_path, outputs=["cost"])
    table.loc[table["part"] == "P00001", "demand"] /= 2
    after = here(table, tmp_path, outputs=["cost"])
    assert after.attrs["resumed"] == 2 and list(after["score"] < before["score"]) == [False, True, False]


def test_ctrl_c_keeps_what_is_finished_and_marks_the_rest(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    folder, out = folder_of(tmp_path / "in", 3), tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        here(folder, out, progress=interrupt)
    assert sorted(pd.read_csv(out / "summary.csv")["status"]) == ["ok", "pending", "pending"]
    assert here(folder, out).attrs["resumed"] == 1


def test_any_names_get_distinct_files_inside_the_folder():
    names = ["a", "A", "../a", "a/b", "a_b", "con", "", "轴", "车", "x" * 300]
    files = file_names(names)
    assert len({file.casefold() for file in files}) == len(names) and "a_b.json" in files and "con.json" not in files
    assert all(file.isascii() and "/" not in file and file[0] != "." and len(file) < 100 for file in files)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 2, "executor": object()}, "only one of"),
        ({"alfas": 3}, "Did you mean 'alphas'"),
        ({"model": "order_splitting"}, "model is for a table"),
    ],
)
def test_bad_options_are_refused_before_any_work(tmp_path, options, message):
    with pytest.raises(fo.InputError, match=message):
        fo.batch(folder_of(tmp_path / "in", 1), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_summary_is_never_written_over_the_table_of_parts(tmp_path):
    with pytest.raises(fo.InputError, match="is an input"):
        here(write(tmp_path, {"summary.csv": PARTS}) / "summary.csv", tmp_path)
