"""Fuzzy numbers reach a model wherever its code keeps the data, and none is frozen in silence."""

import math
import pickle
import textwrap

import cloudpickle
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.core.base.param import ParamData

import fuzzyopt as fo
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.reformulations.chain import reformulate
from tests.inputs.scripts import buying, load, marks, support, write

TEN = "±10%"
FRAME = "data = pd.DataFrame({'price': [3, 7], 'stock': [3, 3]}, index=['a', 'b'])\n"


def unit_costs(model):
    """The objective at one unit, with every fuzzy Param at its lower end, and then at its upper."""
    assert reformulate(model).doubts == []
    model.x[1].value, model.x[2].value, found = 1, 0, []
    for side in (0, 1):
        for param, number in fuzzy_params(model):
            param.value = number.support[side]
        found.append(pyo.value(model.cost))
    return pytest.approx(found)


@pytest.mark.parametrize(
    ("before", "use", "key"),
    [
        ("m.price = pyo.Param(initialize=3)", "m.price", "price"),
        ("m.price = pyo.Param([1, 2], default=3)", "m.price[2]", "price"),
        ("m.price = pyo.Param([1], initialize=lambda m, i: 3)", "m.price[1]", "price"),
        ("m.price = pyo.Param([1], mutable=True)\nm.price[1] = 3", "pyo.value(m.price[1])", "price"),
        ("m.price = pyo.Param([0], initialize=dict(enumerate(np.array([3]))), mutable=True)", "m.price[0]", "price"),
        ("m.a = pyo.Param(initialize=1.5)\nm.b = pyo.Param(initialize=2 * m.a, mutable=True)", "m.b", "a"),
        ("m.a = pyo.Param(initialize=1.5, mutable=True)\nm.b = pyo.Param([1], default=2 * m.a)", "m.b[1]", "a"),
        (
            "m.b = pyo.Block([1, 2], rule=lambda b, i: setattr(b, 'p', pyo.Param(initialize=i)))",
            "m.b[1].p * 1.5 * m.b[2].p",
            "b[2].p",
        ),
        ("price = 3", "price", "price"),
        ("price = 1\nprice *= 3", "price", "price"),
        ("price = np.int64(3)", "float(price)", "price"),
        ("price = [[9, 3]]", "price[0][1]", "price"),
        ("price = {}\nfor k in 'ab':\n    price[k, 1] = 3", "price['b', 1]", "price"),
        ("price = {}\ndef fill():\n    price['a'] = 3\nfill()", "price['a']", "price"),
        ("def fill():\n    global price\n    price = 3\nfill()", "price", "price"),
        ("price = np.array([[1, 2], [0, 9]])", "(price @ np.ones(2))[0]", "price"),
        ("price = np.array([1, 3])", "price.astype(float).max()", "price"),
        ("price = pd.Series({'a': 1, 'b': 2})", "price.sum()", "price"),
        ("price = {'a': 3, 'b': 1}", "max(price.values())", "price"),
        ("side = (1.8, 2.4)", "math.sqrt(side[0] ** 2 + side[1] ** 2)", "side"),
        ("price = 3\nm.price = pyo.Param(initialize=price)", "(price + m.price) / 2", "price"),
        (
            "prices = {'a': 3}\nm.p = pyo.Param(['a'], initialize=prices, within=pyo.PositiveReals)",
            "m.p['a']",
            "prices",
        ),
        (FRAME, "data.price['a'] * data.stock['b'] / 3", "data.price"),
        (FRAME, "data.to_dict()['price']['a']", "data.price[a]"),
        ("data = {'a': {'price': 3, 'stock': 3}}", "data['a']['price'] * data['a']['stock'] / 3", "data.price"),
        ("arcs = [(1, 2, 3.0), (2, 1, 8.0)]", "{(i, j): c for i, j, c in arcs}[1, 2]", "arcs[*,2]"),
        ("class Data:\n    def __init__(self):\n        self.price = 3\ndata = Data()", "data.price", "data.price"),
        ("class Shop:\n    def __init__(s):\n        s.p = 3\n        s.q = s.p\nshop = Shop()", "shop.q", "shop.p"),
        ("data = {'a': {'unit.price': 3}}", "data['a']['unit.price']", "data.unit.price"),
        ("data = {'a': {'price': 3}}", "data['a']['price']", "data.a.price"),
        ("price = pd.Series([2, 4, None])", "price.mean()", "price"),
        ("price = [3, math.nan]", "sum(p for p in np.array(price, dtype=float) if not np.isnan(p))", "price"),
        ("price = 3", "price if isinstance(price, (int, float)) else price[0]", "price"),
        ("cost = {'a': 3}", "cost['a']", "cost"),
        ("m.price = pyo.Var()\nm.price.fix(3)", "(m.price + pyo.value(m.price)) / 2", "price"),
        ("m.p = pyo.Var([1, 2], initialize=3)\nm.p[1].fix()\nm.q = pyo.Param(initialize=m.p[1].value)", "m.q", "p"),
    ],
)
def test_data_is_made_fuzzy_wherever_it_lives(tmp_path, before, use, key):
    assert unit_costs(load(tmp_path, buying(use, before), {key: TEN})) == [2.7, 3.3]


