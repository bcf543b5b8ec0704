"""The verdicts on a random tree, judged against a dense grid in NumPy.

A feasible point of the grid refutes a claim outright if it does better. That a claimed value is out of reach is harder
to show, so it is judged after zooming in on the best points, and more loosely.
"""

from typing import Any

import numpy as np

import fuzzyopt as fo
from benchmarks.correctness.tree_models import FURTHEST, TreeProblem
from benchmarks.correctness.verdict import FOUND, Verdict
from fuzzyopt.arrays import Floats

_BEATEN, _OUT_OF_REACH = 1e-5, 2e-3  # fractions of a value's size
_ROOM = 1e-6  # a plan may pass the limit by this much of it, and a rival must stay this far within it
_NUDGE = 1e-7  # a plan on the edge of a domain, or of a jump, is judged by its best neighbour this near
_LEVELS, _FINE_LEVELS = 17, 1025  # of the scenarios' grid: for every point, and for the few that decide a verdict
_ZOOMS, _CLOUD, _BASINS = 14, 120, 4  # clouds about each start, the points of each, and the starts
_RIM_POINTS = 1500  # over thirty decades
_SECONDS = 2.0  # for each model. Most take a tenth of that, and a claim made at the limit must be true too


class _Grid:
    def __init__(self, problem: TreeProblem) -> None:
        self.problem = problem
        self.x, self.p = problem.grid(), self.scenarios(_LEVELS)
        objective, _, evaluation = problem.at(self.x, self.p)
        self.near_pole, self.overflows = evaluation.near_pole, evaluation.overflows
        self.costs = self.feasible_costs(self.x, self.p)
        sizes = np.abs(objective[np.isfinite(objective) & (objective != 0)])
        self._floor = 0.1 * float(np.quantile(sizes, 0.05)) if len(sizes) else 1.0
        each = problem.variables.values()
        self._low, self._high = np.array([v.low for v in each]), np.array([v.high for v in each])
        self.continuous = np.array([not v.integer for v in each])

    def scenarios(self, levels: int) -> Floats:
        low, core, high = self.problem.vertices
        return np.append(np.linspace(low, core, levels)[:-1], np.linspace(core, high, levels))

    def size(self, value: float) -> float:
        return max(abs(value), self._floor)

    def feasible_costs(self, x: Floats, p: Floats, room: float = -_ROOM) -> Floats:
        """inf where a point is infeasible or has no finite cost."""
        objective, row, _ = self.problem.at(x, p)
        limit = self.problem.limit + room * abs(self.problem.limit) if self.problem.limit < np.inf else np.inf
        return np.where((row <= limit) & np.isfinite(objective), objective, np.inf)

    def around(self, x: Floats, radius: float, random: np.random.Generator) -> Floats:
        steps = random.uniform(-1, 1, (_CLOUD, len(x))) * (random.random((_CLOUD, len(x))) < 0.8) * self.continuous
        return np.clip(np.vstack([x, x + radius * (1 + np.abs(x)) * steps]), self._low, self._high)

    def least(self, p: float, room: float = -_ROOM, zooms: int = _ZOOMS) -> float:
        """The least cost in one scenario, by ever smaller clouds about the best points of the grid."""
        scenario, random = np.array([p]), np.random.default_rng(0)
        costs = self.feasible_costs(self.x, scenario, room)[0]
        best = costs.min()
        parts = np.array_split(np.arange(len(costs)), _BASINS) if self.continuous.any() else []
        for x in (self.x[part[costs[part].argmin()]] for part in parts):
            for radius in np.geomspace(0.1, 1e-9, zooms):
                cloud = self.around(x, radius, random)
                values = self.feasible_costs(cloud, scenario, room)[0]
                x, best = cloud[values.argmin()], min(best, values.min())
        return float(best)

    def least_at_the_rims(self, p: float) -> float:
        """The least cost where one variable is tiny, or beyond the grid, and the other is on it."""
        sizes, best = np.geomspace(1e-15, 1e15, _RIM_POINTS), np.inf
        for k in np.flatnonzero(self.continuous):
            others = np.unique(np.delete(self.x, k, axis=1), axis=0)
            for value in np.array_split(np.clip(np.append(sizes, -sizes), self._low[k], self._high[k]), _BASINS):
                x = np.insert(np.repeat(others, len(value), axis=0), k, np.tile(value, len(others)), axis=1)
                best = min(best, self.feasible_costs(x, np.array([p]), _ROOM).min())
        return float(best)

    @property
    def has_floor(self) -> bool:
        """Whether the objective is seen to have a least value."""
        far = (self.x[self.costs.argmin(axis=1)] > FURTHEST / 1e3).any()
        return not (self.near_pole or far or (self.overflows and (self._high == np.inf).any()))


