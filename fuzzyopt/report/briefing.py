"""The figures of a plan's first screen, in the model's own words. Nothing here knows what the model is about."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo

from fuzzyopt.errors import FuzzyOptError, FuzzyOptWarning
from fuzzyopt.modelling import labels
from fuzzyopt.plans.evaluating import evaluate
from fuzzyopt.report import layout as layouts
from fuzzyopt.report import limits
from fuzzyopt.report.figures import Amount, Style, plainly
from fuzzyopt.report.fixed_plan import Pinned
from fuzzyopt.report.layout import Layout
from fuzzyopt.report.listings import Entry, Listing, format_of, is_variable, listing
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.studies import baselines
from fuzzyopt.studies.closed_forms import flatten

if TYPE_CHECKING:
    from fuzzyopt.report.findings import Findings

EASING = 0.01
"""Limits are in different units, so each is ranked by what this fraction of it is worth."""


@dataclass(frozen=True)
class Figure:
    label: str
    amount: Amount
    style: Style


@dataclass(frozen=True)
class Limit:
    label: str
    level: Figure | None
    worth: float
    """What the score gains, to first order, if the limit is eased by EASING of itself; NaN if that is not known."""
    is_count: bool = False


@dataclass(frozen=True)
class Briefing:
    heading: str
    plan: Evaluation | Compromise
    objective: str
    """The objective's label."""
    style: Style
    """Of the objective."""
    summary: str = ""
    scalars: Sequence[Figure] = ()
    listings: Sequence[Listing] = ()
    asked_for: int = 0
    """How many of the listings are the hook's. The scalars come after those, and before the others."""
    parts: Sequence[Figure] = ()
    """They add up to the last one, which is the objective."""
    limits: Sequence[Limit] = ()
    drivers: Sequence[tuple[str, float]] = ()
    """The groups of parameters behind the objective's range, the largest first, with their parts of it."""
    today: Evaluation | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    """Of the constraints that can break, and of the recourse."""
    excesses: Mapping[str, str] = field(default_factory=dict)
    linking: frozenset[str] = frozenset()
    """The binding constraints that say nothing to a reader."""
    goals: Mapping[str, tuple[str, Style]] = field(default_factory=dict)
    """The label and style of each goal of a compromise."""
    problems: Sequence[str] = ()
    """Why something that was asked for is missing."""


def brief(findings: Findings) -> Briefing:
    """The briefing on the findings' leading plan. Without a model it has the plan's own figures alone."""
    heading, plan = list(findings.plans.items())[-1]
    figures = [plan.objective_value] if isinstance(plan, Compromise) else plan.objective.core
    today = None if plan is findings.evaluation else findings.evaluation
    bare = Briefing(heading, plan, labels.spoken(plan.objective_name), Style.fitting(figures), today=today)
    if (model := findings.model) is None:
        return bare
    with warnings.catch_warnings():
        # The run has given these warnings already.
        warnings.simplefilter("ignore", FuzzyOptWarning)
        pinned = Pinned(model, plan.values, plan.objective_name)
        if pinned.objective is None or (plan.values and not pinned.variables):
            return bare
        try:
            layout = layouts.from_hook(findings.instance, pinned.model)
        except FuzzyOptError as error:
            layout, bare = Layout(), replace(bare, problems=[f"The model's own report is left out. {error}"])
        if isinstance(plan, Decision) and today is None and layout.current:
            bare = _with_today(bare, model, layout.current, plan)
        return _filled(bare, pinned, layout)


def _with_today(briefing: Briefing, model: Any, current: Mapping[str, Any], decision: Decision) -> Briefing:
    try:
        plan = baselines._completed(model, flatten(current, model), decision, None)
        return replace(briefing, today=evaluate(model, plan, decision.recourse))
    except FuzzyOptError as error:
        return replace(briefing, problems=[*briefing.problems, f"Today's plan cannot be compared. {error}"])


def _filled(bare: Briefing, pinned: Pinned, layout: Layout) -> Briefing:
    plan, objective = bare.plan, pinned.objective
    bare = replace(bare, asked_for=len(layout.tables))
    layout, scalars = layouts.completed(layout, pinned.variables.values(), objective)
    binding = limits.binding(pinned, plan, layout) if isinstance(plan, Decision) else []
    totals = [
        {name: pyo.quicksum(cells.values()) for name, cells in table.columns.items() if name in table.totals}
        for table in layout.tables
    ]
    named = _named(bare, pinned, layout)
    singles = [_figure(labels.label(v), Amount.crisp(v.value), v, v, layout) for v in scalars]
    # Measuring drops the variables' domains, and with them what they say of formats.
    formats = {labels.family(v): format_of(v, layout.formats) for v in pinned.variables.values()} | {**layout.formats}
    layout = replace(layout, formats=formats)

    cells = [cell for table in layout.tables for column in table.columns.values() for cell in column.values()]
    cells += [*layout.parts.values(), *(total for table in totals for total in table.values())]
    try:
        entry_of, drivers = _measured(pinned, [objective.expr, *cells, *(row.limit for row in binding)])
    except FuzzyOptError as error:
        entry_of, drivers = _measured(pinned, [])
        named = replace(named, problems=[*named.problems, f"Some figures of the plan could not be worked out. {error}"])

    today = bare.today.values if bare.today else {}
    tables = [listing(table, entry_of, sums, formats, today) for table, sums in zip(layout.tables, totals, strict=True)]
    whole = entry_of(objective.expr)
    # Where a plan breaks the constraints that give the objective its meaning, the formula is not the cost.
    meaningful = isinstance(whole, Amount) and _agrees(whole, plan)
    return replace(
        named,
        summary=layout.summary,
        scalars=singles,
        listings=tables,
        parts=_parts(layout.parts, entry_of, whole, named.style) if meaningful else (),
        limits=sorted((_limit(row, entry_of(row.limit), layout) for row in binding), key=_urgency),
        drivers=_grouped(drivers, pinned) if meaningful else (),
    )


