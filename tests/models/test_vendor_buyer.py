import numpy as np
import pytest

import fuzzyopt as fo
from tests.models.agreement import SEEDS, assert_agreement, spread


def crisp(**changes):
    return fo.load("yang", **{"demand": 1500, "production_ratio": 2, **changes})


def cost(Q, m):
    return 1500 / Q * (25 + 400 / m) + Q * 0.1 * (m * 10 + 25) + 0.2 * 25 * 2.33 * 7 * 8**0.5


def test_the_crisp_optimum():
    decision = fo.decide(crisp())
    assert decision.values == {"order_quantity": pytest.approx(127.1868, abs=1e-4), "shipments": 6}
    assert decision.score == pytest.approx(2392.833, abs=1e-3)


def test_the_order_quantity_has_its_ends_where_the_shipments_switch():
    result = fo.sweep(fo.load("yang"))
    assert result["cost"].support == pytest.approx((2050.050, 2765.614), abs=1e-3)
    assert result["shipments"].support == (5, 9)
    assert result["order_quantity"].support == pytest.approx((98.282, 153.859), abs=1e-3)


def test_solver_and_closed_form_agree_on_random_instances():
    centres = {"demand": 1500, "order_cost": 25, "setup_cost": 400, "purchase_cost": 25, "production_cost": 20}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = {key: spread(rng, centre, 10) for key, centre in centres.items()}
        ratio = 1 + spread(rng, 1, 10)
        production = {"production_ratio": None, "production_rate": ratio * data["demand"]}
        data |= production if seed % 2 else {"production_ratio": ratio}
        assert_agreement(crisp(**data, carrying_rate=spread(rng, 0.2, 3), lead_time=rng.uniform(0, 9)), "shipments")


@pytest.mark.parametrize(("limit", "quantity"), [("moq", 300), ("storage_capacity", 40)])
def test_a_limit_on_the_shipment_binds(limit, quantity):
    decision = fo.decide(crisp(**{limit: quantity}))
    best = min(range(1, 100), key=lambda m: cost(quantity, m))
    assert decision.values == {"order_quantity": pytest.approx(quantity), "shipments": best}
    assert decision.score == pytest.approx(cost(quantity, best))


def test_the_shipments_can_be_fixed():
    decision = fo.decide(crisp(shipments=1))
    assert decision.values["order_quantity"] == pytest.approx((1500 * 425 / 3.5) ** 0.5)


@pytest.mark.parametrize(("ratio", "flagged"), [([1, 2, 3], {0}), ([0, 2, 3], {0, 0.25, 0.5})])
def test_levels_at_which_production_can_fall_to_demand_are_flagged(ratio, flagged):
    cuts = fo.sweep(crisp(production_ratio=ratio), alphas=5, outputs=["cost"]).cuts
    assert set(cuts.alpha[cuts.has_infeasible]) == flagged
    # The cost falls towards that of a machine that never stops.
    floor = (2 * 1500 * 25 * 0.2 * 45) ** 0.5 + 0.2 * 25 * 2.33 * 7 * 8**0.5
    assert cuts.lower[0] == pytest.approx(floor, rel=1e-2)
