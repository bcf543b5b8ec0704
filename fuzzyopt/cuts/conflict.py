"""Why a model has no solution: a few of its own limits that cannot all hold, in its own words and with the amounts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import InequalityExpression, replace_expressions

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.errors import listing
from fuzzyopt.modelling import labels
from fuzzyopt.modelling.leaves import params_in, variables_in
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.program.program import Program, column, pick
from fuzzyopt.program.structure import Structure
from fuzzyopt.solvers.iis import Limits, occurs
from fuzzyopt.solvers.settings import Settings

_MOST_KINDS, _MOST_NAMED = 8, 3


@dataclass(frozen=True)
class Conflict:
    lines: tuple[str, ...] = ()
    """One for each kind of limit, and then the data behind them."""
    names: str = "the constraints and the variables' bounds, where the objective is defined"

    def message(self, where: str, rest: str) -> str:
        """`where` says in which scenarios, and `rest` ends the last sentence."""
        if not self.lines:
            return f"No decision meets {self.names}{where}{rest}"
        listed = "".join(f"\n  {line}" for line in self.lines)
        return f"These limits cannot be met{where}:{listed}\nNo decision meets {self.names}{rest}"


@dataclass(frozen=True)
class _Limit:
    row: int
    name: str
    part: Any
    """A constraint, a variable, or a construct such as an SOS."""
    side: str = ""
    """For a variable, "lower" or "upper"."""

    @property
    def ends(self) -> tuple[Any, Any]:
        """The lower and upper limit as they are written; None where there is none."""
        if self.side:
            return (self.part.lower, None) if self.side == "lower" else (None, self.part.upper)
        lower, _, upper = self.part.to_bounded_expression() if self.is_row else (None, None, None)
        return lower, upper

    @property
    def is_row(self) -> bool:
        return self.part.ctype is pyo.Constraint

    @property
    def is_equality(self) -> bool:
        return self.is_row and bool(self.part.equality)

    @property
    def variables(self) -> list[Any]:
        return variables_in(self.part.expr) if self.is_row else [self.part] * bool(self.side)


def with_bounds_as_rows(compiled: Compiled) -> Compiled:
    """So that a bound can be named. A sign stays a bound, as does the range of a binary or a nonlinear integer."""
    program = compiled.program
    is_binary = (program.x_low == 0) & (program.x_high == 1)
    stays = program.integer & (is_binary | occurs(program.x, program.rows, 2))
    stays |= ~occurs(program.x, program.rows) & (program.x_low <= program.x_high)
    stays |= np.array([name in compiled.helpers for name in compiled.variables], dtype=bool)
    low, high = (np.flatnonzero(np.isfinite(end) & (end != 0) & ~stays) for end in (program.x_low, program.x_high))
    x_low, x_high, both = program.x_low.copy(), program.x_high.copy(), np.append(low, high)
    x_low[low], x_high[high] = np.where(x_low[low] > 0, 0, -np.inf), np.where(x_high[high] < 0, 0, np.inf)
    loosened = replace(
        program,
        rows=column([program.rows, pick(program.x, both)]),
        row_low=np.concatenate([program.row_low, program.x_low[low], np.full(len(high), -np.inf)]),
        row_high=np.concatenate([program.row_high, np.full(len(low), np.inf), program.x_high[high]]),
        x_low=x_low,
        x_high=x_high,
    )
    names = [f"{compiled.variables[j]}.{end}" for end, which in (("lb", low), ("ub", high)) for j in which]
    units = replace(compiled.units, rows=np.append(compiled.units.rows, compiled.units.x[both]))
    return replace(compiled, program=loosened, rows=[*compiled.rows, *names], units=units)


def conflict_at(model: Any, compiled: Compiled, p: Floats, settings: Settings) -> Conflict:
    """The conflict in one scenario."""
    compiled = with_bounds_as_rows(compiled)
    return conflict_in(model, compiled, compiled.program, np.arange(len(compiled.rows)), (p, p), settings)


def conflict_in(
    model: Any, compiled: Compiled, program: Program, origins: Ints, cut: tuple[Floats, Floats], settings: Settings
) -> Conflict:
    """The conflict in a program that stands for a cut. `origins` has the model's row for each of its rows, or −1."""
    limits = dict(_own_limits(model, compiled))
    keys = {row: (labels.family(limit.part), limit.side) for row, limit in limits.items()}
    numbers = {key: k for k, key in enumerate(dict.fromkeys(keys.values()))}
    families = np.array([numbers[keys[row]] if row in keys else -1 for row in range(len(compiled.rows))], dtype=int)
    owners = np.where(np.isin(origins, list(limits)), origins, -1)
    search = Limits(program, cut[0][: program.p.numel()], owners, settings)
    kept = search.conflicting(families)
    if not len(kept):
        return Conflict()

    data = _Data(compiled, kept, cut)
    kinds = [[limits[row] for row in kept[families[kept] == k]] for k in np.unique(families[kept])]
    kinds.sort(key=lambda kind: (not _is_count(kind[0]), kind[0].is_equality, not data.varies(kind)))
    shown = kinds[:_MOST_KINDS]
    # A big-M carries the ranges that other limits leave a variable, so beside one an amount could be too high.
    logical = any(compiled.rows[row] in compiled.derived for row in kept)
    groups = [np.array([limit.row for limit in kind]) for kind in shown if not (kind[0].is_equality or logical)]
    amounts = dict(zip((g[0] for g in groups), search.shortfalls(kept, groups, compiled.units.rows), strict=True))
    lines = [_line(kind, data, amounts.get(kind[0].row, math.nan)) for kind in shown]
    lines += [f"And {len(kinds) - len(shown):,} other kinds of limit."] * (len(kinds) > len(shown))
    lines += ["Other limits on the same variables may have a part in this."] * logical
    names = listing(_name(kind) for kind in kinds)
    names += " together" if len(kept) > 1 else " within the variables' bounds"
    names += ", where the objective is defined" * any(name.endswith(".domain") for name in compiled.rows)
    return Conflict((*lines, *filter(None, [data.facts(shown)])), names)


