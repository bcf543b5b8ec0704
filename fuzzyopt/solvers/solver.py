"""One program's solver: it picks the method that the structure allows, and hides the choice.

This is all that `cuts` and `plans` see of solving: scenarios in; checked optima, gradients and a few facts out. The
attributes in `INTERNALS` are for the files of this package alone.
"""

import copy
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.errors import ModelError
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Program
from fuzzyopt.solvers.backends.scip import Outcome, Scip
from fuzzyopt.solvers.continuous.critical_region import CriticalRegion, KktDerivatives
from fuzzyopt.solvers.continuous.multistart import Multistart
from fuzzyopt.solvers.continuous.primal_dual import Separated
from fuzzyopt.solvers.continuous.sensitivity import Sensitivity
from fuzzyopt.solvers.integers.outer_approximation.method import BestScenario
from fuzzyopt.solvers.integers.portfolio import Portfolio
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import FEASIBLE

INTERNALS = frozenset({"nlp", "local", "multistart", "integers", "relaxation", "smooth", "linear_relaxed"})
GLOBAL = 3
"""The most `thorough` solve: after many starts, SCIP gets a few nodes of a small program."""
_SMALL, _NODES, _SECONDS = 60, 150, 3.0  # variables of such a program, and SCIP's limits for each scenario
_IPOPT_WORK = 10  # warm solves that one call of IPOPT costs

Bounder = Callable[..., Outcome]


def bounder(program: Program, pairs: list[tuple[int, int]]) -> Bounder:
    """Global lower bounds on a smooth program in which one variable of each pair is 0. See `Scip.solve`."""
    return Scip(program, pairs=pairs).solve


