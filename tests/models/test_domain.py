import importlib
import tomllib

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs import shipped
from fuzzyopt.models import SHIPPED
from tests.models.splits import split


@pytest.mark.parametrize(
    ("instance", "changes", "message"),
    [
        ("sapco", {"demand": 0}, "'demand'.*above 0"),
        ("sapco", {"shortage_cost": -1}, "'shortage_cost'"),
        ("sapco", {"max_suppliers": 0}, "'max_suppliers'"),
        ("sapco", {"max_base_stock": 3}, "needs holding_cost"),
        ("sapco", {"suppliers": []}, "'suppliers'"),
        ("sapco", {"suppliers": [{"name": "A", "rate": [-1, 15, 18]}]}, "'A'.*'rate'"),
        ("sapco", {"suppliers": [{"name": "A", "rate": 15, "moq": [-3, -2, 0]}]}, "'A'.*'moq'.*negative"),
        ("sapco", {"suppliers": [{"name": 7, "rate": 15}, {"name": "7", "rate": 12}]}, "repeated"),
        ("yang", {"production_ratio": 1}, "production_ratio.*above 1"),
        ("yang", {"production_ratio": [0.5, 0.8, 1]}, "production_ratio.*above 1"),
        ("yang", {"production_ratio": None, "production_rate": 1300}, "production_rate.*above demand"),
        ("yang", {"production_rate": 4000}, "exactly one"),
        ("yang", {"production_ratio": None}, "exactly one"),
        ("yang", {"setup_cost": -400}, "'setup_cost'.*negative"),
        ("yang", {"shipments": 2.5}, "'shipments'"),
        ("yang", {"moq": 200, "storage_capacity": 100}, "moq.*storage_capacity"),
        ("ritha", {"production_rate": 4000}, "production_rate.*above demand"),
        ("ritha", {"unavailability": "uniform"}, "unavailable_time and lost_sale_cost"),
        ("ritha", {"method": "per_vertex", "production_rate": 5000}, "above demand at every vertex"),
        ("ritha", {"method": "per_vertex", "order_cost": [-1, 2, 3]}, "order_cost"),
        ("ritha_lost_sales", {"method": "per_vertex"}, "no lost sales"),
        ("gajalakshmi", {"demand": 1500}, "production_rate.*above demand"),
        ("gajalakshmi", {"stockout_time": 500}, "stockout_time.*longer than the cycle"),
        ("gajalakshmi", {"storage_capacity": 10}, "stockout_time.*longer than the cycle"),
        ("gajalakshmi_optimised", {"as_printed": True}, "falls without end"),
    ],
)
def test_data_outside_the_domain_are_refused_by_name(instance, changes, message):
    with pytest.raises(fo.InputError, match=message):
        fo.load(instance, **changes)


@pytest.mark.parametrize(
    ("model", "flagged"),
    [
        (lambda: fo.load("ritha", buyer_holding_cost=[-2, 6, 9]), [0]),
        (lambda: fo.load("ritha", transport_cost=[0, 50, 60]), [0]),
        (lambda: fo.load("ritha", setup_cost=[0, 50, 60]), []),
        (lambda: fo.load("ritha", production_rate=[1000, 9000, 9500]), [0, 0.5]),
        (lambda: split([{"rate": 15, "unit_price": [-3, 1, 2]}, {"rate": 12}], demand=10), [0, 0.5]),
    ],
)
def test_a_support_that_is_partly_outside_flags_its_levels(model, flagged):
    cuts = fo.sweep(model(), alphas=3, outputs=["cost"]).cuts
    assert cuts.alpha[cuts.has_infeasible].tolist() == flagged


@pytest.mark.parametrize("name", SHIPPED)
def test_each_starter_has_a_fuzzy_answer(name):
    starter = importlib.import_module(f"fuzzyopt.models.{name}").STARTER
    cuts = fo.sweep(fo.load(tomllib.loads(starter)), alphas=2).cuts
    assert cuts.lower[0] < cuts.lower[1] <= cuts.upper[1] < cuts.upper[0]


@pytest.mark.parametrize(
    "name", sorted(set(shipped.instances()) - {"sapco_formula", "order_allocation", "bertsimas_sim", "ben_tal"})
)
def test_a_shipped_instances_decision_is_safe_and_costs_no_less_than_hindsight(name):
    model = fo.load(name)
    decision, hindsight = fo.decide(model), fo.sweep(model, alphas=2, outputs=["cost"])["cost"]
    assert decision.necessity == 1
    assert fo.evaluate(model, decision.values).objective.defuzzify() == pytest.approx(decision.score, rel=1e-6)
    for committed, best in zip(decision.objective.support, hindsight.support, strict=True):
        assert committed >= best * (1 - 1e-6)
