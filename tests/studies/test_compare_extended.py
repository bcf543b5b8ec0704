import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.report.comparing import verdict
from tests.models.splits import split

FIRST, SECOND = "Mehvar-Sazan", "Farasanat"


def best_cost(*rates):
    """Formula (21), put into the cost of a demand of 10."""
    return np.sqrt(rates).sum() ** 2 / (sum(rates) - 10) - len(rates)


SAPCO = best_cost(19, 16), best_cost(12, 11)


def compared(model, outputs=None):
    return fo.compare(model, fo.sweep(model, alphas=2, outputs=outputs))


def support(table, column, output="cost"):
    return table.query("output == @output and alpha == 0")[column].tolist()


def assert_filled_where_true(table):
    filled = table.dropna(subset="closed_form")
    assert filled.closed_form.tolist() == pytest.approx(filled.solver.tolist(), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("instance", "variable"),
    [
        ("sapco", f"share[{FIRST}]"),
        ("yang", "order_quantity"),
        ("ritha", "order_quantity"),
        ("gajalakshmi", "cycle_time"),
    ],
)
def test_a_slack_rule_leaves_each_papers_closed_form_and_a_binding_one_is_named(instance, variable):
    model = fo.load(instance)
    paper = compared(model, ["cost", variable])
    least, most = support(paper, "solver", variable)
    model.cap = pyo.Constraint(expr=model.find_component(variable) <= 2 * most)
    table = compared(model, ["cost", variable])
    assert table.closed_form.tolist() == pytest.approx(paper.closed_form.tolist(), rel=1e-6)
    assert verdict(table)[0].startswith("The rules cost nothing")

    model.cap.set_value(model.find_component(variable) <= 0.8 * least)
    table = compared(model, ["cost"])
    assert table.unextended.tolist() == pytest.approx(paper.closed_form.tolist()[:4], rel=1e-6)
    assert table.closed_form.isna().all() and table.note.str.contains("breaks 'cap'").all()
    assert verdict(table)[0].startswith("The rules cost up to")


def test_the_sentence_sets_the_cost_beside_the_papers():
    model = fo.load("sapco")
    model.even = pyo.Constraint(expr=model.share[FIRST] == 0.5)
    assert verdict(compared(model))[0] == (
        f"The rules cost up to {5 / 10 + 5 / 7 - best_cost(15, 12):.6g} (4.1%): at α = 0, cost is "
        f"{5 / 14 + 5 / 11:.6g} to {5 / 7 + 5 / 6:.6g} with them, and {SAPCO[0]:.6g} to {SAPCO[1]:.6g} by the "
        "closed form without them."
    )


def choice(m):
    """The first supplier gets under 20% or over 55%."""
    m.large = pyo.Var(within=pyo.Binary)
    m.either = pyo.Constraint(expr=m.share[FIRST] <= 0.2 + m.large)
    m.otherwise = pyo.Constraint(expr=m.share[FIRST] >= 0.55 * m.large)


def fuzzy_cap(m):
    m.most = fo.FuzzyParam(initialize=fo.Triangular(0.537, 0.538, 0.54))
    m.share[FIRST].setub(m.most)


# The closed form gives the first supplier 0.596 at the cost's lower end, and 0.536 at its upper.
RESTRICTIONS = {
    "variable": (choice, [True, False], "'either', 'otherwise'"),
    "upper bound": (lambda m: m.share[FIRST].setub(0.54), [False, True], "the domain of 'share"),
    "lower bound": (lambda m: m.share[FIRST].setlb(0.54), [True, False], "the domain of 'share"),
    "fuzzy bound": (fuzzy_cap, [False, True], "].ub'"),
    "fixed": (lambda m: m.share[FIRST].fix(0.5), [False, False], "the fixed value of 'share"),
}


@pytest.mark.parametrize("name", RESTRICTIONS)
def test_a_restriction_leaves_the_closed_form_where_that_obeys_it(name):
    model, (change, filled, words) = fo.load("sapco"), RESTRICTIONS[name]
    change(model)
    table = compared(model, ["cost"])
    assert np.isfinite(support(table, "closed_form")).tolist() == filled
    assert words in support(table, "note")[filled.index(False)]
    assert support(table, "unextended") == pytest.approx(SAPCO, abs=1e-5)
    assert_filled_where_true(table)


def rebate(m):
    """It leaves the cost of the closed form's solution as it is, and makes other splits cheaper."""
    m.cost.expr -= 5 * (m.share[FIRST] - 0.6 + abs(m.share[FIRST] - 0.6))


REWRITINGS = {
    "objective": rebate,
    "part of the objective": lambda m: m._purchases.set_value(m.share[FIRST]),
    "eased row": lambda m: m.whole_demand.set_value(pyo.inequality(0.5, sum(m.share.values()), 1)),
    "wider bound": lambda m: m.share[FIRST].setlb(-1),
}