class Solver(Problem):
    """Solves a program for scenarios within [low, high]."""

    @cached_property
    def integers(self) -> Portfolio | None:
        return Portfolio(self) if self.mixed else None

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return Sensitivity(self.nlp, lambda: self.local.kkt)

    def derived(self, program: Program, low: Floats | None = None, high: Floats | None = None,
                convexity: tuple[bool, bool] | None = None) -> "Solver":  # fmt: skip
        """A solver with the same settings and counts, by default for the same scenarios."""
        low, high = self.low if low is None else low, self.high if high is None else high
        return Solver(program, low, high, self.settings, convexity, self.counts)

    @property
    def notes(self) -> tuple[str, ...]:
        """How far the optimum of each scenario can be trusted."""
        local = "The model is not known to be convex, so each optimum is the best of several local ones."
        return (*([self.integers.leader.reason] if self.integers else []), *([] if self.convex else [local]))

    @property
    def work(self) -> float:
        """What a scenario has cost so far, in warm solves of the continuous variables."""
        return self.integers.work if self.integers else 1.0

    @property
    def slow(self) -> bool:
        """Whether each scenario costs as much as a call of IPOPT, or more."""
        return self.work > _IPOPT_WORK or self.heavy or not (self.linear or self.corrects)

    @property
    def heavy(self) -> bool:
        """Whether the graph is so long that its Hessian, or a global solve, is worth having only on request."""
        return bool(self.nlp.products or (self.integers and self.integers.leader.heavy))

    @property
    def corrects(self) -> bool:
        """Whether the corrector can stand in for IPOPT."""
        return self.local.corrects

    @property
    def by_scip(self) -> bool:
        return bool(self.integers and self.integers.leader.branches_globally)

    @property
    def linear(self) -> bool:
        """With the integers fixed."""
        return self.nlp.linear

    @cached_property
    def separated(self) -> Separated | None:
        """The program as matrices, if it is linear and each parameter shifts either costs or limits."""
        return Separated.of(self.program, self.low) if self.linear and not self.mixed else None

    @property
    def mixed(self) -> bool:
        return bool(self.program.integer.any())

    @property
    def continuous_count(self) -> int:
        return self.nlp.n

    @property
    def varied(self) -> bool:
        """Whether a scenario has been seen to have two local optima."""
        return self.multistart.varied or len(self.multistart.kept) > 1

    def blank(self, count: int) -> Solutions:
        return self.nlp.blank(count)

    def solve(self, p: Floats, start: Solutions | None = None, thorough: int = 0) -> Solutions:
        """The optimum of each scenario, from a start for each. `thorough` is as in Multistart, or GLOBAL."""
        start = self.nlp.blank(len(p)) if start is None else start
        with np.errstate(all="ignore"):
            found = (self.integers or self.multistart).solve(p, start, 1 if thorough == GLOBAL else thorough)
        if self.local.overflowed and (found.gap[found.status != FAILED] == 0).sum() < len(p):
            self.warnings.setdefault(self.source.overflow or "A part of the model overflows in some solves.")
        return self.globally(p, found) if thorough == GLOBAL else found

    def with_integers(self, p: Floats, values: Floats, start: Solutions) -> Solutions:
        """A local optimum of one scenario for each row of values for the integers."""
        q = np.hstack([np.tile(p, (len(values), 1)), values])
        return self.local.solve(q, start.repeated(len(values)))

    def holding(self, p: Floats, known: Solutions) -> Solutions:
        """Each scenario with the integers of a known solution. If they are far from feasible it may just fail."""
        with np.errstate(all="ignore"):
            q = np.hstack([p, known.x[:, self.program.integer]])
            return self.local.solve(q, known, not (self.mixed and self.corrects))

    def best_scenario(self, parameter: int) -> BestScenario | None:
        """A search for the least optimum along a parameter that multiplies variables, if that can be made convex."""
        return BestScenario.over(self, parameter)

    def improved(self, p: Floats, found: Solutions, start: Solutions) -> Solutions:
        """Each solution, or the local optimum near one start if that is better. It takes the corrector alone."""
        q = np.hstack([p, np.tile(start.x[:, self.program.integer], (len(p), 1))])
        with np.errstate(all="ignore"):
            other, found = self.local.solve(q, start.repeated(len(p)), False, 8), found.copy()
        better = other.solved & ~(found.objective <= other.objective + FEASIBLE * (1 + np.abs(other.objective)))
        other.gap[:] = np.nan
        found[better] = other[better]
        return found

    def globally(self, p: Floats, found: Solutions, seconds: float | None = None) -> Solutions:
        """SCIP's second opinion wherever a local solve may be wrong. It may improve an optimum, or close its gap.

        With no `seconds` to share out, only a small program gets it, for a few nodes and until those once fall short.
        """
        bounded = self.program.has_bounded_integers  # or else a failure may mean that there is no optimum
        unsure = np.where(found.status == FAILED, bounded, not self.convex_relaxed)
        local = np.where(found.solved, np.isnan(found.gap), unsure)
        rows, deadline = np.flatnonzero(local & (found.status != UNBOUNDED)), time.time() + (seconds or np.inf)
        if not len(rows) or (not seconds and (len(self.program.start) > _SMALL or self.by_scip or self.heavy)):
            return found
        found = found.copy()
        for done, i in enumerate(rows):
            share = 2 * (deadline - time.time()) / (len(rows) - done + 1) if seconds else _SECONDS
            if (share := min(share, self.settings.deadline - time.time())) <= 0:
                break
            try:
                found[i], settled = self._second_opinion(p[i], found[[i]], share, -1 if seconds else _NODES)
            except ModelError:  # SCIP lacks one of its functions
                break
            if not (settled or seconds):
                break
        return found

    @cached_property
    def _scip(self) -> Scip:
        return Scip(self.smooth)

    def _second_opinion(self, p: Floats, found: Solutions, seconds: float, nodes: int) -> tuple[Solutions, bool]:
        """The better answer, and whether SCIP has changed or confirmed it."""
        self.counts["scip"] += 1
        known, before = found.x[0] if found.solved[0] and self.smooth is self.program else None, found.objective[0]
        outcome = self._scip.solve(p, seconds, known, nodes=nodes, lenient=True)
        if outcome.x is not None and not outcome.proves(before):
            start = self.blank(1)
            start.x[0], start.status[0] = outcome.x[: found.size], SOLVED
            with np.errstate(all="ignore"):
                other = self.with_integers(p, np.round(start.x[:, self.program.integer]), start)
            other.gap[0], other.status[other.status == INFEASIBLE] = np.nan, FAILED
            found = Solutions.joined([found, other]).best_of(2)
        if found.solved[0] and outcome.proves(found.objective[0]):
            found.gap[0] = 0.0
        elif not found.solved[0] and outcome.status == "infeasible":
            found.status[0], found.gap[0] = INFEASIBLE, 0.0
        improved = found.solved[0] and not found.objective[0] >= before - outcome.slack(before)
        if improved:
            self.learn(p, found)
        return found, improved or outcome.status in ("optimal", "infeasible")

    def learn(self, p: Floats, found: Solutions) -> None:
        """Keep an optimum that the usual starts had missed, as a start for other scenarios."""
        self.multistart.varied = True
        self.multistart.keep(np.append(p, found.x[0, self.program.integer])[None], found)

    def learn_from(self, other: "Solver") -> None:
        """Take the optima of a program with the same variables and constraints as starts."""
        self.multistart.seen = other.multistart.seen

    @cached_property
    def _outputs(self) -> Batched:
        return Batched([self.program.x, self.program.p], [self.program.outputs])

    def outputs(self, p: Floats, at: Solutions) -> Floats:
        """One row of outputs per scenario: NaN where there is no value, and ±inf along an unbounded ray."""
        values = self._outputs.off_poles(at.x, p)
        if self.source.overflow and np.isnan(values[at.solved]).any():
            self.warnings.setdefault(self.source.overflow)
        if at.solved.all():
            return values
        away = (at.status == UNBOUNDED)[:, None] & (np.abs(values) > 1e11)
        values = np.where(at.solved[:, None], values, np.where(away, np.copysign(np.inf, values), np.nan))
        if self.program.objective_output is not None:
            values[at.status == UNBOUNDED, self.program.objective_output] = -self.program.sense * np.inf
        return values

    def gradients(self, p: Floats, at: Solutions, outputs: Ints) -> Floats:
        return self._sensitivity.gradients(p, at, outputs) if p.size else np.zeros_like(p)

    def multipliers(self, p: Floats, at: Solutions) -> Floats:
        """Of every row, for one scenario: positive at an upper limit and negative at a lower one."""
        return self._sensitivity.multipliers(p, at)

    @cached_property
    def _derivatives(self) -> KktDerivatives:
        return KktDerivatives(self.nlp)

    def region(self, p: Floats, at: Solutions) -> CriticalRegion | None:
        """The critical region of one solution of a small program."""
        return CriticalRegion.through(self._derivatives, p, at) if at.solved[0] else None

    def trust(self) -> None:
        """Say that a spread of scenarios has been solved. If none had two local optima, later ones get fewer starts."""
        for multistart in self._multistarts():
            multistart.trusted = True

    def _multistarts(self) -> list[Multistart]:
        relaxes = self.integers and self.integers.leader.relaxes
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
        places += [
            (multistart, name)
            for multistart in self._multistarts()
            for name in ("kept", "seen", "varied", "trusted", "idle")
        ]
        if self.integers:
            places.append((self.integers, "memory"))
        return places