def judge_tree(problem: TreeProblem) -> Verdict:
    verdict, grid, model = Verdict(), _Grid(problem), problem.model()

    def solve() -> Any:
        try:
            if problem.task == "sweep":
                return fo.sweep(model, [0], ["cost"], time_limit=_SECONDS)
            return fo.decide(model, problem.task, time_limit=_SECONDS)
        except (fo.ModelError, fo.SolverError) as error:
            verdict.counts["no answer"] += 1
            if "unbounded" in str(error) and grid.has_floor and (problem.task == "sweep" or safe):
                verdict.fault("false unbounded", str(error))
            return None

    rivals = _rivals(grid) if problem.task != "sweep" else np.zeros((0, 0))
    safe = bool(len(rivals)) and not grid.near_pole
    result = verdict.call(solve, bool(np.isfinite(grid.costs).any()) if problem.task == "sweep" else safe)
    if result is not None and problem.task == "sweep":
        _judge_ends(verdict, grid, result)
    elif result is not None:
        _judge_plan(verdict, grid, result, rivals)
    return verdict


@np.errstate(over="ignore")
def _judge_ends(verdict: Verdict, grid: _Grid, result: Any) -> None:
    problem, cut, bounds = grid.problem, result.cuts.iloc[0], result.bounds.iloc[0]
    optima = grid.costs.min(axis=1)
    feasible = np.isfinite(optima)
    highest = (1 - np.abs(np.linspace(-1, 1, len(optima))))[feasible].max(initial=0)
    if result.height < highest - FOUND and any("is feasible" in text for text in result.warnings):
        verdict.fault("false infeasible", f"a scenario at α = {highest:g} is feasible, above {result.height:g}")
    elif cut.has_infeasible and np.isfinite(grid.costs).all(axis=0).any() and len(_rivals(grid)) and not grid.near_pole:
        verdict.fault("false infeasible", "one point is feasible in every scenario")
    for side, worse in zip(("lower", "upper")[:: int(np.sign(problem.objective_unit))], (False, True), strict=True):
        value, status = cut[side] / problem.objective_unit, cut[f"{side}_status"]
        verdict.counts.update({"ends": 1, "proved": status == "proved", "in doubt": bounds[f"{side}_doubt"]})
        where = f"the {'worse' if worse else 'better'} end is {value:.8g} ({status})"
        if status == "empty" and feasible.any():
            verdict.fault("false empty", where)
        elif status == "unbounded" and grid.has_floor:
            verdict.fault("false unbounded", where)
        if not np.isfinite(value):
            continue
        size, witness = grid.size(value), result.witness("cost", 0, side)["p"]
        elsewhere = grid.p[np.where(feasible, optima, -np.inf).argmax() if worse else optima.argmin()]
        at_witness = reachable = grid.least(witness)
        further = grid.least(elsewhere)
        # Where the grid seems unable to do as well as fuzzyopt, it tries much harder.
        if value < reachable - _OUT_OF_REACH * size:
            reachable = min(grid.least(witness, _ROOM, 8 * _ZOOMS), grid.least_at_the_rims(witness))
        if worse and value < further - _OUT_OF_REACH * size:
            further = min(grid.least(elsewhere, zooms=8 * _ZOOMS), grid.least_at_the_rims(elsewhere), further)
        shortfall = (further - value if worse else value - further) / size if np.isfinite(further) else 0.0
        beaten = at_witness < value - _BEATEN * size
        unreached = value < reachable - _OUT_OF_REACH * size and grid.has_floor and not _is_thin(grid, witness)
        if status == "proved" and (beaten or unreached or shortfall > (_OUT_OF_REACH if worse else _BEATEN)):
            verdict.fault("wrong proofs", f"{where}, against {at_witness:.8g} there and {further:.8g} elsewhere")
        elif unreached or (worse and beaten and not bounds[f"{side}_doubt"]):
            verdict.fault("bad witnesses", f"{where}, against {at_witness:.8g} at p = {witness:.10g}")
        verdict.counts["missed"] += shortfall > _OUT_OF_REACH or (worse and at_witness < value - _OUT_OF_REACH * size)


