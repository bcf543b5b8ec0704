import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzyopt.program.hessians import MOST_EVALUATED, HessianProducts, too_large


def convolved(loads, stock, length):
    """Σ (stock − n)⁺ R_n, for the coefficients R of Π 1/(1 − load·z)."""
    ratios = [1] + [0] * length
    for load in ca.vertsplit(loads):
        for n in range(1, length + 1):
            ratios[n] += load * ratios[n - 1]
    return sum(ca.fmax(stock - n, 0) * ratio for n, ratio in enumerate(ratios))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(0, 6))
def test_products_give_the_hessian_where_blocks_share_directions(seed, stock):
    x, q, lam = ca.SX.sym("x", 9), ca.SX.sym("q", 2), ca.SX.sym("lam", 2)
    f = convolved(x[:3] * x[3:6], q[1], 5) + q[0] * convolved(x[:3] * x[6:], q[1], 5)
    g = ca.vertcat(ca.sum1(x), ca.exp(x[0] * x[4]) * q[1])
    written = ca.Function("written", [x, q, lam], [ca.hessian(0.7 * f + ca.dot(lam, g), x)[0]])
    products = HessianProducts(written.sparsity_out(0), ca.Function("f", [x, q], [f, g]), 1, np.array([False, True]))
    random = np.random.default_rng(seed)
    points = random.random((2, 9)), np.array([[0.3, stock], [2, 6 - stock]]), np.array([[1.0, 0], random.random(2)])
    expected = [written(*point).nonzeros() for point in zip(*points, strict=True)]
    assert products(*points, 0.7) == pytest.approx(np.array(expected), rel=1e-12)


def test_only_a_hessian_of_many_long_columns_is_too_large():
    x, random = ca.SX.sym("x", 30), np.random.default_rng(0)
    quadratic, separable = ca.sumsqr(ca.DM(random.random((200, 30))) @ x), sum(ca.sum1(x**n) for n in range(200))
    assert too_large(quadratic, x, [x], MOST_EVALUATED) is None
    assert too_large(separable, x, [x], MOST_EVALUATED) is None
    assert too_large(convolved(x, 60, 60), x, [x], MOST_EVALUATED).is_dense()
