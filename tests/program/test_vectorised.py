"""CasADi's interpreter is the independent answer, to the last bit."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzyopt.program import vectorised
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.interpreted import Interpreted
from fuzzyopt.program.tape import Tape

X, P = ca.SX.sym("x", 20), ca.SX.sym("p", 20)
UNARY = [ca.exp, ca.log, ca.sqrt, ca.sin, ca.fabs, ca.floor, ca.sign, ca.logic_not, ca.sum1]
UNARY += [lambda a: -a, lambda a: 1 / a, lambda a: a * a, lambda a: 2 * a, lambda a: a**0.3, lambda a: a[::-1]]
BINARY = [ca.plus, ca.minus, ca.times, ca.rdivide, ca.power, ca.lt, ca.le, ca.eq, ca.ne]
BINARY += [ca.logic_and, ca.logic_or, lambda a, b: ca.if_else(a, b, 0), lambda a, b: a - b[0] - b[-1] - 0.1, ca.atan2]
# The sign of a zero that wins a tie is left open, so these tie at other values.
UNARY += [lambda a: ca.mmax(a + 0.1), lambda a: ca.mmin(a + 0.1)]
BINARY += [lambda a, b: ca.fmin(a, b + 0.1), lambda a, b: ca.fmax(a + 0.1, b + 0.1)]
STEPS = st.lists(st.tuples(st.sampled_from(UNARY + BINARY), st.integers(1, 4), st.integers(1, 4)), max_size=12)


def points(count, seed, odd=0.2):
    random = np.random.default_rng(seed)
    values = random.normal(size=(2, count, 20)) * 10.0 ** random.integers(-3, 4, (2, count, 20))
    special = random.choice([0.0, -0.0, 0.0, -0.0, 1.0, np.inf, -np.inf, np.nan], values.shape)
    return np.where(random.random(values.shape) < odd, special, values)


def bits(results):
    return [np.where(np.isnan(each), np.nan, each).tobytes() for each in results]


def assert_same(results, arguments):
    expected = Interpreted(ca.Function("f", [X, P], results))(*arguments)
    assert bits(vectorised.Vectorised(Tape([X, P], results))(*arguments)) == bits(expected)


@pytest.mark.parametrize("operation", range(len(UNARY + BINARY)))
@pytest.mark.parametrize(("count", "odd"), [(1, 0), (37, 0.2), (37, 1)])
def test_each_operation_agrees(operation, count, odd):
    result = UNARY[operation](X) if operation < len(UNARY) else BINARY[operation - len(UNARY)](X, P)
    assert_same([result], points(count, operation, odd))


@settings(max_examples=150)
@given(STEPS, st.integers(1, 20), st.sampled_from([0, 0.2]))
def test_any_graph_agrees(steps, count, odd):
    values = [ca.SX(np.arange(20.0)), ca.SX(3), P, X]
    for operation, a, b in steps:
        values.append(operation(values[-a]) if operation in UNARY else operation(values[-a], values[-b]))
    assert_same([values[-1], values[-3], ca.SX(0, 1), ca.jacobian(values[-1], X)], points(count, len(steps), odd))


def test_a_batch_too_large_for_one_table_goes_in_parts(monkeypatch):
    monkeypatch.setattr(vectorised, "_CELLS", 200)
    assert_same([ca.sum1(X * P), X], points(11, 0))


def test_a_long_sum_is_one_layer():
    x = ca.SX.sym("x", 500)
    assert len(vectorised.Vectorised(Tape([x], [x / ca.sum1(x * x)])).layers) == 3


def test_a_point_s_result_does_not_depend_on_its_batch():
    function, (x, p) = Batched([X, P], [ca.gradient(ca.log(ca.sum1(ca.exp(X / P))), X)]), points(2000, 0, 0)
    alone = np.array([function.one(*point)[0] for point in zip(x, p, strict=True)])
    assert "_vectorised" not in vars(function)
    assert bits(function(x, p)) == bits([alone]) and "_vectorised" in vars(function)
