import numpy as np
import pytest

import fuzzyopt as fo
from benchmarks.speed import jobs
from benchmarks.speed.releases import compare
from benchmarks.speed.shapes import SHAPES
from benchmarks.speed.split import Split


def test_the_expert_loop_and_fuzzyopt_do_the_same_work():
    assert jobs.sweep(12).answer == pytest.approx(jobs.peer("B", 12, np.arange(13)).answer, abs=1e-6, rel=1e-6)


def test_the_added_constraint_binds_and_bars_the_closed_form():
    model = Split.of(100).model()
    assert "group" in fo.decide(model).multipliers
    with pytest.raises(fo.ModelError, match="group"):
        fo.closed_form(model)


def test_the_scip_loops_and_fuzzyopt_do_the_same_work():
    levels = np.array([0])
    ours = jobs.sweep_with_moqs(12, "most used").answer[:, levels]
    assert ours == pytest.approx(jobs.scip_with_moqs(12, levels).answer, rel=1e-5)
    for shape in SHAPES.values():
        small = shape(0, 12)
        cuts = fo.sweep(small.model(), [0.0], outputs=["cost"]).cuts
        assert [cuts.lower[0], cuts.upper[0]] == pytest.approx([small.scip_cost(0, side) for side in (0, 1)], rel=1e-5)


def test_a_cut_that_another_release_found_wider_is_counted():
    theirs = {"seconds": 6.0, "score": None, "ends": {"x": [[1.0, 4.0], [2.0, 3.0]]}}
    ours = {"seconds": 2.0, "score": None, "ends": {"x": [[0.5, 3.0], [2.0, 3.0]]}}
    assert "3.0× as fast; of 4 ends, 1 are wider and 1 narrower, by up to 2.5e-01" in compare(ours, theirs)
