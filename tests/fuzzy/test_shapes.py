import math
import pickle

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyopt as fo
from fuzzyopt.modelling import cells

FUNCTIONS = {
    "linear": lambda t: max(1 - t, 0),
    "quadratic": lambda t: max(1 - t * t, 0),
    "exponential": lambda t: math.exp(-t),
    "gaussian": lambda t: math.exp(-t * t),
}


@given(st.sampled_from(list(FUNCTIONS)), st.floats(0.01, 0.999))
def test_an_lr_number_has_the_membership_of_its_shape(name, level):
    number, own = fo.LR((4, 5), 2, 3, name), fo.LR((4, 5), 2, 3, FUNCTIONS[name])
    low, high = number.cut(level)
    assert (FUNCTIONS[name]((4 - low) / 2), FUNCTIONS[name]((high - 5) / 3)) == pytest.approx((level, level))
    assert (*own.cut(level), *own.support, *own.core) == pytest.approx((low, high, *number.support, 4, 5))


def test_a_gaussian_number_ends_at_its_cutoff():
    number = pickle.loads(pickle.dumps(fo.Gaussian(10, 2, cutoff=math.exp(-2))))
    assert number.support == pytest.approx((6, 14))
    assert number.membership([5.9, 8, 10]) == pytest.approx([0, math.exp(-0.5), 1])
    assert number.width == pytest.approx(2 * math.sqrt(2 * math.pi) * math.erf(math.sqrt(2)))


def test_a_decision_integrates_the_curved_sides(tmp_path):
    m = pyo.ConcreteModel()
    m.demand, m.x = fo.FuzzyParam(initialize=fo.Gaussian(10, 2, 0.05)), pyo.Var(bounds=(0, None))
    m.meet, m.cost = pyo.Constraint(expr=m.x >= m.demand), pyo.Objective(expr=m.x * m.demand)
    assert fo.decide(m).score == pytest.approx(10 * m.demand.value + 20 * math.sqrt(-2 * math.log(0.05)))
    fo.require(m.meet, feasibility=1)
    assert fo.decide(m).values["x"] == pytest.approx(10 + fo.Gaussian(10, 2, 0.05).width / 2)
    saved = fo.load_result(fo.save(fo.sweep(m, 3, "x"), tmp_path / "saved.json"))
    assert saved.parameters["demand"].cut(0.5) == pytest.approx(fo.Gaussian(10, 2, 0.05).cut(0.5))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("(1, 2, 3, 4; 0.8)", fo.Trapezoidal(1, 2, 3, 4, 0.8)),
        ("(1,2,3;1)", fo.Triangular(1, 2, 3)),
        ("(1, 2, 3); .5", fo.Triangular(1, 2, 3, 0.5)),
        ("triangular(1,5; 2; 3; height=0,5)", fo.Triangular(1.5, 2, 3, 0.5)),
        ("Pentagonal(1, 2, 3, 4, 6)", fo.PiecewiseLinear([0, 0.5, 1], [1, 2, 3], [6, 4, 3])),
        ("hexagonal(1,2,3,4,5,7, level=0.25)", fo.PiecewiseLinear([0, 0.25, 1], [1, 2, 3], [7, 5, 4])),
        ("gaussian(10, 2)", fo.Gaussian(10, 2, 0.01)),
        ("gaussian(10,2,cutoff=5%)", fo.Gaussian(10, 2, 0.05)),
        ("(10, 2, 3)LR", fo.Triangular(8, 10, 13)),
        ("lr(10, 11, 2, 3, linear, exponential)", fo.LR((10, 11), 2, 3, "linear", "exponential")),
    ],
)
def test_a_cell_holds_a_number_as_a_paper_writes_it(text, number):
    found = cells.parse(text)
    assert [found.cut(level) for level in (0, 0.25, 0.5)] == [number.cut(level) for level in (0, 0.25, 0.5)]
    assert found.height == number.height


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1, 2, 3, 4, 5", "pentagonal"),
        ("pentagonal(1, 2, 3, 4)", "takes 5 numbers"),
        ("gaussian(10, -2)", "sigma must be 0 or more"),
        ("gaussian(10, 2, 0)", "cutoff must be"),
        ("gaussian(10, 2, height=0.5)", "it takes cutoff="),
        ("(1, 2, 3; 0.0)", "height must be above 0"),
    ],
)
def test_a_bad_shape_is_refused(text, message):
    with pytest.raises(fo.InputError, match=message):
        cells.parse(text)


@pytest.mark.parametrize("first", ["high", "low"])
def test_words_and_shapes_stand_in_a_table(tmp_path, first):
    rows = [f"North,{first},High", 'South,"(12, 2, 3)LR",very_high', 'West,"(11, 1, 2)LR","gaussian(9, 1)"']
    (tmp_path / "rates.csv").write_text("\n".join(["supplier,rate,capacity", *rows]))
    terms = {"low": "4 ± 1", "high": [12, 15, 18], "Very high": 20}
    layout = {"model": "order_splitting", "suppliers": tmp_path / "rates.csv", "terms": terms}
    m = fo.load({**layout, "parameters": {"demand": "low"}}, shortage_cost="high")
    assert [param.value for param in (*m.rate.values(), *m.capacity.values(), m.demand, m.shortage_cost)] == [
        *(15 if first == "high" else 4, 12, 11, 15, 20, 9, 4, 15)
    ]
    with pytest.raises(fo.InputError, match=r"no word of .* Did you mean 'high'"):
        fo.load(layout, demand="hihg")
    with pytest.raises(fo.InputError, match="is not a number"):
        cells.parse("high")
