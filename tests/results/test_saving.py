import copy
import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.results import saving
from fuzzyopt.results.documents import document, dumps, rows
from tests.report import samples

FORMAT_1 = Path(__file__).parent / "saved_format_1"
OPEN_ENDED = fo.PiecewiseLinear([0, 0.5, 1], [-math.inf, 1, 2], [math.inf, math.inf, 3])
RESULTS = {
    "troubled": samples.troubled,
    "awkward": lambda: samples.awkward().sweep,
    "crisp": lambda: samples.unusual()["crisp"].sweep,
    "one level": lambda: samples.unusual()["one level asked"].sweep,
    "decision": lambda: samples.decision(status="time_limit", gap=math.inf, maximise=True, notes=("a", "b")),
    "evaluation": lambda: samples.evaluation(objective=OPEN_ENDED, values={"\ud800": 1e-320}),
    "compromise": samples.compromise,
}


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def assert_same(a, b):
    """Compare every field, so that one added to a result and not to the format is noticed."""
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, (Mapping, tuple)):
        assert len(a) == len(b) and isinstance(a, tuple) == isinstance(b, tuple)
        for pair in zip(*((a.items(), b.items()) if isinstance(a, Mapping) else (a, b)), strict=True):
            assert_same(*pair)
    elif isinstance(a, (np.ndarray, float)):
        np.testing.assert_array_equal(a, b)
        assert np.shape(a) == np.shape(b)
    else:
        assert a == b and (not isinstance(a, fo.FuzzyNumber) or type(a) is type(b))


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_comes_back_whole_from_strict_json(tmp_path, name):
    result = RESULTS[name]()
    path = fo.save(result, tmp_path / "result.json")
    assert strict_json(path.read_bytes().decode("ascii"))["format"] == 1
    assert_same(result, fo.load_result(path))


def test_a_curved_parameter_is_exact_at_the_levels_swept_and_close_between(tmp_path):
    number = fo.Triangular(1, 2, 4) ** 2
    sweep = samples.sweep_of({"cost": fo.Interval(1, 2)}, {"p": number}, levels=[0, 0.37, 1])
    loaded = fo.load_result(fo.save(sweep, tmp_path / "r.json"))
    assert loaded.parameters["p"].cut(0.37) == number.cut(0.37)
    assert loaded.parameters["p"].cut(0.123) == approx((1.123**2, (4 - 0.246) ** 2), abs=15e-6)
    assert loaded.witness("cost", 0.37, "upper") == sweep.witness("cost", 0.37, "upper")


def test_printed_json_has_the_keys_that_scripts_rely_on_with_null_for_what_is_not_finite():
    body = strict_json(dumps(document(samples.troubled(), samples.decision(gap=math.inf, objective=OPEN_ENDED))))
    assert (body["format"], body["warnings"]) == (1, ["Demand can exceed the rate."])
    assert body["cuts"][0] == {
        "output": "cost",
        "alpha": 0,
        "lower": 1,
        "upper": None,
        "lower_status": "proved",
        "upper_status": "unbounded",
        "has_infeasible": True,
    }
    decision = body["decision"]
    assert (decision["values"], decision["score"]) == ({"share[A]": 0.6, "share[B]": 0.4}, 2.6875)
    assert (decision["gap"], decision["objective"]["upper"]) == (None, [None, None, 3])


def test_any_table_becomes_strict_rows():
    frame = pd.DataFrame({"n": pd.array([1, None], dtype="Int64"), 2: [np.float32(0.5), Path("a")], "s": ["x", None]})
    assert strict_json(json.dumps(rows(frame))) == [{"n": 1, "2": 0.5, "s": "x"}, {"n": None, "2": "a", "s": None}]


def test_printed_json_gives_back_its_decision_and_explains_its_sweep(tmp_path):
    path = tmp_path / "printed.json"
    # PowerShell's `>` writes UTF-16.
    path.write_text(dumps(document(samples.troubled(), samples.decision(objective=OPEN_ENDED))), encoding="utf-16")
    assert fo.load_result(path, "decision").objective == OPEN_ENDED
    with pytest.raises(fo.InputError, match="without its witnesses"):
        fo.load_result(path)
    with pytest.raises(fo.InputError, match="holds no compromise, only 'sweep', 'decision'"):
        fo.load_result(path, "compromise")


