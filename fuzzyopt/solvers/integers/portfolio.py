"""The methods that choose integers, in the order in which they are asked.

The first that accepts a problem gets its scenarios. If it leaves one open, the next starts from its best point, and
the better of their bounds is kept. A method that leaves more scenarios open than it settles is not asked again.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.solvers.integers.decomposition.method import Decomposition
from fuzzyopt.solvers.integers.lattice import BoundedSearch, Enumeration
from fuzzyopt.solvers.integers.method import Method
from fuzzyopt.solvers.integers.mixed import MixedInteger
from fuzzyopt.solvers.integers.neighbours import NeighbourSearch
from fuzzyopt.solvers.integers.outer_approximation.method import OuterApproximation
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import FAILED, HASTY, Solutions
from fuzzyopt.tolerances import FEASIBLE, PROOF

METHODS: list[type[Method]] = [
    Decomposition,
    NeighbourSearch,
    Enumeration,
    BoundedSearch,
    OuterApproximation,
    MixedInteger,
]


@dataclass
class _Record:
    """How the methods have fared, each by its place among those that accept the problem."""

    settled: dict[int, int] = field(default_factory=dict)
    left_open: dict[int, int] = field(default_factory=dict)
    scenarios: int = 0
    work: float = 0.0

    def retired(self, place: int) -> bool:
        return self.left_open.get(place, 0) > self.settled.get(place, 0)


class Portfolio:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._record, self._waiting = problem, _Record(), list(METHODS)
        self._built: list[Method] = []
        self._fresh: list[dict[str, Any]] = []

    def _methods(self) -> Iterator[tuple[int, Method]]:
        """Those that are still asked. Each is built when it is first needed."""
        place = 0
        while place < len(self._built) or self._waiting:
            if place < len(self._built):
                if not self._record.retired(place):
                    yield place, self._built[place]
                place += 1
            elif method := self._waiting.pop(0).of(self._problem):
                self._built.append(method)
                self._fresh.append(copy.deepcopy(_memory_of(method)))

    @property
    def leader(self) -> Method:
        """The method that gets the next scenario."""
        return next(self._methods())[1]

    @property
    def work(self) -> float:
        """What a scenario has cost on average, as in `Method.work`."""
        record = self._record
        return record.work / record.scenarios if record.scenarios else self.leader.work

    @property
    def memory(self) -> tuple[_Record, list[dict[str, Any]]]:
        return self._record, [_memory_of(method) for method in self._built]

    @memory.setter
    def memory(self, memory: tuple[_Record, list[dict[str, Any]]]) -> None:
        self._record, kept = memory
        methods = self._methods()
        while len(self._built) < len(kept):
            next(methods)
        for method, state in zip(self._built, [*kept, *copy.deepcopy(self._fresh[len(kept) :])], strict=True):
            vars(method).update(state)

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        record = self._record
        if len(p) > 1 and not record.scenarios and self.leader.yields:  # one scenario shows whether the leader will do
            return Solutions.joined([self.solve(p[some], start[some], thorough) for some in np.s_[:1, 1:]])
        found, rows = self._problem.nlp.blank(len(p)), np.arange(len(p))
        for place, method in self._methods():
            known = found[rows]
            starts = Solutions(np.where(known.solved[:, None], known.table, start.table[rows]), start.size)
            found[rows] = _merged(known, method.solve(p[rows], starts, thorough), last=not method.yields)
            record.work += method.work * len(rows)
            open_ = _is_open(found[rows]) & method.yields
            if thorough == HASTY or self._problem.settings.seconds_left <= 0:
                open_ &= ~found.solved[rows]
            record.settled[place] = record.settled.get(place, 0) + int((~open_).sum())
            record.left_open[place] = record.left_open.get(place, 0) + int(open_.sum())
            if not len(rows := rows[open_]):
                break
        record.scenarios += len(p)
        return found


def _memory_of(method: Method) -> dict[str, Any]:
    return {name: getattr(method, name) for name in method.remembered}


def _is_open(found: Solutions) -> Flags:
    return np.where(found.solved, found.gap != 0, found.status == FAILED)


def _merged(known: Solutions, new: Solutions, last: bool) -> Solutions:
    """The better answer, with the better bound. After the `last` method, a gap says that time ran out."""
    for i in np.flatnonzero(known.solved):
        both, timed_out = Solutions.joined([new[i], known[i]]), new.cut_short[i]
        new[i] = both.best_of(2)
        gaps = new.objective[i] - (both.objective - both.gap)
        # A bound that a checked point beats is void.
        gap = np.fmin.reduce(gaps[gaps >= -PROOF * abs(new.objective[i]) - FEASIBLE], initial=np.nan)
        new.gap[i] = 0.0 if gap <= FEASIBLE * abs(new.objective[i]) else gap if timed_out or not last else np.nan
    return new
