"""Branch and cut on the master: cut the relaxation, fix integers by their reduced costs, and only then branch.

The search dives from the node with the least bound, and branches by pseudocosts. It gives up once its gap stalls.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.solvers.integers.outer_approximation.master import Master, Vertex
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.tolerances import FEASIBLE, IMPROVED

_WHOLE = 1e-6  # a value this near to a whole number is one
_MOST_ROUNDS = 50  # of cuts at one node
_OF_THE_GAP = 0.5  # cuts are made while they may close this much of a node's gap
_ROUGHLY = 1e-3  # or raise its bound by this fraction, as they must before there is a gap
_SLACK = (1e-2, 1e-5)  # by which a nonlinear row may be broken at a fractional vertex, and at a whole one
_LEAST_GAIN = 1e-3  # of the mean pseudocost, so that a side which gains nothing does not hide the other
_TRIAL = (60, 500)  # nodes before progress is first judged. On a linear program the next method is a strong one.
_CLOSING = 0.7  # each doubling of the nodes must shrink the gap to this

Polish = Callable[[Floats], tuple[float, Floats]]
"""From a vertex with whole integers to the checked cost of those integers, and its point. The cost may be inf."""


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    low: Floats = field(compare=False)
    high: Floats = field(compare=False)
    branch: tuple[int, int] | None = field(compare=False, default=None)  # 0 for down or 1 for up, and the integer
    step: float = field(compare=False, default=1.0)  # how far that moved the integer


class Tree:
    def __init__(self, master: Master, polish: Polish, settings: Settings, size: int) -> None:
        """The master holds a scenario. `polish` solves for its first `size` variables, but for the integers."""
        self._master, self._polish, self._settings = master, polish, settings
        self._held: Ints = np.append(master.integers, np.arange(size, len(master.form.integer)))
        self._best = self._closed = np.inf  # the least cost found, and the least bound of all that is ruled out
        self._tried: set[bytes] = set()
        self._gains, self._trials = np.zeros((2, len(master.integers))), np.zeros((2, len(master.integers)))

    def take(self, cost: float, x: Floats) -> None:
        """A solution that is the best for its integers."""
        self._best = min(self._best, cost)
        self._tried.add(self._key(x))
        self._master.cut_at(x)

    def _key(self, x: Floats) -> bytes:
        return (np.round(x[self._held] / _WHOLE / 10) + 0.0).tobytes()

    @property
    def _cutoff(self) -> float:
        size = min(abs(self._best), abs(self._best - self._master.constant))
        return self._best - IMPROVED * size - FEASIBLE if size < np.inf else np.inf

    def search(self) -> float:
        """A lower bound on the cost. It is short of the best cost if the search gives up."""
        master, waiting = self._master, list[_Node]()
        node = _Node(-np.inf, master.low[master.integers], master.high[master.integers])
        review, gap = _TRIAL[bool(len(master.form.term_rows))] // 2, np.inf
        for count in itertools.count():
            bound, halves = node.bound, []
            if bound < self._cutoff:
                least = min(bound, self._closed, waiting[0].bound if waiting else np.inf)
                if count >= review:
                    review, before, gap = 2 * review, gap, self._best - least
                    if not gap < _CLOSING * before and count > _TRIAL[bool(len(master.form.term_rows))] // 2 + 1:
                        return least
                if self._best < np.inf and count and self._settings.late:
                    return least
                if (vertex := self._relax(node)).bound == -np.inf:
                    return least
                bound = max(bound, vertex.bound)
                halves = self._split(node, vertex) if bound < self._cutoff else []
            if halves:
                node = halves[0]
                heapq.heappush(waiting, halves[1])
                continue
            self._closed = min(self._closed, bound)
            if not waiting:
                break
            node = heapq.heappop(waiting)
        return self._closed

    def _relax(self, node: _Node) -> Vertex:
        master = self._master
        for _ in range(_MOST_ROUNDS):
            vertex = master.solve(node.low, node.high)
            if not -np.inf < vertex.bound < self._cutoff:
                break
            values = vertex.x[master.integers]
            whole = bool((np.abs(values - np.round(values)) <= _WHOLE).all())
            enough = min(_OF_THE_GAP * (self._cutoff - vertex.bound), _ROUGHLY * (1 + abs(vertex.bound)))
            if master.refine(vertex, enough, _SLACK[whole]):
                continue
            if not whole or self._key(vertex.x) in self._tried:
                break
            self._tried.add(self._key(vertex.x))
            cost, x = self._polish(vertex.x)
            if cost < np.inf:
                self.take(cost, x)
            if vertex.bound >= self._cutoff or not (cost < np.inf or master.refine(vertex, 0, 0)):
                break
        if node.branch and np.isfinite(vertex.bound):
            self._gains[node.branch] += max(vertex.bound - node.bound, 0) / node.step
            self._trials[node.branch] += 1
        return vertex

    def _split(self, node: _Node, vertex: Vertex) -> list[_Node]:
        """The two halves of a node, with the one to dive into first. None if no integer is fractional."""
        integers = self._master.integers
        values, reduced = np.clip(vertex.x[integers], node.low, node.high), vertex.reduced[integers]
        steps = np.array([values - np.floor(values), np.ceil(values) - values])
        if not steps.any():
            return []
        # Each unit by which an integer leaves its bound costs at least its reduced cost.
        reach = np.floor((self._cutoff - vertex.bound) / np.abs(reduced))
        low = np.where(reduced < 0, np.fmax(node.low, node.high - reach), node.low)
        high = np.where(reduced > 0, np.fmin(node.high, node.low + reach), node.high)
        self._closed = min(self._closed, self._cutoff) if (high - low < node.high - node.low).any() else self._closed
        mean = self._gains.sum() / self._trials.sum() if self._gains.any() else 1.0
        gains = np.where(self._trials > 0, self._gains / self._trials, mean) * steps
        score = np.maximum(gains, _LEAST_GAIN * mean).prod(axis=0) * (steps.min(axis=0) > _WHOLE)
        k = int((score if score.any() else steps.min(axis=0)).argmax())
        down, up, bound = high.copy(), low.copy(), max(node.bound, vertex.bound)
        down[k], up[k] = np.floor(values[k]), np.ceil(values[k])
        halves = [_Node(bound, low, down, (0, k), steps[0, k]), _Node(bound, up, high, (1, k), steps[1, k])]
        return halves if steps[0, k] < steps[1, k] else halves[::-1]
