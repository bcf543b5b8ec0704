"""Everything that one run found, as the terminal and the report both take it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fuzzyopt.results import documents
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import SweepResult

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyopt.inputs.instances.loading import Instance
    from fuzzyopt.report.briefing import Briefing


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
    instance: Instance | None = None
    model: Any = None
    """The Pyomo model that was solved, for its labels and its `report` hook."""
    _briefings: dict[tuple[int, ...], tuple[Briefing, object]] = field(default_factory=dict, repr=False)
    """Shared with each copy that `replace` makes to add a sweep or a warning."""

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
        """The plans that are there, by their headings."""
        given = {"Your plan": self.evaluation, "Compromise": self.compromise, "Recommended decision": self.decision}
        return {heading: plan for heading, plan in given.items() if plan is not None}

    @property
    def briefing(self) -> Briefing | None:
        """The first screen's figures, if there is a plan."""
        if not self.plans:
            return None
        from fuzzyopt.report.briefing import brief

        sources = self.model, self.instance, *(plan.values for plan in self.plans.values())
        key = tuple(map(id, sources))
        if key not in self._briefings:
            self._briefings[key] = brief(self), sources  # kept alive, so that their ids stay theirs
        return self._briefings[key][0]

    @property
    def warnings(self) -> list[str]:
        return documents.warnings_of(self.results.values())

    @property
    def warnings_with_problems(self) -> list[str]:
        """With what went wrong in making the first screen."""
        return [*self.warnings, *(self.briefing.problems if self.briefing else ())]

    @property
    def plan_warnings(self) -> list[str]:
        return documents.warnings_of(self.plans.values())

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
            title=self.name,
            whole=whole,
        )
