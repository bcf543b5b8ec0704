"""The price of robustness: a plan's worst case as more estimates go bad, and what each step of protection costs."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.errors import FuzzyOptError, InfeasibleError, ModelError
from fuzzyopt.modelling.dependence import Budget, budget, links_in
from fuzzyopt.plans.deciding import decide
from fuzzyopt.plans.evaluating import staged_plan
from fuzzyopt.reformulations.dependence import restrictions_of
from fuzzyopt.results.plan_result import Decision, Evaluation
from fuzzyopt.solvers import watchdog
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.tolerances import PROOF
from fuzzyopt.uncertainty.clustering import restricted
from fuzzyopt.uncertainty.levels import NestedCuts

_COUNTS = (1, 2, 3, 5, 10)  # of estimates that go bad
_STEPS = (1, 0, 2, 0.5, 1.5, 3)  # multiples of a budget, in the order in which they are tried


class Setback(NamedTuple):
    at_most: int
    objective: float
    parameters: list[str]
    """Those that go bad, the most harmful first."""
    proved: bool
    complete: bool
    """Whether the plan has a cost in every scenario that was met."""


class Protection(NamedTuple):
    at_most: float
    worst: float
    """The best worst case of any plan; NaN if none is safe."""
    usual: float
    """The most possible objective of that plan."""
    optimal: bool


def setbacks(model: Any, plan: Evaluation, seconds: float) -> list[Setback]:
    """The plan's worst objective when a further budget lets only so many estimates stray, as far as time allows."""
    found: list[Setback] = []
    with suppress(FuzzyOptError):
        watchdog.run_until(watchdog.allowance(seconds, part=0), lambda: found.extend(_setbacks(model, plan, seconds)))
    return found


def _setbacks(model: Any, plan: Evaluation, seconds: float) -> Iterator[Setback]:
    staged, values = staged_plan(model, plan, plan.recourse, Settings.of(time_limit=seconds, solves=20))
    compiled, solver = staged.compiled, staged.solver(staged.held(values, staged.guarded))
    own, names, hints = restrictions_of(model), list(compiled.parameters), None
    limit = plan.objective.support[not plan.maximise]
    for count in (count for count in _COUNTS if count < (solver.high > solver.low).sum()):
        try:
            cuts = restricted(replace(own, budgets=[*own.budgets, (names, count)]), compiled.parameters)
        except ModelError:  # a tie needs more to stray, or a common cause cannot be counted
            continue
        cuts = cuts.in_units(compiled.units.p)
        centre, anchor = cuts.centre, solver.solve(cuts.centre[None])
        if not anchor.solved[0]:
            return
        search = Search(solver, NestedCuts(cuts, np.zeros(1)), sides=(1,)).run(centre, anchor, hints)
        if search.unfinished.any():
            return
        pool, hints = search.pool, search.pool.scenario(search.pool.witness[0, 0, 1])[None]
        worst = staged.program.sense * compiled.units.cost(pool.score[0, 0, 1])
        moved = np.abs(cuts.place_of(hints[0], 0) - 0.5) > PROOF
        harm = np.abs(solver.gradients(centre[None], anchor, np.zeros(1, dtype=int))[0] * (hints[0] - centre))
        named = [names[j] for j in np.argsort(-harm, kind="stable") if moved[j]]
        yield Setback(count, float(worst), named, bool(search.bounds.claim.holds[0, 0, 1]), pool.no_value[0] < 0)
        if math.isclose(worst, limit, rel_tol=PROOF):
            return


def protections(model: Any, decision: Decision, seconds: float) -> list[Protection]:
    """The best worst case as the model's largest budget varies, and the others in proportion. Empty if it has none."""
    budgets = [(link.at_most, entries) for link, entries in links_in(model) if isinstance(link, Budget)]
    largest = max((min(at_most, len(entries)) for at_most, entries in budgets), default=0)
    whole = max((len(entries) / at_most for at_most, entries in budgets if at_most), default=0)
    settings, found = Settings.of(time_limit=seconds), list[Protection]()

    def each() -> None:
        for step in dict.fromkeys(min(step, max(whole, 1)) for step in _STEPS):
            if (left := settings.deadline - time.time()) > 0:
                found.append(_protection(model, decision, budgets, step, largest, left))

    with suppress(FuzzyOptError):
        if largest:
            watchdog.run_until(watchdog.allowance(seconds, part=0), each)
    return sorted(found)


def _protection(
    model: Any, decision: Decision, budgets: Sequence[tuple[float, list[Any]]], step: float, largest: float, left: float
) -> Protection:
    trial = model.clone()
    for at_most, entries in budgets:
        budget([trial.find_component(entry) for entry in entries], step * min(at_most, len(entries)))
    try:
        best = decide(trial, "worst_case", decision.asked_necessity, decision.recourse, time_limit=left)
    except InfeasibleError:
        return Protection(step * largest, math.nan, math.nan, True)
    return Protection(step * largest, best.score, sum(best.objective.core) / 2, best.status == "optimal")
