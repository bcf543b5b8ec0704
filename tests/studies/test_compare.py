import pytest

import fuzzyopt as fo
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.closed_forms import side_by_side, why_uncovered
from tests.models.splits import split

EOQ = """
import pyomo.environ as pyo
import fuzzyopt as fo

def build(data):
    m = pyo.ConcreteModel()
    m.D = fo.FuzzyParam(initialize={demand})
    m.q = pyo.Var(bounds=(1, None))
    m.cost = pyo.Objective(expr=8 * m.D / m.q + data.holding * m.q / 2)
    return m

def closed_form(data):
    return {{"q": {formula}}}
"""


def own_model(tmp_path, demand="data.demand", formula="(16 * data.demand / data.holding) ** 0.5"):
    (tmp_path / "eoq.py").write_text(EOQ.format(demand=demand, formula=formula))
    return fo.load({"model": str(tmp_path / "eoq.py"), "parameters": {"demand": [1100, 1300, 1600], "holding": 0.225}})


def compared(model):
    return fo.compare(model, fo.sweep(model, alphas=2))


@pytest.mark.parametrize("instance", ["sapco", "yang", "ritha", "gajalakshmi"])
def test_solver_and_closed_form_stand_side_by_side(instance):
    table = compared(fo.load(instance))
    assert list(table) == ["output", "alpha", "side", "solver", "closed_form", "difference", "note", "unextended"]
    assert table.closed_form.tolist() == pytest.approx(table.solver.tolist(), rel=1e-5)
    assert table.unextended.equals(table.closed_form)


def test_it_sweeps_for_itself_if_given_no_result():
    table = fo.compare(fo.load("sapco"))
    assert len(table) == 3 * 11 * 2
    assert set(table.note) == {""}
    assert table.solver[0] == pytest.approx(0.79485, abs=1e-5)


@pytest.mark.parametrize("price", [0, 0.01])
def test_it_says_when_the_printed_formula_does_not_apply(price):
    table = compared(split([{"rate": [19, 20, 21], "unit_price": price}, {"rate": 15}, {"rate": 2}], demand=10))
    assert table.note.str.contains("prices" if price else "'S2' a negative share").all()
    assert table.difference.abs().max() < 1e-6


def test_only_the_ends_where_an_moq_binds_have_no_closed_form():
    table = compared(fo.load("yang", moq=120, shipments=6)).query("output == 'order_quantity' and alpha == 0")
    assert table.closed_form.isna().tolist() == [True, False]
    assert "MOQ binds" in table.note.iloc[0]


def test_a_suppliers_binding_moq_is_named():
    table = compared(split([{"rate": 15}, {"rate": [11, 12, 13], "moq": 6}], demand=10))
    assert table.closed_form.isna().all()
    assert table.note.str.contains("MOQ of 'S1' binds").all()


def test_a_users_own_closed_form_is_compared(tmp_path):
    table = compared(own_model(tmp_path)).set_index("output")
    assert table.closed_form["q"].tolist()[2:] == pytest.approx([304.04678] * 2)
    assert table.difference["q"].abs().max() < 1e-4
    assert table.note["cost"].str.contains("does not give this output").all()


def test_a_wrong_closed_form_shows_as_a_difference(tmp_path):
    table = compared(own_model(tmp_path, formula="(8 * data.demand / data.holding) ** 0.5"))
    assert (table.difference[table.output == "q"] > 80).all()


def test_a_fault_in_a_closed_form_shows_the_users_line(tmp_path):
    with pytest.raises(fo.ModelError, match=r"eoq.py, line 13: ZeroDivisionError"):
        compared(own_model(tmp_path, formula="1 / 0"))


def test_a_param_computed_from_the_data_cannot_be_traced_back(tmp_path):
    assert compared(own_model(tmp_path, demand="2 * data.demand")).note.str.contains("'D' is not a value").all()


def test_the_result_of_another_model_is_refused():
    with pytest.raises(fo.InputError, match="not a sweep of this model"):
        fo.compare(fo.load("sapco"), fo.closed_form(fo.load("sapco", demand=[9, 10, 11])))


def test_a_closed_form_that_holds_in_a_part_of_the_support_covers_the_model():
    assert why_uncovered(fo.load("sapco", demand=[10, 20, 30])) is None
    assert why_uncovered(fo.load("yang", moq=5000, shipments=6)) is None  # it has the unextended ends
    assert "base stock" in why_uncovered(fo.load("sapco_base_stock"))


def test_ends_that_there_is_no_time_for_say_so(tmp_path):
    model = own_model(tmp_path)
    table = side_by_side(model, fo.sweep(model, alphas=2), Budget(0))
    assert table.closed_form.isna().all() and table.note.str.contains("time limit").all()
