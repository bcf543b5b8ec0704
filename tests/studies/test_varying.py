import numpy as np
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo


def test_it_gives_the_papers_sensitivity_table():
    table = fo.vary("gajalakshmi", "demand", np.arange(400, 501, 50), as_printed=True)
    assert (table.columns[0], table.columns[-1]) == ("demand", "status")
    assert table.demand.tolist() == [400, 450, 500]
    assert table.cycle_time.tolist() == pytest.approx([1.26, 1.22, 1.18], abs=5e-3)
    assert table.cost.tolist() == pytest.approx([1574.8, 1806.0, 2045.7], rel=3e-4)


def test_a_cell_of_a_table_can_be_varied():
    table = fo.vary("sapco", "capacity[Mehvar-Sazan]", [3, [4, 5, 6], 9])
    assert table["share[Mehvar-Sazan]"].tolist() == pytest.approx([0.3, 0.4, 0.578498], abs=1e-5)


def test_a_value_with_no_safe_decision_keeps_its_row():
    table = fo.vary("sapco", "demand", [30, 10])
    assert table.status[0] == "infeasible"
    assert table.cost.tolist() == pytest.approx([np.nan, 1.093080], abs=1e-5, nan_ok=True)


def test_a_pyomo_model_is_varied_and_left_as_it_was():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=1, mutable=True)
    m.q = pyo.Var(bounds=(1, None))
    m.cost = pyo.Objective(expr=8 * m.demand / m.q + 0.225 * m.q / 2)
    steps = []
    table = fo.vary(m, "demand", [1300, fo.Triangular(5000, 5200, 5400)], progress=lambda *step: steps.append(step))
    assert table.q.tolist() == pytest.approx([304.04678, 608.09356])
    assert (m.demand.value, steps) == (1, [(1, 2), (2, 2)])


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("demnd", [10], "Did you mean 'demand'"),
        ("rate[Farsanat]", [10], "Did you mean 'Farasanat'"),
        ("rat[Farasanat]", [10], "Did you mean 'rate'"),
        ("demand", [10, -1], "above 0"),
        ("demand", [], "from 1 to"),
        ("demand", 10, "a list"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(name, values, message):
    with pytest.raises(fo.InputError, match=message):
        fo.vary("sapco", name, values, progress=lambda *_: pytest.fail("It solved."))
