"""What the results mean, in plain sentences that claim no more than the statuses do."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fuzzyopt.report import goals
from fuzzyopt.report.excerpts import all_infeasible, doubts
from fuzzyopt.report.figures import counted, figure, percent, span
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import SweepResult

if TYPE_CHECKING:
    import pandas as pd

STATUSES = {
    "proved": "the true end, by an argument that holds on the whole cut",
    "attained": "a scenario reaches it, and the true range may be wider",
    "unbounded": "the output has no limit on that side",
    "empty": "no feasible scenario was found in the cut",
    "failed": "the solver gave nothing usable, so no figure is given",
}
ARGUMENTS = {
    "monotone": "the output moves one way with each parameter",
    "joint_convex": "the model is convex in its variables and parameters together",
    "convex_corners": "convexity puts the end at a corner, and every corner was solved",
    "interval": "interval arithmetic",
    "unique_optimum": "the cut holds one scenario, which has one optimal value",
    "global_bound": "a global solver's bound",
    "closed_form": "the closed form",
}
MULTIPLIERS = "The score improves at this rate as a constraint is eased, or as an equality's right-hand side rises."
_CRITERIA = {
    "signed_distance": "signed distance, an average over all levels",
    "graded_mean": "graded mean, an average that favours the more possible values",
    "worst_case": "its worst case",
    "most_possible": "its most possible value",
}


def scope(sweep: SweepResult) -> str:
    parameters, levels = counted(len(sweep.parameters), "fuzzy parameter"), counted(len(sweep.alphas), "level")
    return f"{parameters}, {counted(len(sweep), 'output')}, {levels}"


def infeasibility(sweep: SweepResult) -> list[str]:
    """What the ranges leave out."""
    sentences = []
    if sweep.infeasible_level is not None:
        sentences.append(
            f"Cuts up to α = {figure(sweep.infeasible_level)} hold scenarios with no solution. "
            "Their ranges cover the feasible scenarios only."
        )
    if sweep.height < 1:
        sentences.append(f"No feasible scenario was found above α = {figure(sweep.height)}.")
    return sentences


def doubt(sweep: SweepResult) -> list[str]:
    """The ends for which the meaning of their status claims too much."""
    meaning = "the optimum there is not known to be the global one, so the true range may be narrower too"
    return [f"{counted(count, 'end')} in doubt: {meaning}."] if (count := doubts(sweep)) else []


def outcome(plan: Evaluation) -> str:
    core, support = span(*plan.objective.core), span(*plan.objective.support)
    if core == support:
        return f"With this plan, {plan.objective_name} is {core}."
    return f"With this plan, {plan.objective_name} is most possibly {core}, and can range from {support}."


def score(decision: Decision) -> str:
    criterion = _CRITERIA.get(decision.criterion, decision.criterion.replace("_", " "))
    criterion += f", with optimism {decision.optimism:g}" * (decision.optimism != 0.5)
    gap = f"Its gap to the proved bound is {percent(decision.gap)}." if math.isfinite(decision.gap) else ""
    standing = {
        "optimal": "No other plan scores better.",
        "local": f"It is the best plan found, with no proof that it is the best. {gap if decision.gap > 0 else ''}",
        "time_limit": f"The search hit its time limit, so a better plan may exist. {gap or 'No bound is known.'}",
    }.get(decision.status, f"Its status is {decision.status}.")
    return f"It scores {figure(decision.score)} by {criterion}. {standing.strip()}"


def _average(plan: Evaluation) -> list[str]:
    """The default criterion's score, so that a plan can be held against the recommended one."""
    lower, upper = plan.objective.support
    if lower == upper or not math.isfinite(upper - lower):
        return []
    return [f"It scores {figure(plan.objective.defuzzify('signed_distance'))} by {_CRITERIA['signed_distance']}."]


def safety(plan: Evaluation) -> str:
    if not plan.violations:
        return "No scenario was found in which it breaks a constraint."
    name, level = max(plan.violations.items(), key=lambda item: item[1])
    others = f" and {counted(len(plan.violations) - 1, 'other constraint')}" if len(plan.violations) > 1 else ""
    if level >= 1:
        return f"It can break {name}{others}, even in the most possible scenarios."
    return (
        f"It can break {name}{others} in scenarios up to α = {figure(level)}, "
        f"so it is safe with necessity {figure(plan.necessity)}."
    )


def about(plan: Evaluation | Compromise) -> list[str]:
    """All there is to say of a plan beside its values."""
    if isinstance(plan, Compromise) and plan._goals:
        return goals.method(plan)
    if isinstance(plan, Compromise):
        return [
            f"By {plan.method.title()}'s method, the soft constraints are met with satisfaction "
            f"{figure(plan.satisfaction)} out of 1, and {plan.objective_name} is {figure(plan.objective_value)}."
        ]
    sentences = [outcome(plan), *([score(plan)] if isinstance(plan, Decision) else _average(plan)), safety(plan)]
    if len(plan.values) > 12:
        used = sum(abs(value) > 1e-9 for value in plan.values.values())
        sentences.append(f"Of its {len(plan.values):,} variables, {used:,} {'is' if used == 1 else 'are'} not 0.")
    if plan.recourse:
        more = f" and {len(plan.recourse) - 4:,} more" if len(plan.recourse) > 4 else ""
        sentences.append(f"Chosen later, once the scenario is known: {', '.join(plan.recourse[:4])}{more}.")
    return sentences


def fuzzy_variables(plan: FuzzyPlan) -> list[str]:
    ranking = ", then ".join(name.replace("_", " ") for name in plan.ranking)
    standing = "No other answer ranks better" if plan.status == "optimal" else "A better answer may exist"
    how = "at each vertex" if plan.inequalities == "vertices" else "by that ranking"
    return [
        f"{standing} by {ranking}. The inequalities hold {how}.",
        "Each variable is itself a fuzzy number, so this is no plan to carry out. For one, use decide.",
    ]


def against_single_sourcing(decision: Decision | None, frame: pd.DataFrame | None) -> str | None:
    """The decision beside the best single source that is as safe as it is."""
    if decision is None or frame is None or frame.empty or "score" not in frame:
        return None
    if all_infeasible(frame):
        return f"Single sourcing is not an option: none of the {counted(len(frame), 'source')} tried is feasible alone."
    usable = frame[frame["score"].astype(float).abs() < math.inf]
    if "necessity" in frame:
        usable = usable[usable["necessity"] >= decision.necessity - 1e-6]
    if usable.empty:
        return "Single sourcing is not an option: no single source tried meets the constraints as safely."
    best = usable.sort_values("score", ascending=not decision.maximise, kind="stable").iloc[0]
    rival = float(best["score"])
    lead = f"The best single source{' that is as safe' if len(usable) < len(frame) else ''}, {best.iloc[0]}, scores"
    if math.isclose(rival, decision.score, rel_tol=1e-6):
        return f"{lead} the same."
    gain = (decision.score - rival) * (1 if decision.maximise else -1)
    amount = percent(abs(gain) / rival) if min(rival, decision.score) > 0 else figure(abs(gain))
    return f"{lead} {figure(rival)}. This decision is {'better' if gain > 0 else 'worse'} by {amount}."
