"""The derivative of one output in the parameters, from the KKT system at an optimum.

Active bounds and rows are slightly soft here, and integers yield slightly too. So an output that is pinned, such as
an unused supplier's share, still gets a tiny derivative that points towards the scenarios where it comes loose.
"""

from collections.abc import Callable
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, pick
from fuzzyopt.solvers.continuous.kkt import SOFT, Kkt
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import BROKEN, ENDLESS, FEASIBLE, OVERFLOWING, SMALL

_LOUDEST_HINT = 1e-4  # of the objective. A larger one comes from a pole, and would drown the true gradient


def _pullback(vector: ca.SX, symbols: ca.SX, weights: ca.SX) -> ca.SX:
    """(∂vector/∂symbols)ᵀ·weights."""
    if not vector.numel() or not symbols.numel():
        return ca.SX.zeros(symbols.numel())
    return ca.densify(ca.jtimes(vector, symbols, weights, True))


class Sensitivity:
    def __init__(self, nlp: Nlp, kkt: Callable[[], Kkt]) -> None:
        self._nlp, self._kkt = nlp, kkt
        self._side, self._row_side = ca.SX.sym("side", nlp.n), ca.SX.sym("row_side", nlp.m)
        self._inputs = [nlp.x, nlp.lam, nlp.q, self._side, self._row_side]
        self._bound = column([ca.if_else(self._side > 0, nlp.ub, nlp.lb)])
        self._count = nlp.program.p.numel()

    def gradients(self, p: Floats, at: Solutions, outputs: Ints) -> Floats:
        """Row i is the gradient of output `outputs[i]` in scenario i. Entries that do not exist are 0."""
        nlp, program = self._nlp, self._nlp.program
        q = np.hstack([p, at.x[:, program.integer]])
        known = [at.x[:, nlp.free], at.multipliers, q, at.side[:, nlp.free], at.row_side]
        gradients = np.empty_like(p)
        direct = outputs == program.objective_output
        if direct.any():
            gradients[direct] = program.sense * self._envelope(*(array[direct] for array in known))[0]
        if not direct.all():
            seeds = np.zeros((len(p), program.outputs.numel()))
            seeds[np.arange(len(p)), outputs] = 1
            rest = ~direct if direct.any() else slice(None)
            gradients[rest] = self._adjoint(*(array[rest] for array in (*known, seeds)))[0]
        finite = np.isfinite(gradients).all()
        return gradients if finite else np.nan_to_num(gradients, posinf=OVERFLOWING, neginf=-OVERFLOWING)

    def multipliers(self, p: Floats, at: Solutions) -> Floats:
        nlp, program = self._nlp, self._nlp.program
        prices = np.zeros(len(program.row_low))
        prices[nlp.coupling] = at.multipliers[0]
        if not nlp.singles.any():
            return prices
        # A row in one variable was solved as a bound, and takes up what is left of that variable's gradient.
        x, q = at.x[0, nlp.free], np.append(p, at.x[0, program.integer])
        function = Batched([nlp.x, nlp.lam, nlp.q], [nlp.residual, nlp.single_slopes, pick(program.rows, nlp.singles)])
        residual, slopes, bodies = function.one(x, at.multipliers[0], q)
        rows, variables = np.flatnonzero(nlp.singles), nlp.variable_of_row[nlp.singles]
        with np.errstate(all="ignore"):
            price = -residual[variables] / slopes
            slack = np.abs(bodies - np.where(price > 0, program.row_high[rows], program.row_low[rows]))
        touching = slack <= BROKEN * np.abs(slopes) * (SMALL + np.abs(x[variables]))
        binding = np.flatnonzero(touching & np.isfinite(price) & (at.side[0, nlp.free][variables] != 0))
        binding = binding[np.unique(variables[binding], return_index=True)[1]]
        prices[rows[binding]] = price[binding]
        return prices

    @cached_property
    def _value_gradient(self) -> ca.SX:
        """The envelope theorem: ∂/∂q of the Lagrangian, with the terms of the active bounds."""
        nlp = self._nlp
        held = column([ca.if_else(self._side, nlp.residual, 0)])
        return _pullback(column([nlp.f, nlp.g, self._bound]), nlp.q, column([1, nlp.lam, held]))

    @cached_property
    def _envelope(self) -> Batched:
        nlp, program = self._nlp, self._nlp.program
        # A variable at one of its declared bounds is nudged inside, to show which parameters would make it useful.
        low, high = (ca.SX(np.clip(end[nlp.free], -ENDLESS, ENDLESS)) for end in (program.x_low, program.x_high))
        inwards = (nlp.x <= low + FEASIBLE) - (nlp.x >= high - FEASIBLE)
        nudge = SOFT * (SMALL + ca.fabs(nlp.x)) * ca.fabs(self._side) * inwards
        hint = _pullback(nlp.residual, nlp.q, nudge)
        gradient = self._value_gradient + ca.if_else(ca.fabs(hint) < _LOUDEST_HINT * (1 + ca.fabs(nlp.f)), hint, 0)
        return Batched(self._inputs, [gradient[: self._count, 0]])

    @cached_property
    def _adjoint(self) -> Batched:
        nlp, program = self._nlp, self._nlp.program
        seed = ca.SX.sym("seed", program.outputs.numel())
        active, matrix = ca.fabs(self._row_side), None
        if nlp.n:
            kkt = self._kkt()
            grip = ca.fabs(self._side) * (kkt.stiffness + ca.fabs(nlp.residual) / kkt.x_scale) / SOFT
            matrix = kkt.matrix(ca.SX.ones(nlp.n), active, SOFT * kkt.stiffness + grip, SOFT * kkt.compliance)

        def body(solve: Callable[[ca.SX], ca.SX], _: object = None) -> list[ca.SX]:
            def total(vector: ca.SX, weights: ca.SX) -> ca.SX:
                """d(weightsᵀ·vector)/dq, as x and λ follow q."""
                partial = _pullback(vector, column([nlp.q, nlp.x, nlp.lam]), weights)
                direct, pull = partial[: nlp.q.numel(), 0], partial[nlp.q.numel() :, 0]
                if not nlp.n:
                    return direct
                adjoint = solve(pull * column([ca.SX.ones(nlp.n), active]))
                u, w = adjoint[: nlp.n, 0], adjoint[nlp.n :, 0]
                return direct - _pullback(column([nlp.residual, nlp.g, self._bound]), nlp.q, column([u, w, -grip * u]))

            gradient = total(program.outputs, seed)
            if program.integer.any():
                # Each integer drifts a little down the slope of the optimal value in it.
                integers = np.arange(self._count, nlp.q.numel())
                drift = -SOFT * pick(gradient, integers) / (ca.fabs(nlp.f) + FEASIBLE)
                hint = total(pick(self._value_gradient, integers), drift)
                gradient += ca.if_else(ca.fabs(hint) < ENDLESS, hint, 0)
            return [column([gradient[: self._count, 0]])]

        inputs = [*self._inputs, seed]
        return kkt.function(inputs, matrix, body) if nlp.n else Batched(inputs, body(lambda b: b))
