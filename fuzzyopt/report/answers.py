"""What to do, what it will cost and what could go wrong, in words that need no manual."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fuzzyopt.modelling.labels import in_sentence
from fuzzyopt.report import excerpts, goals, wording
from fuzzyopt.report.briefing import EASING, Briefing, Figure
from fuzzyopt.report.figures import TextTable, percent
from fuzzyopt.report.listings import Listing
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import SweepResult
from fuzzyopt.studies import baselines

RANGES = "Figures are for the most possible case, and ranges cover all that is possible."
POSSIBILITY = "Possibility runs from 0, barely possible, to 1, the most possible."
HINDSIGHT = (
    f"This is when the best plan would use them, if the facts were known in advance. {POSSIBILITY} "
    "Only the levels swept were tried."
)
_JUDGED = {
    "signed_distance": "on average over all that is possible",
    "graded_mean": "on an average that favours the more possible cases",
    "worst_case": "in the worst case",
    "most_possible": "in the most possible case",
}
_MOST_NAMED = 3


def _some(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    names = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def questions(briefing: Briefing) -> tuple[str, str, str]:
    action = "What to do" if isinstance(briefing.plan, (Decision, Compromise)) else "The plan"
    return action, "What it will yield" if briefing.plan.maximise else "What it will cost", "What could go wrong"


def headline(briefing: Briefing) -> str:
    """The objective's most possible value."""
    plan, style = briefing.plan, briefing.style
    return style.with_unit(
        style.span(*((plan.objective_value,) * 2 if isinstance(plan, Compromise) else plan.objective.core))
    )


def outcome(briefing: Briefing) -> str:
    plan, style = briefing.plan, briefing.style
    if isinstance(plan, Compromise) and plan._goals and (first := plan._goals[0]).lowest < first.highest:
        support = style.with_unit(style.span(first.lowest, first.highest))
        return f"{briefing.objective}: {headline(briefing)} {_judged(plan)}, and anywhere from {support}."
    if isinstance(plan, Compromise) or style.span(*plan.objective.support) == style.span(*plan.objective.core):
        return f"{briefing.objective}: {headline(briefing)}."
    support = style.with_unit(style.span(*plan.objective.support))
    return f"{briefing.objective}: most possibly {headline(briefing)}, and anywhere from {support}."


def _judged(plan: Decision | Compromise) -> str:
    leaning = f", with optimism {plan.optimism:g}" * (plan.optimism != 0.5)
    return _JUDGED.get(plan.criterion, f"by {plan.criterion.replace('_', ' ')}") + leaning


def goals_table(briefing: Briefing) -> TextTable | None:
    plan = briefing.plan
    return goals.goals_table(plan, briefing.goals) if isinstance(plan, Compromise) and plan._goals else None


def standing(briefing: Briefing) -> list[str]:
    """How a decision ranks among all plans, and against today's."""
    decision, today, style = briefing.plan, briefing.today, briefing.style
    if not isinstance(decision, Decision):
        return wording.about(decision) if isinstance(decision, Compromise) else []
    is_crisp = decision.objective.support[0] == decision.objective.support[1]
    judged = "" if is_crisp else f" {_judged(decision)}"
    gap = f" None is better by more than {percent(decision.gap)}." if decision.gap > 0 else ""
    sentences = [
        {
            "optimal": f"No other plan does better{judged}.",
            "time_limit": f"Time ran out, so a better plan may exist.{gap}",
        }.get(decision.status, f"No better plan was found, but one may exist.{gap}")
    ]
    if today is None:
        return sentences
    # A decision for defuzzified parameters has a score of another kind, so both are scored afresh.
    before, after = (baselines._score(plan, decision) for plan in (today, decision))
    if not math.isfinite(before - after):
        return [*sentences, f"Today's plan has no finite {in_sentence(briefing.objective)} in some cases."]
    gain = (before - after) * (-1 if decision.maximise else 1)
    verb = ("gains" if decision.maximise else "saves") if gain > 0 else "loses" if decision.maximise else "adds"
    part = f" ({percent(abs(gain) / before)})" if min(before, after) > 0 else ""
    change = f"{verb} {style.with_unit(style.text(abs(gain)))}{part}"
    if math.isclose(before, after, rel_tol=1e-6):
        sentences.append(f"Today's plan does just as well{judged}.")
    else:
        both = ", ".join(filter(None, [f"{style.text(after)} in place of {style.text(before)}", judged.strip()]))
        sentences.append(f"Against today's plan it {change}: {both}.")
    if today.violations:
        broken = _some([in_sentence(briefing.labels.get(name, name)) for name in _worst_first(today)])
        sentences.append(f"Today's plan can break these limits: {broken}.")
    return sentences