def test_rows_that_are_renumbered_keep_their_own_numbers_even_in_a_tie(tmp_path):
    before = "data = pd.DataFrame({'week': [1, 2, 3], 'price': [3, 3, 3]})\ndata = data.set_index('week')"
    model = load(tmp_path, buying("data.price[1] + 100 * data.price[2]", before), {"data.price[1]": [2, 3, 4]})
    assert unit_costs(model) == [302, 304]


STOCK = """
m = pyo.ConcreteModel()
m.stock, m.x = pyo.Var([0, 1], bounds=(0, None)), pyo.Var(bounds=(0, None))
m.stock[0].fix(3)
m.meet = pyo.Constraint(expr=m.stock[1] <= m.stock[0] + m.x - 10)
m.cost = pyo.Objective(expr=m.x)
"""


def test_a_fixed_variable_is_data_for_a_decision_too(tmp_path):
    assert fo.decide(load(tmp_path, STOCK, {"stock": [1, 3, 4]})).values == pytest.approx({"x": 9, "stock[1]": 0})
    crisp = load(tmp_path, STOCK, {}, parameters={"stock[0]": 5})
    assert crisp.stock[0].value == 5
    with pytest.raises(fo.InputError, match=r"'stock' is a fixed Var.*Load the function or the script"):
        fo.load(crisp, stock=[1, 3, 4])


def test_a_fixed_variable_in_a_port_follows_its_number(tmp_path):
    script = JOINED.replace("flow = 3", "").replace(">= flow)", ">= 0)\nm.x.fix(3)")
    assert support(load(tmp_path, script, {"x": TEN})) == (2.7, 3.3)


@pytest.mark.parametrize("kept", ["m.kept = {1: 2 * price}", "m.kept = pyo.Param([1], initialize=2 * price)"])
def test_data_that_is_used_after_loading_is_seen_to_be_frozen(tmp_path, kept):
    model = load(tmp_path, buying("price", "price = 3", kept), {"price": TEN})
    model.later = pyo.Constraint(expr=model.x[1] <= model.kept[1])
    assert "'later' holds the fuzzy Param 'price' frozen" in reformulate(model).doubts[0]


def test_data_in_a_module_beside_the_script(tmp_path):
    write(tmp_path, {"figures.py": "price = {'a': 3}\ndef quote(): return price['a']"})
    assert unit_costs(load(tmp_path, buying("figures.quote()", "import figures"), {"figures.price": TEN})) == [2.7, 3.3]


@pytest.mark.parametrize(
    "after",
    [
        "m.one = pyo.SOSConstraint(var=m.x, sos=1)",
        "from pyomo.gdp import Disjunction\nm.one = Disjunction(expr=[[m.x[1] == 0], [m.x[2] == 0]])",
        "assert price == 3\nif price > 3.1:\n    print(round(price))\nm.x[1].value = float(price)",
        "m.top = pyo.Constraint(expr=m.x[1] <= max(price, 3.1) + math.ceil(price))",
    ],
)
def test_a_script_is_swept_as_it_is(tmp_path, after):
    assert support(load(tmp_path, buying("price", "price = 3", after), {"price": TEN})) == (10.8, 13.2)


