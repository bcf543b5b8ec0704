"""The price of robustness: a bad case that is more reasonable than everything at once, and what protection costs."""

from __future__ import annotations

import math
import warnings
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning
from fuzzyopt.modelling import labels
from fuzzyopt.report.document import Blocks, Chart, Figure, Table, Text
from fuzzyopt.report.figures import figure, some
from fuzzyopt.report.plan.briefing import Briefing
from fuzzyopt.results import plots
from fuzzyopt.results.plan_result import Evaluation
from fuzzyopt.studies.robustness import Protection, protections, setbacks

_MOST_SECONDS = 5.0  # for the table, and again for the chart
_TIME_SHARE = 0.15  # of what the run has left, for each
_MOST_NAMED = 5


def _seconds(briefing: Briefing) -> float:
    budget = briefing.findings.budget
    return min((budget and budget.share(_TIME_SHARE)) or math.inf, _MOST_SECONDS)


def price_of_robustness(briefing: Briefing) -> Blocks:
    plan, findings = briefing.plan, briefing.findings
    if not isinstance(plan, Evaluation) or findings.model is None or len(set(plan.objective.support)) == 1:
        return
    if (key := (id(plan.values), id(findings.model), 0)) not in findings.briefings:
        with warnings.catch_warnings(action="ignore", category=FuzzyOptWarning):  # the run has given these already
            rows = setbacks(findings.model, plan, _seconds(briefing))
            steps = protections(findings.model, findings.decision, _seconds(briefing)) if findings.decision else []
        findings.briefings[key] = rows, steps, findings  # the findings are kept, so that the ids stay theirs
    rows, steps, _ = findings.briefings[key]
    style, usual = briefing.style, sum(plan.objective.core) / 2
    yield "The price of robustness"
    if rows:
        table = [
            ("none", style.cell(usual), ""),
            *((str(row.at_most), style.cell(row.objective), _named(findings.model, row.parameters)) for row in rows),
            ("any number", style.cell(plan.objective.support[not plan.maximise]), ""),
        ]
        yield Table(["Estimates that go bad", briefing.objective, "Which"], table, sheet="Robustness")
        searched = " The worst ones were found by search." * (not all(row.proved for row in rows))
        lacking = " Cases in which the plan has no cost are left out." * (not all(row.complete for row in rows))
        counted = "The other estimates are at their most possible values, and two that go half way count as one."
        yield Text(counted + searched + lacking, "note")
    if len(steps) > 1:
        cells = [(Figure(figure(step.at_most)), style.cell(step.worst), style.cell(step.usual)) for step in steps]
        yield Table(["Budget", "Best worst case", "Most possible, with that plan"], cells, sheet="Protection")
        note = "Each budget has its own plan, which does best in the worst case that the budget allows."
        note += " A dash marks a budget that no plan is safe against." * any(math.isnan(step.worst) for step in steps)
        note += " Some of these plans are not proved best." * (not all(step.optimal for step in steps))
        yield Text(note, "note")
        yield Chart("What each step of protection costs", lambda ax: _draw(ax, steps, briefing.objective))


def _named(model: Any, names: list[str]) -> str:
    return some([labels.label(model.find_component(name)) for name in names], _MOST_NAMED) if names else ""


def _draw(ax: Any, steps: list[Protection], objective: str) -> None:
    budgets, worst, usual, _ = zip(*steps, strict=True)
    ax.plot(budgets, worst, "o-", color="#d9730d", label="worst case")
    ax.plot(budgets, usual, "o-", color="#7fb0da", label="most possible")
    ax.set(xlabel="budget", ylabel=plots.label(objective))
    ax.legend(frameon=False)
