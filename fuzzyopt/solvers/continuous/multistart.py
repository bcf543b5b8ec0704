"""The best of several local optima, for a problem that is not known to be convex."""

import itertools

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import interior
from fuzzyopt.solvers.continuous.grid import best_on_grid
from fuzzyopt.solvers.continuous.local import Local
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, Solutions
from fuzzyopt.tolerances import FEASIBLE, HUGE, IMPROVED, SMALL

_MOST_KEPT, _MOST_SEEN = 12, 128  # optima that are corrected in every scenario, and that are only priced there
_FEW_VARIABLES = 25  # up to this many, every solve also tries scattered starts
_SCATTERED, _THOROUGH, _FEWEST = 8, 48, 3  # such starts, besides two for each variable; and what thinning leaves
_PATIENCE = 50  # scenarios in which they win nothing, before they are thinned
_HOPS = 60  # starts in one round of moving a variable at a time
_BY_IPOPT = {"small": 6, "medium": 12, "large": 2, "heavy": 1}  # starts. A small program has had the corrector's too.
_MEDIUM = 200  # variables
_STEPS, _HASTY_STEPS = 30, 8  # of the corrector
_WIDEST = 1e7  # bounds further apart say nothing of where the optima are
_DISTINCT = 1e-6  # two objectives this far apart, for their size, are of different optima
_SAME = 10 * FEASIBLE  # and two this near are of one


def _slack(found: Solutions) -> Floats:
    return IMPROVED * (SMALL + np.abs(found.objective))


