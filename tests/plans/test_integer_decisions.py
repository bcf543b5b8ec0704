import numpy as np
import pytest

import fuzzyopt as fo
from benchmarks.speed.split import Split


def test_scip_does_not_slip_past_a_pole():
    """Here a share within SCIP's tolerance beyond its supplier's rate would look free, and pick the wrong suppliers."""
    split = Split.of(50)
    model = split.with_moqs()
    for name, rate in zip(model.suppliers, split.corner(0, 0.7, 0), strict=True):
        fo.fuzzify(model.rate[name], float(rate))
    decision = fo.decide(model)
    assert (decision.status, decision.gap) == ("optimal", 0)


def test_a_search_that_is_stopped_gives_a_safe_plan_and_its_gap():
    model = Split.of(20).with_moqs()
    decision = fo.decide(model, time_limit=1e-6)
    assert decision.status == "time_limit"
    assert decision.score * (1 - decision.gap) <= fo.decide(model).score <= decision.score * (1 + 1e-6)
    assert any("time limit" in warning for warning in decision.warnings)
    assert fo.evaluate(model, decision).violations == {}
    assert np.isin([decision.values[name] for name in decision.values if name.startswith("used")], (0, 1)).all()
    assert decision.objective.defuzzify() == pytest.approx(decision.score, rel=1e-6)