def test_files_of_format_1_still_open():
    # These files stand for what users have saved. Never regenerate them.
    sweep = fo.load_result(FORMAT_1 / "sweep.json")
    assert sweep["cost"] == fo.PiecewiseLinear([0, 0.25, 0.5], [1, 2, 3], [math.inf, 9, 4])
    assert list(sweep.cuts["upper_status"][:6]) == ["unbounded", "attained", "attained", "empty", "attained", "failed"]
    assert sweep.witness("slack", 0, "upper") == {"demand": 3, "price": 0.3}
    assert (sweep.bounds["upper_bound"][1], sweep.drivers("q")) == (9.25, {"demand": 0.5, "price": 0.5})
    assert sweep.parameters == {"demand": fo.Trapezoidal(1, 2, 3, 4), "price": fo.Interval(0.1, 0.3)}
    decision = fo.load_result(FORMAT_1 / "plans.json")
    assert (decision.values["share[A]"], decision.score, decision.objective.cut(0.5)) == (0.6, 2.6875, (1.75, 3.5))
    evaluation = fo.load_result(FORMAT_1 / "plans.json", "evaluation")
    assert (evaluation.necessity, evaluation.objective) == (0.75, fo.Triangular(60, 68, 80))
    assert fo.load_result(FORMAT_1 / "plans.json", "compromise").table["profit"].dropna().tolist() == [12.5, 11]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": 2, "sweep": {}}', "format 2, and this release reads up to format 1. Upgrade"),
        (b'{"format": 1, "sweep": {"ends', "damaged.*not JSON"),
        (b"", "not JSON"),
        (b"\x80\x04\x95 a pickle", "not JSON"),
        pytest.param(b"[" * 100_000, "not JSON", id="nested"),
        (b"[1]", "no format number"),
        (b'{"format": true}', "no format number"),
        (b'{"format": 1}', "holds no result"),
        (b'{"format": 1, "decision": {}}', r"damaged.*decision\.solves: field required"),
    ],
)
def test_a_newer_or_damaged_file_is_explained(tmp_path, content, message):
    (path := tmp_path / "r.json").write_bytes(content)
    with pytest.raises(fo.InputError, match=message):
        fo.load_result(path)


def places(node, trail=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node[:2]) if isinstance(node, list) else ():
        yield (*trail, key)
        yield from places(child, (*trail, key))


@given(st.sampled_from([None, -7, 10**30, 0.5, "x", [], {}, "delete"]))
def test_damage_anywhere_gives_an_input_error_or_a_result_that_works(tmp_path, junk):
    whole = document(samples.troubled(), samples.decision(), compromise=samples.compromise(), whole=True)
    del whole["cuts"]
    refused = 0
    for *trail, last in (place for place in places(whole) if place[0] in saving.LAYOUTS):
        body = node = copy.deepcopy(whole)
        for key in trail:
            node = node[key]
        node.pop(last) if junk == "delete" else node.__setitem__(last, junk)
        (path := tmp_path / "r.json").write_text(json.dumps(body))
        try:
            result = fo.load_result(path, (*trail, last)[0])
        except fo.InputError:
            refused += 1
        else:
            assert repr(result)
    assert refused > 40


def test_wrong_arguments_are_explained_and_an_input_is_kept(tmp_path, monkeypatch):
    (instance := tmp_path / "sapco.toml").write_text("mine")
    monkeypatch.setattr(saving, "MOST_BYTES", 3)
    for call, message in [
        (lambda: fo.save(samples.decision(), instance), "named like an input"),
        (lambda: fo.save("r.json", samples.decision()), "Expected a result"),
        (lambda: fo.load_result(tmp_path / "absent.json"), "Cannot read"),
        (lambda: fo.load_result(tmp_path), "load results.json"),
        (lambda: fo.load_result(instance), "the limit for a saved result"),
        (lambda: fo.load_result(instance, "decison"), "Did you mean 'decision'"),
    ]:
        with pytest.raises(fo.InputError, match=message):
            call()
    assert instance.read_text() == "mine"
