"""What stands behind a sweep's ranges: each end's status, its witness, and the parameters that drive it."""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.report import excerpts, wording
from fuzzyopt.report.figures import TextTable, figure
from fuzzyopt.results.claims import Argument
from fuzzyopt.results.sweep_result import CODE, SIDES, Status, SweepResult

_MOST_PARAMETERS = 8


@dataclass(frozen=True)
class End:
    value: str
    status: str
    bound: str
    """A proved outer bound on an end that is not proved itself, unless the row above gives the same one."""
    in_doubt: bool


@dataclass(frozen=True)
class Cut:
    alpha: str
    lower: End
    upper: End
    has_infeasible: bool


def cuts(sweep: SweepResult, name: str) -> list[Cut]:
    ends, row, padded = sweep._ends, sweep._rows[name], excerpts.has_fractions(sweep, name)

    said = ["", ""]

    def end(level: int, side: int) -> End:
        status, bound = list(Status)[ends.status[row, level, side]], ends.bound[row, level, side]
        bracketed = status != Status.PROVED and np.isfinite(bound)
        outer = f"{'≥≤'[side]} {figure(bound, padded)}" if bracketed else ""
        # Cuts nest, so a bound holds for the rows below too. Often it is only the variable's own.
        new, said[side] = "" if outer == said[side] else outer, outer
        return End(figure(ends.value[row, level, side], padded), status.value, new, bool(ends.doubt[row, level, side]))

    return [
        Cut(figure(ends.levels[level]), end(level, 0), end(level, 1), bool(ends.has_infeasible[row, level]))
        for level in excerpts.shown_levels(sweep, 21)
    ]


def arguments(sweep: SweepResult, name: str) -> list[str]:
    """Why the proved ends on each side of an output are the true ones."""
    ends, row, sentences = sweep._ends, sweep._rows[name], []
    for i, side in enumerate(SIDES):
        codes = ends.argument[row, ends.asked & (ends.status[row, :, i] == CODE[Status.PROVED]), i]
        kinds = [list(Argument)[code].value for code in dict.fromkeys(codes.tolist()) if code]
        if kinds:
            sentences.append(f"Proof of {side} ends: {'; '.join(wording.ARGUMENTS.get(kind, kind) for kind in kinds)}.")
    return sentences


def witnesses(sweep: SweepResult, name: str) -> TextTable:
    """The scenarios at the two ends of an output's support, for the parameters that matter most."""
    ends, names = sweep._ends, list(sweep.parameters)
    chosen = names if len(names) <= _MOST_PARAMETERS else list(dict.fromkeys([*sweep.drivers(name), *names]))
    found = [
        sweep.witness(name, ends.levels[0], side) if index >= 0 else None
        for side, index in zip(SIDES, ends.witness[sweep._rows[name], 0], strict=True)
    ]

    def placed(parameter: str, scenario: dict[str, float] | None) -> str:
        if scenario is None:
            return "no witness"
        value, (low, high) = scenario[parameter], sweep.parameters[parameter].support
        near = 1e-9 * (high - low)
        place = "lowest" if value <= low + near else "highest" if value >= high - near else "inside"
        return f"{figure(value)} ({place})"

    shown = [parameter for parameter in chosen if parameter in sweep.parameters][:_MOST_PARAMETERS]
    rows = [[parameter, *(placed(parameter, scenario) for scenario in found)] for parameter in shown]
    header = ["parameter", *(f"{word} end: {excerpts.end_text(sweep, name, 0, i)}" for i, word in enumerate(SIDES))]
    return TextTable(header, rows, [False, True, True], len(names) - len(rows), name)


def drivers(sweep: SweepResult, name: str) -> list[tuple[str, float]]:
    """The largest drivers of an output's width, and what is left to the others."""
    shares = [(parameter, share) for parameter, share in sweep.drivers(name).items() if share > 0]
    shown = shares[:_MOST_PARAMETERS]
    rest = 1 - sum(share for _, share in shown)
    return [*shown, ("all others together", rest)] if shown and rest > 5e-4 else shown
