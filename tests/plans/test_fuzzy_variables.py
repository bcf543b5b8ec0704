import itertools
import json

import numpy as np
import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

import fuzzyopt as fo
from fuzzyopt.cli import app

EQUAL = [(1, 2, 3), (2, 3, 4), (0, 1, 2), (1, 2, 3), (2, 10, 24), (1, 2, 3), (0, 1, 2), (1, 8, 21)]
AT_MOST = [(2, 3, 5), (3, 4, 6), (1, 2, 3), (2, 3, 4), (8, 20, 40), (2, 4, 5), (1, 1, 2), (7, 18, 36)]


def program(numbers, equal=False, unit=1.0, within=pyo.NonNegativeReals):
    m = pyo.ConcreteModel()
    p = m.p = fo.FuzzyParam(range(8), initialize=dict(enumerate(numbers)))
    m.x, m.y = pyo.Var(within=within), pyo.Var(within=within)
    m.gain = pyo.Objective(expr=p[0] * m.x + p[1] * m.y, sense=pyo.maximize)
    sides = {i: (p[i] * m.x + p[i + 1] * m.y, p[i + 2] * unit) for i in (2, 5)}
    m.rows = pyo.Constraint(
        [2, 5], rule=lambda m, i: sides[i][0] == sides[i][1] if equal else sides[i][0] <= sides[i][1]
    )
    return m


def corners(number):
    return [number.support[0], number.core[0], number.support[1]]


@pytest.mark.parametrize("unit", [1, 1e-7, 1e9])
def test_the_answers_are_those_of_pylexflp(unit):
    found = fo.fully_fuzzy(program(EQUAL, True, unit))
    both = [corners(number) for number in (found.values["x"], found.values["y"], found.objective)]
    assert np.array(both) / unit == pytest.approx(np.array([[1, 2, 3], [2, 4, 6], [5, 16, 33]]))
    found = fo.fully_fuzzy(program(AT_MOST, unit=unit), "lexicographic")
    assert (found.status, np.array(corners(found.objective)) / unit) == (
        "optimal",
        pytest.approx([0, 0, 137], abs=1e-7),
    )


def times(a, x):
    outer, inner = ([a[i] * x[j] for i in ends for j in ends] for ends in ((0, 3), (1, 2)))
    return np.array([min(outer), min(inner), max(inner), max(outer)])


def rank(v):
    return v.sum(), v[1] + v[2], v[2] + v[3] - v[0] - v[1], v[3] - v[0]


@pytest.mark.parametrize(("seed", "inequalities"), list(enumerate(["vertices", "lexicographic"] * 2)))
def test_integer_trapezoids_with_coefficients_of_either_sign_agree_with_enumeration(seed, inequalities):
    random = np.random.default_rng(seed)
    p = [np.sort(random.integers(*((3, 9) if i in (4, 7) else (-1, 5)), 4)) for i in range(8)]
    m = program([one.tolist() for one in p], within=pyo.NonNegativeIntegers)
    m.x.setub(3)
    m.y.setub(3)

    def holds(left, right):
        return (left <= right).all() if inequalities == "vertices" else rank(left) <= rank(right)

    plans = itertools.product(itertools.combinations_with_replacement(range(4), 4), repeat=2)
    safe = [(x, y) for x, y in plans if all(holds(times(p[i], x) + times(p[i + 1], y), p[i + 2]) for i in (2, 5))]
    best = max((times(p[0], x) + times(p[1], y) for x, y in safe), key=rank)
    assert fo.fully_fuzzy(m, inequalities).objective.vertices == pytest.approx(best)


def test_a_tie_in_the_first_criterion_is_broken_by_the_next():
    m = pyo.ConcreteModel()
    m.limit, m.x = fo.FuzzyParam(initialize=(0, 1, 10)), pyo.Var(bounds=(0, None))
    m.row, m.gain = pyo.Constraint(expr=m.x <= m.limit), pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert corners(fo.fully_fuzzy(m, "lexicographic").values["x"]) == pytest.approx([0, 1, 10], abs=1e-7)
    found = fo.fully_fuzzy(m, "lexicographic", crisp="x")
    assert 3 - 1e-3 < found.values["x"].core[0] < 3 and "only approached" in found.warnings[0]
    assert fo.fully_fuzzy(m, crisp="x", ranking="highest").objective == fo.Triangular(0, 0, 0)


@pytest.mark.parametrize(
    ("change", "options", "error", "message"),
    [
        (lambda m: m.gain.set_value(m.x * m.y), {}, fo.ModelError, "'gain' multiplies variables"),
        (lambda m: m.gain.set_value(pyo.log(m.x)), {}, fo.ModelError, "uses log, and fully_fuzzy takes only linear"),
        (lambda m: m.gain.set_value(m.p[0] * (m.x - m.y)), {}, fo.ModelError, "can be negative"),
        (lambda m: fo.fuzzify(m.p[4], 10), {}, fo.InfeasibleError, "No fuzzy values meet 'rows"),
        (lambda m: m.rows.deactivate(), {}, fo.SolverError, "signed_distance of 'gain' is unbounded"),
        (lambda m: None, {"ranking": "centroid"}, fo.InputError, "no ranking that is linear"),
        (lambda m: None, {"inequalities": "vertex"}, fo.InputError, "Did you mean 'vertices'"),
    ],
)
def test_bad_input_gets_one_clear_message(change, options, error, message):
    change(m := program(EQUAL, True))
    with pytest.raises(error, match=message):
        fo.fully_fuzzy(m, **options)


def test_the_command_writes_a_report_that_loads_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["import pyomo.environ as pyo", "m = pyo.ConcreteModel()", "m.a = pyo.Param(initialize=2, mutable=True)"]
    lines += ["m.x = pyo.Var(bounds=(m.a, None))", "m.cost = pyo.Objective(expr=m.a * m.x)"]
    (tmp_path / "small.py").write_text("\n".join(lines))
    (tmp_path / "small.toml").write_text('model = "small.py"\n[fuzzy]\na = [1, 2, 4]')
    shown = CliRunner().invoke(app, ["fully-fuzzy", "small.toml", "--out", "out"], catch_exceptions=False).stdout
    found = fo.load_result("out/results.json")
    assert (found.values["x"], found.objective) == (fo.Triangular(1, 2, 4), fo.Triangular(1, 4, 16))
    assert "16" in shown and "Fuzzy variables" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert fo.load_result(fo.save(found, "again.json")) == found
    assert json.loads((tmp_path / "again.json").read_text())["fully_fuzzy"]["status"] == "optimal"


def test_a_condition_is_refused_by_name():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x <= 2, m.x, 2 * m.x))
    with pytest.raises(fo.ModelError, match="'cost' uses a condition"):
        fo.fully_fuzzy(m)
