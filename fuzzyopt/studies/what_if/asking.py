"""`what_if`: the questions take turns within one time limit."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from fuzzyopt.errors import Aside, FuzzyOptWarning, InputError, listing
from fuzzyopt.modelling.checks import check_model
from fuzzyopt.plans.deciding import decide
from fuzzyopt.results.plan_result import Decision
from fuzzyopt.results.what_if_result import COLUMNS, WhatIf
from fuzzyopt.solvers import watchdog
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.what_if import choices
from fuzzyopt.studies.what_if.information import information
from fuzzyopt.studies.what_if.limits import limits
from fuzzyopt.studies.what_if.resolving import Answers, Outcome, Resolver
from fuzzyopt.studies.what_if.subjects import Subject
from fuzzyopt.tolerances import FEASIBLE, PROOF

_DECISION_SHARE = 0.5  # of the time limit, where no decision is given
_GRACE = 0.5  # of the watchdog's, for the solve under way; the rest is for the tables
_SAME_SCORE = 10 * PROOF  # `decide` and `evaluate` each integrate the cost in their own way
_LIKE_SCORE = 0.01  # the same, where either may have been cut short or have missed a scenario
_BEST_FIRST = ("left_out", "alternatives")


def what_if(
    model: Any,
    decision: Decision | None = None,
    alternatives: int = 3,
    time_limit: float | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> WhatIf:
    """What each limit costs, what each choice saves, the next-best plans, and which estimate is worth firming up.

    Args:
        model: a Pyomo model. It is not changed.
        decision: what `decide` gave for this model. Its criterion, necessity and recourse hold for every answer. By
            default it is `decide(model)`.
        alternatives: how many next-best settings of the binaries to find.
        time_limit: seconds. The tables take turns, and each starts with what may be largest. The result's
            `unanswered` names what is left.
        progress: called with (questions answered, questions in all).

    After Ctrl-C, the KeyboardInterrupt has the answers so far as its `result`.
    """
    began, _ = time.perf_counter(), Settings.of(time_limit=time_limit)
    if isinstance(alternatives, bool) or not hasattr(alternatives, "__index__") or alternatives < 0:
        raise InputError(f"alternatives must be a whole number, 0 or more, not {alternatives!r}.")
    if decision is not None and not isinstance(decision, Decision):
        raise InputError(f"decision takes what fo.decide returns, not a {type(decision).__name__}.")
    check_model(model)
    budget, end = Budget(time_limit), watchdog.allowance(time_limit, _GRACE)
    base = decision or decide(model, time_limit=budget.share(_DECISION_SHARE))
    resolver, tables = Resolver(model, base, budget), {name: Answers() for name in COLUMNS}
    plans: dict[str, Mapping[str, float]] = {}
    forced: dict[Subject, Outcome] = {}
    questions = {  # each with its parts of the time; one row of the information takes many solves
        limits(resolver, tables["limits"], plans): 1,
        choices.without(resolver, tables["without"]): 1,
        choices.alternatives(resolver, tables["alternatives"], alternatives): 1,
        information(resolver, tables["information"]): 3,
        choices.left_out(resolver, tables["left_out"], forced): 1,
    }
    spent = {question: 0.0 for question in questions if _step(question)}  # the first step only lists what to ask
    total = sum(len(table.pending) for table in tables.values())

    def result() -> WhatIf:
        tables["left_out"].rows = list(choices.reasons(resolver, forced, plans))
        return _result(resolver, tables, time.perf_counter() - began)

    try:
        with warnings.catch_warnings(action="ignore", category=FuzzyOptWarning), suppress(watchdog.Overrun):
            if decision is not None:
                watchdog.run_until(end, partial(_check, resolver))
            while spent:
                question, start = min(spent, key=spent.__getitem__), time.perf_counter()
                if watchdog.run_until(end, partial(_step, question)):
                    spent[question] += (time.perf_counter() - start) / questions[question]
                else:
                    del spent[question]
                if progress:
                    progress(total - sum(len(table.pending) for table in tables.values()), total)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = result()
        raise
    return result()


def _result(resolver: Resolver, tables: Mapping[str, Answers], seconds: float) -> WhatIf:
    import pandas as pd

    frames = {}
    for name, columns in COLUMNS.items():
        amount = next(column for column in columns if column in ("saving", "extra_cost", "worth"))
        frame = pd.DataFrame(tables[name].rows, columns=columns).astype({amount: float, "proved": bool})
        frames[name] = frame.sort_values(amount, ascending=name in _BEST_FIRST, kind="stable", ignore_index=True)
    unanswered = {name: list(table.pending) for name, table in tables.items() if table.pending}
    told = tuple(_warnings(resolver, tables, frames))
    return WhatIf(decision=resolver.decision, **frames, unanswered=unanswered, seconds=seconds, warnings=told)


def _step(question: Iterator[None]) -> bool:
    """Take a question to its next pause, and say whether it has more to do."""
    return next(question, False) is None


def _check(resolver: Resolver) -> None:
    """Every answer is a difference from the decision's score, so that must be its score in this model."""
    difference = resolver.rescore(lambda copy: None)
    allowed = _SAME_SCORE if resolver.decision.status == "optimal" else _LIKE_SCORE
    if resolver.failures or abs(difference) > allowed * resolver.size + FEASIBLE:
        why = next(iter(resolver.failures), f"Its plan scores {abs(difference):.6g} differently here.")
        raise InputError(f"The decision is not of this model and its data. {why} Decide again, or leave it out.")


def _warnings(resolver: Resolver, tables: Mapping[str, Answers], frames: Mapping[str, Any]) -> Iterator[str]:
    if any((frames[name]["extra_cost"] < -PROOF * resolver.size).any() for name in ("without", *_BEST_FIRST)):
        yield "A plan was found that does better than the decision. It has an extra cost below 0."
    if not all(table.proved and frames[name]["proved"].all() for name, table in tables.items()):
        yield (
            "Some answers compare plans that are not proved to be the best. Those may be too large or too small, and "
            "a limit or an alternative may be missing."
        )
    yield from (table.note for table in tables.values() if table.note)
    for failure in list(resolver.failures)[:1]:
        yield f"Some questions have no answer. {failure}"
    left = [f"{name}: {listing(table.pending, 3)}" for name, table in tables.items() if table.pending]
    if left:
        yield Aside(f"Time ran out before some questions were answered. In {'; in '.join(left)}.")