NEED = """
model = pyo.AbstractModel()
model.need = pyo.Param(initialize=10)
model.x = pyo.Var(bounds=lambda m: (0, pyo.value(m.need)))
model.short = pyo.Var(within=pyo.NonNegativeReals)
model.meet = pyo.Constraint(rule=lambda m: m.x + m.short >= m.need)
model.cost = pyo.Objective(rule=lambda m: 6 * m.x + 50 * m.short)
"""
FIXED = """
import fuzzyopt as fo
m = pyo.ConcreteModel()
m.flow = fo.FuzzyParam(initialize=fo.Triangular(2, 4, 6))
m.inflow, m.size = pyo.Var(), pyo.Var(bounds=(0, 10))
m.inflow.fix(m.flow)
m.fits = pyo.Constraint(expr=m.size >= m.inflow)
m.cost = pyo.Objective(expr=m.size + m.flow)
fo.sweep(m)
"""
EITHER = """
from pyomo.gdp import Disjunction
moq = 5
m = pyo.ConcreteModel()
m.order, m.spot = pyo.Var(bounds=(0, 4 * moq)), pyo.Var(bounds=(0, 20))
m.either = Disjunction(expr=[[m.order <= 0], [m.order >= moq]])
m.meet = pyo.Constraint(expr=m.order + m.spot >= 3)
m.cost = pyo.Objective(expr=m.order + 2 * m.spot)
pyo.TransformationFactory("gdp.%s").apply_to(m)
"""
CURVE = """
levels = [0, 10, 40]
m = pyo.ConcreteModel()
m.x, m.y = pyo.Var(bounds=(0, 20)), pyo.Var()
m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 10, 20], f_rule=levels, pw_constr_type="EQ", pw_repn="%s")
m.meet = pyo.Constraint(expr=m.x >= 15)
m.cost = pyo.Objective(expr=m.y)
"""
DECAY = """
from pyomo.dae import ContinuousSet, DerivativeVar
k = 2
m = pyo.ConcreteModel()
m.t = ContinuousSet(bounds=(0, 1))
m.y = pyo.Var(m.t)
m.dy = DerivativeVar(m.y)
m.decay = pyo.Constraint(m.t, rule=lambda m, t: m.dy[t] == -k * m.y[t])
m.y[0].fix(1)
m.cost = pyo.Objective(expr=m.y[1])
pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=2)
"""
JOINED = """
flow = 3
m = pyo.ConcreteModel()
m.x, m.y, m.out, m.into = pyo.Var(), pyo.Var(), pyo.Connector(), pyo.Connector()
m.out.add(m.x, "flow")
m.into.add(m.y, "flow")
m.join, m.feed = pyo.Constraint(expr=m.out == m.into), pyo.Constraint(expr=m.x >= flow)
m.cost = pyo.Objective(expr=m.y)
"""
PAIR = """
from pyomo.mpec import Complementarity, complements
least = 3
m = pyo.ConcreteModel()
m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
m.pair = Complementarity(expr=complements(m.x >= least, m.y >= 0))
m.cost = pyo.Objective(expr=m.x + m.y)
"""


@pytest.mark.parametrize(
    ("script", "fuzzy", "ends"),
    [
        (NEED, {"need": TEN}, (54, 66)),
        (FIXED, {}, (4, 12)),
        (EITHER % "bigm", {"moq": [4, 5, 9]}, (4, 6)),
        (EITHER % "hull", {"moq": [4, 5, 9]}, (4, 6)),
        (CURVE % "SOS2", {"levels": TEN}, (22.5, 27.5)),
        (CURVE % "INC", {"levels": TEN}, (22.5, 27.5)),
        (DECAY, {"k": TEN}, (1 / 2.1**2, 1 / 1.9**2)),
        (JOINED, {"flow": TEN}, (2.7, 3.3)),
        (PAIR, {"least": TEN}, (2.7, 3.3)),
    ],
    ids=["value", "fix", "bigm", "hull", "sos2", "increments", "dae", "connectors", "complements"],
)
def test_what_pyomo_would_freeze_follows_the_fuzzy_number(tmp_path, script, fuzzy, ends):
    assert support(load(tmp_path, script, fuzzy)) == ends


