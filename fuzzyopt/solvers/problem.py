"""A program and what is known of it, as the methods that solve it see it."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.lifting import lift
from fuzzyopt.program.program import Program, column, depends
from fuzzyopt.program.separable import Separable, separate
from fuzzyopt.program.structure import Structure
from fuzzyopt.program.tape import any_kink
from fuzzyopt.solvers.continuous.local import Local
from fuzzyopt.solvers.continuous.multistart import Multistart
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.integers.relaxation import Relaxation
from fuzzyopt.solvers.settings import Settings

_STRICT = 1e-5  # the margin of a strict condition, which must exceed SCIP's tolerance


class Problem:
    """A program for scenarios within [low, high]."""

    def __init__(self, program: Program, low: Floats, high: Floats, settings: Settings,
                 convexity: tuple[bool, bool] | None = None, counts: Counter[str] | None = None) -> None:  # fmt: skip
        """`convexity`, if known, says whether the program is convex with its integers fixed, and with them relaxed."""
        if program.has_kinks and not any_kink(
            [program.x, program.p], [program.objective, program.rows, program.outputs]
        ):
            program = replace(program, has_kinks=False)
        self.source, self.arguments = program, (program, low, high, settings, convexity)
        self.program = lift(program, low, high)
        """The source with its kinks made smooth, by variables and rows that follow its own."""
        self.low, self.high, self.settings = low, high, settings
        self._convexity = convexity if self.program is program else None
        self.structure = Structure(self.program, low, high)
        self.nlp = Nlp(self.program)
        self.counts: Counter[str] = Counter() if counts is None else counts
        self.warnings: dict[str, None] = {}
        self.convex = self.nlp.linear or (self._convexity[0] if self._convexity else self.structure.convex)
        self.local = Local(self.nlp, self.counts, self.convex, settings.ipopt_only)
        self.multistart = Multistart(self.local, settings.seed)
        """Solves and checks the continuous variables, once a method has chosen the integers."""

    @cached_property
    def smooth(self) -> Program:
        """The program for SCIP, with the kinks in its integers lifted too."""
        return lift(self.program, self.low, self.high, self.program.integer, margin=_STRICT)

    @cached_property
    def linear_relaxed(self) -> bool:
        program = self.program
        return self.smooth is program and not depends(column([program.objective, program.rows]), program.x, 2).any()

    @cached_property
    def convex_relaxed(self) -> bool:
        if not self.program.integer.any() or self._convexity:
            return self._convexity[1] if self._convexity else self.convex
        return self.convex and (self.linear_relaxed or self.structure.convexity(np.ones_like(self.program.integer))[0])

    @cached_property
    def separable(self) -> Separable | None:
        """None unless the program is smooth and convex with its integers relaxed."""
        suits = self.smooth is self.program and self.convex_relaxed
        return separate(self.program, self.low, self.high) if suits else None

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.program, self.counts, self.convex_relaxed, self.settings)

    @cached_property
    def widths(self) -> Floats:
        """How many values each integer can take."""
        program = self.program
        return np.maximum(program.x_high - program.x_low + 1, 0)[program.integer]

    @cached_property
    def combinations(self) -> float:
        """Of the integers' values."""
        with np.errstate(over="ignore"):
            return float(self.widths.prod()) if self.widths.all() else 0.0
