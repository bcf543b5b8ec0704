"""Solves scenarios into the pool, and advances many searches together so that the solver sees batches."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.effort import effort_for
from fuzzyopt.cuts.feasible_set import FeasibleSet
from fuzzyopt.cuts.pool import SIGN, Pool
from fuzzyopt.cuts.proofs.joint import worsening
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import GLOBAL, Solver

_MEMO_CELLS = 1_000_000
_WIDEST_MEMO = 400  # past this, a scenario is cheaper to correct again than to keep
_MOST_RETRIED = 6
_BATCH_CELLS = 400_000


@dataclass(frozen=True, eq=False, slots=True)
class Point:
    """A solved scenario, as one end sees it: a higher score is better."""

    p: Floats
    solution: Solutions
    score: float
    gradient: Floats

    @property
    def ok(self) -> bool:
        return self.score == self.score


@dataclass(frozen=True, eq=False, slots=True)
class Query:
    p: Floats
    start: Solutions
    output: int
    side: int
    tentative: bool = False


T = TypeVar("T")
Steps = Generator[Query, Point, T]
"""One search: it yields the scenarios that it wants solved, and is sent each result."""


class Oracle:
    def __init__(self, solver: Solver, pool: Pool, anchor: Solutions, memo: dict[bytes, Floats] | None = None) -> None:
        self.solver, self.pool, self.anchor = solver, pool, anchor
        self.review()
        self.memo = dict(memo or {})
        width = anchor.table.shape[1] + pool.lows.shape[1]
        self._room = _MEMO_CELLS // width if not self.effort.cheap or solver.mixed or width <= _WIDEST_MEMO else 0
        self.batch = int(np.clip(_BATCH_CELLS // width, 8, 2048))

    def review(self) -> None:
        """Set the effort by what the solves so far have cost."""
        self.effort = effort_for(self.solver, self.pool.score.size)

    @cached_property
    def feasible_set(self) -> FeasibleSet:
        return FeasibleSet.of(self.solver, self.pool.cuts.uncertainty)

    @cached_property
    def worse_in_box(self) -> Floats:
        """For each parameter, the way that never improves the optimum; NaN if there is none."""
        structure = self.solver.structure
        return worsening(structure, structure) if len(self.solver.program.start) else np.nan * self.solver.low

    @cached_property
    def worse(self) -> Floats:
        """The same, with NaN too where the others keep a parameter from going all the way."""
        return self.pool.cuts.uncertainty.settled(self.worse_in_box)

    def box(self, output: int, level: int, side: int) -> tuple[Floats, Floats]:
        """Where to seek an end. For the objective, each parameter whose direction is proved stays at its corner."""
        low, high, program = self.pool.lows[level], self.pool.highs[level], self.solver.program
        worst = SIGN[side] * program.sense > 0
        if output != program.objective_output or (worst and max(self.pool.no_value[output], self.pool.failed) >= level):
            return low, high  # the corner may have no solution
        face, coupled = self.worse_face(level, 1 if worst else -1), self.pool.cuts.uncertainty.coupled
        return np.where(coupled, low, face[0]), np.where(coupled, high, face[1])

    def worse_face(self, level: int, sign: int) -> tuple[Floats, Floats]:
        """A cut's box, with each parameter of known direction at its worse end, or its better for a sign of −1."""
        low, high, towards = self.pool.lows[level], self.pool.highs[level], sign * self.worse
        face = np.where(towards > 0, high, low), np.where(towards <= 0, low, high)
        if self.pool.cuts.restricted:
            uncertainty = self.pool.cuts.uncertainty
            idle = uncertainty.coupled & (towards == 0)
            return np.where(idle, uncertainty.centre, face[0]), np.where(idle, uncertainty.centre, face[1])
        return face

    def solve(self, p: Floats, start: Solutions | None = None) -> Solutions:
        start = self.anchor.repeated(len(p)) if start is None else start
        return self._remembering(p, start) if self._room or not len(p) else self.solver.solve(p, start)

    def probe(
        self, p: Floats, start: Solutions | None = None, tentative: Flags | bool = False
    ) -> tuple[Solutions, Floats]:
        """The solutions and outputs of some scenarios. They join the pool."""
        return self.record(p, self.solve(p, start), tentative)

    def probe_globally(self, p: Floats) -> tuple[Solutions, Floats]:
        """For scenarios that are known to be ends, on which a local optimum would leave its mark."""
        if self.solver.convex and not self.solver.varied:
            return self.probe(p)
        known = (self.memo.get(row.tobytes()) for row in p)
        new = p[[row is None or Solutions(row[None], self.anchor.size).gap[0] != 0 for row in known]]
        if len(new):
            found = self.solver.solve(new, self.anchor.repeated(len(new)), GLOBAL)
            self.memo.update(zip((row.tobytes() for row in new), found.table, strict=True))
        return self.record(p, self._remembering(p, self.anchor.repeated(len(p))))

    def adopt(self, p: Floats, found: Solutions) -> tuple[Solutions, Floats]:
        """Record scenarios that were solved in another way, so that they are not solved again."""
        self.memo.update(zip((row.tobytes() for row in p), found.table, strict=True))
        return self.record(p, found)

    def record(self, p: Floats, found: Solutions, tentative: Flags | bool = False) -> tuple[Solutions, Floats]:
        with np.errstate(all="ignore"):
            values = self.solver.outputs(p, found)
            if len(p):
                self.pool.add(p, found, values, tentative)
        if not self.anchor.solved[0] and found.solved.any():
            self.anchor = found[[int(found.solved.argmax())]]
        return found, values

    def improved_memo(self, corrections: dict[bytes, Floats]) -> dict[bytes, Floats]:
        """All that was solved, tried again from a few optima that turned out better than the ones found."""
        memo, size = self.memo | corrections, self.anchor.size
        p, found = np.array([np.frombuffer(key) for key in memo]), Solutions(np.array(list(memo.values())), size)
        starts = Solutions(np.array(list(corrections.values())), size)
        for i in np.flatnonzero(starts.solved)[:_MOST_RETRIED]:
            found = self.solver.improved(p, found, starts[[i]])
        return dict(zip(memo, found.table, strict=True))

    def _remembering(self, p: Floats, start: Solutions) -> Solutions:
        keys = [row.tobytes() for row in p]
        new = {key: i for i, key in reversed(list(enumerate(keys))) if key not in self.memo}
        rows = sorted(new.values())
        solved = self.solver.solve(p[rows], start[rows]).table if rows else ()
        fresh = {keys[i]: row for i, row in zip(rows, solved, strict=True)}
        table = np.array([fresh[key] if key in fresh else self.memo[key] for key in keys])
        if len(self.memo) < self._room:
            self.memo.update(fresh)
        return Solutions(table.reshape(start.table.shape), start.size)

    def drive(self, walks: Sequence[Steps[Any]]) -> list[Any]:
        """Run the searches in rounds, and return what each returns."""
        results: list[Any] = [None] * len(walks)
        for first in range(0, len(walks), self.batch):
            answers: dict[int, Any] = dict.fromkeys(range(first, min(first + self.batch, len(walks))))
            while answers:
                queries = {}
                with np.errstate(all="ignore"):
                    for i, answer in answers.items():
                        try:
                            queries[i] = walks[i].send(answer)
                        except StopIteration as stop:
                            results[i] = stop.value
                answers = dict(zip(queries, self.answer(list(queries.values())), strict=True))
        return results

    def answer(self, queries: Sequence[Query]) -> list[Point]:
        if not queries:
            return []
        p, outputs = np.array([ask.p for ask in queries]), np.array([ask.output for ask in queries])
        signs = SIGN[[ask.side for ask in queries]]
        start = Solutions.joined([ask.start for ask in queries])
        found, values = self.probe(p, start, np.array([ask.tentative for ask in queries]))
        scores = signs * values[np.arange(len(queries)), outputs]
        gradients = self.solver.gradients(p, found, outputs) * (signs * np.isfinite(scores))[:, None]
        rows = (Solutions(row, found.size) for row in found.table[:, None])
        return [Point(*parts) for parts in zip(p, rows, scores.tolist(), gradients, strict=True)]
