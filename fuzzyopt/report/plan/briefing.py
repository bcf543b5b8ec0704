"""The figures of a plan's first screen, in the model's own words. Nothing here knows what the model is about."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.environ as pyo

from fuzzyopt.errors import FuzzyOptError, FuzzyOptWarning
from fuzzyopt.modelling import labels
from fuzzyopt.plans.evaluating import evaluate
from fuzzyopt.report.document import Table
from fuzzyopt.report.figures import NO_FIGURE, Amount, Style, exactly
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.plan import layout as layouts
from fuzzyopt.report.plan.fixed_plan import FixedPlan, is_variable
from fuzzyopt.report.plan.layout import Layout
from fuzzyopt.report.plan.limits import Binding, Breach, binding, breaches, is_linking
from fuzzyopt.report.plan.listings import FIRST_ROWS, Listing, amount_of, listing
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.studies import baselines
from fuzzyopt.studies.closed_forms import flatten
from fuzzyopt.tolerances import FEASIBLE, PROOF

_TIME_SHARE = 0.3  # of what the run has left, for each of the report's own solves


@dataclass
class Briefing:
    """Without a model it has the plan's own names and figures."""

    findings: Findings
    plan: Evaluation | Compromise
    objective: str
    """The objective's label."""
    style: Style
    """Of the objective."""
    layout: Layout = field(default_factory=Layout)
    listings: list[Listing] = field(default_factory=list)
    parts: dict[str, Amount] = field(default_factory=dict)
    """They add up to the last one, which is the objective."""
    limits: list[tuple[Binding, Amount | None, Style]] = field(default_factory=list)
    """Each with what it is set at."""
    drivers: list[tuple[str, float]] = field(default_factory=list)
    """The groups of parameters behind the objective's range, the largest first, with their parts of it."""
    breaches: list[Breach] = field(default_factory=list)
    today: Evaluation | None = None
    todays_breaches: list[Breach] = field(default_factory=list)
    not_compared: str = ""
    """Why today's plan is missing."""
    labels: dict[str, str] = field(default_factory=dict)
    """Of the goals, the soft constraints the recourse, and the variables and parameters of the rules."""
    usual: dict[str, float] = field(default_factory=dict)
    """The central values of those parameters."""
    styles: dict[str, Style] = field(default_factory=dict)
    """Of the goals."""
    linking: frozenset[str] = frozenset()
    """The binding constraints that say nothing to a reader."""
    problems: list[str] = field(default_factory=list)
    """Why something that was asked for is missing."""


def brief(findings: Findings) -> Briefing | None:
    """The briefing on the leading plan, if there is one. It is worked out once, whatever is found later."""
    if not findings.plans:
        return None
    key = tuple(map(id, (findings.model, findings.instance, *(plan.values for plan in findings.plans.values()))))
    if key not in findings.briefings:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FuzzyOptWarning)  # the run has given these already
            findings.briefings[key] = _worked_out(findings)  # it holds the findings, so that the ids stay theirs
    return replace(findings.briefings[key], findings=findings, plan=list(findings.plans.values())[-1])


def most_possible(plan: Evaluation | Compromise) -> tuple[float, float]:
    return (plan.objective_value, plan.objective_value) if isinstance(plan, Compromise) else plan.objective.core


def _worked_out(findings: Findings) -> Briefing:
    plan, model = list(findings.plans.values())[-1], findings.model
    briefing = Briefing(findings, plan, labels.spoken(plan.objective_name), Style.fitting(most_possible(plan)))
    briefing.today = None if plan is findings.evaluation else findings.evaluation
    seconds = findings.budget.share(_TIME_SHARE) if findings.budget else None
    fixed = None if model is None else FixedPlan(model, plan, seconds)
    if fixed is None or fixed.objective is None or (plan.values and not fixed.variables):
        fixed = None
    else:
        if isinstance(plan, Evaluation) and plan.recourse:
            fixed.adapt()
        try:
            briefing.layout = layouts.from_hook(findings.instance, fixed.model)
        except FuzzyOptError as error:
            briefing.problems.append(f"The model's own report is left out. {error}")
        if isinstance(plan, Decision) and briefing.today is None and briefing.layout.current:
            _add_today(briefing, model, plan)
        _add_words(briefing, fixed)
        _add_figures(briefing, fixed)
    if isinstance(plan, Evaluation):
        briefing.breaches = breaches(plan, fixed, briefing.layout)
    if briefing.today:
        briefing.todays_breaches = breaches(briefing.today, fixed, briefing.layout)
    if not briefing.listings and plan.values:
        briefing.listings = [Listing(values_table(plan, sheet="Plan"))]
    briefing.problems += fixed.problems if fixed else []
    return briefing


def values_table(plan: Evaluation | Compromise, sheet: str = "") -> Table:
    """Every variable by its own name, in the model's order, and those at 0 last."""
    values = sorted(plan.values.items(), key=lambda item: abs(item[1]) <= FEASIBLE)
    rows = [(name, exactly(value, padded=value % 1 != 0)) for name, value in values]
    return Table(["Variable", "Value"], rows, sheet=sheet)


