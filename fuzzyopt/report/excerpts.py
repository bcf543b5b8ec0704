"""The parts of a result that are worth showing first, as tables of text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fuzzyopt.report.figures import TextTable, figure, table_of
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import CODE, Status, SweepResult

if TYPE_CHECKING:
    import pandas as pd

MOST_MAIN = 6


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
        if len(chosen) + len(members) <= MOST_MAIN:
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


def shown_levels(sweep: SweepResult, most: int) -> list[int]:
    """The indices of the levels asked for, thinned evenly in α if they are more than `most`."""
    levels, asked = sweep._ends.levels, np.flatnonzero(sweep._ends.asked)
    if len(asked) > most:
        targets = np.linspace(levels[asked[0]], levels[asked[-1]], 11)
        asked = asked[np.abs(levels[asked] - targets[:, None]).argmin(axis=1)]
    extra = [top_level(sweep)] if sweep.height < 1 else []
    return sorted({*asked.tolist(), *extra})


def end_text(sweep: SweepResult, name: str, level: int, side: int, padded: bool = False) -> str:
    """One end as a figure, or as the reason why it has none."""
    end = sweep._rows[name], level, side
    status = list(Status)[sweep._ends.status[end]]
    if status in (Status.EMPTY, Status.FAILED):
        return status.value
    return figure(sweep._ends.value[end], padded and has_fractions(sweep, name))


def has_fractions(sweep: SweepResult, name: str) -> bool:
    values = sweep._ends.value[sweep._rows[name]]
    return bool((values[np.isfinite(values)] % 1).any())


def cut_text(sweep: SweepResult, name: str, level: int) -> str:
    return " to ".join(dict.fromkeys(end_text(sweep, name, level, side) for side in (0, 1)))


def status_counts(sweep: SweepResult, name: str | None = None) -> Counter[str]:
    """How many ends have each status, for one output or for all."""
    codes = (sweep._ends.status if name is None else sweep._ends.status[[sweep._rows[name]]])[:, sweep._ends.asked]
    return +Counter({status.value: int((codes == code).sum()) for status, code in CODE.items()})


def doubts(sweep: SweepResult) -> int:
    return int(sweep._ends.doubt[:, sweep._ends.asked].sum())


def ranges_table(sweep: SweepResult, names: Sequence[str], most: int) -> TextTable:
    """One row per output, the largest first."""
    top = top_level(sweep)
    rows = [
        [name, cut_text(sweep, name, 0), cut_text(sweep, name, top), ", ".join(status_counts(sweep, name))]
        for name in largest_first(sweep, names)[:most]
    ]
    header = ["output", "possible (α = 0)", f"most possible (α = {figure(sweep.height)})", "ends"]
    return TextTable(header, rows, [False, True, True, False], len(names) - len(rows))


def crisp_table(sweep: SweepResult, most: int) -> TextTable:
    """The outputs of a model with no fuzzy parameter, whose cuts are all the same."""
    rows = [[name, cut_text(sweep, name, 0)] for name in sweep.outputs[:most]]
    return TextTable(["output", "value"], rows, [False, True], len(sweep) - len(rows))


def ordered_values(plan: Evaluation | Compromise, fits: int) -> list[tuple[str, float]]:
    """A plan's values in the model's order if they fit. Otherwise scalars, then amounts by size, then switches."""
    if len(plan.values) <= fits:
        return list(plan.values.items())
    amounts = {name.partition("[")[0] for name, value in plan.values.items() if value not in (0, 1)}

    def rank(item: tuple[str, float]) -> tuple[bool, bool, bool, float]:
        stem, bracket, _ = item[0].partition("[")
        return bool(bracket), abs(item[1]) < 1e-9, stem not in amounts, -abs(item[1])

    return sorted(plan.values.items(), key=rank)


def values_table(values: Sequence[tuple[str, float]], most: int) -> TextTable:
    rows = [[name, figure(value, padded=value % 1 != 0)] for name, value in values[:most]]
    return TextTable(["variable", "value"], rows, [False, True], len(values) - len(rows))


def violations_table(plan: Evaluation, most: int) -> TextTable:
    worst = sorted(plan.violations.items(), key=lambda item: -item[1])[:most]
    rows = [[name, figure(level), figure(plan.excesses.get(name, np.nan))] for name, level in worst]
    header = ["constraint", "can break up to α", "by at most"]
    return TextTable(header, rows, [False, True, True], len(plan.violations) - len(rows))


def multipliers_table(decision: Decision, linking: Collection[str], most: int) -> TextTable:
    names = sorted(decision.multipliers.keys() - linking, key=lambda name: (-abs(decision.multipliers[name]), name))
    rows = [[name, figure(decision.multipliers[name])] for name in names[:most]]
    return TextTable(["constraint", "multiplier"], rows, [False, True], len(names) - len(rows))


def levels_table(compromise: Compromise, most: int) -> TextTable:
    """The optimum at each level solved, with the first few variables."""
    return table_of(compromise.table.iloc[:, :6].rename(columns={"alpha": "α"}), most)


def all_infeasible(frame: pd.DataFrame) -> bool:
    """Whether no single source has a score, each because it breaks a constraint. A table of them says nothing."""
    return {"score", "necessity"} <= set(frame) and bool((frame["score"].isna() & (frame["necessity"] == 0)).all())


def baselines_table(frame: pd.DataFrame, maximise: bool, most: int) -> TextTable:
    if "score" in frame:
        frame = frame.sort_values("score", ascending=not maximise, kind="stable")
    return table_of(frame, most)
