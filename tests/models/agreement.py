"""The check that the solver and a model's closed form agree."""

import os

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of

LONG = bool(os.environ.get("FUZZYOPT_LONG"))
"""Set it to run the models' random instances and largest cases in full."""
SEEDS = range(200 if LONG else 40)


def assert_agreement(model, integer):
    """On crisp data: the cost and the continuous decisions to 1e-6, and the integer exactly."""
    instance = instance_of(model)
    decision, exact = fo.decide(model), instance.module.closed_form(instance.data)
    assert decision.score == pytest.approx(exact["cost"], rel=1e-6), instance.data
    assert decision.values[integer] == exact[integer], instance.data
    assert decision.values == pytest.approx({name: exact[name] for name in decision.values}, rel=1e-6, abs=1e-9)


def spread(rng, centre, factor):
    """A value between centre/factor and centre·factor, even on a log scale."""
    return centre * factor ** rng.uniform(-1, 1)
