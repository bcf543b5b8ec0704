"""One program's solver: it picks the method that the structure allows, and hides the choice."""

import copy
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.lifting import lift
from fuzzyopt.program.program import Program, column, depends
from fuzzyopt.program.structure import Structure
from fuzzyopt.solvers.continuous.local import Local
from fuzzyopt.solvers.continuous.multistart import Multistart
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.continuous.sensitivity import Sensitivity
from fuzzyopt.solvers.integers.choosing import integer_method
from fuzzyopt.solvers.integers.lattice import Enumeration
from fuzzyopt.solvers.integers.mixed import MixedInteger
from fuzzyopt.solvers.integers.relaxation import Relaxation
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import UNBOUNDED, Solutions


class Solver:
    """Solves a program for scenarios within [low, high]."""

    def __init__(self, program: Program, low: Floats, high: Floats, settings: Settings,
                 convexity: tuple[bool, bool] | None = None, counts: Counter[str] | None = None) -> None:  # fmt: skip
        """`convexity`, if known, says whether the program is convex with its integers fixed, and with them relaxed."""
        self.arguments = program, low, high, settings, convexity
        self.program = lift(program, low, high)
        self.low, self.high, self.settings = low, high, settings
        self._convexity = convexity if self.program is program else None
        self.structure = Structure(self.program, low, high)
        self.nlp = Nlp(self.program)
        self.counts: Counter[str] = Counter() if counts is None else counts
        self.warnings: dict[str, None] = {}
        self.convex = self.nlp.linear or (self._convexity[0] if self._convexity else self.structure.convex)
        self.local = Local(self.nlp, self.counts, self.convex, settings.ipopt_only)
        self.multistart = Multistart(self.local, settings.seed)
        self.integers = integer_method(self)
        self._sensitivity = Sensitivity(self.nlp, lambda: self.local.kkt)

    @cached_property
    def smooth(self) -> Program:
        """The program for SCIP, with the kinks in its integers lifted too."""
        # The margin of a strict condition must exceed SCIP's tolerance.
        return lift(self.program, self.low, self.high, self.program.integer, margin=1e-5)

    @cached_property
    def linear_relaxed(self) -> bool:
        program = self.program
        return self.smooth is program and not depends(column([program.objective, program.rows]), program.x, 2).any()

    @cached_property
    def convex_relaxed(self) -> bool:
        if not self.program.integer.any() or self._convexity:
            return self._convexity[1] if self._convexity else self.convex
        return self.linear_relaxed or (self.convex and self.structure.convexity(np.ones_like(self.program.integer))[0])

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.program, self.counts, self.convex_relaxed, self.settings)

    @property
    def notes(self) -> tuple[str, ...]:
        """How far the optimum of each scenario can be trusted."""
        local = "The model is not known to be convex, so each optimum is the best of several local ones."
        return (*([self.integers.reason] if self.integers else []), *([] if self.convex else [local]))

    @property
    def slow(self) -> bool:
        """Whether each scenario costs a call of IPOPT or SCIP."""
        return isinstance(self.integers, MixedInteger) or not (self.nlp.linear or self.local.corrects)

    def solve(self, p: Floats, start: Solutions | None = None, thorough: int = 0) -> Solutions:
        """The optimum of each scenario, from a start for each. `thorough` is as in Multistart."""
        start = self.nlp.blank(len(p)) if start is None else start
        with np.errstate(all="ignore"):
            return (self.integers or self.multistart).solve(p, start, thorough)

    @cached_property
    def _outputs(self) -> Batched:
        return Batched([self.program.x, self.program.p], [self.program.outputs])

    def outputs(self, p: Floats, at: Solutions) -> Floats:
        """One row of outputs per scenario: NaN where there is no value, and ±inf along an unbounded ray."""
        values = self._outputs.off_poles(at.x, p)
        if at.solved.all():
            return values
        away = (at.status == UNBOUNDED)[:, None] & (np.abs(values) > 1e11)
        values = np.where(at.solved[:, None], values, np.where(away, np.copysign(np.inf, values), np.nan))
        if self.program.objective_output is not None:
            values[at.status == UNBOUNDED, self.program.objective_output] = -self.program.sense * np.inf
        return values

    def gradients(self, p: Floats, at: Solutions, outputs: Ints) -> Floats:
        return self._sensitivity.gradients(p, at, outputs) if p.size else np.zeros_like(p)

    def trust(self) -> None:
        """Say that a spread of scenarios has been solved. If none had two local optima, later ones get fewer starts."""
        for multistart in self._multistarts():
            multistart.trusted = True

    def _multistarts(self) -> list[Multistart]:
        relaxes = self.integers and not isinstance(self.integers, Enumeration)
        return [self.multistart, *([self.relaxation.multistart] if relaxes else [])]

    @property
    def memory(self) -> list[Any]:
        """What solving has learnt. Restoring it makes a task independent of those before it."""
        return [copy.deepcopy(getattr(holder, name)) for holder, name in self._remembered()]

    @memory.setter
    def memory(self, memory: list[Any]) -> None:
        for (holder, name), kept in zip(self._remembered(), memory, strict=True):
            setattr(holder, name, copy.deepcopy(kept))

    def _remembered(self) -> list[tuple[object, str]]:
        places: list[tuple[object, str]] = []
        places += [(multistart, name) for multistart in self._multistarts() for name in ("kept", "varied", "trusted")]
        if isinstance(self.integers, Enumeration):
            places.append((self.integers, "latest"))
        elif self.integers:
            places.append((self.relaxation, "last"))
        return places
