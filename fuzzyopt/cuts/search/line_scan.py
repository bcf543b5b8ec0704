"""One parameter across its whole cut. An output can rise and fall along it as often as the active set changes."""

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.oracle import Point, Steps
from fuzzyopt.cuts.search.corner_search import CornerSearch
from fuzzyopt.tolerances import IMPROVED

_MOST_ADDED = 40
_NARROWEST = 1e-3  # of the line: a narrower gap is not halved


def scan(search: CornerSearch, here: Point, level: int, parameter: int, count: int) -> Steps[Point]:
    """Try `count` values of a parameter, more where a peak could hide, and climb from wherever that promises more."""
    low, high = search.box(level)
    low, high = (np.where(search.oracle.pool.cuts.uncertainty.coupled, here.p, end) for end in (low, high))
    if not high[parameter] > low[parameter] or not np.isfinite(here.score):
        return here
    values = np.linspace(low[parameter], high[parameter], count)
    line = yield from _line(search, here, parameter, values)
    # A parameter that is idle here may matter further along. If it always pulls one way, it should be there already.
    pulls = np.array([point.gradient for point in line]) * (high - low)
    up, down = (sign * pulls > IMPROVED * search.scale for sign in (1, -1))
    p = np.where(up.any(axis=0) == down.any(axis=0), here.p, np.where(up.any(axis=0), high, low))
    p[parameter] = here.p[parameter]
    if (p != here.p).any():
        moved = yield search.ask(p, here.solution)
        if moved.score >= here.score - search.tolerance(here) and np.isfinite(moved.score):
            here = moved
            line = yield from _line(search, here, parameter, values)
    best = here
    for i in sorted(range(len(line)), key=lambda i: -line[i].score):
        point, slope = line[i], line[i].gradient[parameter]
        neighbour = line[min(max(i + (1 if slope > 0 else -1), 0), len(line) - 1)]
        gains = point.gradient * (np.where(point.gradient > 0, high, low) - point.p)
        peaked = neighbour.score < point.score or neighbour.gradient[parameter] * slope < 0
        gains[parameter] = slope * (neighbour.p[parameter] - point.p[parameter]) * peaked
        if (peaked or neighbour is point) and point.score + 2 * gains.sum() > best.score + search.tolerance(best):
            top = yield from search.between(point, neighbour)
            rest = top.gradient * (np.where(top.gradient > 0, high, low) - top.p)
            if rest.sum() - rest[parameter] > search.tolerance(top) and top is not here:
                top = yield from (search if search.follows_edges else search.roughly()).climb(top, level)
            best = top if top.score > best.score else best
    return best


def _line(search: CornerSearch, here: Point, parameter: int, values: Floats) -> Steps[list[Point]]:
    """Points in order along a parameter: the values given, and then more wherever a peak could hide."""
    line = [here]
    for value in values[values != here.p[parameter]]:
        p = here.p.copy()
        p[parameter] = value
        line.append((yield search.ask(p, here.solution)))
    line = sorted((point for point in line if np.isfinite(point.score)), key=lambda point: point.p[parameter])
    for _ in range(_MOST_ADDED):
        i = _hiding_place(search, line, parameter)
        if i is None or search.oracle.solver.settings.late:
            break
        middle = yield search.ask((line[i].p + line[i + 1].p) / 2, line[i].solution)
        if not np.isfinite(middle.score):
            break
        line.insert(i + 1, middle)
    return line


def _hiding_place(search: CornerSearch, line: list[Point], parameter: int) -> int | None:
    """The gap of a line that is likeliest to hold a better point than any on it, behind a kink."""
    at, scores, slopes = np.array([(point.p[parameter], point.score, point.gradient[parameter]) for point in line]).T
    widths, best = np.diff(at), line[int(scores.argmax())]
    chords = np.diff(scores) / widths
    found, height = None, best.score + search.tolerance(best)
    for i in np.flatnonzero(widths > _NARROWEST * (at[-1] - at[0])):
        # Slopes inside the gap are taken to stray from those about it by up to their spread.
        about = [chords[i], *slopes[max(i - 1, 0) : i + 3]]
        spread = max(about) - min(about)
        rise, fall = max(about) + spread, min(about) - spread
        if rise > 0 > fall:
            peak = scores[i] + rise * widths[i] * (chords[i] - fall) / (rise - fall)
            a, b = line[i].solution, line[i + 1].solution
            kinks = (a.side != b.side).sum() + (a.row_side != b.row_side).sum()
            # One kink between a rise and a fall is a plain peak, which a climb finds faster.
            if peak > height and kinks > (slopes[i] > 0 > slopes[i + 1]):
                found, height = int(i), peak
    return found
