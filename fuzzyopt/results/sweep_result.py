"""What a sweep returns."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.errors import InfeasibleError, InputError, SolverError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear
from fuzzyopt.results import naming, plots
from fuzzyopt.results.claims import Argument, Claim
from fuzzyopt.results.witnesses import Witnesses

if TYPE_CHECKING:
    import pandas as pd

SIDES = ("lower", "upper")
_SHOWN = 12


class Status(StrEnum):
    """How sure one end of a cut is."""

    PROVED = "proved"
    ATTAINED = "attained"
    UNBOUNDED = "unbounded"
    EMPTY = "empty"
    FAILED = "failed"


CODE = {status: code for code, status in enumerate(Status)}


def statuses(claim: Claim, empty: Flags | bool) -> Ints:
    """The code of each end. One with no value is `empty` where that is so, and otherwise `failed`."""
    missing = np.where(empty, CODE[Status.EMPTY], CODE[Status.FAILED])
    cases = [np.isnan(claim.value), np.isinf(claim.value), claim.holds]
    codes = np.select(cases, [missing, CODE[Status.UNBOUNDED], CODE[Status.PROVED]], CODE[Status.ATTAINED])
    return codes.astype(np.int8)


@dataclass(frozen=True, eq=False)
class Ends:
    """Every end of a sweep. The arrays have the shape (outputs, levels, 2), lower end first."""

    levels: Floats  # the levels asked for, and also 0, 1 and the height
    asked: Flags  # (levels,) which ones the caller asked for
    value: Floats
    status: Ints  # codes, as in CODE
    bound: Floats  # a proved outer bound, or NaN
    argument: Ints  # for that bound: codes, as in claims.KIND
    doubt: Flags  # it may be too wide, since its witness's optimum is not known to be global
    witness: Ints  # index into scenarios, or −1
    has_infeasible: Flags  # (outputs, levels)
    scenarios: Witnesses


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The membership functions of a model's outputs. `result[name]` is a fuzzy number."""

    outputs: tuple[str, ...]
    objective: str | None
    """The objective's name, whether or not it is among the outputs; None for a model of Expressions alone."""
    parameters: Mapping[str, FuzzyNumber]
    _ends: Ends
    _drivers: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    infeasible_level: float | None = None
    """The highest level at which a scenario without a solution was found."""
    solves: Mapping[str, int] = field(default_factory=dict)
    """How many solves of each kind were made."""
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How the answer was found, such as why an integer search stopped."""

    @property
    def alphas(self) -> tuple[float, ...]:
        """The levels in `cuts`."""
        return tuple(self._ends.levels[self._ends.asked].tolist())

    @property
    def height(self) -> float:
        """The highest level with a feasible scenario."""
        filled = (self._ends.status != CODE[Status.EMPTY]).any(axis=(0, 2))
        return float(self._ends.levels[filled].max(initial=0.0))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.outputs)}

    def _row(self, name: str) -> int:
        found = naming.find(name, self._rows)
        if found is None:
            raise naming.UnknownName(f"There is no output {name!r}. {suggestion(name, self.outputs)}")
        return self._rows[found]

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __len__(self) -> int:
        return len(self.outputs)

    def __contains__(self, name: object) -> bool:
        return naming.find(name, self._rows) is not None

    def __getitem__(self, name: str) -> FuzzyNumber:
        row = self._row(name)
        status, levels = self._ends.status[row], self._ends.levels
        failed = (status == CODE[Status.FAILED]).any(axis=1)
        if failed.any():
            raise SolverError(
                f"The solver gave nothing usable for '{name}' at α = {levels[failed][0]:g}, so it has no membership "
                "function. The other levels are in .cuts. Bounds and starting values for the variables may help."
            )
        filled = (status != CODE[Status.EMPTY]).all(axis=1)
        if filled.sum() < 2:
            raise InfeasibleError(f"'{name}' has no membership function: no scenario above α = 0 is feasible.")
        lower, upper = self._ends.value[row, filled].T
        if np.isposinf(lower).any() or np.isneginf(upper).any():
            raise InputError(f"'{name}' is unbounded in every scenario of a cut, so it has no membership function.")
        return PiecewiseLinear(levels[filled], lower, upper)

    def _frame(self, **columns: Any) -> pd.DataFrame:
        import pandas as pd

        names = np.repeat(np.array(self.outputs, dtype=object), len(self.alphas))
        asked = {name: array[:, self._ends.asked].ravel() for name, array in columns.items()}
        return pd.DataFrame({"output": names, "alpha": np.tile(self.alphas, len(self.outputs)), **asked})

    @property
    def cuts(self) -> pd.DataFrame:
        """One row per output and level: the ends, their statuses, and whether the cut holds an infeasible scenario."""
        ends = self._ends
        words = np.array([status.value for status in Status], dtype=object)
        return self._frame(
            lower=ends.value[..., 0],
            upper=ends.value[..., 1],
            lower_status=words[ends.status[..., 0]],
            upper_status=words[ends.status[..., 1]],
            has_infeasible=ends.has_infeasible,
        )

    @property
    def bounds(self) -> pd.DataFrame:
        """The rows of `cuts`, with proved outer bounds (NaN where there is none), and the argument for each.

        A true end lies between the end and its bound, unless it is in doubt: then it may lie further in.
        """
        ends, words = self._ends, np.array([argument.value for argument in Argument], dtype=object)
        return self._frame(
            lower_bound=ends.bound[..., 0],
            lower=ends.value[..., 0],
            upper=ends.value[..., 1],
            upper_bound=ends.bound[..., 1],
            lower_argument=words[ends.argument[..., 0]],
            upper_argument=words[ends.argument[..., 1]],
            lower_doubt=ends.doubt[..., 0],
            upper_doubt=ends.doubt[..., 1],
        )

    def witness(self, output: str, alpha: float, side: str) -> dict[str, float]:
        """The scenario at which an output reaches the "lower" or "upper" end of its α-cut."""
        row, alpha = self._row(output), checks.level(alpha)
        if side not in SIDES:
            raise InputError(f"Unknown side {side!r}. {suggestion(side, SIDES)}")
        level = int(np.abs(self._ends.levels - alpha).argmin())
        if abs(self._ends.levels[level] - alpha) > 1e-9:
            swept = ", ".join(f"{level:g}" for level in self.alphas)
            raise InputError(f"α = {alpha:g} was not swept. The levels are {swept}; pass others with alphas=.")
        end = row, level, SIDES.index(side)
        if self._ends.witness[end] < 0:
            status = list(Status)[self._ends.status[end]]
            raise InputError(f"The {side} end of '{output}' at α = {alpha:g} is {status}, so it has no witness.")
        return dict(zip(self.parameters, self._ends.scenarios[self._ends.witness[end]].tolist(), strict=True))

    def drivers(self, output: str) -> dict[str, float]:
        """The parameters behind an output's width at α = 0, largest first, each with its fraction of the whole."""
        return dict(self._drivers.get(self.outputs[self._row(output)], {}))

    def plot(self, outputs: str | Sequence[str] | None = None, ax: Any = None) -> Any:
        """Draw outputs (the first by default) on a Matplotlib axis, and return it.

        A few outputs are drawn as membership functions, and many as a sorted range chart.
        """
        chosen = self.outputs[:1] if outputs is None else naming.select(outputs, self.outputs)
        return plots.draw({name: self[name] for name in chosen}, ax)

    def _table(self) -> list[list[str]]:
        ends = self._ends
        top = int(np.searchsorted(ends.levels, self.height))
        rows = [["output", "α = 0", f"α = {ends.levels[top]:.4g}", "ends"]]
        for row, name in enumerate(self.outputs[:_SHOWN]):
            spans = ["[{:.6g}, {:.6g}]".format(*ends.value[row, level]) for level in (0, top)]
            statuses = (list(Status)[code] for code in np.unique(ends.status[row, ends.asked]))
            rows.append([naming.printable(name), *spans, ", ".join(statuses)])
        return rows

    def _footer(self) -> list[str]:
        more = [f"… and {len(self) - _SHOWN} more outputs"] if len(self) > _SHOWN else []
        return more + [f"Warning: {naming.printable(warning)}" for warning in self.warnings]

    def __repr__(self) -> str:
        counts = ((len(self.parameters), "fuzzy parameter"), (len(self.alphas), "level"))
        title = "Sweep of " + " at ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
        return "\n".join([title, *naming.aligned(self._table()), *self._footer()])

    __str__ = naming.for_stdout

    def _repr_html_(self) -> str:
        return naming.html_table(self._table()) + "".join(f"<p>{html.escape(line)}</p>" for line in self._footer())
