import pyomo.environ as pyo

from fuzzyopt.modelling import labels
from fuzzyopt.modelling.leaves import params_in, variables_in


def test_a_part_with_countless_paths_to_it_is_walked_once():
    m = pyo.ConcreteModel()
    m.x, m.y, m.p = pyo.Var(), pyo.Var(), pyo.Param(initialize=2, mutable=True)
    m.step = pyo.Expression(range(80), rule=lambda m, k: m.step[k - 1] * m.step[k - 1] if k else m.p * m.x + m.y)
    m.y.fix(1)
    assert [leaf.name for leaf in (*variables_in(m.step[79]), *params_in(m.step[79]))] == ["x", "y", "p"]
    assert [leaf.name for leaf in variables_in(m.step[79], include_fixed=False)] == ["x"]
    assert labels.unit(m.step[79]) == ""
