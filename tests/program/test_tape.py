import casadi as ca
import pytest

from fuzzyopt.program.tape import any_kink_in

x, n = ca.SX.sym("x"), ca.SX.sym("n")


@pytest.mark.parametrize(
    ("expression", "kinked"),
    [
        (ca.fabs(x), True),
        (ca.fabs(x - n) + ca.floor(n), True),
        (ca.if_else(x < n, 1, n), True),
        (ca.floor(n * x), True),
        (x * ca.fabs(n - 2), False),
        (ca.fabs(n), False),
        (ca.SX(3), False),
    ],
)
def test_a_kink_counts_only_if_a_varying_symbol_reaches_it(expression, kinked):
    assert any_kink_in(x, n, ca.vertcat(expression, x + n, n)) == kinked
