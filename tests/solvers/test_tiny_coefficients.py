"""HiGHS drops tiny coefficients, and crashes if it is asked for the basis of a matrix with none left."""

import casadi as ca
import numpy as np

from fuzzyopt.program.program import Builder
from fuzzyopt.solvers.backends.highs import Highs
from fuzzyopt.solvers.continuous.nlp import Nlp


def test_a_matrix_of_nothing_but_tiny_coefficients_is_solved():
    builder = Builder()
    x = builder.variables(2, 1, 2)
    builder.rows(1e-20 * ca.sum1(x), high=1)
    nlp, q = Nlp(builder.program(ca.sum1(x))), np.zeros((1, 0))
    assert Highs(nlp).solve(q, *nlp.limits(q)[:2]).x.tolist() == [[1, 1]]
