"""Exact ends of rough outputs: the best scenario on each region, then a step across its boundary to the next.

On a region the output is smooth, and the region ends where a slack or a multiplier reaches 0, or where a rival (other
integers, or another basin) becomes better. So its best scenario is a small smooth program in p alone.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search.region_graph import MOST_RIVALS, End, RegionGraph, Start, Visits
from fuzzyopt.cuts.search.sampling import NEGLIGIBLE, Samples
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.continuous.critical_region import CriticalRegion, Tangent
from fuzzyopt.solvers.continuous.slp import Slp
from fuzzyopt.tolerances import BROKEN, FEASIBLE, IMPROVED, ROUNDING, STATIONARY

_INSIDE = 2e-8  # how far to stay from a boundary where the optimum can jump, as a fraction of the support
_ACROSS = 2e-5  # and how far to step over one
_RETREATS = np.array([[1e-8], [1e-6], [1e-4]])  # steps back towards the start, where rounding has left the region
_PROGRESS = 1e-5  # of the output's size: a smaller gain does not pay for a step
_FLAT = 1e-10  # a boundary whose normal is shorter does not move with the scenario
_FAINT = 1e-3  # of the output's size: the least unit in which its slope is measured
_NEAR = 0.02  # a region that comes this close to the best, as a fraction of the output's size, is followed up


@dataclass(frozen=True, eq=False)
class _Maximum:
    p: Floats
    score: float
    exits: Floats  # a step across each boundary that binds


class RegionSearch:
    def __init__(self, oracle: Oracle, samples: Samples) -> None:
        self._oracle, self._pool, self._samples = oracle, oracle.pool, samples
        self._graph, self._slp = RegionGraph(oracle, samples), Slp()
        width = self._pool.highs[0] - self._pool.lows[0]
        self._width = np.where(width > 0, width, 1.0)
        if oracle.effort.cheap:
            with np.errstate(all="ignore"):
                self._graph.chart()

    def run(self, outputs: Ints, open_ends: Flags) -> None:
        """Search the ends of some outputs that are marked in an (outputs, levels, 2) mask."""
        open_ends, searches = open_ends & np.isfinite(self._pool.score), []
        for output, side in itertools.product(outputs.tolist(), (0, 1)):
            ends = [(output, level, side) for level in np.flatnonzero(open_ends[output, :, side]).tolist()]
            searches += [self._side(ends, self._effort(ends[0]))] if ends else []
        with np.errstate(all="ignore"):
            self._graph.drive(searches)

    def _effort(self, end: End) -> int:
        """An objective that is sought along few parameters has few regions to offer."""
        oracle, (low, high) = self._oracle, self._oracle.box(*end)
        if end[0] != oracle.solver.program.objective_output:
            return oracle.effort.regions
        wide, all_ = int((high > low).sum()), int((self._pool.highs[0] > self._pool.lows[0]).sum())
        return min(oracle.effort.objective_regions, 4 * wide**2 if wide < all_ else oracle.effort.objective_regions)

    def _side(self, ends: list[End], effort: int) -> Visits[None]:
        """One side of an output, from the widest cut inwards and then back, each level learning from the last."""
        pool, settings = self._pool, self._oracle.solver.settings
        # What a region reached on a wider cut, it cannot pass on a narrower one.
        ceilings: dict[CriticalRegion, float] = {}
        carried: list[Start] = []
        tried: dict[End, set[CriticalRegion]] = {end: set() for end in ends}
        for k, end in enumerate(ends):
            if not (settings.late or (k and pool.score[end] >= pool.score[ends[k - 1]])):
                carried = yield from self._walk(end, carried, ceilings, effort, tried[end])
        for narrow, wide in itertools.pairwise(ends[::-1] if effort > 2 and not settings.late else []):
            p = pool.scenario(pool.witness[narrow])
            region = (yield from self._graph.visit(p[None]))[0][0]
            if region is not None and region not in tried[wide] and tried[wide]:
                before = pool.score[wide]
                yield from self._verified_maximum(region, p, wide)
                if pool.score[wide] > before + _PROGRESS * self._samples.scale[wide[0]]:
                    yield from self._walk(wide, [], {}, effort // 2, tried[wide])

    def _walk(
        self,
        end: End,
        carried: list[Start],
        ceilings: dict[CriticalRegion, float],
        effort: int,
        tried: set[CriticalRegion],
    ) -> Visits[list[Start]]:
        """Search one end. Returns its best regions, as starts for the next level."""
        output, level, side = end
        pool, solver, scale = self._pool, self._oracle.solver, self._samples.scale[output]
        seeds = yield from self._graph.seeds(end, max(effort // 4, 1))
        queue = seeds[:1] + carried + seeds[1:]
        reached: dict[CriticalRegion, _Maximum | None] = {}
        spent = 0
        while queue and spent < effort and len(reached) < 4 * effort:
            region, start = queue.pop(0)
            if region is None or region in reached or (reached and ceilings.get(region, np.inf) <= pool.score[end]):
                continue
            before = pool.score[end]
            maximum, rivals = yield from self._verified_maximum(region, start, end)
            reached[region] = maximum
            tried.add(region)
            spent += not pool.score[end] > before + _PROGRESS * scale  # a step that gains is free
            if maximum is None:
                queue += rivals[:1]
                continue
            leads = maximum.score >= pool.score[end] - IMPROVED * scale
            # On a curved region the maximum may be only a local one, so its ceiling has some room.
            ceilings[region] = maximum.score + (-FEASIBLE if leads or solver.linear else _NEAR) * scale
            queue += rivals
            onward: list[Start] = []
            if len(maximum.exits) and (leads or (effort > 4 and maximum.score >= pool.score[end] - _NEAR * scale)):
                beyond = np.clip(maximum.p + maximum.exits[: 2 * effort // 3 + 1], pool.lows[level], pool.highs[level])
                visited = yield from self._graph.visit(beyond)
                order = np.argsort([-SIGN[side] * values[output] for _, values in visited], kind="stable")
                onward = [(visited[i][0], beyond[i]) for i in order]
            if leads and effort > 3:
                onward += self._graph.other_integers(region, maximum.p, end)
            queue = onward + queue if leads else queue + onward
        if effort > 4:  # one region may have two maxima
            for region, start in self._graph.elsewhere(end):
                if region is not None:
                    yield from self._verified_maximum(region, start, end)
        ranked = sorted(((s.score, i, region, s.p) for i, (region, s) in enumerate(reached.items()) if s), reverse=True)
        return [(region, p) for _, _, region, p in ranked[:2]]

    def _verified_maximum(
        self, region: CriticalRegion, start: Floats, end: End
    ) -> Visits[tuple[_Maximum | None, list[Start]]]:
        """A region's best scenario, solved for real. A rival that wins there joins the region's boundary."""
        output, level, side = end
        rivals: list[Start] = []
        tolerance = IMPROVED * self._samples.scale[output]
        maximum = None
        for _ in range(MOST_RIVALS):
            maximum = (maximum and self._maximum(region, maximum.p, end)) or self._maximum(region, start, end)
            if maximum is None or maximum.score < self._pool.score[end] - _NEAR * self._samples.scale[output]:
                return maximum, rivals
            known = region.rivals  # other searches may add to them while this one waits
            ((winner, values),) = yield from self._graph.visit(maximum.p[None])
            if SIGN[side] * values[output] >= maximum.score - 10 * tolerance:
                return maximum, rivals
            contested = self._oracle.solver.mixed or not self._oracle.solver.convex
            if winner is None or winner is region or winner in known or not contested:
                # Rounding has put the maximum just outside the region.
                inside = np.clip(start, self._pool.lows[level], self._pool.highs[level]) - maximum.p
                yield from self._graph.visit(maximum.p + _RETREATS * inside)
                return maximum, [*rivals, (winner, maximum.p)]
            region.rivals = [*(other for other in region.rivals[1 - MOST_RIVALS :] if other is not winner), winner]
            rivals.append((winner, maximum.p))
        return None, rivals

    def _boundaries(self, region: CriticalRegion, tangent: Tangent, p: Floats) -> Floats:
        """Rows of (value, gradient) that are not negative on the region: slacks, prices, then one for each rival."""
        rows = [tangent.slacks, tangent.prices]
        for rival in region.rivals:
            other = rival.at(p)
            if other is None:
                rival.restart()
                rows.append(np.eye(1, 1 + len(p)))
                continue
            # The rival loses if it costs more or breaks a constraint, whichever is the further from changing.
            ways = np.concatenate(
                [(other.objective - tangent.objective)[None], -other.slacks, other.slacks[rival.equal]]
            )
            lengths = np.sqrt(np.square(ways[:, 1:]) @ np.square(self._width))
            distances = ways[:, 0] / np.maximum(lengths, NEGLIGIBLE)
            distances[1:][(lengths[1:] <= NEGLIGIBLE) & (ways[1:, 0] <= FEASIBLE)] = -np.inf
            k = int(distances.argmax())
            rows.append(np.clip(ways[k : k + 1] / max(lengths[k], NEGLIGIBLE), -1 / STATIONARY, 1 / STATIONARY))
        return np.concatenate(rows)

    def _maximum(self, region: CriticalRegion, start: Floats, end: End) -> _Maximum | None:
        output, _, side = end
        (low, high), width = self._oracle.box(*end), self._width
        wide = np.flatnonzero(high > low)
        columns, stretch = np.append(0, 1 + wide), np.append(1, width[wide])
        known: dict[bytes, Floats | None] = {}

        def scenario(u: Floats) -> Floats:
            p = low.copy()
            p[wide] += u * width[wide]
            return np.where(p >= high - ROUNDING * width, high, np.where(p <= low + ROUNDING * width, low, p))

        def raw(u: Floats) -> Floats | None:
            """The score in row 0 and the boundaries below, each as a value and a gradient in u."""
            if (key := u.tobytes()) not in known:
                known[key], tangent = None, region.at(p := scenario(u))
                if tangent is not None and np.isfinite(tangent.outputs[output, 0]):
                    rows = SIGN[side] * tangent.outputs[output : output + 1], self._boundaries(region, tangent, p)
                    known[key] = np.concatenate(rows)[:, columns] * stretch
            return known[key]

        clock.tick()
        region.restart()
        top, u = (high - low)[wide] / width[wide], (np.clip(start, low, high) - low)[wide] / width[wide]
        first = raw(u)
        if first is None:
            return None
        lengths = np.linalg.norm(first[:, 1:], axis=1)
        moving = lengths > _FLAT / 10 * np.maximum(np.abs(first[:, 0]), 1)
        units = np.where(moving, lengths, np.maximum(np.abs(first[:, 0]), 1))
        units[0] = max(min(lengths[0], 10 * self._samples.scale[output]), _FAINT * self._samples.scale[output])
        thin = np.zeros(len(first), dtype=bool)
        thin[1 : 1 + len(region.equal)] = region.equal
        sided, thin = ~thin & (np.arange(len(first)) > 0), thin & moving
        keep = np.zeros_like(first)
        keep[1:, 0] = np.where(moving, _INSIDE * (np.arange(len(first)) > len(region.equal)), -BROKEN)[1:]

        def table(u: Floats) -> Floats | None:
            return None if (rows := raw(u)) is None else rows / units[:, None] - keep

        worthwhile = (self._pool.score[end] - _NEAR * self._samples.scale[output]) / units[0]
        maximum = self._slp.run(table, u, top, thin[1:], worthwhile)
        if maximum is None or (last := table(maximum)) is None:
            return None
        normals = -last[sided & (last[:, 0] < STATIONARY), 1:]
        if thin.any():  # stay on the thin set
            normals = normals - normals @ np.linalg.pinv(last[thin, 1:]) @ last[thin, 1:]
        normals = normals[np.linalg.norm(normals, axis=1) > _FLAT]
        if len(normals):
            normals = np.unique(np.round(normals / np.linalg.norm(normals, axis=1, keepdims=True), 10), axis=0)
        exits = np.zeros((len(normals), len(low)))
        exits[:, wide] = _ACROSS * normals[np.argsort(-normals @ last[0, 1:], kind="stable")] * width[wide]
        return _Maximum(scenario(maximum), float(last[0, 0] * units[0]), exits)
