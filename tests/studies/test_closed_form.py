import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from tests.models.splits import assert_exact, cut, orders, queue_cost, random_split, split, with_rates


def test_sapco_has_the_published_cuts_and_they_are_proved():
    result = fo.closed_form(fo.load("sapco"))
    assert result["share[Mehvar-Sazan]"].support == pytest.approx((0.36462, 0.76421), abs=1e-5)
    assert result["cost"].cut(0.5) == pytest.approx((0.84326, 1.32799), abs=1e-5)
    assert result.witness("share[Farasanat]", 0, "upper") == {"rate[Mehvar-Sazan]": 12, "rate[Farasanat]": 16}
    assert set(result.cuts.lower_status) == set(result.cuts.upper_status) == {"proved"}


@given(st.integers(0, 10**6), st.integers(1, 14), st.booleans(), st.booleans())
def test_every_end_is_exact(seed, count, fuzzy_demand, fuzzy_capacity):
    suppliers, demand = random_split(seed, count, fuzzy_demand, fuzzy_capacity)
    assert_exact(fo.closed_form(split(suppliers, demand=demand), alphas=2), suppliers, demand, 1e-9)


@given(st.lists(st.tuples(st.sampled_from([1, 4, 9]), st.integers(0, 5), st.integers(0, 4)), min_size=1, max_size=6))
def test_ties_and_zero_capacities_leave_the_ends_exact(rows):
    suppliers = [{"rate": [rate, rate, rate + more, rate + more], "capacity": cap} for rate, more, cap in rows]
    suppliers.append({"rate": 4})
    room = 4 + sum(min(rate, cap) for rate, _, cap in rows)
    demand = [1, 2, 3, room - 0.5]
    assert_exact(fo.closed_form(split(suppliers, demand=demand), alphas=2), suppliers, demand, 1e-9)


def test_ends_inside_the_demands_cut_are_found_among_many_suppliers():
    suppliers, demand = random_split(1, 70, fuzzy_demand=True)
    result = fo.closed_form(split(suppliers, demand=demand), alphas=2)
    assert_exact(result, suppliers, demand, 1e-9)
    demands = [result.witness(output, 0, "upper")["demand"] for output in result]
    assert any(demand[0] < value < demand[3] for value in demands)


def test_a_share_peaks_where_slower_suppliers_enter():
    result = fo.closed_form(with_rates([30, 20, 8, 8, 7], demand=[8, 40]))
    assert result["share[S1]"].support == pytest.approx((0.14018, 0.33629), abs=1e-5)
    assert result.witness("share[S1]", 0, "upper")["demand"] == pytest.approx(21.86, abs=0.01)


def test_no_corner_or_sample_falls_outside_a_cut():
    suppliers, demand = random_split(3, 4, fuzzy_demand=True, fuzzy_capacity=True)
    result = fo.closed_form(split(suppliers, demand=demand), alphas=2)
    spans = [cut(row.get(key, 1e9), 0) for key in ("rate", "capacity") for row in suppliers] + [cut(demand, 0)]
    points = np.vstack(
        [list(itertools.product(*spans)), np.random.default_rng(0).uniform(*np.array(spans).T, (2000, 9))]
    )
    parts = orders(points[:, :4], points[:, 4:8], points[:, 8])
    seen = np.column_stack([queue_cost(points[:, :4], parts), parts / points[:, 8:]])
    for output, values in zip(result, seen.T, strict=True):
        lower, upper = result[output].support
        assert lower - 1e-9 <= values.min() <= values.max() <= upper + 1e-9


def test_each_witness_lies_in_its_cut_and_reaches_its_end():
    suppliers, demand = random_split(5, 9, fuzzy_demand=True, fuzzy_capacity=True)
    suppliers[2]["rate"], suppliers[3]["capacity"] = 17.0, 5.0
    priced = [{**row, "unit_price": 0.5} for row in suppliers]
    result = fo.closed_form(split(priced, demand=demand, shortage_cost=[1, 2, 4]), alphas=3)
    for row, side in itertools.product(result.cuts.itertuples(), ("lower", "upper")):
        at = result.witness(row.output, row.alpha, side)
        assert all(result.parameters[name].membership(value) >= row.alpha - 1e-9 for name, value in at.items())
        rates, capacities = (
            np.array([at.get(f"{key}[S{k}]", given.get(key, np.inf)) for k, given in enumerate(suppliers)])
            for key in ("rate", "capacity")
        )
        parts = orders(rates, capacities, at["demand"])
        outputs = [at["shortage_cost"] * queue_cost(rates, parts) + 0.5 * at["demand"], *parts / at["demand"]]
        assert outputs[result.outputs.index(row.output)] == pytest.approx(getattr(row, side), abs=1e-9)


