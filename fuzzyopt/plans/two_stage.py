"""A program split into the plan, which is fixed today, and the recourse, which adapts to the scenario."""

from collections import Counter
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core import BooleanVar, Var
from pyomo.gdp import Disjunction

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import InputError, ModelError
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.auditing import audit
from fuzzyopt.modelling.checks import check_model
from fuzzyopt.plans.affine_rules import AffineRules
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.program.program import Builder, Program, column, depends, interleave, pick
from fuzzyopt.program.structure import Structure
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.results import naming
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

LEAST_SIZE = 1e-3
"""What a value near 0 is measured against, in a scaled program."""


def among(names: list[str], chosen: Container[str]) -> Flags:
    return np.array([name in chosen for name in names], dtype=bool)


def recourse_in(model: Any, recourse: Any) -> frozenset[str]:
    """The names of the variables and Disjunctions that the argument `recourse` picks."""
    if isinstance(recourse, Mapping) and not hasattr(recourse, "ctype"):
        raise InputError(
            "recourse takes a list of variables, and not a dict: each is chosen knowing every parameter. "
            "Give only their names."
        )
    if recourse is None or (isinstance(recourse, (list, tuple)) and not recourse):
        return frozenset()
    check_model(model)
    known = [one.name for one in walking.entries(model.model() or model, (Var, BooleanVar, Disjunction))]
    return frozenset(naming.select(recourse, known, "variable"))


def with_rows(program: Program, which: Flags, nonnegative: ca.SX | None = None) -> Program:
    """The program with only some of its rows, and then some expressions that must not be negative."""
    extra = column([]) if nonnegative is None else nonnegative
    return replace(
        program,
        rows=column([pick(program.rows, which), extra]),
        row_low=np.append(program.row_low[which], np.zeros(extra.numel())),
        row_high=np.append(program.row_high[which], np.full(extra.numel(), np.inf)),
    )