@pytest.mark.parametrize(
    ("line", "part"),
    [
        ("factor = 2 if price > 3.29 else 1", "the objective 'cost'"),
        ("factor = 2 if 3.1 < price < 3.101 else 1", "the objective 'cost'"),
        ("factor = 2 if abs(price - 3.1) < 0.01 else 1", "the objective 'cost'"),
        ("factor = 2 if int(50 * price) == 156 else 1", "the objective 'cost'"),
        ("factor = {31: 2}.get(price // 0.1, 1)", "the objective 'cost'"),
        ("factor = 2 if math.floor(1000 * price) == 3107 else 1", "the objective 'cost'"),
        ("factor = round(price, 1)", "the objective 'cost'"),
        ("table = np.zeros(1); table[0] = price; factor = table[0]", "the objective 'cost'"),
        ("m.y = pyo.Var(bounds=(0, int(price)))", "the variable 'y'"),
        ("m.y = pyo.Var(); m.big = pyo.Constraint(expr=1e12 * m.y >= 1e-3 * int(price))", "the constraint 'big'"),
        ("m.y = pyo.Var(range(2 + (price - other > 0.59)))", r"the variable 'y\[2\]'"),
    ],
)
def test_a_frozen_number_is_refused_with_its_part_and_its_line(tmp_path, line, part):
    script = buying("factor * price + other", f"price, other, factor = 3, 3, 1\n{line}")
    with pytest.raises(fo.ModelError, match=f"(?s){part} does not follow the fuzzy '.*line 7:\n") as error:
        load(tmp_path, script, {"price": TEN, "other": TEN})
    assert line in str(error.value)


def test_a_number_that_passes_through_text_is_refused_too(tmp_path):
    with pytest.raises(fo.ModelError, match="the objective 'cost' does not follow the fuzzy 'price'"):
        load(tmp_path, buying("price + float(str(price))", "price = 3"), {"price": TEN})


def test_code_that_needs_a_plain_number_is_named(tmp_path):
    with pytest.raises(fo.ModelError, match=r"(?s)'price' cannot be followed.*line 7: UFuncTypeError"):
        load(tmp_path, buying("price[0, 0]", "price = np.eye(2)\nnp.linalg.inv(price)"), {"price": TEN})


def test_data_and_what_is_computed_from_it_cannot_both_be_named(tmp_path):
    with pytest.raises(fo.ModelError, match="'total' cannot be replaced, since it is computed from other data"):
        load(tmp_path, buying("total", "price = 3\ntotal = 2 * price"), {"price": TEN, "total": TEN})


@pytest.mark.parametrize(
    ("after", "doubt"),
    [
        ("if price > 3.2:\n    raise ValueError('dear')", "cannot be built with other values of 'price'"),
        ("if abs(price - 3.123456) < 1e-9:\n    m.meet.deactivate()", "line 10 compares or rounds"),
        ("if int(100 * price) == 310:\n    m.meet.deactivate()", "line 10 compares or rounds"),
        ("price = 5", "'price' does not reach the model"),
    ],
)
def test_what_cannot_be_checked_is_never_proved(tmp_path, after, doubt):
    with pytest.warns(fo.FuzzyOptWarning) as shown:
        result = fo.sweep(load(tmp_path, buying("price", "price = 3", after), {"price": TEN}), [0], ["cost"])
    assert any(doubt in str(warning.message) for warning in shown) and result.cuts.upper_status[0] != "proved"


@pytest.mark.parametrize("after", ["print(round(price, 4))", "label = round(price, 1)"])
def test_a_rounding_that_is_only_shown_or_is_tested_in_full_leaves_the_proof(tmp_path, after):
    result = fo.sweep(load(tmp_path, buying("price", "price = 3", after), {"price": TEN}), [0], ["cost"])
    assert result.cuts.upper_status[0] == "proved"


@pytest.mark.parametrize("draw", ["np.random.rand()", "np.random.default_rng().random()", "random.random()"])
def test_random_data_is_drawn_once(tmp_path, draw):
    model = load(tmp_path, buying("price", f"import random\nprice = 1 + {draw}"), {"price": TEN})
    assert unit_costs(model) == list(marks(model)["price"].support)


