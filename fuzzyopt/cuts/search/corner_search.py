"""Local search for one end of one cut, by the conditional gradient method (Frank and Wolfe).

From p, go to the point of the cut that maximises ∇v(p)·p′, which in a box is a corner. If v is monotone, that is the
end. Where a derivative changes sign on the way, search the segment, and shorten that parameter's steps. Where the
corner has no solution, stop at the edge.

In a cut that is less than its box, parameters cannot step back one by one. There the search is a bundle method: it
keeps the tangent planes that it has met, and goes to the highest point under them within a trust region.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.oracle import Oracle, Point, Query, Steps
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, ROUNDING

# Fractions of an output's typical size.
_HINT = 1e-6  # a gain this small is promised only by the softness of the active set
_PINNED = 1e-5  # an output that its gradient moves by less across the whole cut is held by a bound
_ROUGH = 1e-4  # the precision of a rough search, and the least gain that may show a pole
_STEEP, _RUNAWAY = 1e3, 1e4  # a slope, and a value, that suggest a pole
# Fractions of the segment that is searched.
_AT_RIM, _AT_POLE = 1e-3, 1e-6  # from here on a failure is expected; and a steep rise is followed up
_LADDER = (1e-1, 1e-3, 1e-5, 1e-7, 1e-9)  # distances from a pole at which the gains are compared
_PLANES = 30  # that a bundle keeps
_LEAST_RADIUS = 1e-7  # of its trust region, as a fraction of the way from the middle of a cut to its end
_IDLE = 2  # searches along a segment that may gain nothing


def _is_plane(point: Point) -> bool:
    return math.isfinite(point.score + point.gradient.sum())


def _height(plane: Point, p: Floats) -> float:
    return float(plane.score + plane.gradient @ (p - plane.p))


@dataclass(frozen=True, eq=False)
class CornerSearch:
    oracle: Oracle
    output: int
    side: int
    scale: float  # a typical size of the output
    precision: float = IMPROVED
    steps: int = 40
    follows_edges: bool = True
    locates_jumps: bool = True
    level: int | None = None  # of a cut into which each scenario is moved

    @property
    def on_objective(self) -> bool:
        return self.output == self.oracle.solver.program.objective_output

    def roughly(self) -> "CornerSearch":
        """A cheaper search, for ends that regions will refine. It bisects to an edge if that spares IPOPT."""
        halves = not self.on_objective and self.oracle.feasible_set.dearer_than_halving
        return replace(self, precision=_ROUGH, steps=6, follows_edges=not halves, locates_jumps=self.on_objective)

    def ask(self, p: Floats, start: Solutions, tentative: bool = False) -> Query:
        p = p if self.level is None else self.oracle.pool.cuts.within(p, self.level)
        return Query(p, start, self.output, self.side, tentative)

    def tolerance(self, at: Point) -> float:
        return self.precision * max(abs(at.score), 0.1 * self.scale)

    def box(self, level: int) -> tuple[Floats, Floats]:
        return self.oracle.box(self.output, level, self.side)

    def unbounded(self, level: int) -> bool:
        return bool(self.oracle.pool.score[self.output, level, self.side] == np.inf)

    def climb(self, here: Point, level: int) -> Steps[Point]:
        """From a scenario of the cut to one that no nearby scenario beats."""
        solver, (low, high) = self.oracle.solver, self.box(level)
        cuts = self.oracle.pool.cuts
        if np.count_nonzero((inside := cuts.within(np.clip(here.p, low, high), level)) != here.p):
            moved = yield self.ask(inside, here.solution)
            here, low, high = (moved, low, high) if moved.ok else (here, *self.oracle.pool.cut(level))
        if cuts.restricted:
            return (yield from replace(self, level=level)._by_planes(here, level, low, high))
        reach: Floats | None = None
        idle = 0
        for step in range(self.steps):
            if not math.isfinite(here.score) or self.unbounded(level):
                break
            p, gradient, tolerance = here.p, here.gradient, self.tolerance(here)
            near, far = (low, high) if reach is None else (np.maximum(low, p - reach), np.minimum(high, p + reach))
            target = np.where(gradient > 0, far, near)
            if np.count_nonzero(gradient) < len(p):
                target = np.where(gradient == 0, p if step else np.where(p + p > low + high, high, low), target)
            move = target - p
            if step and gradient @ move <= tolerance:
                # A pinned output has only a hint of a gradient, and may come loose further on.
                pinned = np.abs(gradient) @ (high - low) <= _PINNED * self.scale
                if not pinned or idle >= 2 or reach is not None:
                    break
            if not np.count_nonzero(move) or (step and solver.settings.late):
                break
            there = yield self.ask(target, here.solution)
            if not there.ok:
                there = yield from self._to_edge(here, there, near, far)
                move = there.p - p
                if there.score <= here.score + tolerance and there.gradient @ move >= -tolerance:
                    return there if there.score > here.score else here
            jumped = there.score < here.score - tolerance and (solver.linear or solver.mixed)
            if jumped and (hinted := (np.abs(gradient * move) <= _HINT * self.scale) & (move != 0)).any():
                # Moves on a mere hint have caused a jump. Bisection would only find where, so they are taken back.
                reach, move = np.where(hinted, 0, np.inf if reach is None else reach), move * ~hinted
                there = (yield self.ask(np.where(hinted, p, there.p), here.solution)) if move.any() else here
            loss = there.gradient * move
            if there.score >= here.score - tolerance and np.minimum(loss, 0).sum() >= -tolerance:
                idle += there.score <= here.score + tolerance
                here = there
                continue
            turned = loss < -tolerance / len(p)
            base = here
            if turned.any() and move[~turned].any():
                back = yield self.ask(np.where(turned, p, there.p), there.solution)
                base = back if back.score >= here.score - tolerance else here
            best = yield from self.between(base, there)
            if best.score <= here.score + tolerance:
                idle += 1
                if idle > 2 or not turned.any():
                    return best if best.score > here.score else here
            # One parameter alone has been searched to the end. Several need shorter steps.
            exact = turned.sum() == 1 and not (there.p - base.p)[~turned].any()
            shorter = 0.0 if exact else np.maximum(np.abs(best.p - p), np.abs(move) / 4) / 2
            reach = np.where(turned, shorter, np.inf if reach is None else np.maximum(2 * reach, np.abs(move) / 8))
            here = best
        return here

    def _by_planes(self, here: Point, level: int, low: Floats, high: Floats) -> Steps[Point]:
        cuts, planes, radius, idle = self.oracle.pool.cuts, [here], np.inf, 0
        uncertainty, alpha = cuts.uncertainty, cuts.alphas[level]
        for step in range(2 * self.steps):
            late = step and self.oracle.solver.settings.late
            if not _is_plane(here) or self.unbounded(level) or late or idle > _IDLE or radius < _LEAST_RADIUS:
                break
            tolerance, corner = self.tolerance(here), np.where(here.gradient > 0, high, low)
            furthest = cuts.furthest(here.gradient, level, np.where(here.gradient == 0, here.p, corner))
            target = furthest if _height(here, furthest) > here.score + tolerance else None
            if target is not None and radius < np.inf:
                slopes, values = np.array([one.gradient for one in planes]), [_height(one, here.p) for one in planes]
                target = uncertainty.maximin(slopes, np.array(values), alpha, low, high, here.p, radius)
            promised = 0.0 if target is None else min(_height(one, target) for one in planes) - here.score
            if target is None or promised <= tolerance * min(radius, 1):
                break
            there = yield self.ask(target, here.solution)
            distance = 2 * np.abs(uncertainty.place_of(there.p, alpha) - uncertainty.place_of(here.p, alpha)).max()
            if not there.ok:
                there = yield from self._to_edge(here, there, low, high)
                idle += (_IDLE + 1) * (not there.score > here.score + tolerance)
            elif there.score < here.score and not _height(there, here.p) >= here.score - tolerance:
                there = yield from self.between(here, there)  # a jump, a pole or a valley lies on the way
                idle += there.score <= here.score + tolerance
            gain = there.score - here.score
            here, known = there if gain > 0 else here, list(filter(_is_plane, [*planes[-_PLANES:], there]))
            # A plane that passes below a known point belongs to another hill, and would stop the search too soon.
            planes = [a for a in known if a is here or all(_height(a, b.p) >= b.score - tolerance for b in known)]
            radius = 0.6 * min(radius, distance) if gain < promised / 4 else radius * (2 if gain > promised / 2 else 1)
        return here

    def between(self, first: Point, second: Point) -> Steps[Point]:
        """The best point of a segment, at one end of which the score rises inwards. The other may have no value."""
        a, b = (second, first) if second.score > first.score else (first, second)
        origin, best, length, integer = a, a, 1.0, self.oracle.solver.program.integer
        for _ in range(60):
            span = b.p - a.p
            rise, fall, tolerance = a.gradient @ span, b.gradient @ span, self.tolerance(best)
            if not rise > tolerance or length < ROUNDING or best.score == np.inf or self.oracle.solver.settings.late:
                break
            if not self.locates_jumps and length <= 0.5 and b.ok and (a.solution.x != b.solution.x)[0, integer].any():
                break
            part = 0.5
            if b.ok and fall < 0 and 0 < (meet := (b.score - a.score - fall) / (rise - fall)) < 1:
                # The curve strays from its tangents by the square of the length, so they count only on a short span.
                short = (rise - fall) * length <= 30 * tolerance and rise - fall < _STEEP * self.scale * length
                if short and a.score + meet * rise - best.score <= tolerance:
                    break
                # The tangents meet at a kink. Where they meet midway, the curve is a parabola.
                part = float(np.clip(rise / (rise - fall) if abs(meet - 0.5) < 0.1 else meet, 0.02, 0.98))
            middle = yield self.ask(a.p + part * span, a.solution, tentative=length < _AT_RIM)
            best = middle if middle.score > best.score else best
            if middle.score >= a.score and middle.gradient @ span > 0:
                a, length = middle, length * (1 - part)
            else:
                b, length = middle, length * part
        if length < _AT_POLE and a.gradient @ (b.p - a.p) > _STEEP * length * (abs(origin.score) + self.scale):
            yield from self._approach(origin, b.p)
        return best

    def _to_edge(self, here: Point, beyond: Point, low: Floats, high: Floats) -> Steps[Point]:
        """The best scenario that has a value, in the direction of one that has none."""
        feasible_set = self.oracle.feasible_set
        if feasible_set.discrete:  # nothing lies between two scenarios, and other integers are needed to move at all
            nearest = feasible_set.nearest(beyond.p[None], low[None], high[None])[0]
            there = (yield self.ask(nearest[0], here.solution, tentative=True)) if len(nearest) else here
            return there if there.ok else here
        edge = feasible_set.furthest(here.gradient, low, high, here.p, here.solution) if self.follows_edges else None
        if edge is not None and here.gradient @ (edge - here.p) <= FEASIBLE * (here.gradient @ (beyond.p - here.p)):
            return here
        if edge is not None:
            there = yield self.ask(edge, here.solution, tentative=True)
            if abs(there.score) < _RUNAWAY * (self.scale + abs(here.score)):
                return there
            beyond = there if not there.ok else beyond
            last, reached = yield from self._approach(here, edge)
            if reached:
                return last
        return (yield from self.between(here, beyond))

    def _approach(self, here: Point, rim: Floats) -> Steps[tuple[Point, bool]]:
        """Close in on a point by decades, and say whether that got near. Gains that do not shrink show a pole."""
        ladder = [here]
        for distance in _LADDER:
            point = yield self.ask(rim + distance * (here.p - rim), ladder[-1].solution, tentative=True)
            if not np.isfinite(point.score):
                break
            ladder.append(point)
            if len(ladder) > 3 and abs(point.score - ladder[-2].score) <= 10 * self.tolerance(point):
                break
        gains = np.diff([point.score for point in ladder[-3:]])
        if len(ladder) > 3 and gains[1] >= 0.75 * gains[0] > _ROUGH * self.scale and not self._has_limit():
            self.oracle.pool.mark_unbounded(self.output, self.side, ladder[-1].p)
        return ladder[-1], len(ladder) > 3

    def _has_limit(self) -> bool:
        """Whether intervals bound this end, as with a peak that is only very steep."""
        solver = self.oracle.solver
        no_rows = np.zeros(len(solver.program.row_low), dtype=bool)  # one may only keep a margin from the pole
        return bool(np.isfinite(solver.structure.ranges(solver.program.outputs[self.output], no_rows)[0, self.side]))
