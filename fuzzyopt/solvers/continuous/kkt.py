"""The KKT matrix of an Nlp with its active set as a mask, so that one symbolic factorisation serves every scenario."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.program.batched import Batched
from fuzzyopt.solvers.continuous.nlp import Nlp

SOFT = 1e-8  # the relative regularisation that lets the matrix be factorised in any order


class Kkt:
    """Scales, assembly and solution of [[H + diag(d), Jᵀ], [J, −diag(e)]]."""

    def __init__(self, nlp: Nlp) -> None:
        self.nlp, self._hessian = nlp, nlp.products.entries if nlp.products else nlp.hessian
        x, magnitudes = nlp.x, ca.fabs(nlp.jacobian)
        typical = ca.sum1(ca.fabs(x)) / nlp.n
        self.x_scale = ca.fabs(x) + ca.fmin(1e-3, 1e-2 * typical) + 1e-9
        self.force = ca.densify(ca.fabs(nlp.gradient) + magnitudes.T @ ca.fabs(nlp.lam))
        stiffness = ca.densify(ca.fabs(ca.diag(self._hessian))) + self.force / (ca.fabs(x) + typical + 1e-6)
        mean = ca.sum1(ca.fmin(stiffness, 1e12)) / nlp.n
        self.stiffness = stiffness + (1e-6 * mean + 1e-12) * (stiffness < 1e-14 * mean + 1e-100)  # 0, but for rounding
        """A positive curvature for each variable, in the problem's own units."""
        self.compliance = ca.densify((nlp.jacobian * nlp.jacobian) @ (1 / self.stiffness)) + 1e-100
        """How far each row moves per unit of its multiplier."""
        self.row_scale = ca.densify(magnitudes @ self.x_scale) + 1e-9
        pattern = self.matrix(ca.SX.ones(nlp.n), ca.SX.ones(nlp.m), self.stiffness, self.compliance).sparsity()
        work = np.square(np.bincount(pattern.ldl(True)[0].row(), minlength=1), dtype=float).sum()
        self.unrolled = bool(work < 2e5 + 30 * pattern.size1())
        """Whether the factorisation is small enough to write out, which also gives the inertia."""

    def matrix(self, free: ca.SX, active: ca.SX, d: ca.SX, e: ca.SX) -> ca.SX:
        """The matrix with the rows and columns of held variables and inactive rows zeroed, but for the diagonal."""
        nlp, columns = self.nlp, ca.diag(free)
        hessian = columns @ self._hessian @ columns + ca.diag(d)
        if not nlp.m:
            return hessian
        jacobian = ca.diag(active) @ nlp.jacobian @ columns
        return ca.blockcat(hessian, jacobian.T, jacobian, -ca.diag(e))

    def function(self, inputs: Sequence[ca.SX], matrix: ca.SX, body: Callable[..., list[ca.SX]]) -> Any:
        """A function of the inputs, which begin with x, λ and q. Its results are `body(solve, negatives)`.

        `solve(b)` applies the inverse of the matrix, and `negatives` counts its negative eigenvalues. Where the
        factorisation is not unrolled, that count is taken on trust.
        """
        if not (products := self.nlp.products):
            return self._function(inputs, matrix, body)
        given = self._function([ca.vcat(products.entries.nonzeros()), *inputs], matrix, body)
        return lambda x, lam, q, *others: given(products(x, q, lam), x, lam, q, *others)

    def _function(self, inputs: Sequence[ca.SX], matrix: ca.SX, body: Callable[..., list[ca.SX]]) -> Batched:
        if self.unrolled:
            pivots, upper, order = ca.ldl(matrix, True)
            return Batched(inputs, body(lambda b: ca.ldl_solve(b, pivots, upper, order), ca.sum1(pivots < 0)))
        sides: list[ca.SX] = []
        answers: list[ca.SX] = []

        def later(b: ca.SX) -> ca.SX:
            sides.append(b)
            answers.append(ca.SX.sym("answer", b.numel()))
            return answers[-1]

        results = body(later, self.nlp.m)
        known: list[Any] = [ca.MX.sym("input", symbol.numel()) for symbol in inputs]
        numeric = ca.Function("matrix", list(inputs), [matrix]).call(known)[0]
        for i, side in enumerate(sides):
            b = ca.Function("side", [*inputs, *answers[:i]], [side]).call(known)[0]
            known.append(ca.solve(numeric, b, "ldl"))
        return Batched(known[: len(inputs)], ca.Function("results", [*inputs, *answers], results).call(known))