@dataclass(frozen=True, eq=False)
class TwoStage:
    model: Any
    """The user's own."""
    compiled: Compiled
    recourse: Flags
    settings: Settings
    rules: AffineRules
    counts: Counter[str] = field(default_factory=Counter)
    warnings: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Any, request: Request, settings: Settings, verb: str) -> "TwoStage":
        compiled = calibrated(model, settings, replace(request, adapts=True))
        if compiled.objective is None:
            raise ModelError(f"The model has no active objective, so there is nothing to {verb}. Use sweep.")
        rules = AffineRules.of(compiled)
        if rules.places and request.plan is None:
            rules.check_equalities()
        return cls(model, rules.compiled, among(rules.compiled.variables, compiled.recourse), settings, rules)

    @property
    def program(self) -> Program:
        return self.compiled.program

    @property
    def uncertainty(self) -> UncertaintySet:
        return self.compiled.uncertainty

    @property
    def plan(self) -> ca.SX:
        return pick(self.program.x, ~self.recourse)

    @cached_property
    def adaptive(self) -> Flags:
        """The rows that hold a recourse variable."""
        return depends(self.program.rows, pick(self.program.x, self.recourse))

    @cached_property
    def equalities(self) -> Flags:
        """The rows that are equalities, or one side of an equality in a Disjunct."""
        split = {name for name, kind in self.compiled.derived.items() if kind == "equality"}
        return (self.program.row_low == self.program.row_high) | among(self.compiled.rows, split)

    @cached_property
    def constructs(self) -> Flags:
        """The rows that stand for an SOS, a Disjunction or the like. They have no amounts and no prices."""
        return among(self.compiled.rows, {name for name, kind in self.compiled.derived.items() if kind == "construct"})

    def uncertain(self, level: float) -> Flags:
        """The rows that differ among the scenarios of a cut."""
        low, high = self.uncertainty.bounds(level)
        return depends(self.program.rows, pick(self.program.p, high > low))

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.program, *self.uncertainty.bounds(0))

    def solver(self, program: Program, convexity: tuple[bool, bool] | None = None) -> Solver:
        """A solver for a program in the model's parameters, or in none."""
        low, high = self.uncertainty.bounds(0) if program.p.numel() else (np.zeros(0), np.zeros(0))
        return Solver(
            replace(program, overflow=self.program.overflow), low, high, self.settings, convexity, self.counts
        )

    def defuzzified(self, method: str) -> Floats:
        """The scenario in which each parameter has its own crisp value, or else one near that."""
        p = np.array([number.defuzzify(method) for number in self.uncertainty.numbers]) / self.compiled.units.p
        if (self.uncertainty.coupled & ((near := self.uncertainty.within(p, 0)) != p)).any():
            self.notes["The defuzzified parameters were moved, so as to obey the budgets, ties and common causes."] = (
                None
            )
        return np.where(self.uncertainty.coupled, near, p)

    def nominal(self, p: Floats) -> tuple[Solver, Solutions]:
        """The optimum of one scenario."""
        solver = Solver(self.program, p, p, self.settings, counts=self.counts)
        found = solver.solve(p[None], thorough=2)
        return solver, solver.globally(p[None], found) if solver.varied or not found.solved[0] else found

    def curved(self, entries: ca.SX) -> Flags:
        """Which expressions are not affine in the parameters."""
        program, curved = self.program, depends(entries, self.program.p, 2)
        if program.has_kinks and entries.numel():
            alone = Structure(with_rows(program, self.adaptive & False, entries), *self.uncertainty.bounds(0))
            curved |= alone.kinked(program.integer & False, np.ones(len(self.uncertainty), dtype=bool))[1:]
        return curved

    @cached_property
    def _guards(self) -> tuple[ca.SX, Floats]:
        """The divisors and radicands that move with the scenario alone, and the sign that the rows give each."""
        program = self.program
        moving = depends(program.guards, program.p) & ~depends(program.guards, pick(program.x, self.recourse))
        guards = pick(program.guards, moving)
        return guards, _signs(self.structure.ranges(guards)) if moving.any() else np.zeros(0)

    @cached_property
    def guarded(self) -> ca.SX:
        """Expressions that only the model's rows keep from turning negative. Past that, the cost has no meaning."""
        guards, signs = self._guards
        if not signs.any():
            return column([])
        unaided = _signs(self.structure.ranges(guards, assume=np.zeros_like(self.adaptive)))
        return pick(guards * ca.SX(signs), (signs != 0) & (unaided == 0))

    @property
    def unguarded(self) -> ca.SX:
        """Divisors and radicands whose sign nothing is known to fix."""
        guards, signs = self._guards
        return pick(guards, signs == 0)

    def held(self, plan: Floats, nonnegative: ca.SX | None = None) -> Program:
        """What is left to optimise in a scenario once the plan is fixed. Its output is the cost, to be minimised."""
        program, builder = with_rows(self.program, self.adaptive, nonnegative), Builder()
        x = interleave(self.recourse, builder.variables_of(program, self.recourse), ca.SX(plan))
        objective, rows = program.at(x, program.p, "objective", "rows")
        # A solver's tolerance must not let a scenario pass a pole, where the cost changes sign.
        margins = FEASIBLE * (np.arange(rows.numel()) >= self.adaptive.sum())
        builder.rows(rows, program.row_low + margins, program.row_high)
        return builder.program(objective, program.p, has_kinks=program.has_kinks)

    def values(self, plan: Floats) -> dict[str, float]:
        """A plan by name and in the user's units, with the model's fixed variables."""
        names = [name for name, adapts in zip(self.compiled.variables, self.recourse, strict=True) if not adapts]
        numbers = plan * self.compiled.units.x[~self.recourse] + 0.0
        pairs, hidden = zip(names, numbers.tolist(), strict=True), self.compiled.helpers.union(self.rules.waiting)
        return {name: value for name, value in pairs if name not in hidden} | self.compiled.constants

    def decided(self, plan: Floats) -> dict[str, Any]:
        """The fields of a result that say what to do."""
        x = np.zeros(len(self.recourse))
        x[~self.recourse] = plan
        rules = self.rules.read(x)
        supports = {name: number.support for name, number in self.compiled.parameters.items() if rules}
        return {"values": self.values(plan), "_rules": rules, "_supports": supports}

    def audited(self, x: Floats, p: Floats, excused: Collection[str], cost: tuple[float, float] | None) -> list[str]:
        """A warning, if the user's own expressions disagree with a solution."""
        compiled, units = self.compiled, np.append(self.compiled.units.x, self.compiled.units.p)
        if any(compiled.derived.get(name) == "construct" for name in excused):
            return []  # the rows inside it would be blamed again, under names that are not the user's
        names, x = [*compiled.variables, *compiled.parameters], self.rules.in_scenario(x, p)
        point, sizes = (dict(zip(names, array.tolist(), strict=True)) for array in (np.append(x, p) * units, units))
        return list(filter(None, [audit(self.model, point, sizes, excused, cost)]))

    @property
    def recourse_names(self) -> tuple[str, ...]:
        own = self.compiled.recourse - self.compiled.helpers
        return tuple(name for name in self.compiled.variables if name in own)


def _signs(ranges: Floats) -> Floats:
    return np.where(ranges[:, 0] >= 0, 1.0, np.where(ranges[:, 1] <= 0, -1.0, 0.0))
