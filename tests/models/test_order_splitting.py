import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.models import order_splitting
from fuzzyopt.studies.figures import printed_table
from tests.models.agreement import LONG, SEEDS
from tests.models.splits import assert_exact, cut, orders, queue_cost, random_split, split, trapezoid, with_rates

MEHVAR = "share[Mehvar-Sazan]"


@pytest.mark.parametrize("instance", ["sapco", "sapco_formula"])
def test_all_44_figures_of_tables_2_and_3_come_out(instance):
    result, rows = fo.sweep(fo.load(instance)), printed_table("teimoury_tables_2_3")
    assert len(rows) == 22
    for row in rows:
        found = result[f"share[{row['supplier']}]"].cut(float(row["alpha"]))
        assert found == pytest.approx((float(row["lower"]), float(row["upper"])), abs=1e-4)


def test_sapcos_optimal_cost():
    cost = fo.sweep(fo.load("sapco"), alphas=101, outputs=["cost"])["cost"]
    for alpha, ends in {0: (0.79485, 1.53679), 0.5: (0.84326, 1.32799), 1: (0.89768, 1.16664)}.items():
        assert cost.cut(alpha) == pytest.approx(ends, abs=1e-5)
    assert cost.defuzzify("centroid") == pytest.approx(1.1007, abs=1e-4)


@pytest.mark.parametrize(("share", "centroid"), [(1, 2.2945), (0, 4.6729)])
def test_single_sourcing_has_a_curved_cost(share, centroid):
    cost = fo.evaluate(fo.load("sapco"), {"share": {"Mehvar-Sazan": share, "Farasanat": 1 - share}}).objective
    assert cost.defuzzify("centroid") == pytest.approx(centroid, abs=1e-4)


@pytest.mark.parametrize(
    ("criterion", "share", "score"), [("signed_distance", 0.578498, 1.093080), ("graded_mean", 0.590360, 1.070096)]
)
def test_sapcos_committed_split(criterion, share, score):
    decision = fo.decide(fo.load("sapco"), criterion)
    assert (decision.values[MEHVAR], decision.score) == pytest.approx((share, score), abs=1e-5)


def test_a_slow_supplier_is_idle_where_formula_21_goes_negative():
    rows = [{"name": f"S{k}", "rate": rate} for k, rate in enumerate([20, 15, 2])]
    printed, solved = fo.sweep(fo.load("sapco_formula", suppliers=rows)), fo.decide(fo.load("sapco", suppliers=rows))
    assert [printed[name].core[0] for name in printed] == pytest.approx([0.763, 0.429, -0.191], abs=1e-3)
    assert list(solved.values.values()) == pytest.approx([0.660254, 0.339746, 0], abs=1e-6)


WAYS = itertools.product([3, 7, 16, 50], [False, True], [False, True])


@pytest.mark.parametrize(
    ("count", "fuzzy_demand", "ipopt_only"), [way for way in WAYS if LONG or way[0] < 16 or not all(way)]
)
def test_every_end_agrees_with_water_filling(count, fuzzy_demand, ipopt_only):
    suppliers, demand = random_split(max(count, 4), count, fuzzy_demand)
    result = fo.sweep(split(suppliers, demand=demand), alphas=2 if ipopt_only else 3, ipopt_only=ipopt_only)
    assert_exact(result, suppliers, demand, 1e-6)
    assert result["share[S1]"].support[0] == pytest.approx(0, abs=1e-9)
    full = [
        result[f"share[S{k}]"].support[1] * result.witness(f"share[S{k}]", 0, "upper").get("demand", demand)
        == pytest.approx(row["capacity"])
        for k, row in enumerate(suppliers)
        if "capacity" in row
    ]
    assert any(full)


def test_solver_and_closed_form_agree_on_random_instances():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        suppliers, demand = random_split(seed, rng.integers(2, 12))
        rows = [{**row, "rate": row["rate"][1], "unit_price": rng.uniform(0, 0.3) * (seed % 2)} for row in suppliers]
        model = split(rows, demand=demand, shortage_cost=rng.uniform(0.5, 5))
        decision, exact = fo.decide(model), order_splitting.closed_form(instance_of(model).data)
        assert decision.score == pytest.approx(exact["cost"], rel=1e-6), seed
        assert list(decision.values.values()) == pytest.approx(list(exact["share"].values()), abs=1e-6), seed


def test_a_constraint_added_to_a_loaded_model_is_honoured():
    model = fo.load("sapco")
    model.cap = pyo.Constraint(expr=model.share["Mehvar-Sazan"] <= 0.6)
    result = fo.sweep(model, alphas=2)
    assert result[MEHVAR].support == pytest.approx((0.36462, 0.6), abs=1e-5)
    assert result["cost"].support[0] == pytest.approx(queue_cost(np.array([19, 16]), orders([19, 16], [6, 16], 10)))


