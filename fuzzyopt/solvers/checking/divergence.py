"""What a huge or infinite value means: an overflow, an objective without a limit, or merely a large number."""

from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.intervals import enclose
from fuzzyopt.program.program import column
from fuzzyopt.program.structure import spans_of
from fuzzyopt.program.tape import POWERS, Tape, symbolic
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.tolerances import BROKEN, HUGE, OVERFLOWING, PROOF, ROUNDING

_GROWING = (ca.OP_EXP, ca.OP_SINH, ca.OP_COSH, ca.OP_SQ, *POWERS)
_PLUNGED = -1e12  # an objective below this, in units in which it is near 1, may have no limit
_ENDLESS = 1e15  # a variable that has come this far has met no limit that a double can tell from none
_RAY = np.geomspace(1, _ENDLESS, 16)  # the multiples of a step at which its ray is tried


class Divergence:
    def __init__(self, nlp: Nlp) -> None:
        self._nlp = nlp
        self.overflowed = False
        """Whether an overflow has excused a failure."""

    @cached_property
    def _tape(self) -> Tape:
        return Tape([self._nlp.x, self._nlp.q], [self._nlp.f, self._nlp.program.rows])

    @cached_property
    def _overflow(self) -> Batched | None:
        if not any(node[0] in _GROWING for node in self._tape.nodes):
            return None
        symbols, signs = [self._nlp.x, self._nlp.q], []

        def apply(_: int, op: int, a: ca.SX, b: ca.SX) -> ca.SX:
            value = symbolic(op, a, b)
            if op in _GROWING:  # an operand of 0 or inf is a pole
                size = ca.fabs(a)
                signs.append((ca.fabs(value) > OVERFLOWING) * (size > 0) * (size < np.inf))
            return value

        self._tape.replay([ca.vertsplit(each) if each.numel() else [] for each in symbols], apply)
        return Batched(symbols, [ca.sum1(column([0, *signs]))])

    def _overflows(self, x: Floats, q: Floats) -> Flags:
        """For each point, whether a part of the program overflows there, or nearly."""
        return self._overflow(x, q)[0][:, 0] > 0 if self._overflow else np.zeros(len(x), dtype=bool)

    def excuses(self, x: Floats, q: Floats) -> Flags:
        """Which points of a failure overflow, and so say nothing of feasibility."""
        flags = self._overflows(x, q)
        self.overflowed |= bool(flags.any())
        return flags

    def beside_pole(self, x: Floats, q: Floats) -> Floats:
        """The objective where it is hugely good only because a parameter is near 0, which is exact; or else NaN.

        To drop such a point would leave a worse choice of integers as the scenario's optimum.
        """
        values, signs = self._nlp.values, np.random.default_rng(0).choice([-1, 1], q.shape[1])
        here, nearby = (
            values(x, q)[0][:, 0],
            values(x + ROUNDING * (1 + np.abs(x)), q * (1 + ROUNDING * signs))[0][:, 0],
        )
        return np.where((here < 0) & (np.abs(nearby - here) < -PROOF * here), here, np.nan)

    def has_floor(self, q: Floats, lb: Floats, ub: Floats) -> bool:
        """Whether interval arithmetic shows the objective to have a lower limit within some bounds."""
        box = spans_of(np.where(lb > -HUGE, lb, -np.inf), np.where(ub < HUGE, ub, np.inf))
        return enclose(self._tape, [box, spans_of(q, q)])[self._tape.results[0][0]][0] > -np.inf

    def is_unbounded(self, start: Floats, x: Floats, q: Floats, lb: Floats, ub: Floats) -> bool:
        """Whether a solver that went from a start to the feasible point x was on its way to −inf.

        It was if x is endlessly far, if nothing stands in the way of going on in that direction, or if x is on a pole.
        """
        nlp = self._nlp
        value = nlp.values.one(x, q)[0][0]
        if not value < _PLUNGED or self.has_floor(q, lb, ub):
            return False
        step = np.where(np.where(x > start, ub, -lb) >= HUGE, x - start, 0)
        if (np.abs(step) > _ENDLESS).any():
            return True
        if step.any():
            f, g = nlp.values(x + _RAY[:, None] * step, np.tile(q, (len(_RAY), 1)))
            feasible = np.maximum(g - nlp.high, nlp.low - g) <= BROKEN * (1 + np.abs(step).max() * _RAY[:, None])
            falls = np.append(value, f[:, 0])
            if feasible.all() and (falls[1:] <= falls[:-1]).all() and falls[-1] < value * len(_RAY):
                return True
        near = PROOF * (1 + np.abs(x))
        box = np.array([np.maximum(x - near, lb), np.minimum(x + near, ub)])
        spike = not (nlp.values(box, np.array([q, q]))[0] < value / 2).all()
        return spike and not self.has_floor(q, *box) and not self._overflows(x[None], q[None])[0]