def _own_limits(model: Any, compiled: Compiled) -> Iterator[tuple[int, _Limit]]:
    """Rows that only tie a variable to its switch are nobody's limits."""
    rows = {row.name: row for row in model.component_data_objects(pyo.Constraint, active=True)}
    variables = {variable.name: variable for variable in model.component_data_objects(pyo.Var)}
    for i, name in enumerate(compiled.rows):
        if name in compiled.derived:
            yield i, _Limit(i, name, (model.model() or model).find_component(name))
        elif name in rows and not _ties_to_switch(rows[name]):
            yield i, _Limit(i, name, rows[name])
        elif name not in rows and name[:-3] in variables:
            yield i, _Limit(i, name, variables[name[:-3]], "lower" if name.endswith(".lb") else "upper")


def _ties_to_switch(row: Any) -> bool:
    sides = row.expr.args if isinstance(row.expr, InequalityExpression) else ()
    is_switch = any(getattr(side, "is_binary", bool)() for side in sides)
    return is_switch and not all(variable.is_binary() for variable in variables_in(row.expr))


def _is_count(limit: _Limit) -> bool:
    return limit.is_row and not limit.is_equality and all(variable.is_binary() for variable in limit.variables)


def _name(kind: list[_Limit]) -> str:
    first = kind[0]
    if len({limit.name for limit in kind}) == 1:
        return first.name
    return f"{labels.family(first.part)}[*]{first.name[-3:] if first.side else ''}"


def _number(value: float) -> str:
    return f"{float(f'{value:.7g}') + 0.0:,.12g}"


