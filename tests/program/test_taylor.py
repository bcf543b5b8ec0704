import casadi as ca
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fuzzyopt.plans.robust.quadrature import gauss
from fuzzyopt.program.intervals import enclose
from fuzzyopt.program.tape import Tape
from fuzzyopt.program.taylor import MINUS, ORDER, PLUS, ZERO, highest_derivative

X, P = ca.SX.sym("x"), ca.SX.sym("p", 2)
UNARY = [ca.sqrt, ca.log, lambda a: ca.exp(a / 9), lambda a: 1 / a, lambda a: -a, lambda a: a**3, lambda a: a**-1.5]
BINARY = [ca.plus, ca.minus, ca.times, ca.rdivide]
expressions = st.recursive(
    st.sampled_from([X, P[0], P[1], ca.SX(3)]),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=4,
)


def signs(expression, slopes):
    tape = Tape([X, P], [expression])
    spans = enclose(tape, [[(1, 2)], [(1.5, 2), (3, 4)]])
    return highest_derivative(tape, spans, tape.results[0][0], [(slope, slope) for slope in slopes])


@given(expressions, st.sampled_from([(1, 1), (1, -1), (-1, 1), (-1, 0)]))
def test_the_signs_allow_the_true_derivative(expression, slopes):
    allowed, t = signs(expression, slopes), ca.SX.sym("t")
    along = ca.substitute(expression, ca.vertcat(X, P), ca.vertcat(1.4, 1.7 + slopes[0] * t, 3.6 + slopes[1] * t))
    for _ in range(ORDER if allowed != PLUS | MINUS else 0):
        along = ca.cse(ca.jacobian(along, t))
    value = float(ca.Function("derivative", [t], [along])(0))
    assert (allowed & PLUS or not value > 1e-6) and (allowed & MINUS or not value < -1e-6)


def test_a_polynomial_ends_and_a_queue_bends_upwards():
    assert signs(X * P[0] ** 3 * P[1] ** 4, (1, -1)) == ZERO
    assert signs(X * P[0] / (P[1] + 1 - X * P[0]), (-1, 1)) == signs(X * P[0] / (P[1] + 1 - X * P[0]), (1, -1)) == PLUS
    assert signs(ca.sqrt(P[0]), (1, 0)) == MINUS


def test_the_weighted_gauss_rule_is_exact_to_degree_seven_and_then_too_low():
    levels, weights = gauss(np.array([[0, 0.25], [0.25, 1]]), power=1)
    errors = [1 / (degree + 2) - (weights * levels ** (degree + 1)).sum() for degree in range(9)]
    assert np.abs(errors[:8]).max() < 1e-14 and errors[8] > 1e-7
