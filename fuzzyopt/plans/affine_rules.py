"""Affine decision rules (Ben-Tal, Goryashko, Guslitzer and Nemirovski), put into a scaled program.

    x = x₀ + Σ slopeₖ·(pₖ − lowestₖ)    over the parameters that x knows

x₀ keeps the variable's place, the slopes are new variables of the plan, and the variable's bounds become rows. Measured
from the centre, a slope's cost would often be a rounding error, which a simplex method takes for a real one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.errors import InputError, ModelError, listing
from fuzzyopt.modelling.requirements import Requirement
from fuzzyopt.modelling.stages import Adaptation
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.program.program import column, depends, interior, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.results.rules import Rule
from fuzzyopt.tolerances import ROUNDING


class _Place(NamedTuple):
    variable: int
    slopes: Ints
    """Among the variables."""
    parameters: Ints


@dataclass(frozen=True, eq=False)
class AffineRules:
    source: Compiled
    compiled: Compiled
    """With the rules in it."""
    places: Mapping[str, _Place] = field(default_factory=dict)
    """Of each marked variable, even one that knows nothing yet."""

    @classmethod
    def of(cls, compiled: Compiled) -> "AffineRules":
        knows, position = compiled.marks.get(Adaptation, {}), {name: k for k, name in enumerate(compiled.parameters)}
        places, count = {}, len(compiled.variables)
        for j, name in enumerate(compiled.variables):
            if name in knows:
                known = np.array(sorted(position[parameter] for parameter in knows[name]), dtype=int)
                places[name], count = _Place(j, count + np.arange(len(known)), known), count + len(known)
        waiting = [place for place in places.values() if len(place.slopes)]
        return cls(compiled, _substituted(compiled, waiting) if waiting else compiled, places)

    @property
    def waiting(self) -> list[str]:
        """The variables that have no value today."""
        return [name for name, place in self.places.items() if len(place.slopes)]

    def refuse(self, reason: str, cure: str) -> None:
        """For a method that makes the parameters crisp."""
        if self.waiting:
            raise InputError(
                f"{reason}, so {listing(self.waiting, 3)} would have nothing to adapt to. {cure}, or leave out adapt."
            )

    def in_scenario(self, x: Floats, p: Floats) -> Floats:
        """The program's variables, with each rule's value in place of its x₀."""
        x, moved = x.copy(), p - _lowest(self.compiled)
        for place in self.places.values():
            x[place.variable] += x[place.slopes] @ moved[place.parameters]
        return x

    def read(self, x: Floats) -> dict[str, Rule]:
        """The rules in the user's units, from the values of the program's variables."""
        units, names, rules = self.compiled.units, list(self.compiled.parameters), {}
        x, lowest = np.where(np.abs(x) > ROUNDING, x, 0) * units.x, _lowest(self.compiled) * units.p
        for name, (variable, slopes, known) in self.places.items():
            named = dict(zip((names[k] for k in known), (x[slopes] + 0.0).tolist(), strict=True))
            rules[name] = Rule(float(x[variable] - x[slopes] @ lowest[known]) + 0.0, named)
        return rules

    def written(self, rules: Mapping[str, Rule]) -> dict[str, float]:
        """The reverse: the user's values of the program's variables, by name."""
        compiled, names, values = self.compiled, list(self.compiled.parameters), {}
        lowest = dict(zip(names, _lowest(compiled) * compiled.units.p, strict=True))
        for name, (_, slopes, known) in self.places.items():
            values[name] = rules[name].at(lowest)
            values |= {compiled.variables[j]: rules[name].slopes[names[k]] for j, k in zip(slopes, known, strict=True)}
        return values

    def check_equalities(self) -> None:
        """Refuse an equality with a rule in it, which a parameter moves at a rate that no choice can cancel."""
        compiled, program = self.compiled, self.compiled.program
        later = np.array([name in compiled.recourse for name in compiled.variables], dtype=bool)
        ruled = pick(program.x, np.array([place.variable for place in self.places.values()], dtype=int))
        plain = np.array([name not in compiled.marks.get(Requirement, {}) for name in compiled.rows], dtype=bool)
        rows = np.flatnonzero((program.row_low == program.row_high) & plain)
        rows = rows[depends(bodies := pick(program.rows, rows), ruled) & ~depends(bodies, pick(program.x, later))]
        if not len(rows):
            return
        free = np.flatnonzero(np.less(*compiled.uncertainty.bounds(0)) & ~compiled.uncertainty.coupled)
        matrix = jacobian(pick(program.rows, rows), pick(program.p, free))
        for rate, i, k in zip(matrix.nonzeros(), *entries(matrix), strict=True):
            if rate.is_constant() and not rate.is_zero():
                body, parameter = program.rows[int(rows[i])], list(compiled.parameters)[free[k]]
                names = np.array(list(self.places))[np.array(ca.which_depends(body, ruled, 1, False), dtype=bool)]
                raise ModelError(
                    f"To meet the equality '{compiled.rows[rows[i]]}', a rule would have to know the future: "
                    f"'{parameter}' is in it, and is not yet known to {listing(names)}. Let a variable such as the "
                    "stock adapt to it, with no delay, or write an inequality."
                )


def _lowest(compiled: Compiled) -> Floats:
    return compiled.uncertainty.bounds(0)[0]


def _substituted(compiled: Compiled, places: list[_Place]) -> Compiled:
    program, units, names = compiled.program, compiled.units, list(compiled.parameters)
    owners = np.concatenate([np.full(len(place.slopes), place.variable) for place in places])
    known = np.concatenate([place.parameters for place in places])
    slopes, moved, x = ca.SX.sym("slope", len(known)), program.p - ca.SX(_lowest(compiled)), ca.SX(program.x)
    for variable, own, parameters in places:
        x[variable] += ca.dot(pick(slopes, own - len(program.start)), pick(moved, parameters))
    objective, rows, outputs, guards = program.at(x, program.p, "objective", "rows", "outputs", "guards")

    ruled = np.isin(np.arange(len(program.start)), owners)
    start = np.where(ruled, interior(program.start, program.x_low, program.x_high), program.start)
    low, high = (np.flatnonzero(ruled & np.isfinite(end)) for end in (program.x_low, program.x_high))
    bounded, endless = np.append(low, high), np.full(len(known), np.inf)
    program = replace(
        program,
        x=column([program.x, slopes]),
        objective=objective,
        rows=column([rows, pick(x, bounded)]),
        outputs=outputs,
        guards=guards,
        row_low=np.concatenate([program.row_low, program.x_low[low], np.full(len(high), -np.inf)]),
        row_high=np.concatenate([program.row_high, np.full(len(low), np.inf), program.x_high[high]]),
        x_low=np.append(np.where(ruled, -np.inf, program.x_low), -endless),
        x_high=np.append(np.where(ruled, np.inf, program.x_high), endless),
        integer=np.append(program.integer, np.zeros(len(known), dtype=bool)),
        start=np.append(start, np.zeros(len(known))),
    )
    added = [f"slope of {compiled.variables[j]} in {names[k]}" for j, k in zip(owners, known, strict=True)]
    limits = [f"{compiled.variables[j]}.{end}" for end, which in (("lb", low), ("ub", high)) for j in which]
    x_units = np.append(units.x, units.x[owners] / units.p[known])
    return replace(
        compiled,
        program=program,
        units=replace(units, x=x_units, rows=np.append(units.rows, units.x[bounded])),
        variables=[*compiled.variables, *added],
        rows=[*compiled.rows, *limits],
        helpers=compiled.helpers | set(added),
    )