def test_demand_that_can_exceed_the_total_rate_is_flagged():
    cuts = fo.sweep(fo.load("sapco", demand=[8, 10, 30]), outputs=["share"]).cuts
    assert set(cuts.alpha[cuts.has_infeasible].round(6)) == {0, 0.1, 0.2}  # 30 − 20α ≥ 23 + 4α


def test_binaries_appear_only_where_the_data_need_them():
    assert not hasattr(fo.load("sapco", max_suppliers=2), "used")
    assert list(fo.load("sapco", max_suppliers=1).used) == ["Mehvar-Sazan", "Farasanat"]
    rows = [{"rate": 9, "moq": 0, "fixed_cost": 0}, {"rate": 9, "moq": 2}, {"rate": 9, "fixed_cost": [0, 1]}]
    assert list(split(rows, demand=10).used) == ["S1", "S2"]


def random_selection(seed, count):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(8, 25, count)
    demand = 0.3 * rates.sum()
    rows = [
        {
            "rate": trapezoid(rng, t),
            "moq": t * rng.uniform(0.1, 0.5),
            "fixed_cost": trapezoid(rng, rng.uniform(0.05, 0.5)),
        }
        for t in rates
    ]
    return rows, demand, count - seed % 2


def feasible_sets(rows, demand, most, rates):
    for size in range(1, most + 1):
        for chosen in map(list, itertools.combinations(range(len(rows)), size)):
            moqs = np.array([rows[k]["moq"] for k in chosen])
            if moqs.sum() <= demand < rates[chosen].sum():
                yield chosen, moqs


@pytest.mark.parametrize(("seed", "count"), [(0, 3), (1, 5), (2, 6), (3, 8)])
def test_the_swept_cost_with_moqs_is_that_of_the_best_set_of_suppliers(seed, count):
    rows, demand, most = random_selection(seed, count)
    cost = fo.sweep(split(rows, demand=demand, max_suppliers=most), alphas=2, outputs=["cost"])["cost"]
    for alpha, side in itertools.product((0, 1), (0, 1)):
        rates = np.array([cut(row["rate"], alpha)[1 - side] for row in rows])
        fixed = np.array([cut(row["fixed_cost"], alpha)[side] for row in rows])
        best = min(
            queue_cost(rates[chosen], orders(rates[chosen], np.inf, demand, moqs)) + fixed[chosen].sum()
            for chosen, moqs in feasible_sets(rows, demand, most, rates)
        )
        assert cost.cut(alpha)[side] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("seed", "count"), [(0, 3), (1, 5), (2, 6), (3, 8)])
def test_the_decision_with_moqs_is_the_best_over_every_set_of_suppliers(seed, count):
    from scipy.optimize import minimize

    rows, demand, most = random_selection(seed, count)
    vertices = np.array([row["rate"] for row in rows])

    def signed_distance(parts, chosen):
        # The mean of y/(t − y) as t runs along one side of its trapezoid is a logarithm.
        a, b, c, d = vertices[chosen].T
        sides = np.log((b - parts) / (a - parts)) / (b - a) + np.log((d - parts) / (c - parts)) / (d - c)
        return parts @ sides / 2 + sum(np.mean(rows[k]["fixed_cost"]) for k in chosen)

    scores = {}
    for chosen, moqs in feasible_sets(rows, demand, most, vertices[:, 0]):
        scores[tuple(chosen)] = minimize(
            signed_distance,
            orders(vertices[chosen, 0], np.inf, demand, moqs),
            args=(chosen,),
            method="SLSQP",
            bounds=list(zip(moqs, vertices[chosen, 0] - 1e-9, strict=True)),
            constraints={"type": "eq", "fun": lambda parts: parts.sum() - demand},
            options={"ftol": 1e-12},
        ).fun
    decision = fo.decide(split(rows, demand=demand, max_suppliers=most))
    assert decision.score == pytest.approx(min(scores.values()), rel=1e-6)
    assert tuple(k for k in range(count) if decision.values[f"used[S{k}]"]) == min(scores, key=scores.get)


def test_a_share_under_an_moq_is_reported_as_its_hull():
    model = split([{"rate": 20}, {"rate": [4, 9, 14], "moq": 3}], demand=10)
    lower, upper = fo.sweep(model, alphas=2)["share[S1]"].support
    assert (lower, upper) == pytest.approx((0, orders([20, 14], np.inf, 10)[1] / 10), abs=1e-6)


def test_the_hundred_suppliers_include_idle_and_full_ones():
    model = fo.load("hundred_suppliers")
    result = fo.closed_form(model, alphas=2)
    most = np.array([result[share].core[1] * model.demand.value for share in model.share.values()])
    assert (most == 0).any()
    assert np.isclose(most, [capacity.value for capacity in model.capacity.values()]).any()


def test_a_demand_that_no_scenario_can_meet_is_infeasible():
    with pytest.raises(fo.InfeasibleError):
        fo.sweep(with_rates([[3, 4, 5], 4], demand=10))
