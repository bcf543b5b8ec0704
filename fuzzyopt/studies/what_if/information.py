"""What knowing one parameter before deciding would save.

With the parameter fixed at t, g(t) is the plan's score less the best score. The worth is ½∫(g(L) + g(U)) dα over the
parameter's cuts [L, U], by adaptive quadrature.

A parameter is *idle* if the plan's cost does not hold it, and one end of its support is proved to be the best for
every plan. Then g is greatest at that end, and no less with other idle parameters at their best ends too. So one solve
can show that a whole group is worth nothing.
"""

import functools
import heapq
import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import NamedTuple

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import listing
from fuzzyopt.modelling import labels
from fuzzyopt.modelling.dependence import links_in
from fuzzyopt.modelling.params import fuzzify, fuzzy_params
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import column, pick
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.studies.what_if.resolving import Answers, Copy, Resolver, split

_ACCURACY = 0.1  # of a worth
_NEGLIGIBLE = 1e-3  # an error this small beside the largest worth changes no one's mind
_MOST_PANELS = 24  # for one parameter; noise in the scores would otherwise be refined for ever


class _Shape:
    """How the model holds its parameters. Arrays are in the order of `names`."""

    def __init__(self, resolver: Resolver) -> None:
        decision = resolver.decision
        staged = self._staged = TwoStage.of(resolver.model, Request(frozenset(decision.recourse)), Settings(), "decide")
        program, structure, self.names = staged.program, staged.structure, staged.compiled.parameters
        always_hold = decision.asked_necessity == 1 and decision.requirements.empty
        rising = structure.slopes(program.objective, program.p, always_hold).dense(0, len(self.names))
        tightening = structure.tightening
        self.worse: Floats = np.where(rising * tightening >= 0, np.sign(rising + tightening), np.nan)
        """The way to move each that helps no plan, or NaN."""
        if staged.compiled.doubted or (not always_hold and structure.nonlinear_rows.any()):
            self.worse[:] = np.nan
        in_rows = np.ravel(ca.sum1(ca.DM(ca.jacobian_sparsity(program.rows, program.p), 1)).full()) > 0
        self.steps: Flags = (in_rows & program.integer.any()) | program.has_kinks
        """Whether the best score may jump as each moves."""

    def _cost(self, values: Mapping[str, float]) -> ca.SX:
        compiled, program = self._staged.compiled, self._staged.program
        x = np.array([values.get(name, np.nan) for name in compiled.variables]) / compiled.units.x
        return ca.substitute(program.objective, pick(program.x, ~np.isnan(x)), ca.SX(x[~np.isnan(x)]))

    def held_by(self, values: Mapping[str, float]) -> Flags:
        """The parameters that a plan's cost depends on."""
        program = self._staged.program
        parts = column([self._cost(values), pick(program.rows, self._staged.adaptive)])
        return np.array(ca.which_depends(parts, program.p, 1, False), dtype=bool)

    def swings(self, values: Mapping[str, float]) -> Floats:
        """Roughly how far each moves a plan's cost."""
        staged, cuts = self._staged, self._staged.uncertainty
        x, p = staged.program.x, staged.program.p
        slopes = ca.Function("slopes", [x, p], [ca.gradient(self._cost(values), p)])(1, cuts.centre).full().ravel()
        low, high = cuts.bounds(0)
        return np.nan_to_num(np.abs(slopes) * (high - low) * staged.compiled.units.objective)


class _Panel(NamedTuple):
    error: float
    integral: float
    side: int
    start: float
    end: float


def _panel(g: Callable[[int, float], float], side: int, start: float, end: float, steps: bool) -> _Panel:
    """Simpson's rule. A convex g has its integral between the midpoint rule and the finer trapezoid rule, which
    bounds the error. Steps can hide from that, so there the error also takes in how far g moves."""
    first, last, width = g(side, start), g(side, end), end - start
    middle = g(side, (start + end) / 2) if first or last else 0.0
    coarse, fine = width * (first + last) / 2, width * (first + 2 * middle + last) / 4
    if steps:
        return _Panel(max(abs(coarse - fine), width * abs(first - last) / 8), fine, side, start, end)
    return _Panel(2 / 3 * abs(coarse - fine), fine - (coarse - fine) / 3, side, start, end)


