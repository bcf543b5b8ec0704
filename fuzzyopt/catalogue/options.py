"""The options of a sweep and a decision, as the commands and each part of a batch take them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fuzzyopt.errors import InputError, suggestion

if TYPE_CHECKING:
    from fuzzyopt.results.plan_result import Decision
    from fuzzyopt.results.sweep_result import SweepResult

DECISION_SHARE = 0.5  # of a time limit, where a sweep follows


@dataclass(frozen=True)
class SolveOptions:
    """The arguments of `sweep` and `decide`, checked before any long work. The engine loads only once it is used."""

    alphas: int | Sequence[float] = 11
    outputs: Sequence[str] | None = None
    certify: bool = False
    tolerance: float | None = None
    time_limit: float | None = None
    """For all the steps together."""
    ipopt_only: bool = False
    seed: int = 0
    criterion: str = "signed_distance"
    necessity: float = 1.0
    recourse: Sequence[str] = ()
    defuzzify: str = "objective"
    optimism: float = 0.5

    def __post_init__(self) -> None:
        from fuzzyopt.fuzzy import checks
        from fuzzyopt.fuzzy.alphas import levels_from
        from fuzzyopt.plans.criteria import criterion_named
        from fuzzyopt.solvers.settings import Settings

        levels_from(self.alphas)
        checks.level(self.necessity, "necessity")
        criterion_named(self.criterion, self.optimism, self.defuzzify)
        if self.tolerance is not None and checks.finite(self.tolerance, "tolerance") <= 0:
            raise InputError(f"tolerance must be above 0, not {self.tolerance:g}.")
        Settings.of(seed=self.seed, time_limit=None if self.time_limit == math.inf else self.time_limit)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> SolveOptions:
        """Options from those keyword arguments that are left over, or an error that names the nearest."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"Unknown option {name!r}. {suggestion(name, known)}")
        return cls(**options)

    def check_names(self, model: Any) -> None:
        """Refuse a misspelt output or recourse variable before the first step, and not after it."""
        from pyomo.core import Expression, Objective, Var

        from fuzzyopt.results import naming

        for wanted, kinds, what in (
            (self.recourse, Var, "variable"),
            (self.outputs, (Objective, Var, Expression), "output"),
        ):
            if wanted:
                naming.select(wanted, [entry.name for entry in model.component_data_objects(kinds)], what)

    def sweep(
        self, model: Any, seconds: float | None, workers: int = 1, progress: Callable[[int, int], None] | None = None
    ) -> SweepResult:
        from fuzzyopt.cuts.sweeping import sweep

        return sweep(
            model,
            self.alphas,
            self.outputs,
            certify=self.certify,
            tolerance=self.tolerance,
            time_limit=seconds,
            ipopt_only=self.ipopt_only,
            workers=workers,
            seed=self.seed,
            progress=progress,
        )

    def decide(self, model: Any, seconds: float | None) -> Decision:
        from fuzzyopt.plans.deciding import decide

        return decide(
            model,
            self.criterion,
            self.necessity,
            self.recourse,
            optimism=self.optimism,
            defuzzify=self.defuzzify,
            time_limit=seconds,
            ipopt_only=self.ipopt_only,
            seed=self.seed,
        )
