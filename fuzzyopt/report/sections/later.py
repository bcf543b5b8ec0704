"""What is chosen later, as rules in words."""

from __future__ import annotations

import math
from collections.abc import Mapping

from fuzzyopt.modelling.labels import in_sentence
from fuzzyopt.report.document import Blocks, Sheet, Table, Text
from fuzzyopt.report.figures import counted
from fuzzyopt.report.plan.briefing import Briefing
from fuzzyopt.report.plan.listings import FIRST_ROWS
from fuzzyopt.results.plan_result import Decision
from fuzzyopt.results.rules import Rule
from fuzzyopt.tolerances import FEASIBLE, PROOF

_READING = (
    "Where a value turns out below the figure named, the change goes the other way. The rules are rounded here; the "
    "workbook has every digit."
)


def rules(briefing: Briefing) -> Blocks:
    plan = briefing.plan
    waiting = {name: rule for name, rule in plan._rules.items() if rule.slopes}
    if not waiting:
        return
    yield "What to do later"
    usual = {name: briefing.usual.get(name, sum(support) / 2) for name, support in plan._supports.items()}
    said = [(briefing.labels.get(name, name), _in_words(rule, usual, briefing)) for name, rule in waiting.items()]
    used = [row for row in said if row[1] != "0"]
    if used:
        unused = [row for row in said if row[1] == "0"]
        yield Table(["Choice", "Rule"], used, first=FIRST_ROWS, sheet="Rules", unused=unused)
        yield Text(_READING, "note")
    if len(used) < len(said):
        yield Text(f"Left out, as 0 whatever happens: {counted(len(said) - len(used), 'choice')}.", "note")
    yield Sheet("Slopes", plan.rules.reset_index(allow_duplicates=True))
    if isinstance(plan, Decision) and math.isfinite(plan.hindsight):
        style, verb = briefing.style, "gain" if plan.maximise else "save"
        most = style.with_unit(style.text(abs(plan.score - plan.hindsight)))
        if math.isclose(plan.score, plan.hindsight, rel_tol=PROOF):
            yield "Not even knowing everything today would do better than these rules."
        else:
            yield f"No rule of any form could {verb} more than another {most}, not even with everything known today."


def _in_words(rule: Rule, usual: Mapping[str, float], briefing: Briefing) -> str:
    """As "250, plus 0.8 for each unit that demand (May) is above 900"."""
    supports, value = briefing.plan._supports, rule.at(usual)
    effects = {name: abs(slope) * (supports[name][1] - supports[name][0]) for name, slope in rule.slopes.items()}
    noise = FEASIBLE * max(abs(value), abs(rule.constant), *effects.values())
    terms = [
        f"{'plus' if slope > 0 else 'less'} {abs(slope):,.4g} for each unit that "
        f"{in_sentence(briefing.labels.get(name, name))} is above {usual[name]:,.10g}"
        for name, slope in rule.slopes.items()
        if effects[name] > noise
    ]
    figure = f"{float(f'{value:.6g}') if abs(value) > noise else 0:,.12g}"
    return ", ".join([figure, *(terms or ["whatever happens"] * (figure != "0"))])
