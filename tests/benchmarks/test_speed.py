import numpy as np
import pytest

import fuzzyopt as fo
from benchmarks.speed import jobs
from benchmarks.speed.split import Split


def test_the_expert_loop_and_fuzzyopt_do_the_same_work():
    assert jobs.sweep(12).answer == pytest.approx(jobs.peer("B", 12, np.arange(13)).answer, abs=1e-6, rel=1e-6)


def test_the_added_constraint_binds_and_bars_the_closed_form():
    model = Split.of(100).model()
    assert "group" in fo.decide(model).multipliers
    with pytest.raises(fo.ModelError, match="group"):
        fo.closed_form(model)
