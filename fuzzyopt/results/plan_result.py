"""What `decide`, `evaluate` and `compromise` return."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.results import naming, plots

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 12


@dataclass(frozen=True, repr=False, kw_only=True)
class _Plan:
    values: dict[str, float]
    """The value of each variable, by its Pyomo name. Recourse variables are left out."""
    objective_name: str
    maximise: bool = False
    solves: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _headline(self) -> list[str]:
        raise NotImplementedError

    def _parts(self) -> tuple[list[str], list[list[str]], list[str]]:
        rows = [[naming.printable(name), f"{value:.6g}"] for name, value in list(self.values.items())[:_SHOWN]]
        more = [f"… and {len(self.values) - _SHOWN} more variables"] if len(self.values) > _SHOWN else []
        footer = more + [f"Warning: {naming.printable(warning)}" for warning in self.warnings]
        return [naming.printable(line) for line in self._headline()], [["variable", "value"], *rows], footer

    def __repr__(self) -> str:
        headline, rows, footer = self._parts()
        return "\n".join([*headline, *naming.aligned(rows), *footer])

    def _repr_html_(self) -> str:
        headline, rows, footer = self._parts()
        above, below = ("".join(f"<p>{html.escape(line)}</p>" for line in lines) for lines in (headline, footer))
        return above + naming.html_table(rows) + below


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation(_Plan):
    """The fuzzy cost of a fixed plan, and how safe the plan is."""

    objective: FuzzyNumber
    violations: dict[str, float] = field(default_factory=dict)
    """For each constraint that the plan can break, the highest level at which it can."""
    excesses: dict[str, float] = field(default_factory=dict)
    """For each of those, the most by which it passes its limit in a scenario of the support, in its own units."""
    recourse: tuple[str, ...] = ()

    @property
    def necessity(self) -> float:
        """How certain it is that every constraint holds: 1 less the highest level of a violation."""
        return 1.0 - max(self.violations.values(), default=0.0)

    def plot(self, ax: Any = None) -> Any:
        """Draw the plan's fuzzy objective on a Matplotlib axis, and return it."""
        return plots.draw({self.objective_name: self.objective}, ax)

    def _headline(self) -> list[str]:
        (a, d), (b, c) = self.objective.support, self.objective.core
        lines = [f"{self.objective_name}: within [{a:.6g}, {d:.6g}], most possibly [{b:.6g}, {c:.6g}]"]
        broken = sorted(self.violations.items(), key=lambda item: -item[1])[:_SHOWN]
        return lines + [f"'{name}' can break up to α = {level:.4g}" for name, level in broken]


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(Evaluation):
    """One crisp decision to commit to, with its fuzzy cost."""

    score: float
    """The criterion's value for this decision."""
    criterion: str
    status: str
    """`optimal` (globally), `local` (the best found, with no proof) or `time_limit` (stopped early)."""
    argument: str = ""
    """Why no other decision scores better than by the gap; empty if nothing shows that."""
    gap: float = 0.0
    """How far the score may be from the best, as a fraction of it; NaN if there is no bound."""
    multipliers: dict[str, float] = field(default_factory=dict)
    """KKT multipliers of the binding constraints: how fast the score improves as each is eased, or, for an
    equality, as its right-hand side rises."""

    def _headline(self) -> list[str]:
        gap = f", gap {self.gap:.2%}" if self.status == "time_limit" else ""
        return [f"Decision by {self.criterion}: score {self.score:.6g} ({self.status}{gap})", *super()._headline()]


@dataclass(frozen=True, repr=False, kw_only=True)
class Compromise(_Plan):
    """A plan that trades the objective against soft constraints. Verdegay's method gives its highest feasible level."""

    method: str
    satisfaction: float
    objective_value: float
    _levels: tuple[Mapping[str, float], ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """One row per level solved: `alpha`, the objective and each variable; NaN where there is no solution."""
        import pandas as pd

        return pd.DataFrame(list(self._levels))

    def plot(self, ax: Any = None) -> Any:
        """Draw the optimum against the satisfaction level on a Matplotlib axis, and return it."""
        ax, table = plots.axis(ax), self.table
        ax.plot(table.iloc[:, 1], table.iloc[:, 0], marker="o")
        ax.set(xlabel=plots.plain(self.objective_name), ylabel="satisfaction α")
        return ax

    def _headline(self) -> list[str]:
        value = f"{self.objective_name} {self.objective_value:.6g}"
        return [f"Compromise by {self.method}: satisfaction {self.satisfaction:.6g}, {value}"]
