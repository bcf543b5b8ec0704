"""A program with its integers made continuous, between limits that each solve may choose."""

from collections import Counter
from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import Program, column, pick
from fuzzyopt.solvers.continuous.local import Local
from fuzzyopt.solvers.continuous.multistart import Multistart
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import Solutions


class Relaxation:
    def __init__(self, program: Program, counts: Counter[str], convex: bool, settings: Settings) -> None:
        integers = pick(program.x, program.integer)
        count = integers.numel()
        low, high = ca.SX.sym("low", count), ca.SX.sym("high", count)
        relaxed = replace(
            program,
            p=column([program.p, low, high]),
            rows=column([program.rows, integers - low, high - integers]),
            row_low=np.append(program.row_low, np.zeros(2 * count)),
            row_high=np.append(program.row_high, np.full(2 * count, np.inf)),
            integer=np.zeros_like(program.integer),
        )
        self.convex = convex
        self.nlp = Nlp(relaxed)
        self.multistart = Multistart(Local(self.nlp, counts, convex, settings.ipopt_only), settings.seed)
        self.last = self.nlp.blank(1)

    def solve(self, p: Floats, low: Floats, high: Floats, thorough: int = 0) -> Solutions:
        q = np.hstack([p, np.maximum(low, -1e30), np.minimum(high, 1e30)])
        found = self.multistart.solve(q, self.last.repeated(len(q)), thorough)
        if found.solved.any() and not self.last.solved[0]:
            self.last = found[[int(found.solved.argmax())]]
        return found
