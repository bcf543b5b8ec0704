import numpy as np
import pytest

import fuzzyopt as fo
from tests.models.agreement import SEEDS, assert_agreement, spread

NO_LOSS = dict.fromkeys(["unavailability", "unavailable_time", "lost_sale_cost"])


def crisp(**changes):
    return fo.load("ritha_lost_sales", **{**NO_LOSS, **changes})


@pytest.mark.parametrize("deliveries", [6, None])
def test_the_crisp_optimum(deliveries):
    decision = fo.decide(crisp(deliveries=deliveries))
    assert (decision.values["order_quantity"], decision.score) == pytest.approx((192.354, 7694.154), abs=1e-3)
    assert decision.values.get("deliveries", deliveries) == 6


def test_the_function_principle_with_graded_mean():
    model = fo.load("ritha", method="function_principle", deliveries=None)
    decision = fo.decide(model)
    assert decision.values == {"order_quantity": pytest.approx(195.0542, abs=1e-4), "deliveries": 6}
    assert decision.score == pytest.approx(7756.818, abs=1e-3)
    table = fo.compare(model)
    assert table.closed_form.tolist() == pytest.approx(table.solver.tolist(), rel=1e-6)


def test_the_fuzzy_quantity_collapses_with_positive_multipliers():
    decision = fo.decide(fo.load("ritha_fuzzy_quantity"))
    assert [decision.values[f"order_quantity[{i}]"] for i in (1, 2, 3, 4)] == pytest.approx([195.0542] * 4, abs=1e-4)
    found = [decision.multipliers[f"ordered[{i}]"] for i in (1, 2, 3)]
    assert found == pytest.approx([2.79318, 5.40364, 2.60986], abs=1e-5)


def test_the_closed_form_says_when_the_fuzzy_quantity_does_not_collapse():
    rest = {"setup_cost": 0, "order_cost": 0, "transport_cost": 50, "vendor_holding_cost": 6, "buyer_holding_cost": 7}
    model = fo.load("ritha_fuzzy_quantity", demand=4800, production_rate=[5000, 9000, 40000], **rest)
    values = fo.decide(model).values
    assert values["order_quantity[4]"] > 1.1 * values["order_quantity[1]"]
    assert fo.compare(model).note.str.contains("do not collapse").all()


def test_each_vertex_alone_gives_the_printed_quantities():
    result = fo.sweep(fo.load("ritha", method="per_vertex"), alphas=2)
    quantities, costs = (
        [result[f"{name}[{i}]"].core[0] for i in (1, 2, 3, 4)] for name in ("order_quantity", "vertex_cost")
    )
    assert quantities == pytest.approx([179.49, 185.75, 199.14, 206.04], abs=5e-3)
    assert costs == pytest.approx([4641.0128, 6137.3455, 9305.0450, 10963.9244], abs=1e-4)


@pytest.mark.parametrize(
    ("law", "time", "lost_sale_cost", "deliveries", "quantity", "cost"),
    [
        ("uniform", 0.1, 10, 6, 192.354, 7694.154),
        ("uniform", 0.1, 50, 6, 192.354, 7694.154),
        ("uniform", 0.3, 10, 9, 197.084, 8274.632),
        ("uniform", 0.3, 50, 10, 189.117, 8359.652),
        ("exponential", 0.1, 10, 9, 198.817, 8843.467),
        ("exponential", 0.1, 50, 13, 191.796, 10210.404),
    ],
)
def test_a_dearer_lost_sale_means_more_deliveries(law, time, lost_sale_cost, deliveries, quantity, cost):
    decision = fo.decide(crisp(unavailability=law, unavailable_time=time, lost_sale_cost=lost_sale_cost))
    assert decision.values == {"order_quantity": pytest.approx(quantity, abs=1e-3), "deliveries": deliveries}
    assert decision.score == pytest.approx(cost, abs=1e-3)


def test_solver_and_closed_form_agree_on_random_instances():
    centres = {"demand": 4800, "setup_cost": 600, "order_cost": 25, "transport_cost": 50, "vendor_holding_cost": 6}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = {key: spread(rng, centre, 10) for key, centre in centres.items()}
        data |= {"production_rate": data["demand"] * (1 + spread(rng, 2, 10)), "buyer_holding_cost": spread(rng, 7, 10)}
        assert_agreement(crisp(**data), "deliveries")


@pytest.mark.parametrize("method", ["scenarios", "function_principle", "fuzzy_quantity", "per_vertex"])
def test_an_moq_binds_with_every_method(method):
    values = fo.decide(fo.load("ritha", method=method, moq=250)).values
    quantities = [value for name, value in values.items() if name.startswith("order_quantity")]
    assert min(quantities) == pytest.approx(250)
    assert max(quantities) == pytest.approx(250)
