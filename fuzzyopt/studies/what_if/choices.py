"""Doing without a choice, taking one that was left out, and the next-best sets of choices."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from fuzzyopt.modelling.labels import in_sentence
from fuzzyopt.studies.what_if.resolving import Answers, Copy, Outcome, Resolver
from fuzzyopt.studies.what_if.subjects import Subject

Cut = tuple[list[Any], list[Any]]
"""Some binary of the first list must be 0, or some binary of the second must be 1."""


def _hold(variables: list[Any], value: int, copy: Copy) -> None:
    copy.require(copy[variable] == value for variable in variables)


def without(resolver: Resolver, answers: Answers) -> Iterator[None]:
    taken = [choice for choice in resolver.subjects.choices if resolver.takes(choice)]
    taken.sort(key=lambda choice: -abs(resolver.amounts.get(choice.name, 0)))
    answers.pending = dict.fromkeys(choice.name for choice in taken)
    for choice in taken:
        yield
        outcome = resolver.solve(partial(_hold, choice.parts, 0))
        changes = resolver.changes(outcome)
        answers.settle(choice.name, choice.name, outcome.extra_cost, changes, outcome.proved, choice.label)


def left_out(resolver: Resolver, answers: Answers, forced: dict[Subject, Outcome]) -> Iterator[None]:
    """`forced` gets the best plan with each choice's binaries at 1. A choice with none has no least size to try."""
    subjects = resolver.subjects
    others = [choice for choice in subjects.choices if subjects.named and not resolver.takes(choice)]
    answers.pending = dict.fromkeys(choice.name for choice in others)
    for choice in others:
        yield
        if choice.binaries:
            forced[choice] = resolver.solve(partial(_hold, choice.binaries, 1))
        else:
            forced[choice] = Outcome(math.nan, resolver.decision.status == "optimal")
        answers.settle(choice.name)


def reasons(
    resolver: Resolver, forced: Mapping[Subject, Outcome], plans: Mapping[str, Mapping[str, float]]
) -> Iterator[tuple[Any, ...]]:
    """The rows of `left_out`. `plans` has the best plan without each limit that pays."""
    for choice, (extra_cost, proved, values) in forced.items():
        limits = [in_sentence(label) for label, plan in plans.items() if choice.is_taken(plan)]
        if limits:
            reason = f"It would be used but for: {'; '.join(limits)}."
        elif extra_cost == math.inf:
            reason = "No plan with it is safe." if proved else "No safe plan with it was found."
        elif not proved:
            reason = "No better plan with it was found." if not extra_cost < 0 else "A plan with it does better."
        else:
            reason = "A plan with it does worse." if extra_cost > 0 else "No plan with it does better."
        is_hollow = values is not None and not choice.is_taken(values)
        yield choice.name, math.nan if is_hollow else extra_cost, reason, proved


def _exclude(cuts: list[Cut], copy: Copy) -> None:
    copy.require(sum(1 - copy[z] for z in ones) + sum(copy[z] for z in zeros) >= 1 for ones, zeros in cuts)


def alternatives(resolver: Resolver, answers: Answers, count: int) -> Iterator[None]:
    """Each plan that is found is cut off in turn.

    A binary may be 1 with nothing chosen, as for a supplier that is used and gets no orders. That is no other plan,
    so the binary is left out of the cut for that set of choices.
    """
    choices = [choice for choice in resolver.subjects.choices if choice.binaries]
    answers.pending = dict.fromkeys(f"alternative {rank + 1}" for rank in range(count if choices else 0))
    hollow: dict[frozenset[Subject], set[Subject]] = {}
    values: Mapping[str, float] = resolver.decision.values

    def taken() -> frozenset[Subject]:
        return frozenset(choice for choice in choices if choice.is_taken(values))

    def cut(used: frozenset[Subject]) -> Cut:
        unused = [choice for choice in choices if choice not in used and choice not in hollow[used]]
        return [z for one in choices if one in used for z in one.binaries], [z for one in unused for z in one.binaries]

    proved = True
    while answers.pending:
        on = {choice for choice in choices if any(round(values[z.name]) for z in choice.binaries)}
        hollow.setdefault(taken(), set()).update(on - taken())
        cuts = [cut(used) for used in hollow]
        yield
        outcome = resolver.solve(partial(_exclude, cuts)) if ([], []) not in cuts else None
        if outcome is None or outcome.values is None:  # there are no more
            answers.proved = outcome is None or outcome.proved
            answers.pending.clear()
            return
        values, proved = outcome.values, proved and outcome.proved
        if taken() not in hollow:
            answers.settle(next(iter(answers.pending)), outcome.extra_cost, resolver.changes(outcome), proved)