class Multistart:
    """Keeps the distinct optima that have won some scenario alive as starts for all the others."""

    def __init__(self, local: Local, seed: int) -> None:
        self._local, self._nlp, self._seed = local, local.nlp, seed
        self.convex, self.kept = local.convex, local.nlp.blank(0)
        self.seen = local.nlp.blank(0)
        """The latest distinct optima. To price one in a new scenario costs far less than to correct it."""
        self.varied = False
        """Whether some scenario has been seen to have two local optima."""
        self.idle = 0
        """Scenarios in which scattered starts have won nothing. Each win halves it, and the starts thin as it grows."""
        self.trusted = False
        """Whether so many scenarios have been tried that, unless it is `varied`, one start is enough."""

    @property
    def calm(self) -> bool:
        return (self.trusted or self._nlp.products is not None) and not self.varied

    @property
    def _small(self) -> bool:
        """Whether a start costs so little that dozens may be tried."""
        return self._local.corrects and self._nlp.n <= _FEW_VARIABLES and not self._nlp.products

    def _scatter(self, q: Floats, count: int, salt: int) -> Solutions:
        """`count` seeded starts for each scenario, stratified over its bounds or over several orders of magnitude."""
        nlp, random = self._nlp, np.random.default_rng([self._seed, salt])
        strata = random.permuted(np.tile(np.arange(count)[:, None], nlp.n), axis=0)
        unit = (strata + random.random((count, nlp.n))) / count
        lb, ub, _ = (array[:, None] for array in nlp.limits(q))
        reach = 10 ** (3.5 * unit - 1)
        both_ways = np.sign(unit - 0.5) * 10 ** (3 * np.abs(2 * unit - 1) - 1)
        open_ended = np.where(lb > -HUGE, lb + reach, np.where(ub < HUGE, ub - reach, both_ways))
        starts = nlp.blank(len(q) * count)
        points = interior(np.where(ub - lb < _WIDEST, lb + unit * (ub - lb), open_ended), lb, ub, SMALL)
        starts.x[:, nlp.free] = points.reshape(-1, nlp.n)
        # A concave cost has its optima at bounds, so every third start holds some variables there.
        sides = np.where(np.arange(count)[:, None] % 3 == 2, 1.0 * (unit > 0.8) - (unit < 0.5), 0)
        starts.side[:, nlp.free] = (sides * (np.where(sides > 0, ub, -lb) < HUGE)).reshape(-1, nlp.n)
        return starts

    def solve(self, q: Floats, start: Solutions, thorough: int = 0) -> Solutions:
        """`thorough` = 1 gives the corrector more scattered starts, 2 gives IPOPT some as well, and −1 gives none."""
        local, nlp = self._local, self._nlp
        if local.convex or not len(q):
            return local.solve(q, start)
        count = len(q)
        columns = [start, *(self.kept[k].repeated(count) for k in range(len(self.kept)))]
        # Among many optima of other scenarios, the one that belongs here converges at once, and most never do.
        hasty = local.corrects and len(self.kept) > 2 and thorough <= 0
        found = self._best(q, columns, not local.corrects, _HASTY_STEPS if hasty else _STEPS)
        if len(self.seen):
            self._recall(q, found, self._cheapest_seen(q))
        if self._small:
            sparing = thorough < 0 or (self.calm and not thorough)
            rows = np.flatnonzero(found.status == FAILED if sparing else found.status != INFEASIBLE)
            if len(rows):
                fresh = (_THOROUGH if thorough > 0 else _SCATTERED) + 2 * nlp.n
                thinned = not thorough and self.idle > _PATIENCE and found.solved[rows].all()
                fresh = max(fresh * _PATIENCE // self.idle, _FEWEST) if thinned else fresh
                scattered = self._scatter(q[rows], fresh, self.idle if thinned else max(thorough, 0))
                scattered.status[:] = SOLVED
                best = self._best(q[rows], [scattered[k::fresh] for k in range(fresh)], fallback=False, far=True)
                won = best.objective < found.objective[rows] - _slack(best)
                self.idle = (self.idle + len(rows)) >> min(int(won.sum()), 30)
                found[rows] = self._better(found[rows], best)
        if thorough > 0 or (self.varied and not thorough):
            self._recall(q, found, best_on_grid(nlp, q))
        if local.corrects:
            # The corrector's failure from the caller's start may mean that a better basin has just opened.
            stuck = np.flatnonzero(
                (found.status == FAILED) | ((not len(self.kept) or thorough > 1) and not nlp.products)
            )
            if len(stuck):
                found[stuck] = self._better(found[stuck], local.solve(q[stuck], self._cold(start[stuck])))
        if self._small and nlp.n > 1 and self.varied and thorough > 0:
            self._hop(q, found)
        if thorough > 1:
            size = "small" if self._small else "heavy" if nlp.products else "medium" if nlp.n <= _MEDIUM else "large"
            fresh = _BY_IPOPT[size]
            scattered = self._scatter(q, fresh, 2)
            for i in range(count):
                for k in range(fresh if found.status[i] != INFEASIBLE else 2):
                    found[i] = self._better(found[i], local.solve(q[i : i + 1], scattered[i * fresh + k]))
        self.keep(q, found)
        return found

    def _recall(self, q: Floats, found: Solutions, known: Solutions) -> None:
        """Where a known feasible point beats what was found, confirm it or go on from it."""
        local = self._local
        if len(rows := np.flatnonzero(known.solved & ~(found.objective <= known.objective + _slack(known)))):
            q, known = q[rows], known[rows]
            other = local.confirm(q, known)
            if len(left := np.flatnonzero(~other.solved)):
                other[left] = local.solve(q[left], known[left])
            found[rows] = self._better(found[rows], other)

    def _cheapest_seen(self, q: Floats) -> Solutions:
        nlp, x, best = self._nlp, self.seen.x[:, self._nlp.free], self._nlp.blank(len(q))
        lb, ub, broken = nlp.limits(q)
        for i in np.flatnonzero(~broken):
            points = np.clip(x, lb[i], ub[i])
            f, g = nlp.values(points, np.broadcast_to(q[i], (len(x), q.shape[1])))
            feasible = (np.maximum(g - nlp.high, nlp.low - g) <= FEASIBLE).all(axis=1) & np.isfinite(f[:, 0])
            if feasible[k := np.where(feasible, f[:, 0], np.inf).argmin()]:
                best[i] = self.seen[k]
                best.x[i, nlp.free], best.objective[i] = points[k], f[k, 0]
        return best

    def _hop(self, q: Floats, found: Solutions) -> None:
        """Scatter one variable of each optimum at a time, while that helps.

        The basins of several variables multiply, so starts scattered in all at once seldom hit the best in each.
        """
        nlp, rows = self._nlp, np.flatnonzero(found.solved)
        each = max(_HOPS // nlp.n, 4)
        for round_ in range(2 * nlp.n):
            if not len(rows):
                return
            scattered, columns = self._scatter(q[rows], each, 3 + round_), []
            for j, k in itertools.product(nlp.free, range(each)):
                columns.append(found[rows])
                columns[-1].x[:, j], columns[-1].side[:, j] = scattered.x[k::each, j], scattered.side[k::each, j]
            before = found.objective[rows]
            found[rows] = self._better(found[rows], self._best(q[rows], columns, fallback=False))
            rows = rows[found.objective[rows] < before - FEASIBLE * (SMALL + np.abs(before))]

    @staticmethod
    def _cold(start: Solutions) -> Solutions:
        start.status[:] = FAILED
        return start

    def _note_variety(self, found: Solutions, group: int) -> None:
        objective = np.where(found.solved, found.objective, np.nan).reshape(-1, group)
        least, most = np.fmin.reduce(objective, axis=1), np.fmax.reduce(objective, axis=1)
        self.varied |= bool((most - least > _DISTINCT * (np.abs(least) + _DISTINCT)).any())

    def _better(self, first: Solutions, second: Solutions) -> Solutions:
        pairs = Solutions(np.stack([first.table, second.table], axis=1).reshape(-1, first.table.shape[1]), first.size)
        self._note_variety(pairs, 2)
        best = pairs.best_of(2)
        best.status[(best.status == FAILED) & (pairs.status.reshape(-1, 2) == INFEASIBLE).any(axis=1)] = INFEASIBLE
        return best

    def _best(
        self, q: Floats, columns: list[Solutions], fallback: bool, steps: int = _STEPS, far: bool = False
    ) -> Solutions:
        table = np.stack([column.table for column in columns], axis=1).reshape(len(q) * len(columns), -1)
        starts = Solutions(table, columns[0].size)
        found = self._local.solve(np.repeat(q, len(columns), axis=0), starts, fallback, steps, far)
        self._note_variety(found, len(columns))
        return found.best_of(len(columns))

    def keep(self, q: Floats, found: Solutions) -> None:
        """Keep a winner that no kept start leads to. Only the most distant one of a batch is tested."""
        rows = np.flatnonzero(found.solved)
        if not len(rows):
            return
        if self.varied:
            seen = Solutions.joined([found[rows], self.seen])
            distinct = np.unique(np.round(np.arcsinh(seen.x), 2), axis=0, return_index=True)[1]
            self.seen = seen[np.sort(distinct)[:_MOST_SEEN]]
        if not len(self.kept):
            self.kept = found[rows[:1]]
            return
        free = self._nlp.free
        apart = np.abs(found.x[rows][:, None, free] - self.kept.x[None][:, :, free]).max(axis=2).min(axis=1)
        i = rows[apart.argmax()]
        if apart.max() > SMALL * (SMALL + np.abs(found.x[i, free]).max()) and len(self.kept) < _MOST_KEPT:
            reached = self._best(q[i : i + 1], [self.kept[k] for k in range(len(self.kept))], not self._local.corrects)
            if not reached.objective[0] <= found.objective[i] + _SAME * (SMALL + abs(found.objective[i])):
                self.kept = Solutions.joined([self.kept, found[i]])
