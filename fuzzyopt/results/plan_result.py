"""What `decide`, `evaluate` and `compromise` return."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.results import naming, plots, rules
from fuzzyopt.results.rules import Rule

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 12


class Attained(NamedTuple):
    """The level that a plan reaches on a constraint that `require` has marked."""

    constraint: str
    measure: str
    required: float
    attained: float
    met: bool


class GoalOutcome(NamedTuple):
    goal: str
    value: float
    """Its score by the criterion."""
    satisfaction: float
    best: float
    worst: float
    weight: float
    """As a part of all the weights."""
    lowest: float
    highest: float
    """Under this plan, over all that is possible."""


def _frame(rows: Any, kind: Any) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=kind._fields).set_index(kind._fields[0])


@dataclass(frozen=True, repr=False, kw_only=True)
class _Plan:
    values: dict[str, float]
    """The value of each variable, by its Pyomo name. Those that are chosen later are left out."""
    objective_name: str
    maximise: bool = False
    solves: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _requirements: tuple[Attained, ...] = ()
    _rules: Mapping[str, Rule] = field(default_factory=dict)
    _supports: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Of the fuzzy parameters, if there are rules."""

    @property
    def rules(self) -> pd.DataFrame:
        """By each variable that `adapt` has marked: its `constant`, and its slope in each parameter."""
        return rules.table(self._rules, self._supports)

    def policy(self, known: Any) -> dict[str, float]:
        """What to do once some parameters are known: today's values, and those of the rules that need no others."""
        return self.values | rules.policy(self._rules, self._supports, known)

    @property
    def requirements(self) -> pd.DataFrame:
        """By each fuzzy constraint that has a level: its `measure`, the levels `required` and `attained`, and `met`."""
        return _frame(self._requirements, Attained)

    def _headline(self) -> list[str]:
        raise NotImplementedError

    def _parts(self) -> tuple[list[str], list[list[str]], list[str]]:
        rows = [[naming.printable(name), f"{value:.6g}"] for name, value in list(self.values.items())[:_SHOWN]]
        more = [f"… and {len(self.values) - _SHOWN} more variables"] if len(self.values) > _SHOWN else []
        if later := sum(bool(rule.slopes) for rule in self._rules.values()):
            more.append(f"Chosen later, by the affine rules in .rules: {later} more")
        footer = more + [f"Warning: {naming.printable(warning)}" for warning in self.warnings]
        return [naming.printable(line) for line in self._headline()], [["variable", "value"], *rows], footer

    def __repr__(self) -> str:
        headline, rows, footer = self._parts()
        return "\n".join([*headline, *naming.aligned(rows), *footer])

    __str__ = naming.for_stdout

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
    optimism: float = 0.5
    defuzzify: str = "objective"
    asked_necessity: float = 1.0
    """The `necessity` that `decide` was given. The plan may reach more."""
    status: str
    """`optimal` (globally), `local` (the best found, with no proof) or `time_limit` (stopped early)."""
    argument: str = ""
    """Why no other decision scores better than by the gap; empty if nothing shows that."""
    gap: float = 0.0
    """How far the score may be from the best, as a fraction of it; NaN if there is no bound."""
    multipliers: dict[str, float] = field(default_factory=dict)
    """KKT multipliers of the binding constraints: how fast the score improves as each is eased, or, for an
    equality, as its right-hand side rises."""
    hindsight: float = math.nan
    """With rules: a score that no rule of any form beats, even with every parameter known today. NaN if not shown."""

    def _headline(self) -> list[str]:
        gap = f", gap {self.gap:.2%}" if self.status == "time_limit" else ""
        gap += " among affine rules" * any(rule.slopes for rule in self._rules.values())
        return [f"Decision by {self.criterion}: score {self.score:.6g} ({self.status}{gap})", *super()._headline()]


@dataclass(frozen=True, repr=False, kw_only=True)
class Compromise(_Plan):
    """A plan that trades goals and soft constraints. Verdegay's method gives its highest feasible level."""

    method: str
    satisfaction: float
    """What the method maximises: the least satisfaction, the weighted sum, or their blend."""
    objective_value: float
    """Of the first goal."""
    criterion: str = "mean_of_maxima"
    """What made the fuzzy numbers crisp: the goals' criterion, or the ranking."""
    optimism: float = 0.5
    gamma: float = 1.0
    """The weight of the least satisfaction."""
    status: str = ""
    """As a Decision's, for the methods that weigh goals."""
    soft: dict[str, float] = field(default_factory=dict)
    """For those methods, the satisfaction of each soft constraint."""
    _goals: tuple[GoalOutcome, ...] = ()
    _payoff: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    _levels: tuple[Mapping[str, float], ...] = ()

    @property
    def goals(self) -> pd.DataFrame:
        """By goal: its `value`, `satisfaction`, `best`, `worst`, `weight`, and the `lowest` and `highest` it can be."""
        return _frame(self._goals, GoalOutcome)

    @property
    def payoff(self) -> pd.DataFrame:
        """The value of every goal, in a row for each goal's own optimum. Empty if every best and worst was given."""
        import pandas as pd

        names = [one.goal for one in self._goals]
        return pd.DataFrame(list(self._payoff.values()), index=list(self._payoff), columns=names).rename_axis(
            "optimised"
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row per level solved: `alpha`, the objective and each variable; NaN where there is no solution.

        For two goals it is their trade-off: the first one's least satisfaction `alpha`, and the values of both.
        """
        import pandas as pd

        return pd.DataFrame(list(self._levels))

    def plot(self, ax: Any = None) -> Any:
        """Draw on a Matplotlib axis, and return it: the trade-off between two goals, the satisfaction of each of
        more, or the optimum of one objective at each level."""
        ax, table, goals = plots.axis(ax), self.table, self._goals
        if not goals:
            ax.plot(table.iloc[:, 1], table.iloc[:, 0], marker="o")
            ax.set(xlabel=plots.plain(self.objective_name), ylabel="satisfaction α")
        elif len(table):
            ax.plot(table.iloc[:, 1], table.iloc[:, 2], marker="o", markersize=4, linestyle=":", label="other plans")
            ax.plot(goals[0].value, goals[1].value, "D", markersize=7, label="this plan")
            ax.set(xlabel=plots.plain(goals[0].goal), ylabel=plots.plain(goals[1].goal))
            ax.legend(frameon=False)
        else:
            ax.barh(range(len(goals)), [one.satisfaction for one in goals], 0.6)
            ax.set_yticks(range(len(goals)), [plots.label(one.goal) for one in goals])
            ax.set(xlabel="satisfaction", xlim=(0, 1), ylim=(len(goals) - 0.5, -0.5))
        return ax

    def _headline(self) -> list[str]:
        value = f" ({self.status})" if self._goals else f", {self.objective_name} {self.objective_value:.6g}"
        goals = [f"{one.goal}: {one.value:.6g}, satisfaction {one.satisfaction:.6g}" for one in self._goals[:_SHOWN]]
        return [f"Compromise by {self.method}: satisfaction {self.satisfaction:.6g}{value}", *goals]
