"""The goals of a compromise and the levels of a plan's constraints, as tables and sentences."""

from __future__ import annotations

from collections.abc import Mapping

from fuzzyopt.report.figures import Style, TextTable, counted, figure, percent, table_of
from fuzzyopt.results.plan_result import Compromise, Evaluation

SATISFACTION = "Satisfaction runs from 0% at the worst value that is accepted to 100% at the best."
PAYOFF = "Each row is the plan that is best for one goal, with ties broken by the others in order."


def goals_table(plan: Compromise, looks: Mapping[str, tuple[str, Style]]) -> TextTable:
    """`looks` has the model's own label and format for each goal, if it is at hand."""
    rows, fuzzy = [], any(one.lowest < one.highest for one in plan._goals)
    for one in plan._goals:
        label, style = looks.get(one.goal) or (one.goal, Style.fitting([one.value, one.best, one.worst]))
        value, spread = style.with_unit(style.text(one.value)), [style.span(one.lowest, one.highest)] * fuzzy
        rows.append(
            [label, percent(round(one.satisfaction, 9)), value, *spread, style.text(one.best), style.text(one.worst)]
        )
    header = ["Goal", "Satisfaction", "Value", *["Range"] * fuzzy, "Best", "Worst"]
    return TextTable(header, rows, [False] + [True] * (len(header) - 1))


def details(plan: Evaluation | Compromise, most: int) -> list[tuple[str, TextTable, str]]:
    """Tables with their headings and notes."""
    tables = []
    if isinstance(plan, Compromise):
        if len(plan._payoff) > 1:
            tables.append(("Payoff table", table_of(plan.payoff.reset_index(allow_duplicates=True), most), PAYOFF))
        if len(plan._levels) > 1 and plan._goals:
            note = f"The best {plan._goals[1].goal} with {plan._goals[0].goal} satisfied to at least α."
            tables.append(("Trade-off", table_of(plan.table.rename(columns={"alpha": "α"}), most), note))
        if eased := sorted((level, name) for name, level in plan.soft.items() if level < 1 - 1e-9):
            rows = [[name, percent(level)] for level, name in eased[:most]]
            table = TextTable(["constraint", "satisfaction"], rows, [False, True], len(eased) - len(rows))
            tables.append(("Soft constraints that give way", table, ""))
    if plan._requirements:
        tightest = plan.requirements.sort_values(["met", "attained"], kind="stable")
        tables.append(("Required levels, the tightest first", table_of(tightest, most), ""))
    return tables


def method(plan: Compromise) -> list[str]:
    what = "goals and soft constraints" if plan.soft else "goals"
    level = figure(round(plan.satisfaction, 9))
    said = {
        "max_min": f"By max-min, the least satisfaction of the {what} is {level} out of 1.",
        "weighted": f"The weighted satisfaction of the {what} is {level} out of 1.",
    }.get(plan.method, f"By Torabi and Hassini's method with γ = {plan.gamma:g}, the {what} reach {level} out of 1.")
    standing = {
        "optimal": "No other plan reaches more, or improves one goal at no cost to another.",
        "time_limit": "Time ran out, so a better plan may exist.",
    }
    return [said, standing.get(plan.status, "No better plan was found, but one may exist.")]


def levels(plan: Evaluation | Compromise) -> list[str]:
    """A sentence on the required levels, if there are any."""
    count, short = len(plan._requirements), sum(not one.met for one in plan._requirements)
    if short:
        return [f"It falls short of the level that is required on {short:,} of {counted(count, 'limit')}."]
    kinds = list(dict.fromkeys(f"{one.measure} {one.required:g}" for one in plan._requirements))
    asked = f": {', '.join(kinds)}" if len(kinds) <= 3 else ""
    return [f"It keeps {counted(count, 'limit')} as surely as is required{asked}."] * bool(count)