def _named(bare: Briefing, pinned: Pinned, layout: Layout) -> Briefing:
    """The briefing with the model's words for the names that its plans hold."""
    plan, objective, rows = bare.plan, pinned.objective, pinned.constraints
    figures = [plan.objective_value] if isinstance(plan, Compromise) else plan.objective.core
    style = Style.fitting(figures, format_of(objective, layout.formats), labels.unit(objective.expr))
    judged = [judged for judged in (bare.today, plan) if isinstance(judged, Evaluation)]
    names = {name: labels.label(rows[name]) for one in judged for name in one.violations if name in rows}
    for name in plan.recourse if isinstance(plan, Evaluation) else ():
        variable = pinned.model.find_component(name)
        names[name] = name if variable is None else labels.title(variable)
    excesses = {
        name: plainly(excess, format_of(rows[name], layout.formats), labels.unit(limits.limit_of(rows[name])))
        for name, excess in (plan.excesses if isinstance(plan, Evaluation) else {}).items()
        if name in rows
    }
    priced = plan.multipliers if isinstance(plan, Decision) else {}
    linking = frozenset(name for name in priced if name in rows and limits.is_linking(rows[name], layout))
    goals = {
        one.goal: (
            labels.label(own),
            Style.fitting([one.value, one.worst], format_of(own, layout.formats), labels.unit(own.expr)),
        )
        for one in (plan._goals if isinstance(plan, Compromise) else ())
        if (own := pinned.goals.get(one.goal)) is not None
    }
    return replace(
        bare,
        objective=labels.label(objective),
        style=style,
        labels=names,
        excesses=excesses,
        linking=linking,
        goals=goals,
    )


def _measured(pinned: Pinned, cells: Sequence[Any]) -> tuple[Callable[[Any], Entry], dict[str, float]]:
    """A function that gives any of the cells its entry, and the drivers of the first cell."""
    wanted = {id(c): c for c in cells if hasattr(c, "is_numeric_type") and not is_variable(c) and pinned.is_settled(c)}
    amounts, drivers = pinned.measure(list(wanted.values())) if wanted else ([], {})
    known = dict(zip(wanted, amounts, strict=True))

    def entry_of(cell: Any) -> Entry:
        if cell is None or isinstance(cell, str):
            return cell
        if is_variable(cell):
            return Amount.crisp(cell.value) if cell.fixed else None
        return known.get(id(cell)) if hasattr(cell, "is_numeric_type") else Amount.crisp(float(cell))

    return entry_of, drivers if cells and id(cells[0]) in known else {}


def _agrees(whole: Amount, plan: Evaluation | Compromise) -> bool:
    if isinstance(plan, Compromise):
        return any(math.isfinite(first.highest - first.lowest + whole.high - whole.low) for first in plan._goals[:1])
    (low, high), near = plan.objective.core, 1e-6 * abs(whole.value)
    is_bounded = all(map(math.isfinite, (*plan.objective.support, whole.low, whole.high)))
    return is_bounded and low - near <= whole.value <= high + near


def _figure(label: str, amount: Amount, owner: Any, expression: Any, layout: Layout) -> Figure:
    asked = format_of(owner, layout.formats)
    return Figure(label, amount, Style.fitting([amount.value, amount.low, amount.high], asked, labels.unit(expression)))


def _parts(parts: Mapping[str, Any], entry_of: Callable[[Any], Entry], whole: Any, style: Style) -> list[Figure]:
    found = [Figure(name, entry, style) for name, part in parts.items() if isinstance(entry := entry_of(part), Amount)]
    rest = whole.value - sum(part.amount.value for part in found)
    if abs(rest) > 1e-9 * sum(abs(part.amount.value) for part in found):
        found.append(Figure("Other", Amount(rest, math.nan, math.nan), style))  # its range is not known
    found = [part for part in found if part.amount.low or part.amount.high]
    return [*found, Figure("Total", whole, style)] if len(found) > 1 else []


def _limit(row: limits.Binding, level: Entry, layout: Layout) -> Limit:
    is_count = math.isnan(row.multiplier) and not is_variable(row.part)
    if not isinstance(level, Amount) or not level.value:
        return Limit(row.label, None, math.nan, is_count)
    figure = _figure(row.label, level, row.part, row.part if is_variable(row.part) else row.limit, layout)
    return Limit(row.label, figure, abs(row.multiplier * level.value) * EASING, is_count)


def _urgency(limit: Limit) -> tuple[bool, float]:
    """A limit on a count has no rate, and shapes the plan more than any that has one."""
    return not limit.is_count, -limit.worth if limit.worth > 0 else 0.0


def _grouped(drivers: Mapping[str, float], pinned: Pinned) -> list[tuple[str, float]]:
    parts: defaultdict[str, float] = defaultdict(float)
    for name, part in drivers.items():
        parts[labels.title(pinned.parameters[name])] += part
    return sorted(parts.items(), key=lambda item: -item[1])