def _worst_first(plan: Evaluation) -> list[str]:
    return sorted(plan.violations, key=lambda name: -plan.violations[name])


def risks(briefing: Briefing) -> list[str]:
    plan = briefing.plan
    if isinstance(plan, Compromise):
        eased = (min(plan.soft.values(), default=1) if plan._goals else plan.satisfaction) < 1 - 1e-9
        return ["The soft limits are exceeded as far as that satisfaction allows."] * eased + goals.levels(plan)
    sentences = [*goals.levels(plan), *_breaches(briefing, plan), *_worst_case(briefing, plan)]
    if not plan.violations:
        sentences.append("No case was found in which the plan breaks a limit.")
    if plan.recourse:
        later = list(dict.fromkeys(in_sentence(briefing.labels.get(name, name)) for name in plan.recourse))
        sentences.append(f"To be chosen later, once the facts are known: {_some(later)}.")
    return sentences


def _worst_case(briefing: Briefing, plan: Evaluation) -> list[str]:
    side, style, name = 0 if plan.maximise else 1, briefing.style, in_sentence(briefing.objective)
    worst, usual, verb = plan.objective.support[side], plan.objective.core[side], ("fall", "rise")[side]
    if not math.isfinite(worst):
        return [f"In some cases the {name} can {verb} without limit."]
    if style.text(worst) == style.text(usual):
        return []
    beyond = f", {percent(abs(worst / usual - 1))} {('below', 'above')[side]} the most possible" * (
        min(worst, usual) > 0
    )
    sentences = [f"The {name} can {verb} to {style.with_unit(style.text(worst))}{beyond}."]
    # Only the largest drivers are known, so a group's part is whole only if together they explain the range.
    least = 0.1 if sum(part for _, part in briefing.drivers) > 0.95 else 0.5
    main = [f"{in_sentence(label)} ({part:.0%})" for label, part in briefing.drivers if part >= least]
    return sentences + [f"Its range comes mainly from {_some(main)}." for _ in main[:1]]


def _breaches(briefing: Briefing, plan: Evaluation) -> list[str]:
    names, sentences = _worst_first(plan), []
    for name in names[:_MOST_NAMED]:
        level, excess = plan.violations[name], briefing.excesses.get(name)
        when = "even in the most possible cases" if level >= 1 else f"in cases of possibility up to {level:.2g}"
        sentences.append(
            f"{briefing.labels.get(name, name)} can be broken {when}{f', by {excess} at worst' * bool(excess)}."
        )
    if names[_MOST_NAMED:]:
        sentences.append(f"So can {_some([briefing.labels.get(name, name) for name in names[_MOST_NAMED:]])}.")
    return sentences + [POSSIBILITY] * any(plan.violations[name] < 1 for name in names[:_MOST_NAMED])


def figures_table(figures: Iterable[Figure], header: Sequence[str]) -> TextTable:
    rows = [[f.label, f.style.with_unit(f.style.text(f.amount.value)), f.style.spread(f.amount)] for f in figures]
    width = 3 if any(row[2] for row in rows) else 2
    return TextTable([*header, "Range"][:width], [row[:width] for row in rows], [False, True, True][:width])


