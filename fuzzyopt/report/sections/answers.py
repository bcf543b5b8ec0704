"""What to do, what it will cost and what could go wrong, in words that need no manual."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fuzzyopt.errors import Aside
from fuzzyopt.modelling.labels import in_sentence
from fuzzyopt.report.document import Blocks, Figure, Row, Table, Text
from fuzzyopt.report.figures import NO_FIGURE, Amount, Style, counted, percent, some
from fuzzyopt.report.plan.briefing import Briefing, most_possible
from fuzzyopt.report.plan.fixed_plan import is_variable
from fuzzyopt.report.plan.limits import Breach
from fuzzyopt.report.sections.charts import outcome
from fuzzyopt.report.sections.sweeps import top_level
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.studies.baselines import _score
from fuzzyopt.tolerances import BROKEN, FEASIBLE, PROOF

_EASING = 0.01  # limits are in different units, so each is ranked by what this fraction of it is worth
_POSSIBILITY = Text("Possibility runs from 0, barely possible, to 1, the most possible.", "note")
_JUDGED = {
    "signed_distance": "on average over all that is possible",
    "graded_mean": "on an average that favours the more possible cases",
    "worst_case": "in the worst case",
    "most_possible": "in the most possible case",
}


def warnings(briefing: Briefing) -> Blocks:
    """Only what bears on adopting this plan."""
    yield "Warnings"
    for warning in (*briefing.plan.warnings, *briefing.problems):
        if not isinstance(warning, Aside):
            yield Text(warning, "warning")


def action(briefing: Briefing) -> Blocks:
    plan, layout, listings = briefing.plan, briefing.layout, briefing.listings
    yield "What to do" if isinstance(plan, (Decision, Compromise)) else "The plan"
    if layout.summary:
        yield Text(layout.summary, stress=layout.summary)
    for i, one in enumerate(listings):
        table = one.table
        is_titled = table.title == one.lead or (layout.summary and not i)
        yield replace(table, title="") if is_titled else table
        names = [choice.name for choice in one.choices[len(table.rows) :] if choice.is_left_out]
        if names:
            yield Text(f"Left out: {some([f'({name})' if ', ' in name else name for name in names], 8)}.", "note")
        yield from () if i else layout.notes
    if isinstance(plan, Evaluation) and plan.recourse:
        later = some(list(dict.fromkeys(in_sentence(briefing.labels.get(name, name)) for name in plan.recourse)))
        yield f"To be chosen later, once the facts are known: {later}. The figures show what would then be best."
        yield Text("This assumes foresight: every estimate must be known before any of those is chosen.", "note")
    if any(isinstance(cell, Figure) and cell.spread for one in listings for row in one.table.rows for cell in row):
        yield Text("Figures are for the most possible case, and ranges cover all that is possible.", "note")
    if not any(one.choices for one in listings):
        yield from outcome(briefing)


def _judged(plan: Decision | Compromise) -> str:
    if isinstance(plan, Decision) and plan.objective.support[0] == plan.objective.support[1]:
        return ""
    leaning = f", with optimism {plan.optimism:g}" * (plan.optimism != 0.5)
    return " " + _JUDGED.get(plan.criterion, f"by {plan.criterion.replace('_', ' ')}") + leaning


def _chosen(decision: Decision) -> str:
    """What a decision is the best by. Its cost is still judged over all that is possible."""
    if decision.defuzzify == "objective":
        return _judged(decision)
    value = "most possible value" if decision.criterion == "most_possible" else decision.criterion.replace("_", " ")
    return f" in the one case where each fuzzy number is replaced by its {value}"


def _standing(plan: Decision | Compromise, claim: str) -> str:
    gap = f" None is better by more than {percent(plan.gap)}." if isinstance(plan, Decision) and plan.gap > 0 else ""
    said = {"optimal": claim, "time_limit": f"Time ran out, so a better plan may exist.{gap}"}
    return said.get(plan.status, f"No better plan was found, but one may exist.{gap}")


def _has_no_cost(plan: Evaluation | Compromise) -> bool:
    """Whether the limits that it breaks in the most possible case leave its objective undefined there."""
    return isinstance(plan, Evaluation) and plan.objective.height < 1 and plan.necessity == 0


def _amount(briefing: Briefing, plan: Evaluation | Compromise, name: str) -> Text:
    if _has_no_cost(plan):
        return Text(f"{name}: undefined in the most possible case, because of the limits that the plan breaks.")
    style = briefing.style
    usual = style.with_unit(style.span(*most_possible(plan)))
    support = style.with_unit(style.span(*plan.objective.support)) if isinstance(plan, Evaluation) else usual
    said = usual if support == usual else f"most possibly {usual}, and anywhere from {support}"
    return Text(f"{name}: {said}.", stress=usual)


def cost(briefing: Briefing) -> Blocks:
    plan = briefing.plan
    if isinstance(plan, Compromise) and plan._goals:  # their values are in the table of goals
        yield "How good a compromise it is"
    else:
        yield "What it will yield" if plan.maximise else "What it will cost"
        yield _amount(briefing, plan, briefing.objective)
    if isinstance(plan, Decision):
        yield _standing(plan, f"No other {briefing.layout.among} does better{_chosen(plan)}.")
        yield from _single_sourcing(briefing, plan)
    elif isinstance(plan, Compromise):
        level = percent(round(plan.satisfaction, 9))
        what = " and ".join(["goals"] * bool(plan._goals) + ["soft limits"] * bool(plan.soft or not plan._goals))
        yield {
            "max_min": f"By max-min, the least satisfaction of the {what} is {level}.",
            "weighted": f"The weighted satisfaction of the {what} is {level}.",
            "torabi_hassini": f"By Torabi and Hassini's method with γ = {plan.gamma:g}, the {what} reach {level}.",
        }.get(plan.method, f"By {plan.method.title()}'s method, the {what} are met with a satisfaction of {level}.")
        if plan._goals:
            yield _standing(plan, "No other plan reaches more, or improves one goal at no cost to another.")


def _change(briefing: Briefing, before: float, after: float, judged: str) -> str:
    """What the plan does to a score, as the end of a sentence."""
    if math.isclose(before, after, rel_tol=PROOF):
        return f"does just as well{judged}."
    style, maximise = briefing.style, briefing.plan.maximise
    verbs = ("gains", "loses") if maximise else ("adds", "saves")
    part = f" ({percent(abs(before - after) / before)})" if min(before, after) > 0 else ""
    change = f"{verbs[int(before > after)]} {style.with_unit(style.text(abs(before - after)))}{part}"
    return f"{change}{judged}: {style.text(after)} in place of {style.text(before)}."


def _single_sourcing(briefing: Briefing, decision: Decision) -> Iterator[str]:
    """The decision beside the best single source that is as safe as it is."""
    tried = briefing.findings.single_sourcing
    if tried is None or tried.empty:
        return
    usable = tried[(tried["score"].astype(float).abs() < math.inf) & (tried["necessity"] >= decision.necessity - PROOF)]
    if usable.empty:
        yield f"Single sourcing is not an option: none of the {counted(len(tried), 'source')} tried is as safe alone."
        return
    name, score = usable.sort_values("score", ascending=not decision.maximise, kind="stable").iloc[0, :2]
    if not math.isclose(score, own := _score(decision, decision), rel_tol=PROOF):
        best = "the best single source" + " that is as safe" * (len(usable) < len(tried))
        yield f"Against {best}, {name}, it {_change(briefing, score, own, _judged(decision))}"


def goals(briefing: Briefing) -> Blocks:
    if not isinstance(briefing.plan, Compromise) or not briefing.plan._goals:
        return
    yield "How far each goal is met"
    rows: list[Row] = []
    for one in briefing.plan._goals:
        style = briefing.styles.get(one.goal) or Style.fitting([one.value, one.best, one.worst])
        figures = style.cell(Amount(one.value, one.lowest, one.highest)), style.cell(one.best), style.cell(one.worst)
        rows.append([briefing.labels.get(one.goal, one.goal), Figure(percent(round(one.satisfaction, 9))), *figures])
    yield Table(["Goal", "Satisfaction", "Value", "Best", "Worst"], rows)
    if any(isinstance(cell, Figure) and cell.spread for row in rows for cell in row):
        yield Text(f"The values are judged{_judged(briefing.plan)}.", "note")
    yield Text("Satisfaction runs from 0% at the worst value that is accepted to 100% at the best.", "note")


def parts(briefing: Briefing) -> Blocks:
    if briefing.parts:
        yield f"{briefing.objective}, by its parts"
        *rows, (_, whole) = [(name, briefing.style.cell(amount)) for name, amount in briefing.parts.items()]
        yield Table(["Part", "Most possible"], rows, foot=("Total", replace(whole, spread="")), sheet="Parts")


def _when(level: float, in_core: bool | None) -> str:
    if in_core:
        return "even in the most possible cases"
    figure = "just under 1" if f"{level:.2g}" == "1" and in_core is not None else f"up to {level:.2g}"
    return f"in cases of possibility {figure}" if level else "only in barely possible cases"


def _breaches(found: Sequence[Breach], header: str, sheet: str) -> Blocks:
    width = 2 if all(breach.excess is NO_FIGURE for breach in found) else 3
    rows = [(breach.label, _when(breach.level, breach.in_core), breach.excess)[:width] for breach in found]
    if rows:
        yield Table([header, "When", "By at worst"][:width], rows, sheet=sheet)
    if not all(breach.in_core for breach in found):
        yield _POSSIBILITY


def risks(briefing: Briefing) -> Blocks:
    plan = briefing.plan
    yield "What could go wrong"
    count, short = len(plan._requirements), sum(not one.met for one in plan._requirements)
    if short:
        yield f"It falls short of the level that is required on {short:,} of {counted(count, 'limit')}."
    elif count:
        kinds = list(dict.fromkeys(f"{one.measure} {one.required:g}" for one in plan._requirements))
        yield f"It keeps {counted(count, 'limit')} as surely as is required: {some(kinds)}."
    if isinstance(plan, Evaluation):
        yield from _breaches(briefing.breaches, "Limit that it can break", "Risks")
        yield from () if _has_no_cost(plan) else _worst_case(briefing, plan)
        if not plan.violations:
            yield "No case was found in which the plan breaks a limit."
    elif eased := sorted((level, name) for name, level in plan.soft.items() if level < 1 - FEASIBLE):
        rows = [(briefing.labels.get(name, name), Figure(percent(level))) for level, name in eased]
        yield Table(["Soft limit that gives way", "Satisfaction"], rows)
    elif not plan._goals and plan.satisfaction < 1 - FEASIBLE:
        yield "The soft limits are exceeded as far as that satisfaction allows."


def _worst_case(briefing: Briefing, plan: Evaluation) -> Iterator[str]:
    side, style, name = int(not plan.maximise), briefing.style, in_sentence(briefing.objective)
    worst, usual = plan.objective.support[side], plan.objective.core[side]
    if not math.isfinite(worst):
        yield f"In some cases the {name} can {('fall', 'rise')[side]} without limit."
    elif style.text(worst) != style.text(usual):
        part = f" ({percent(abs(worst / usual - 1))})" if min(worst, usual) > 0 else ""
        beyond = f"{style.with_unit(style.text(abs(worst - usual)))}{part} {('below', 'above')[side]}"
        yield f"At worst the {name} is {beyond} the most possible."
        # Only the largest drivers are known, so a group's part is whole only if together they explain the range.
        least = 0.1 if sum(part for _, part in briefing.drivers) > 0.95 else 0.5
        if main := [f"{in_sentence(label)} ({part:.0%})" for label, part in briefing.drivers if part >= least]:
            yield f"Its range comes mainly from {some(main)}."


def against_today(briefing: Briefing) -> Blocks:
    plan, today, name = briefing.plan, briefing.today, in_sentence(briefing.objective)
    yield "Against today's plan"
    if briefing.not_compared:
        yield Text(f"Today's plan cannot be compared. {briefing.not_compared}", "warning")
    if today is None:
        return
    usual = [sum(most_possible(one)) / 2 for one in (today, plan)]
    if not isinstance(plan, Decision) or _has_no_cost(today) or not math.isfinite(sum(usual)):
        yield replace(_amount(briefing, today, f"Today's {name}"), stress="")
    # A decision for defuzzified parameters has a score of another kind, so both are scored afresh.
    elif math.isfinite(sum(scores := [_score(one, plan) for one in (today, plan)])):
        yield f"This plan {_change(briefing, scores[0], scores[1], _judged(plan))}"
    else:
        yield f"This plan {_change(briefing, usual[0], usual[1], ' ' + _JUDGED['most_possible'])}"
    if not math.isfinite(today.objective.support[int(not plan.maximise)]):
        yield f"In some cases today's {name} can {'fall' if plan.maximise else 'rise'} without limit."
    yield from _breaches(briefing.todays_breaches, "Limit that today's plan can break", "Risks today")


def limits(briefing: Briefing) -> Blocks:
    """A limit on a count comes first. It has no rate, and shapes the plan more than any that has one."""
    yield "What limits it"
    ranked: list[tuple[bool, float, Row]] = []
    for limit, level, style in briefing.limits:
        step = _EASING * abs(level.value) if level else math.nan
        worth, cells = abs(limit.multiplier) * step, [_whole(level, style) if level else NO_FIGURE, *[NO_FIGURE] * 2]
        if level and worth > 0:
            eased = Amount(*(end + (step if limit.is_upper else -step) for end in level))
            rounded = float(f"{worth:.2g}")
            cells[1] = _whole(eased, Style.fitting([eased.value], "%" * style.percent, style.unit))
            cells[2] = Figure(briefing.style.with_unit(f"{rounded:,.12g}"), numbers=(rounded,))
        is_count = math.isnan(limit.multiplier) and not is_variable(limit.part)
        ranked.append((is_count, worth if worth > 0 else 0.0, [limit.label, *cells]))
    width = 4 if any(worth for _, worth, _ in ranked) else 2
    header = ["Limit reached", "Set at", "If eased to", f"It {'gains' if briefing.plan.maximise else 'saves'} about"]
    rows = [row[:width] for *_, row in sorted(ranked, key=lambda each: each[:2], reverse=True)]
    if rows:
        yield Table(header[:width], rows, first=5, sheet="Limits")


def _whole(amount: Amount, style: Style) -> Figure:
    """A limit must hold over all of its range, so that is shown in place of its central value."""
    return replace(style.cell(amount), text=style.with_unit(style.span(amount.low, amount.high)), spread="")


def hindsight(briefing: Briefing) -> Blocks:
    """For each row left out that was swept, the highest level at which some scenario's best plan uses it."""
    sweep, tables = briefing.findings.sweep, []
    if sweep is None or not sweep.parameters:
        return
    for one in briefing.listings:
        swept = [(choice, sweep._rows[choice.variable]) for choice in one.choices if choice.variable in sweep._rows]
        sizes, found = np.abs(sweep._ends.value[[row for _, row in swept]]), []
        noise = BROKEN * np.max(sizes, initial=0, where=np.isfinite(sizes))
        for (choice, _), size in zip(swept, sizes, strict=True):
            last = np.flatnonzero((size > noise).any(axis=1)).max(initial=-1)
            # A failed end could hide a higher level.
            if choice.is_left_out and not np.isnan(size[last + 1 : top_level(sweep) + 1]).any():
                found.append((float(sweep._ends.levels[last]) if last >= 0 else -1.0, choice.name))
        found.sort(key=lambda each: -each[0])
        rows = [(name, "in no case found" if level < 0 else _when(level, level == 1)) for level, name in found]
        header = [f"{one.table.title}: left out", "The best plan would use it"]
        tables += [Table(header, rows, first=5, sheet=f"{one.table.title} left out")] * bool(rows)
    if tables:
        yield "If the facts were known in advance"
        yield from tables
        yield Text(f"{_POSSIBILITY.words} Only the levels swept were tried.", "note")