def _is_thin(grid: _Grid, p: float) -> bool:
    """Whether a scenario is at the rim of feasibility, or at a jump, where the grid cannot follow the optimum."""
    width = grid.problem.vertices[2] - grid.problem.vertices[0]
    counts = np.isfinite(grid.feasible_costs(grid.x, p + width * np.array([-1e-3, 0, 1e-3]))).sum(axis=1)
    return bool(counts.max() > 1.2 * counts.min() or (counts.max() < _BASINS and grid.continuous.any()))


def _scores(costs: Floats, criterion: str) -> Floats:
    """Of each column. The rows are scenarios, at evenly spaced levels up one side of p and down the other."""
    core = len(costs) // 2
    sides = np.stack([costs[core::-1], costs[core:]])
    best, worst = np.minimum.accumulate(sides.min(axis=0)), np.maximum.accumulate(sides.max(axis=0))
    with np.errstate(all="ignore"):
        by_name = {"most_possible": worst[0], "worst_case": worst[-1]}
        score = by_name.get(criterion, np.trapezoid(best / 2 + worst / 2, dx=1 / core, axis=0))
    return np.where(np.isfinite(worst[-1]), score, np.inf)


def _rivals(grid: _Grid) -> Floats:
    """The best few points of the grid that are feasible in every scenario."""
    scores = _scores(grid.costs, grid.problem.task)
    best = np.argsort(scores)[: 2 * _BASINS]
    x = grid.x[best[np.isfinite(scores[best])]]
    return x[np.isfinite(grid.feasible_costs(x, grid.scenarios(_FINE_LEVELS))).all(axis=0)]


def _judge_plan(verdict: Verdict, grid: _Grid, decision: Any, rivals: Floats) -> None:
    problem, p, optimal = grid.problem, grid.scenarios(_FINE_LEVELS), decision.status == "optimal"
    verdict.counts.update({"decisions": 1, "optimal": optimal})
    plan = np.array([decision.values.get(name, v.low) / v.unit for name, v in problem.variables.items()])
    costs = grid.feasible_costs(grid.around(plan, _NUDGE, np.random.default_rng(0)), p, _ROOM)
    claimed = decision.score / problem.objective_unit
    where = f"the plan {plan.tolist()} scores {claimed:.8g} ({decision.status})"
    # A pole in the parameter is a single scenario, in which the limit is taken.
    if (~np.isfinite(costs).any(axis=1)).sum() > 2 * grid.near_pole:
        if optimal or not decision.warnings:
            verdict.fault("unsafe plans", where)
        return
    scores = _scores(np.where(np.isfinite(costs), costs, np.nan), problem.task)
    scores, finite = scores[np.isfinite(scores)], costs[np.isfinite(costs[:, 0]), 0]
    if not len(scores) or not len(finite):
        return
    # The trapezoid rule is coarse at a jump, so a score is measured against the cost's spread too.
    size = grid.size(claimed) + (np.ptp(finite) if problem.task != "most_possible" else 0)
    wrong = not scores.min() - _OUT_OF_REACH * size <= claimed <= scores.max() + _OUT_OF_REACH * size
    if wrong and (optimal or not (decision.warnings or decision.notes)):
        verdict.fault("wrong scores", f"{where}, against {scores[0]:.8g}")
    best = _scores(grid.feasible_costs(rivals, p), problem.task).min(initial=np.inf)
    if optimal and best < scores.min() - (_BEATEN if problem.task == "most_possible" else FOUND) * size:
        verdict.fault("false optimal", f"{where}, against {best:.8g}")
    verdict.counts["plans missed"] += best < scores.min() - _OUT_OF_REACH * size
