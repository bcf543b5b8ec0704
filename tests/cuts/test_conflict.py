import re

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from typer.testing import CliRunner

import fuzzyopt as fo
from fuzzyopt.cli import app

CAPACITIES = [33250, 31500, 61250, 52500, 59500, 50750, 31500, 26250, 63000, 26250, 56000, 38500]


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr("fuzzyopt.solvers.iis._SECONDS", 600.0)


def complaint(verb, model, **options):
    with pytest.raises(fo.InfeasibleError) as error:
        verb(model, **options)
    return str(error.value)


@pytest.fixture
def twelve(tmp_path):
    """Runs a command on twelve suppliers with minimum orders and fixed costs, and gives its errors."""
    rows = [
        f'S{i + 1:02},"{size * 8 // 7}, {size * 10 // 7}, {size * 11 // 7}",{3 + i / 20},{size},7500,{9000 + 300 * i}'
        for i, size in enumerate(CAPACITIES)
    ]
    (tmp_path / "s.csv").write_text("\n".join(["name,rate,unit_price,capacity,moq,fixed_cost", *rows]))
    (path := tmp_path / "s.toml").write_text(
        'model = "order_splitting"\nsuppliers = "s.csv"\n[parameters]\ndemand = [225000, 250000, 300000]\n'
    )

    def run(verb, change):
        result = CliRunner().invoke(app, [verb, str(path), "--set", change], catch_exceptions=False)
        assert result.exit_code == 3, result.output
        return result.stderr

    return run


def test_the_limit_on_suppliers_is_named_first_and_no_linking_constraint_is(twelve):
    text, five = twelve("decide", "max_suppliers=5"), sum(sorted(CAPACITIES)[-5:])
    limits = [line.strip() for line in text.splitlines() if line.startswith("  ")]
    assert limits[0] == "Limit on the number of suppliers: at most 5. It is too tight by at least 1."
    assert limits[1].startswith("Capacity") and f"by at least {300_000 - five:,} in all" in limits[1]
    assert "only_if_used" not in text and f"can be met is {(five - 250_000) / 50_000:g}:" in text


def test_a_run_with_no_feasible_scenario_has_one_error_with_the_amounts(twelve):
    text = twelve("run", "demand=[700000, 800000, 900000]")
    assert text.count("Error") == 1 and "Service rate" not in text
    assert f"at most {sum(CAPACITIES):,} in all" in text and "Demand can reach 900,000." in text


def plant(size=1.0, demand=(5, 8, 14)):
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=tuple(size * value for value in demand))
    m.make = pyo.Var(["day", "night"], bounds=(size, 6 * size), doc="output")
    m.idle = pyo.Var(bounds=(2, 9))
    m.serve = pyo.Constraint(expr=sum(m.make.values()) >= m.demand, doc="the orders")
    m.again = pyo.Constraint(expr=m.idle <= 9)
    m.cost = pyo.Objective(expr=sum(m.make.values()) + 1e9 * m.idle)
    return m


@pytest.mark.parametrize("recourse", [(), ["make"]])
@pytest.mark.parametrize("size", [1e-3, 1, 1e6])
def test_bounds_are_limits_too_in_any_units(size, recourse):
    assert complaint(fo.decide, plant(size), recourse=recourse).splitlines()[1:-1] == [
        f"  Orders: at least {14 * size:,.12g}. It is too tight by at least {2 * size:,.12g}.",
        f"  Output (day, night), upper bound: at most {12 * size:,.12g} in all. "
        f"It is too tight by at least {2 * size:,.12g} in all.",
    ]


def test_a_sweep_and_a_compromise_explain_the_most_possible_scenario():
    m = plant(demand=(13, 16, 20))
    assert "Orders: at least 16. It is too tight by at least 4." in complaint(fo.sweep, m)
    fo.soften(m.serve, 1)
    assert "Orders: at least 16. It is too tight by at least 3." in complaint(fo.compromise, m)


def test_a_nonlinear_conflict_names_the_fixed_variable_behind_it():
    m = pyo.ConcreteModel()
    m.x, m.y, m.walls = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(1, 3)), pyo.Var()
    m.walls.fix(0.5)
    m.area = pyo.Constraint(expr=m.x * m.y - m.walls >= 10)
    m.cost = pyo.Objective(expr=m.x + m.y)
    text = complaint(fo.decide, m)
    assert "'area', 'x.ub', 'y.ub' together" in text and "Walls is fixed at 0.5." in text


def test_an_objective_that_is_nowhere_defined_blames_no_limit():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-3, -1))
    m.cost = pyo.Objective(expr=pyo.log(m.x))
    assert "where the objective is defined" in complaint(fo.decide, m)


@given(st.integers(0, 10_000))
@settings(derandomize=True, max_examples=8, deadline=None, database=None)
def test_the_rows_named_conflict_and_none_of_them_is_spare(seed):
    random = np.random.default_rng(seed)
    units = 10.0 ** random.integers(-3, 4, 9)
    matrix, limits = random.integers(-4, 5, (9, 3)) * units[:, None], random.integers(-9, 4, 9) * units

    def feasible(rows):
        return linprog(np.zeros(3), matrix[rows], limits[rows]).status == 0

    assume(matrix.any(axis=1).all() and not feasible(list(range(9))))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, None))
    for i in range(9):
        m.add_component(f"r{i}", pyo.Constraint(expr=sum(matrix[i, j] * m.x[j] for j in m.x) <= limits[i]))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    text = complaint(fo.decide, m)
    named = [int(i) for i in re.findall(r"'r(\d)'", text)]
    assert not feasible(named)
    for i in named:
        others = [k for k in named if k != i]
        least = linprog(matrix[i], matrix[others], limits[others])
        stated = re.search(rf"r{i}\b.* too tight by at least ([\d,.]+)\.", text)[1]
        assert float(stated.replace(",", "")) == pytest.approx(least.fun - limits[i], rel=1e-6)