def _integral(
    g: Callable[[int, float], float], steps: bool, floor: float
) -> Generator[None, None, tuple[float, float]]:
    """The mean of g over both sides and all levels, and its estimated error."""
    panels = [_panel(g, side, 0.0, 1.0, steps) for side in (0, 1)]
    while True:
        worth, error = sum(one.integral for one in panels) / 2, sum(one.error for one in panels) / 2
        if not error > max(_ACCURACY * worth, floor) or len(panels) >= _MOST_PANELS:
            return worth, error
        yield
        panels.remove(worst := max(panels))
        middle = (worst.start + worst.end) / 2
        panels += [_panel(g, worst.side, *ends, steps) for ends in ((worst.start, middle), (middle, worst.end))]


def information(resolver: Resolver, answers: Answers) -> Iterator[None]:
    """The parameter or idle group that may be worth most is always taken next."""
    fuzzy = {p.name: (p, number) for p, number in fuzzy_params(resolver.model) if len(set(number.support)) > 1}
    # Knowing one of these says something of the others, which making it crisp would not.
    if linked := [entry.name for _, entries in links_in(resolver.model) for entry in entries if entry.name in fuzzy]:
        names = dict.fromkeys(linked)
        answers.note = f"The worth of knowing {listing(names, 3)} is left out, as they depend on one another."
        fuzzy = {name: own for name, own in fuzzy.items() if name not in names}
    answers.pending = dict.fromkeys(fuzzy)
    if not fuzzy:
        return
    yield
    shape, plan = _Shape(resolver), resolver.decision.values
    place = {name: j for j, name in enumerate(shape.names)}
    held, swings = shape.held_by(plan), shape.swings(plan)
    unproved: set[str] = set()

    @functools.cache
    def gain(*known: tuple[str, float]) -> tuple[float, Mapping[str, float] | None]:
        def fix(copy: Copy) -> None:
            for name, value in known:
                fuzzify(copy[fuzzy[name][0]], value)

        best = resolver.solve(fix)
        if not best.proved:
            unproved.update(name for name, _ in known)
        if best.extra_cost == math.inf or (best.values is not None and resolver.is_the_plan(best.values)):
            return 0.0, None
        own = resolver.rescore(fix) if any(held[place[name]] for name, _ in known) else 0.0
        # Below full necessity the plan may break a limit that knowing would enforce. Nobody pays to learn that.
        return 0.0 if own - best.extra_cost <= resolver.noise else own - best.extra_cost, best.values

    def g(name: str, side: int, level: float) -> float:
        number = fuzzy[name][1]
        return gain((name, number.cut(level * number.height)[side]))[0]

    def settle(name: str, worth: float = 0.0, error: float = 0.0) -> None:
        answers.settle(name, name, worth, error, name not in unproved, labels.label(fuzzy[name][0]))

    idle = [name for name in fuzzy if name in place and not held[place[name]] and shape.worse[place[name]] in (-1, 1)]
    for name in fuzzy.keys() - place.keys():  # nothing uses it
        settle(name)
    # Each entry has minus the most that it may be worth, and whether it is still to be screened.
    queue = [(-swings[place[name]], [name], False) for name in answers.pending if name not in idle]
    queue += [(-math.inf, idle, True)] * bool(idle)
    heapq.heapify(queue)
    while queue:
        yield
        _, group, is_idle = heapq.heappop(queue)
        if not is_idle:
            (name,), largest = group, max((row[1] for row in answers.rows if math.isfinite(row[1])), default=0.0)
            floor = max(_NEGLIGIBLE * largest, resolver.noise)
            settle(name, *(yield from _integral(functools.partial(g, name), shape.steps[place[name]], floor)))
            continue
        most, values = gain(*((name, fuzzy[name][1].support[int(shape.worse[place[name]] < 0)]) for name in group))
        bound = -math.inf if math.isnan(most) else -most
        if most == 0:
            for name in group:
                settle(name)
        elif len(group) == 1:
            heapq.heappush(queue, (bound, group, False))
        else:
            used = shape.held_by(values or plan)
            for part in split(group, [name for name in group if used[place[name]]]):
                heapq.heappush(queue, (bound, part, True))
