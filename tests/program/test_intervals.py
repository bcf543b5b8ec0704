"""Interval enclosures, signs of slopes and claims of convexity hold at every sampled point."""

import casadi as ca
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzyopt.program.program import Builder
from fuzzyopt.program.structure import Structure

UNARY = [
    ca.exp, ca.log, ca.sqrt, ca.sin, ca.cos, ca.tan, ca.atan, ca.tanh, ca.cosh, ca.fabs, ca.floor,
    lambda a: -a, lambda a: 1 / a, lambda a: a**2, lambda a: a**3, lambda a: a**-2, lambda a: a**0.6,
    lambda a: a - 0.7, lambda a: 2**a,
]  # fmt: skip
BINARY = [
    lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / b, lambda a, b: a**b,
    ca.fmin, ca.fmax, lambda a, b: ca.if_else(a <= b, a, -b),
]  # fmt: skip
formulas = st.recursive(
    st.sampled_from([0, 1]),
    lambda inner: st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner),
    max_leaves=4,
)
sides = st.tuples(st.integers(-6, 6), st.integers(1, 8)).map(lambda pair: (pair[0] / 3, sum(pair) / 3))


def built(formula, x):
    return x[formula] if isinstance(formula, int) else formula[0](*(built(part, x) for part in formula[1:]))


@settings(max_examples=300)
@given(formulas, sides, sides)
def test_claims_about_a_box_hold_at_its_points(formula, first, second):
    (low, high), builder = np.transpose([first, second]), Builder()
    x = builder.variables(2, low, high)
    program = builder.program(built(formula, x), has_kinks=True)
    structure, function = Structure(program, np.zeros(0), np.zeros(0)), ca.Function("f", [x], [program.objective])

    def at(points):
        return function(points.T).full().ravel()

    a, b = np.random.default_rng(0).uniform(low, high, (2, 60, 2))
    values, slack = at(a), 1e-9 * (1 + np.abs(at(a)) + np.abs(at(b)))
    if np.isinf(slack).any():
        return
    least, most = structure.ranges(program.objective)[0]
    assert np.isnan(least) or ((least - slack <= values) & (values <= most + slack)).all()
    for j, sign in enumerate(structure.slopes(program.objective, x).dense(0, 2)):
        rise = (at(np.where(np.arange(2) == j, b, a)) - values) * np.sign(b[:, j] - a[:, j])
        assert not ((sign * rise if sign else -np.abs(rise)) < -slack).any()
    if structure.convex:
        assert not (at((a + b) / 2) > (values + at(b)) / 2 + slack).any()
