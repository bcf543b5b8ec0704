"""Everything that one run found, as the terminal and the report both take it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fuzzyopt.results import documents
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import SweepResult
from fuzzyopt.results.what_if_result import WhatIf

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyopt.inputs.instances.loading import Instance
    from fuzzyopt.studies.budget import Budget


@dataclass(frozen=True, eq=False)
class Findings:
    """The results to show. Each part is optional."""

    title: str | None = None
    sweep: SweepResult | None = None
    decision: Decision | None = None
    evaluation: Evaluation | None = None
    compromise: Compromise | None = None
    fully_fuzzy: FuzzyPlan | None = None
    comparison: pd.DataFrame | None = None
    """The solver beside the closed form."""
    single_sourcing: pd.DataFrame | None = None
    """Simple plans to hold the decision against: a name, then `score` and other columns."""
    what_if: WhatIf | None = None
    instance: Instance | None = None
    model: Any = None
    """The Pyomo model that was solved, for its labels and its `report` hook."""
    in_detail: bool = False
    """Whether the terminal is to show the detail too."""
    budget: Budget | None = None
    """The run's time limit, for what the report has to solve."""
    briefings: dict[tuple[int, ...], Any] = field(default_factory=dict, repr=False)
    """Shared with each copy that `replace` makes to add a sweep or a warning."""
    written: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)
    """The sections written so far, by their functions."""

    @property
    def name(self) -> str:
        return self.title or (self.instance.name if self.instance else "Results")

    @property
    def results(self) -> dict[str, SweepResult | Evaluation | Compromise | FuzzyPlan]:
        """The results that are there, by the verb that gave each."""
        given = {
            "sweep": self.sweep,
            "decide": self.decision,
            "evaluate": self.evaluation,
            "compromise": self.compromise,
            "fully fuzzy": self.fully_fuzzy,
        }
        return {verb: result for verb, result in given.items() if result is not None}

    @property
    def plans(self) -> dict[str, Evaluation | Compromise]:
        """The plans that are there, by their headings. The last one leads the report."""
        given = {"Your plan": self.evaluation, "Compromise": self.compromise, "Recommended decision": self.decision}
        return {heading: plan for heading, plan in given.items() if plan is not None}

    @property
    def warnings(self) -> list[str]:
        return documents.warnings_of(self.results.values())

    def document(self, whole: bool = False) -> dict[str, Any]:
        """The findings as strict JSON data."""
        return documents.document(
            self.sweep,
            self.decision,
            self.evaluation,
            self.compromise,
            fully_fuzzy=self.fully_fuzzy,
            comparison=self.comparison,
            single_sourcing=self.single_sourcing,
            what_if=self.what_if,
            title=self.name,
            whole=whole,
        )