def test_levels_and_outputs_can_be_chosen():
    result = fo.closed_form(fo.load("sapco"), alphas=[0.5], outputs=["share[Farasanat]"])
    assert result.cuts[["alpha", "lower", "upper"]].values.tolist() == [pytest.approx([0.5, 0.2683, 0.5506], abs=5e-5)]
    with pytest.raises(fo.InputError, match="Did you mean 'share'"):
        fo.closed_form(fo.load("sapco"), outputs=["shares"])


def test_crisp_data_give_points():
    result = fo.closed_form(with_rates([20, 15, 2], demand=10))
    assert [result[f"share[S{k}]"].support[1] for k in range(3)] == pytest.approx([0.660254, 0.339746, 0], abs=1e-6)
    assert "negative share" in result.notes[-1]


def test_a_clone_or_a_solved_model_is_still_the_loaded_one():
    model = fo.load("sapco", demand=fo.CutFunctions(lambda a: 9 + a**2, lambda a: 11 - a)).clone()
    model.share["Farasanat"].value = 0.9
    assert fo.closed_form(model)["cost"].core == pytest.approx((0.89768, 1.16664), abs=1e-5)


CHANGES = {
    "constraint": lambda m: m.add_component("cap", pyo.Constraint(expr=m.share["Farasanat"] <= 0.3)),
    "block": lambda m: m.add_component("extra", pyo.Block()),
    "expression": lambda m: m.add_component("extra", pyo.Expression(expr=2 * m.demand)),
    "deactivated row": lambda m: m.stable["Farasanat"].deactivate(),
    "deleted row": lambda m: m.stable.__delitem__("Farasanat"),
    "deleted component": lambda m: m.del_component(m.stable),
    "edited row": lambda m: m.whole_demand.set_value(sum(m.share.values()) == 0.9),
    "relaxed row": lambda m: m.whole_demand.set_value(sum(m.share.values()) <= 1),
    "swapped param": lambda m: m.stable["Farasanat"].set_value(m.share["Farasanat"] * m.demand <= m.shortage_cost),
    "softened row": lambda m: fo.soften(m.whole_demand, 0.1),
    "upper bound": lambda m: m.share["Farasanat"].setub(0.3),
    "lower bound": lambda m: m.share["Farasanat"].setlb(0.5),
    "domain": lambda m: setattr(m.share["Farasanat"], "domain", pyo.Integers),
    "fixed variable": lambda m: m.share["Farasanat"].fix(0.5),
    "param value": lambda m: m.demand.set_value(11),
    "new fuzzy number": lambda m: fo.fuzzify(m.demand, fo.Triangular(9, 10, 11)),
    "other fuzzy number": lambda m: fo.fuzzify(m.rate["Farasanat"], fo.Trapezoidal(10, 12, 14, 16)),
    "crisp again": lambda m: fo.fuzzify(m.rate["Farasanat"], 13),
    "objective": lambda m: m.cost.set_value(m.cost.expr + m.share["Farasanat"]),
    "sense": lambda m: setattr(m.cost, "sense", pyo.maximize),
    "no objective": lambda m: m.cost.deactivate(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_model_is_refused(change):
    model = fo.load("sapco")
    CHANGES[change](model)
    with pytest.raises(fo.ModelError, match="has changed since it was loaded"):
        fo.closed_form(model)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lambda: split([{"rate": 15, "moq": 1}, {"rate": 12}], demand=10), "MOQs"),
        (lambda: split([{"rate": 15, "fixed_cost": 1}, {"rate": 12}], demand=10), "fixed costs"),
        (lambda: split([{"rate": 15, "unit_price": 1}, {"rate": 12}], demand=10), "unit prices"),
        (lambda: fo.load("sapco", max_suppliers=1), "max_suppliers"),
        (lambda: fo.load("sapco_base_stock"), "base stock"),
        (lambda: fo.load("sapco", demand=[9, 10, 23]), "cannot meet the demand"),
        (lambda: fo.load("sapco", demand=[-1, 10, 12]), "outside the model's domain"),
        (lambda: fo.load("sapco", demand=fo.Triangular(9, 10, 11, height=0.8)), "height"),
        (lambda: fo.load("yang"), "solves one scenario"),
        (lambda: fo.load("sapco_formula"), "no closed form"),
        (pyo.ConcreteModel, "fo.load"),
    ],
)
def test_it_is_refused_where_it_does_not_apply(model, reason):
    with pytest.raises(fo.ModelError, match=reason):
        fo.closed_form(model())