def choices(briefing: Briefing, most: int) -> list[tuple[TextTable, str]]:
    """The tables of what to do, each with a note. With no model to go by, the one table has the plan's own names."""
    tables = [(listing.text(most), _note(listing)) for listing in briefing.listings]
    if briefing.scalars:
        table = figures_table(briefing.scalars[:most], ["Choice", "Value"])
        tables.insert(briefing.asked_for, (replace(table, left_out=len(briefing.scalars[most:])), ""))
    if not tables and briefing.plan.values:
        tables.append((excerpts.values_table(excerpts.ordered_values(briefing.plan, 12), most), ""))
    return tables


def parts_table(briefing: Briefing) -> TextTable | None:
    if not briefing.parts:
        return None
    table = figures_table(briefing.parts, ["Part", "Most possible"])
    return TextTable(table.header, table.rows[:-1], table.numeric, foot=table.rows[-1])


def limits_table(briefing: Briefing, most: int) -> TextTable | None:
    if not briefing.limits:
        return None
    rows = []
    for limit in briefing.limits[:most]:
        level = limit.level
        at = "–" if level is None else level.style.with_unit(level.style.span(level.amount.low, level.amount.high))
        worth = "–" if math.isnan(limit.worth) else briefing.style.with_unit(f"{float(f'{limit.worth:.2g}'):,.12g}")
        rows.append([limit.label, at, worth])
    width = 3 if any(row[2] != "–" for row in rows) else 2
    header = [
        "Limit reached",
        "Set at",
        f"Easing it by {EASING:.0%} {'gains' if briefing.plan.maximise else 'saves'} about",
    ]
    return TextTable(
        header[:width], [row[:width] for row in rows], [False, True, True][:width], len(briefing.limits) - len(rows)
    )


def chosen_up_to(listing: Listing, sweep: SweepResult | None) -> dict[int, float]:
    """For each row left out that was swept, the highest level at which some best plan uses it; NaN if none does."""
    if sweep is None or not sweep.parameters:
        return {}
    known = {row: sweep._rows[name] for row, name in enumerate(listing.outputs) if name in sweep._rows}
    sizes = np.abs(sweep._ends.value[list(known.values())])
    noise = 1e-7 * np.max(sizes, initial=0, where=np.isfinite(sizes))
    top = excerpts.top_level(sweep)
    levels = {}
    for row, size in zip(known, sizes, strict=True):
        used = np.flatnonzero((size > noise).any(axis=1))
        # A failed end could hide a higher level.
        if listing.is_left_out(row) and not np.isnan(size[used.max(initial=-1) + 1 : top + 1]).any():
            levels[row] = float(sweep._ends.levels[used[-1]]) if len(used) else math.nan
    return levels


def left_out(listing: Listing, sweep: SweepResult | None, most: int) -> TextTable | None:
    """The rows that the plan does not use, grouped by how possible it is that they would be the right choice."""
    groups: dict[float, list[str]] = {}
    names = listing.names
    for row, level in chosen_up_to(listing, sweep).items():
        groups.setdefault(-1 if math.isnan(level) else level, []).append(names[row])
    words = {1.0: "even in the most possible cases", 0.0: "only in barely possible cases", -1: "in no case found"}
    rows = [
        [words.get(level, f"in cases of possibility up to {level:.3g}"), _some(groups[level], most)]
        for level in sorted(groups, reverse=True)
    ]
    header = ["Could be the right choice", ", ".join(listing.index) or listing.title]
    return TextTable(header, rows, [False, False], title=f"{listing.title}: left out") if rows else None


def _note(listing: Listing) -> str:
    names = [
        f"({name})" if len(listing.index) > 1 else name
        for row, name in enumerate(listing.names)
        if listing.is_left_out(row)
    ]
    sentences = [f"Left out: {_some(names, 8)}."] if names else []
    return " ".join(sentences + [RANGES] * any(column.varies for column in listing.columns))
