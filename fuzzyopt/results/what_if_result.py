"""What `what_if` returns."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fuzzyopt.results import naming
from fuzzyopt.results.plan_result import Decision

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = {
    "limits": ["constraint", "saving", "changes", "proved", "label"],
    "without": ["choice", "extra_cost", "changes", "proved", "label"],
    "left_out": ["choice", "extra_cost", "reason", "proved"],
    "alternatives": ["extra_cost", "changes", "proved"],
    "information": ["parameter", "worth", "error", "proved", "label"],
}
_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhatIf:
    """Each amount is a difference of two scores. It is `proved` if both are, and NaN if the solver gave none."""

    decision: Decision
    limits: pd.DataFrame
    """Each limit whose removal pays, with the `saving`."""
    without: pd.DataFrame
    """Each choice that is taken, with the `extra_cost` of doing without it; inf if no plan is then safe."""
    left_out: pd.DataFrame
    """Each choice of the model file's that is not taken, with the `reason`, and the `extra_cost` of taking it."""
    alternatives: pd.DataFrame
    """The next-best settings of the binaries, best first."""
    information: pd.DataFrame
    """Each fuzzy parameter, with the `worth` of knowing it before deciding."""
    unanswered: dict[str, list[str]]
    """By table, what the time limit left no room for."""
    seconds: float
    warnings: tuple[str, ...]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in COLUMNS}

    def _shown(self) -> dict[str, list[list[str]]]:
        def texts(frame: pd.DataFrame) -> list[list[str]]:
            rows = [list(frame.columns), *frame.head(_SHOWN).to_numpy(dtype=object).tolist()]
            return [[f"{cell:.6g}" if isinstance(cell, float) else naming.printable(str(cell)) for cell in row]
                    for row in rows]  # fmt: skip

        return {
            name + f", the first {_SHOWN} of {len(frame)}" * (len(frame) > _SHOWN): texts(frame)
            for name, whole in self.tables.items()
            if len(frame := whole.drop(columns="label", errors="ignore"))
        }

    def __repr__(self) -> str:
        lines = [f"What if, beside a score of {self.decision.score:.6g} ({self.decision.status})"]
        lines += [line for name, rows in self._shown().items() for line in (name, *naming.aligned(rows))]
        return "\n".join([*lines, *(f"Warning: {naming.printable(text)}" for text in self.warnings)])

    __str__ = naming.for_stdout

    def _repr_html_(self) -> str:
        tables = "".join(f"<p>{name}</p>{naming.html_table(rows)}" for name, rows in self._shown().items())
        return tables + "".join(f"<p>Warning: {html.escape(text)}</p>" for text in self.warnings)