@pytest.mark.parametrize("name", REWRITINGS)
def test_a_change_that_may_admit_a_better_solution_is_declined_though_the_closed_form_is_feasible(name):
    model = fo.load("sapco")
    REWRITINGS[name](model)
    table = compared(model, ["cost"])
    assert table.closed_form.isna().all() and table.note.str.contains("was edited").all()
    assert support(table, "unextended") == pytest.approx(SAPCO, abs=1e-5)
    assert verdict(table)[0].startswith("The changes")


def test_a_freed_variable_is_declined():
    model = fo.load("yang", shipments=2)
    model.shipments.unfix()
    assert compared(model, ["cost"]).closed_form.isna().all()


def test_other_data_leave_no_unextended_end():
    model = fo.load("sapco")
    model.demand = 11
    table = compared(model)
    assert table[["closed_form", "unextended"]].isna().all(axis=None)
    assert table.note.str.contains("'demand' was edited").all()


@pytest.mark.parametrize(
    ("limit", "filled", "words"),
    [
        ({"max_share": 0.54}, [False, True], f"'share_cap[{FIRST}]'"),
        ({"moq": 5.4}, [True, False], f"'minimum_order[{FIRST}]'"),
        ({"moq": 1, "fixed_cost": 0.1}, [False, False], "fixed costs"),
    ],
)
def test_a_built_in_limit_is_a_rule_like_any_other(limit, filled, words):
    suppliers = [{"name": FIRST, "rate": [12, 15, 18, 19], **limit}, {"name": SECOND, "rate": [11, 12, 14, 16]}]
    table = compared(fo.load("sapco", suppliers=suppliers), ["cost"])
    assert np.isfinite(support(table, "closed_form")).tolist() == filled
    assert words in support(table, "note")[filled.index(False)]
    assert support(table, "unextended") == pytest.approx(SAPCO, abs=1e-5)


@pytest.mark.parametrize("instance", ["yang", "ritha", "gajalakshmi"])
def test_a_lot_limit_has_the_papers_ends_beside_it(instance):
    table = compared(fo.load(instance, moq=50_000), ["cost"])
    assert table.note.str.contains("MOQ binds").all()
    assert table.unextended.tolist() == pytest.approx(compared(fo.load(instance), ["cost"]).solver.tolist(), rel=1e-6)


EXTENSION = """
import pyomo.environ as pyo
import fuzzyopt as fo
from fuzzyopt.models import {name}
{star}

class Data({name}.Data):
    most: fo.Quantity

def build(data):
    m = {name}.build(data)
    m.most = fo.FuzzyParam(initialize=data.most)
    m.cap = pyo.Constraint(expr={variable} <= m.most)
    return m
"""


@pytest.mark.parametrize(
    ("instance", "name", "star", "variable", "most"),
    [
        ("sapco", "order_splitting", True, f"m.share['{FIRST}']", [0.537, 0.538, 0.54]),
        ("sapco", "order_splitting", False, f"m.share['{FIRST}']", 0.54),
        ("yang", "vendor_buyer", True, "m.order_quantity", [20, 200, 2000]),
    ],
)
def test_a_file_that_extends_a_shipped_model_keeps_its_closed_form(tmp_path, instance, name, star, variable, most):
    path = tmp_path / "capped.py"
    imports = f"from fuzzyopt.models.{name} import *" * star
    path.write_text(EXTENSION.format(name=name, star=imports, variable=variable))
    paper = fo.load(instance)
    data = paper._fuzzyopt_instance.data
    given_ = {key: value for key, value in vars(data).items() if key in data.model_fields_set}
    rows = [{"name": row.name, "rate": row.rate} for row in given_.pop("suppliers", [])]
    model = fo.load(
        {"model": str(path), "parameters": {**given_, "most": most}} | ({"suppliers": rows} if rows else {})
    )
    table = compared(model, ["cost"])
    assert sorted(np.isfinite(support(table, "closed_form"))) == [False, True]
    assert table.unextended.tolist() == pytest.approx(compared(paper, ["cost"]).solver.tolist(), rel=1e-6)
    assert_filled_where_true(table)
    with pytest.raises(fo.ModelError, match="does not apply"):
        fo.closed_form(model)


@settings(max_examples=8)
@given(
    st.lists(st.floats(-1, 1).map(lambda weight: round(weight, 2)), min_size=3, max_size=3),
    st.sampled_from([1e-6, 1, 1e6]),
)
def test_the_closed_form_is_filled_in_only_where_it_is_the_solvers_answer(weights, unit):
    model = split([{"rate": [14, 15, 19]}, {"rate": [9, 12, 13]}, {"rate": [8, 10, 14]}], demand=[9, 10, 12])
    tilt = sum(unit * weight * (x - 1 / 3) for weight, x in zip(weights, model.share.values(), strict=True))
    model.rule = pyo.Constraint(expr=tilt + unit * 1e-3 * model.share["S0"] <= 0.05 * unit)
    table = compared(model)
    assert_filled_where_true(table)
    cost = table.query("output == 'cost'")
    assert (cost.solver >= cost.unextended - 1e-7).all()
