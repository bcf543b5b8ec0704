"""What `fully_fuzzy` returns."""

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
class FuzzyPlan:
    """The answer of a linear program whose variables are fuzzy numbers."""

    values: dict[str, FuzzyNumber]
    objective: FuzzyNumber
    objective_name: str
    maximise: bool
    inequalities: str
    ranking: tuple[str, ...]
    """The criteria, in the order in which they were optimised."""
    status: str
    """As a Decision's."""
    solves: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The vertices of the objective, and then of each variable."""
        import pandas as pd

        numbers = {self.objective_name: self.objective, **self.values}
        rows = [(name, number.support[0], *number.core, number.support[1]) for name, number in numbers.items()]
        return pd.DataFrame(rows, columns=["name", "lowest", "most_possible_from", "most_possible_to", "highest"])

    def plot(self, ax: Any = None) -> Any:
        """Draw the fuzzy objective on a Matplotlib axis, and return it."""
        return plots.draw({self.objective_name: self.objective}, ax)

    def _parts(self) -> tuple[str, list[list[str]], list[str]]:
        rows = [[naming.printable(name), repr(number)] for name, number in list(self.values.items())[:_SHOWN]]
        more = [f"… and {len(self.values) - _SHOWN} more variables"] * (len(self.values) > _SHOWN)
        footer = more + [f"Warning: {naming.printable(warning)}" for warning in self.warnings]
        headline = f"Fully fuzzy: {naming.printable(self.objective_name)} {self.objective!r} ({self.status})"
        return headline, [["variable", "value"], *rows], footer

    def __repr__(self) -> str:
        headline, rows, footer = self._parts()
        return "\n".join([headline, *naming.aligned(rows), *footer])

    __str__ = naming.for_stdout

    def _repr_html_(self) -> str:
        headline, rows, footer = self._parts()
        above, below = ("".join(f"<p>{html.escape(line)}</p>" for line in lines) for lines in ([headline], footer))
        return above + naming.html_table(rows) + below