def _few(texts: Iterable[str], joint: str) -> str:
    distinct = list(dict.fromkeys(texts))
    more = len(distinct) - _MOST_NAMED
    return joint.join(distinct[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def _parameters(expression: Any) -> list[Any]:
    found = params_in(expression) if hasattr(expression, "is_expression_type") else ()
    return [param for param in found if hasattr(param, "parent_component")]


class _Data:
    """The fuzzy Params, each at the end of its cut that is hardest on the rows of a conflict."""

    def __init__(self, compiled: Compiled, kept: Ints, cut: tuple[Floats, Floats]) -> None:
        program, units = compiled.program, compiled.units.p
        alone = replace(
            program, rows=pick(program.rows, kept), row_low=program.row_low[kept], row_high=program.row_high[kept]
        )
        ways = Structure(alone, *cut).tightening
        self._cuts = dict(zip(compiled.parameters, zip(cut[0] * units, cut[1] * units, ways, strict=True), strict=True))

    def _span(self, param: Any) -> tuple[float, float, float]:
        """The ends of its cut, and the way to the harder one: 1, −1, or NaN if each is hard on some row."""
        return self._cuts.get(param.name) or (pyo.value(param), pyo.value(param), 0.0)

    def _is_wide(self, param: Any) -> bool:
        return self._span(param)[0] < self._span(param)[1]

    def _used(self, limit: _Limit) -> list[Any]:
        return [param for part in ([limit.part.expr] if limit.is_row else limit.ends) for param in _parameters(part)]

    def varies(self, kind: list[_Limit]) -> bool:
        return any(self._is_wide(param) for limit in kind for param in self._used(limit))

    def total(self, ends: list[Any]) -> float:
        """The sum of some limits at the hardest ends; NaN if one is missing or a Param has no hardest end."""
        total = 0.0
        for end in ends:
            spans = {id(param): self._span(param) for param in _parameters(end)}
            if end is None or any(low < high and not abs(way) > 0 for low, high, way in spans.values()):
                return math.nan
            hardest = {key: float(high if way > 0 else low) for key, (low, high, way) in spans.items()}
            total += pyo.value(replace_expressions(end, hardest) if hardest else end)
        return total

    def facts(self, kinds: list[list[_Limit]]) -> str:
        """The Params and fixed variables that no total shows. Of a long table, only what is fuzzy."""
        said: dict[str, list[str]] = {}
        for kind in kinds:
            totalled = [
                not math.isnan(self.total(list(ends))) for ends in zip(*(one.ends for one in kind), strict=True)
            ]
            for limit in kind:
                shown = {
                    id(p) for end, is_in in zip(limit.ends, totalled, strict=True) if is_in for p in _parameters(end)
                }
                fixed = [variable for variable in limit.variables if variable.fixed]
                for part in [*(param for param in self._used(limit) if id(param) not in shown), *fixed]:
                    if self._is_wide(part) or part.index() is None or len(kind) <= _MOST_NAMED:
                        said.setdefault(labels.family(part), []).append(f"{labels.label(part)} {self._says(part)}")
        return " ".join(f"{_few(texts, '; ')}." for texts in list(said.values())[:_MOST_KINDS])

    def _says(self, part: Any) -> str:
        low, high, way = self._span(part)
        if low == high:
            return f"is {'fixed at ' * part.is_variable_type()}{_number(low)}"
        if abs(way) > 0:
            return f"can reach {_number(high)}" if way > 0 else f"can fall to {_number(low)}"
        return f"can be anywhere from {_number(low)} to {_number(high)}"


def _line(kind: list[_Limit], data: _Data, shortfall: float) -> str:
    members = list({limit.name: limit for limit in kind}.values())
    first, in_all = members[0], " in all" * (len(members) > 1)
    keys = [", ".join(map(str, labels.key(limit.part))) for limit in members]
    indices = _few(keys, "; " if len(labels.key(first.part)) > 1 else ", ")
    label = labels.title(first.part) + f" ({indices})" * bool(indices) + f", {first.side} bound" * bool(first.side)
    low, high = (data.total(list(ends)) for ends in zip(*(limit.ends for limit in members), strict=True))
    # A balance has 0 for its limit and a split has 1, which tell a reader nothing.
    if first.is_equality:
        amounts = [f"exactly {_number(low)}"] if abs(low) > 0 and low != len(members) else []
    else:
        amounts = [f"{word} {_number(end)}" for word, end in (("at least", low), ("at most", high)) if abs(end) > 0]
    stated = f": {' and '.join(amounts)}{in_all}" * bool(amounts)
    return f"{label}{stated}." + f" It is too tight by at least {_number(shortfall)}{in_all}." * (shortfall > 0)
