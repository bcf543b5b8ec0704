"""A plan in the model's own names and to six digits, and the results of the other methods."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from fuzzyopt.report import comparing
from fuzzyopt.report.document import MOST_ROWS, SUMMARY, Blocks, Chart, Row, Table, Text
from fuzzyopt.report.figures import exactly, percent, span, table_of
from fuzzyopt.report.plan.briefing import Briefing, values_table
from fuzzyopt.report.sections.charts import outcome
from fuzzyopt.report.sections.sweeps import MOST_LEVELS
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEVEL_COLUMNS = 6


def plans(briefing: Briefing) -> Blocks:
    plan, rivals = briefing.plan, briefing.findings.single_sourcing
    yield "The plan in detail"
    yield Table(["", ""], _scores(plan), "How it scores", sheet=SUMMARY)
    if plan.values and briefing.listings[0].table.header[0] != "Variable":
        yield replace(values_table(plan), title="Variables")
    if any(one.choices for one in briefing.listings):
        yield from outcome(briefing)
    if plan._requirements:
        tightest = plan.requirements.sort_values(["met", "attained"], kind="stable")
        yield table_of(tightest, MOST_ROWS, "Required levels, the tightest first")
    if isinstance(plan, Compromise) and len(plan._payoff) > 1:
        yield table_of(plan.payoff, MOST_ROWS, "Payoff table")
        yield Text("Each row is the plan that is best for one goal, with ties broken by the others in order.", "note")
    if rivals is not None and (rivals["necessity"] > 0).any():
        # A plan that fails even in the most possible case has no score to compare.
        scored = rivals.assign(score=rivals["score"].where(rivals["necessity"] > 0))
        yield table_of(scored.sort_values("score", ascending=not plan.maximise), MOST_ROWS, "Single sourcing")
    prices = plan.multipliers if isinstance(plan, Decision) else {}
    if names := sorted(prices.keys() - briefing.linking, key=lambda name: (-abs(prices[name]), name)):
        yield Table(["Constraint", "Multiplier"], [(n, exactly(prices[n])) for n in names], "Binding constraints")
        rate = "The score improves at this rate as a constraint is eased, or as an equality's right-hand side rises."
        yield Text(rate, "note")


def _scores(plan: Evaluation | Compromise) -> list[Row]:
    if isinstance(plan, Compromise):
        return [("Satisfaction", exactly(plan.satisfaction)), ("Objective", exactly(plan.objective_value))]
    number, name = plan.objective, plan.objective_name
    ends = {f"Most possible {name}": number.core, f"Possible {name}": number.support}
    rows: list[Row] = [(label, span(*cut)) for label, cut in ends.items()]
    if isinstance(plan, Decision):
        rows += [("Score", exactly(plan.score)), ("Criterion", plan.criterion), ("Status", plan.status)]
        rows += [("Gap to the proved bound", percent(plan.gap))] if plan.gap > 0 else []
    elif all(map(math.isfinite, number.support)):
        # The default criterion, so that a plan can be held against the recommended one.
        rows += [("Score", exactly(number.defuzzify("signed_distance"))), ("Criterion", "signed_distance")]
    return [*rows, ("Necessity that every limit holds", exactly(plan.necessity))]


def levels(plan: Compromise) -> Blocks:
    yield "Trade-off" if plan._goals else "At each level"
    if len(plan._levels) > 1:
        yield Chart("The trade-off" if plan._goals else "The optimum at each level", plan.plot)
        yield replace(table_of(plan.table.iloc[:, :_MOST_LEVEL_COLUMNS], MOST_ROWS), first=MOST_LEVELS)
        if plan._goals:
            yield Text(f"The best {plan._goals[1].goal} with {plan._goals[0].goal} satisfied to at least α.", "note")


def fuzzy_variables(plan: FuzzyPlan) -> Blocks:
    ranking = ", then ".join(name.replace("_", " ") for name in plan.ranking)
    standing = "No other answer ranks better" if plan.status == "optimal" else "A better answer may exist"
    how = "at each vertex" if plan.inequalities == "vertices" else "by that ranking"
    yield "Fuzzy variables"
    yield replace(table_of(plan.table, MOST_ROWS), first=20)
    yield Chart(plan.objective_name, plan.plot)
    yield f"{standing} by {ranking}. The inequalities hold {how}."
    yield "Each variable is itself a fuzzy number, so this is no plan to carry out. For one, use decide."


def closed_form(comparison: pd.DataFrame) -> Blocks:
    yield "Solver and closed form"
    yield from comparing.verdict(comparison)
    yield comparing.table(comparison, MOST_ROWS // 4)
