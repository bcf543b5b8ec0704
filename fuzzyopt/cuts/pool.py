"""The pool of solved scenarios. Each one counts for every output at every level up to its own, so cuts nest.

Only the best value of each end and its witness are kept, so memory follows the size of the answer.
"""

import copy

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.results.witnesses import Packed
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, UNBOUNDED, Solutions
from fuzzyopt.tolerances import FEASIBLE
from fuzzyopt.uncertainty.levels import NestedCuts

SIGN = np.array([-1.0, 1.0])
"""An end's score is its value times this, so that both ends are maxima."""
_MOST_BLOCKED = 4
_PER_END = ("score", "gap", "objective", "witness")


class Pool:
    def __init__(self, cuts: NestedCuts, outputs: int) -> None:
        self.cuts, self.lows, self.highs = cuts, cuts.lows, cuts.highs
        shape = outputs, len(cuts), 2
        self.score = np.full(shape, np.nan)
        self.gap, self.objective = np.full(shape, np.nan), np.full(shape, np.nan)  # of the witness's own solve
        self.witness = np.full(shape, None, dtype=object)
        self.no_value = np.full(outputs, -1)
        """For each output, the highest level index of a scenario in which it has no value."""
        self.feasible = self.failed = self.unbounded = -1
        self.blocked: list[Packed] = []  # a few of the highest scenarios without a value
        self.largest_gap = 0.0

    @property
    def sizes(self) -> Floats:
        """The largest finite magnitude seen of each output."""
        return np.asarray(np.abs(np.where(np.isfinite(self.score), self.score, 0)).max(axis=(1, 2)))

    def cut(self, level: int) -> tuple[Floats, Floats]:
        return self.lows[level], self.highs[level]

    def pack(self, p: Floats, level: int) -> Packed:
        return Packed.of(p, int(level), self.lows, self.highs)

    def scenario(self, packed: Packed) -> Floats:
        return packed.unpack(self.lows, self.highs)

    def scenarios(self, witnesses: Floats) -> Floats:
        """The distinct scenarios in an array of witnesses."""
        distinct = [self.scenario(packed) for packed in dict.fromkeys(witnesses.ravel()) if packed]
        return np.array(distinct).reshape(len(distinct), self.lows.shape[1])

    def add(self, p: Floats, found: Solutions, values: Floats, tentative: Flags | bool = False) -> None:
        """Take in a batch. A tentative scenario is at a rim, where a failure says nothing about the model."""
        levels = self.cuts.level_of(p)
        if not (inside := levels >= 0).all():  # a point outside every cut is no scenario
            tentative = np.broadcast_to(tentative, len(p))[inside]
            p, found, values, levels = p[inside], found[inside], values[inside], levels[inside]
        self.feasible = int(levels[found.solved].max(initial=self.feasible))
        self.unbounded = int(levels[found.status == UNBOUNDED].max(initial=self.unbounded))
        missing = np.isnan(values)
        if missing.any():
            self._note_trouble(p, levels, found, missing, tentative)
        gaps = found.gap[found.solved] / (FEASIBLE + np.abs(found.objective[found.solved]))
        self.largest_gap = float(np.fmax.reduce(gaps, initial=self.largest_gap))
        packed = np.full(len(p), None, dtype=object)
        for level in np.unique(levels):
            rows = np.flatnonzero(levels == level)
            for side, sign in enumerate(SIGN):
                scores = sign * values[rows]
                top = np.fmax.reduce(scores, axis=0)
                known = self.score[:, : level + 1, side]
                outputs, at = np.nonzero((top[:, None] > known) | (np.isnan(known) & ~np.isnan(top)[:, None]))
                if len(outputs):
                    winners = rows[(scores == top).argmax(axis=0)[outputs]]
                    for i in np.unique(winners):
                        packed[i] = packed[i] or self.pack(p[i], level)
                    self.score[outputs, at, side], self.objective[outputs, at, side] = (
                        top[outputs],
                        found.objective[winners],
                    )
                    self.gap[outputs, at, side], self.witness[outputs, at, side] = found.gap[winners], packed[winners]

    def _note_trouble(self, p: Floats, levels: Ints, found: Solutions, missing: Flags, tentative: Flags | bool) -> None:
        firm = ~np.broadcast_to(tentative, len(p))
        self.failed = int(levels[(found.status == FAILED) & firm].max(initial=self.failed))
        void = missing & (found.solved | ((found.status == INFEASIBLE) & firm))[:, None]
        self.no_value = np.maximum(self.no_value, np.where(void, levels[:, None], -1).max(axis=0))
        rows = np.flatnonzero(void.any(axis=1))
        self._block(
            [self.pack(p[i], levels[i]) for i in rows[np.argsort(-levels[rows], kind="stable")][:_MOST_BLOCKED]]
        )

    def _block(self, scenarios: list[Packed]) -> None:
        ranked = sorted(
            dict.fromkeys(self.blocked + scenarios), key=lambda packed: (-packed.level, len(packed.columns))
        )
        self.blocked = ranked[:_MOST_BLOCKED]

    def mark_unbounded(self, output: int, side: int, near: Floats) -> None:
        """Record that an end runs away as the scenario nears a point, which becomes its witness."""
        if (level := int(self.cuts.level_of(near[None])[0])) < 0:
            return
        self.score[output, : level + 1, side] = np.inf
        self.witness[output, : level + 1, side] = self.pack(near, level)

    def copy(self) -> "Pool":
        twin = copy.copy(self)
        for name in _PER_END:
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def absorb(self, other: "Pool") -> None:
        better = (other.score > self.score) | (np.isnan(self.score) & ~np.isnan(other.score))
        for name in _PER_END:
            getattr(self, name)[better] = getattr(other, name)[better]
        self.no_value = np.maximum(self.no_value, other.no_value)
        for name in ("feasible", "failed", "unbounded", "largest_gap"):
            setattr(self, name, max(getattr(self, name), getattr(other, name)))
        self._block(other.blocked)
