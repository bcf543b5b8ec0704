"""A sweep's cuts, and what stands behind them: each end's status, its witness, and the parameters that drive it."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from fuzzyopt.report.document import MOST_ROWS, Blocks, Figure, Row, Table, Text
from fuzzyopt.report.figures import NO_FIGURE, counted, figure, percent
from fuzzyopt.results.claims import Argument
from fuzzyopt.results.sweep_result import CODE, SIDES, Status, SweepResult
from fuzzyopt.tolerances import FEASIBLE

MOST_LEVELS = 21
_THINNED_LEVELS = 11
_MOST_MAIN = 6
_MOST_PARAMETERS = 8
_STATUSES = {
    "proved": "the true end, by an argument that holds on the whole cut",
    "attained": "a scenario reaches it, and the true range may be wider",
    "unbounded": "the output has no limit on that side",
    "empty": "no feasible scenario was found in the cut",
    "failed": "the solver gave nothing usable, so no figure is given",
}
_ARGUMENTS = {
    "monotone": "the output moves one way with each parameter",
    "joint_convex": "the model is convex in its variables and parameters together",
    "concave_prices": "the cost is concave in the prices, so planes bound its worst end and corners its best",
    "convex_corners": "convexity puts the end at a corner, and every corner was solved",
    "interval": "interval arithmetic",
    "unique_optimum": "the cut holds one scenario, which has one optimal value",
    "global_bound": "a global solver's bound",
    "closed_form": "the closed form",
}


def families(sweep: SweepResult) -> dict[str, list[str]]:
    """The outputs by the component that they belong to, the objective first."""
    grouped: dict[str, list[str]] = {}
    for name in sorted(sweep.outputs, key=lambda name: name != sweep.objective):
        grouped.setdefault(name if name == sweep.objective else name.partition("[")[0], []).append(name)
    return grouped


def main_outputs(sweep: SweepResult) -> list[str]:
    """The few outputs to show level by level: the objective, then each component that fits whole."""
    chosen: list[str] = []
    for members in families(sweep).values():
        if len(chosen) + len(members) <= _MOST_MAIN:
            chosen += members
    return chosen or largest_first(sweep, sweep.outputs)[:3]


def top_level(sweep: SweepResult) -> int:
    """The index of the highest level that has a feasible scenario."""
    return int(np.searchsorted(sweep._ends.levels, sweep.height))


def largest_first(sweep: SweepResult, names: Sequence[str]) -> list[str]:
    """Outputs by the size of their most possible values, then of their possible ones."""
    sizes = np.nan_to_num(np.abs(sweep._ends.value[[sweep._rows[name] for name in names]]), posinf=np.inf)
    order = np.lexsort((-sizes[:, 0].max(axis=1), -sizes[:, top_level(sweep)].sum(axis=1).round(9)))
    return [names[i] for i in order]


def _shown_levels(sweep: SweepResult) -> list[int]:
    """The indices of the levels asked for, thinned evenly in α if they are too many."""
    levels, asked = sweep._ends.levels, np.flatnonzero(sweep._ends.asked)
    if len(asked) > MOST_LEVELS:
        targets = np.linspace(levels[asked[0]], levels[asked[-1]], _THINNED_LEVELS)
        asked = asked[np.abs(levels[asked] - targets[:, None]).argmin(axis=1)]
    extra = [top_level(sweep)] if sweep.height < 1 else []
    return sorted({*asked.tolist(), *extra})


def _end(sweep: SweepResult, name: str, level: int, side: int, padded: bool = False) -> str:
    """One end as a figure, or as the reason why it has none."""
    end = sweep._rows[name], level, side
    status = list(Status)[sweep._ends.status[end]]
    return status.value if status in (Status.EMPTY, Status.FAILED) else figure(sweep._ends.value[end], padded)


def _cut(sweep: SweepResult, name: str, level: int) -> Figure:
    return Figure(" to ".join(dict.fromkeys(_end(sweep, name, level, side) for side in (0, 1))))


def _statuses(sweep: SweepResult, name: str | None = None) -> Counter[str]:
    """How many ends have each status, for one output or for all."""
    codes = (sweep._ends.status if name is None else sweep._ends.status[[sweep._rows[name]]])[:, sweep._ends.asked]
    return +Counter({status.value: int((codes == code).sum()) for status, code in CODE.items()})


def cuts(sweep: SweepResult) -> Blocks:
    ends, main, levels = sweep._ends, main_outputs(sweep), _shown_levels(sweep)
    if not sweep.parameters:
        yield "No parameter is fuzzy, so each output has one value"
        values = [(name, _cut(sweep, name, 0)) for name in sweep.outputs[:MOST_ROWS]]
        yield Table(["output", "value"], values, first=20, left_out=len(sweep) - len(values))
        return
    yield "Cuts and their statuses"
    what = "The best plan if the facts were known in advance" if sweep.objective else "The range of each output"
    yield f"{what}, from all that is possible (α = 0) to the most possible (α = {figure(sweep.height)})."
    alphas = [Figure(figure(ends.levels[level])) for level in levels]
    rows = list(zip(alphas, *(_column(sweep, name, levels) for name in main), strict=True))
    kinds = [_statuses(sweep, name) for name in main]
    foot = [Figure("ends"), *(Figure(", ".join(own) if len(own) < 3 else "mixed") for own in kinds)]
    yield Table(["α", *main], rows, foot=foot, first=MOST_LEVELS, left_out=max(len(sweep.alphas) - len(levels), 0))
    if others := largest_first(sweep, [name for name in sweep.outputs if name not in main]):
        top = top_level(sweep)
        header = ["output", "possible (α = 0)", f"most possible (α = {figure(sweep.height)})", "ends"]
        rest = [(n, _cut(sweep, n, 0), _cut(sweep, n, top), ", ".join(_statuses(sweep, n))) for n in others[:MOST_ROWS]]
        title = counted(len(others), "other output") + ", largest first" * (len(others) > 1)
        yield Table(header, rest, title, left_out=len(others) - len(rest))
    if ends.has_infeasible[:, levels].any():
        yield Text("! marks a cut that holds a scenario with no solution. Its range is over the others.", "note")
    for status, count in _statuses(sweep).items():
        yield Text(f"{counted(count, 'end')} {status}: {_STATUSES[status]}.", "note")
    if count := int(ends.doubt[:, ends.asked].sum()):
        meaning = "the optimum there is not known to be the global one, so the true range may be narrower too"
        yield Text(f"{counted(count, 'end')} in doubt: {meaning}.", "note")


def _column(sweep: SweepResult, name: str, levels: list[int]) -> list[Figure]:
    values, flags = sweep._ends.value[sweep._rows[name]], sweep._ends.has_infeasible[sweep._rows[name], levels]
    has_fractions = bool((values[np.isfinite(values)] % 1).any())
    ends = [[_end(sweep, name, level, side, has_fractions) for side in (0, 1)] for level in levels]
    left, right = (max(map(len, side)) for side in zip(*ends, strict=True))
    # The mark goes in front, since a column that is aligned on the right loses its trailing spaces.
    marks = ["! " if flag else "" for flag in flags]
    return [Figure(f"{mark}[{a:>{left}}, {b:>{right}}]") for (a, b), mark in zip(ends, marks, strict=True)]


def _assurance(sweep: SweepResult, end: tuple[int, int, int]) -> str:
    ends, status = sweep._ends, list(Status)[sweep._ends.status[end]]
    if status == Status.PROVED:
        argument = list(Argument)[ends.argument[end]].value
        return ": ".join(filter(None, ["proved", _ARGUMENTS.get(argument, argument.replace("_", " "))]))
    bound = f", true end {'≥≤'[end[2]]} {figure(ends.bound[end])}" if np.isfinite(ends.bound[end]) else ""
    return status.value + ", in doubt" * bool(ends.doubt[end]) + bound


def proofs(sweep: SweepResult) -> Blocks:
    """Levels in a row of which the same can be said share a line."""
    rows: list[Row] = []
    for name in main_outputs(sweep):
        said = {
            figure(sweep._ends.levels[level]): [_assurance(sweep, (sweep._rows[name], level, side)) for side in (0, 1)]
            for level in _shown_levels(sweep)
        }
        for sides, run in groupby(said, said.get):
            first, *later = run
            rows.append([name, " to ".join([first, *later[-1:]]), *(sides or ())])
    yield "How sure each end is"
    yield Table(["output", "α", "lower end", "upper end"], rows, first=MOST_LEVELS)


def drivers(sweep: SweepResult) -> Blocks:
    if not sweep.parameters:
        return
    yield "What drives the uncertainty"
    yield (
        "Each parameter's estimated part in an output's range at α = 0, and its value in the witnesses: the scenarios "
        "that reach the two ends. Better data on the first ones should narrow the range most."
    )
    for name in main_outputs(sweep):
        shares, witnessed = sweep.drivers(name), sweep._ends.witness[sweep._rows[name], 0] >= 0
        found = [
            sweep.witness(name, sweep._ends.levels[0], side) if witnessed[i] else {} for i, side in enumerate(SIDES)
        ]
        if _end(sweep, name, 0, 0) == _end(sweep, name, 0, 1):
            continue
        rows: list[Row] = []
        for parameter in [*(shares or sweep.parameters)][:_MOST_PARAMETERS]:
            share = Figure(percent(shares[parameter])) if parameter in shares else NO_FIGURE
            support = sweep.parameters[parameter].support
            rows.append([parameter, share, *(_placed(scenario.get(parameter), *support) for scenario in found)])
        header = ["parameter", "part", *(f"{side} end: {_end(sweep, name, 0, i)}" for i, side in enumerate(SIDES))]
        yield Table(header, rows, name, left_out=len(sweep.parameters) - len(rows))


def _placed(value: float | None, low: float, high: float) -> Figure:
    if value is None:
        return Figure("no witness")
    near = FEASIBLE * (high - low)
    place = "lowest" if value <= low + near else "highest" if value >= high - near else "inside"
    return Figure(f"{figure(value)} ({place})")