def test_a_crisp_value_reaches_sets_and_what_is_computed(tmp_path):
    script = buying("sum(price)", "n = 2\nprice = [i + 1 for i in range(n)]")
    assert unit_costs(load(tmp_path, script, {"price": TEN}, parameters={"n": 3})) == [5.4, 6.6]


def test_the_crisp_entries_of_a_param_can_still_be_changed(tmp_path):
    script = buying("m.p[1] + m.p[2]", "m.p = pyo.Param([1, 2], initialize={1: 3, 2: 1})")
    model = load(tmp_path, script, {"p[1]": TEN})
    model.p[2] = 10
    assert unit_costs(model) == [12.7, 13.3]


def test_nothing_stays_patched_and_the_model_travels(tmp_path):
    before = math.sqrt, pyo.Param.construct, ParamData.set_value, np.random.default_rng, fo.sweep
    model = load(tmp_path, buying("price * pyo.sqrt(m.y)", "price = 3\nm.y = pyo.Var()\nm.y.fix(1)"), {"price": TEN})
    with pytest.raises(fo.ModelError):
        load(tmp_path, buying("int(price)", "price = 3"), {"price": TEN})
    assert (math.sqrt, pyo.Param.construct, ParamData.set_value, np.random.default_rng, fo.sweep) == before
    assert unit_costs(pickle.loads(cloudpickle.dumps(model))) == [2.7, 3.3]


def purchase(prices, need=4):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(prices.keys()), bounds=(0, max(need, 3)))
    m.meet = pyo.Constraint(expr=sum(m.x.values()) >= need)
    m.cost = pyo.Objective(expr=sum(prices[i] * m.x[i] for i in m.x))
    return m


def test_a_function_is_given_fuzzy_arguments_from_python():
    prices = {"a": fo.Triangular(2, 3, 6), "b": 5}
    assert support(fo.load(purchase, prices=prices, need=[2, 4, 5])) == (4, 25)
    series = pd.Series({"a": 3, "b": 5})
    assert support(fo.load({"model": purchase, "parameters": {"prices": series}, "fuzzy": {"prices": TEN}})) == (
        10.8,
        13.2,
    )
    assert series.tolist() == [3, 5] and "max" not in globals()
    with pytest.raises(fo.InputError, match="missing a required argument: 'prices'"):
        fo.load(purchase)


def test_an_abstract_model_is_given_fuzzy_data_from_python():
    scope = {"pyo": pyo}
    exec(NEED.replace("initialize=10", ""), scope)
    assert support(fo.load(scope["model"], data={None: {"need": {None: 10}}}, need=TEN)) == (54, 66)
    assert support(fo.load(scope["model"], need=[9, 10, 11])) == (54, 66)
    assert not scope["model"].need.mutable


def test_a_file_with_build_is_checked_too(tmp_path):
    body = buying("sqrt(pyo.value(m.p)) ** 2", "m.p = fo.FuzzyParam(initialize=data.p)", "return m")
    script = f"import fuzzyopt as fo\nfrom math import sqrt\ndef build(data):\n{textwrap.indent(body, '    ')}"
    with pytest.raises(fo.ModelError, match="the objective 'cost' does not follow the fuzzy 'p'"):
        load(tmp_path, script, {}, parameters={"p": [2, 3, 4]})
    assert unit_costs(load(tmp_path, script.replace("sqrt(", "pyo.sqrt("), {}, parameters={"p": [2, 3, 4]})) == [2, 4]


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "0", "1"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "({} + {})",
                "({} - {})",
                "({} * {})",
                "({} / (1 + {} ** 2))",
                "max({}, {})",
                "abs({}) ** 2 * math.cos({})",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(FORMULAS, st.floats(-2, 2), st.floats(-2, 2))
def test_any_arithmetic_on_the_data_is_followed(formula, a, b):
    scope = {"pyo": pyo, "math": math}
    exec(f"def make(a=0, b=1):\n{textwrap.indent(buying(formula, after='return m'), '    ')}", scope)
    model = fo.load(scope["make"], a=[-2, 0, 2], b=[-2, 1, 2])
    model.a.value, model.b.value, model.x[1].value, model.x[2].value = a, b, 1, 0
    assert pyo.value(model.cost) == pytest.approx(eval(formula, {"math": math, "a": a, "b": b}))