def _add_today(briefing: Briefing, model: Any, decision: Decision) -> None:
    try:
        given = flatten(briefing.layout.current, model)
        # Today's plan stays as it is, even where the decision adapts.
        later = [name for name in decision.recourse if name not in given]
        briefing.today = evaluate(model, baselines._completed(model, given, decision, None), later)
    except FuzzyOptError as error:
        briefing.not_compared = str(error)


def _style(values: Sequence[float], owner: Any, expression: Any, layout: Layout) -> Style:
    return Style.fitting(values, layout.format_of(owner), labels.unit(expression))


def _add_words(briefing: Briefing, fixed: FixedPlan) -> None:
    """The model's words and formats for the names that the plan holds."""
    plan, layout, objective, rows = briefing.plan, briefing.layout, fixed.objective, fixed.constraints
    briefing.objective = labels.label(objective)
    briefing.style = _style(most_possible(plan), objective, objective.expr, layout)
    if isinstance(plan, Compromise):
        briefing.labels = {name: labels.label(rows[name]) for name in plan.soft if name in rows}
        for one in plan._goals:
            if (own := fixed.goals.get(one.goal)) is not None:
                briefing.labels[one.goal] = labels.label(own)
                briefing.styles[one.goal] = _style([one.value, one.worst], own, own.expr, layout)
    else:
        found = {name: fixed.model.find_component(name) for name in plan.recourse}
        briefing.labels = {name: labels.title(variable) for name, variable in found.items() if variable is not None}
    if waiting := {name: rule for name, rule in plan._rules.items() if rule.slopes}:
        known = {name: fixed.parameters[name] for name in plan._supports if name in fixed.parameters}
        parts = {name: fixed.model.find_component(name) for name in waiting} | known
        briefing.labels |= {name: labels.label(part) for name, part in parts.items() if part is not None}
        briefing.usual = {name: float(param.value) for name, param in known.items()}
        briefing.layout = replace(layout, among=f"{layout.among} with linear rules")
    priced = plan.multipliers if isinstance(plan, Decision) else {}
    briefing.linking = frozenset(name for name in priced if name in rows and is_linking(rows[name], layout))


def _add_figures(briefing: Briefing, fixed: FixedPlan) -> None:
    plan, objective = briefing.plan, fixed.objective.expr
    variables = [*fixed.variables.values(), *fixed.recourse.values()]
    layout, scalars = layouts.completed(briefing.layout, variables, fixed.objective)
    pressed = binding(fixed, plan, layout) if isinstance(plan, Decision) else []
    sums = [
        {name: pyo.quicksum(cells.values()) for name, cells in table.columns.items() if name in table.totals}
        for table in layout.tables
    ]
    cells = [cell for table in layout.tables for column in table.columns.values() for cell in column.values()]
    cells += [*scalars, *layout.parts.values(), *(total for table in sums for total in table.values())]
    amounts, drivers = fixed.measure([objective, *cells, *(row.limit for row in pressed)])

    today = briefing.today.values if briefing.today else {}
    briefing.listings = [listing(t, layout, amounts, own, today) for t, own in zip(layout.tables, sums, strict=True)]
    if scalars:
        known = [(variable, amounts.get(id(variable))) for variable in scalars]
        rows = [(labels.label(v), _style(own, v, v, layout).cell(own) if own else NO_FIGURE) for v, own in known]
        singles = Table(["Choice", "Value"], rows, first=FIRST_ROWS, sheet="Plan")
        briefing.listings.insert(len(briefing.layout.tables), Listing(singles))
    for row in pressed:
        level = amount_of(row.limit, amounts)
        style = _style(level or (), row.part, row.part if is_variable(row.part) else row.limit, layout)
        briefing.limits.append((row, level if level and level.value else None, style))
    # Where a plan breaks the constraints that give the objective its meaning, the formula is not the cost.
    if (whole := amount_of(objective, amounts)) and _agrees(whole, plan):
        briefing.parts = _parts({name: amount_of(part, amounts) for name, part in layout.parts.items()}, whole)
        briefing.drivers = _grouped(drivers, fixed)


def _agrees(whole: Amount, plan: Evaluation | Compromise) -> bool:
    if isinstance(plan, Compromise):
        return any(math.isfinite(first.highest - first.lowest + whole.high - whole.low) for first in plan._goals[:1])
    (low, high), near = plan.objective.core, PROOF * abs(whole.value)
    is_bounded = all(map(math.isfinite, (*plan.objective.support, whole.low, whole.high)))
    return is_bounded and low - near <= whole.value <= high + near


def _parts(parts: Mapping[str, Amount | None], whole: Amount) -> dict[str, Amount]:
    found = {name: amount for name, amount in parts.items() if amount and any(amount)}
    rest = whole.value - sum(part.value for part in found.values())
    if abs(rest) > FEASIBLE * sum(abs(part.value) for part in found.values()):
        found["Other" + " parts" * ("Other" in found)] = Amount(rest, math.nan, math.nan)  # its range is not known
    return found | {"": whole} if len(found) > 1 else {}


def _grouped(drivers: Mapping[str, float], fixed: FixedPlan) -> list[tuple[str, float]]:
    parts: defaultdict[str, float] = defaultdict(float)
    for name, part in drivers.items():
        parts[labels.title(fixed.parameters[name])] += part
    return sorted(parts.items(), key=lambda item: -item[1])
