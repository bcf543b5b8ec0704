import numpy as np
import pytest

import fuzzyopt as fo
from tests.models.agreement import SEEDS, assert_agreement, spread

CRISP = {
    "buyer_holding_cost": 1.5,
    "vendor_holding_cost": 0.2,
    "order_cost": 29,
    "setup_cost": 300,
    "linear_backorder_cost": 0.2,
    "fixed_backorder_cost": 20,
}
FREE = {"multiplier": None, "stockout_time": None}


def crisp(**changes):
    return fo.load("gajalakshmi", **{**CRISP, **changes})


def test_the_cost_is_corrected_unless_asked_for_as_printed():
    assert fo.decide(crisp()).score == pytest.approx(1577.006, abs=1e-3)
    assert fo.decide(crisp(as_printed=True)).score == pytest.approx(1574.37, abs=5e-3)


def test_symmetric_triangles_give_the_crisp_optimum():
    fuzzy, plain = fo.decide(fo.load("gajalakshmi")), fo.decide(crisp())
    assert fuzzy.values == pytest.approx(plain.values, rel=1e-6)
    assert fuzzy.score == pytest.approx(plain.score, rel=1e-6)


@pytest.mark.parametrize(
    ("y", "multiplier", "cycle", "stockout", "cost"),
    [(20, 5, 0.31216, 0, 570.2163), (0.1, 1, 1.61325, 1.36463, 441.7073)],
)
def test_the_multiplier_and_the_stockout_can_be_optimised(y, multiplier, cycle, stockout, cost):
    decision = fo.decide(crisp(**FREE, fixed_backorder_cost=y))
    expected = {"cycle_time": cycle, "multiplier": multiplier, "stockout_time": stockout}
    assert decision.values == pytest.approx(expected, abs=1e-5)
    assert decision.score == pytest.approx(cost, abs=1e-4)


def test_solver_and_closed_form_agree_on_random_instances():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = {key: spread(rng, centre, 5) for key, centre in {**CRISP, "fixed_backorder_cost": 0.4}.items()}
        data |= {"demand": rng.uniform(100, 1200), "multiplier": None, "stockout_time": None}
        if seed % 2:
            data |= {"stockout_time": rng.uniform(0, 0.05), "as_printed": seed % 4 == 1}
        assert_agreement(crisp(**data), "multiplier")


@pytest.mark.parametrize(("limit", "lot"), [("moq", 700), ("storage_capacity", 300)])
def test_a_limit_on_the_delivery_sets_the_cycle(limit, lot):
    assert fo.decide(crisp(**{limit: lot})).values["cycle_time"] == pytest.approx(lot / 400)


def test_levels_at_which_the_stockout_can_outlast_the_cycle_are_flagged():
    # With y = 0, equation (4) gives T ≥ Ts up to Ts² = 258/(1304 − 680), or Ts = 0.643.
    model = crisp(fixed_backorder_cost=0, stockout_time=[0.1, 0.2, 1])
    result = fo.sweep(model, alphas=5, outputs=["cost"])
    assert result.cuts.has_infeasible.tolist() == [True, True, False, False, False]
    assert result.infeasible_level == pytest.approx((1 - (258 / 624) ** 0.5) / 0.8, abs=1e-3)
