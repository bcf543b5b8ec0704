"""Sweeping one model and then deciding: the work of `fuzzyopt run`, and of each part of a batch."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import fuzzyopt as fo
from fuzzyopt.errors import FuzzyOptError, FuzzyOptWarning, InputError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.report.findings import Findings
from fuzzyopt.results import naming

NO_OBJECTIVE = "There is no decision to make: the model has Expressions, and no objective."

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Settings:
    """The arguments of `sweep` and `decide`, checked before any long work."""

    alphas: int | Sequence[float] = 11
    outputs: Sequence[str] | None = None
    certify: bool = False
    tolerance: float | None = None
    time_limit: float | None = None
    ipopt_only: bool = False
    seed: int = 0
    criterion: str = "signed_distance"
    necessity: float = 1.0
    recourse: Sequence[str] = ()
    defuzzify: str = "objective"

    def __post_init__(self) -> None:
        from fuzzyopt.fuzzy.alphas import levels_from
        from fuzzyopt.plans.criteria import check_defuzzify, criterion_named

        levels_from(self.alphas)
        checks.level(self.necessity, "necessity")
        criterion_named(self.criterion)
        check_defuzzify(self.defuzzify)
        for name in ("tolerance", "time_limit"):
            value = getattr(self, name)
            if value not in (None, math.inf) and checks.finite(value, name) <= 0:
                raise InputError(f"{name} must be above 0, not {value:g}.")
        if not isinstance(self.seed, Integral) or int(self.seed) < 0:
            raise InputError(f"seed must be a whole number, 0 or more, not {self.seed!r}.")

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Settings from those keyword arguments that are left over, or an error that names the nearest."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in options:
            if name not in known:
                raise InputError(f"Unknown option {name!r}. {suggestion(name, known)}")
        return cls(**options)

    def sweep(self, model: Any, workers: int = 1, progress: Progress | None = None) -> "fo.SweepResult":
        return fo.sweep(
            model,
            self.alphas,
            self.outputs,
            certify=self.certify,
            tolerance=self.tolerance,
            time_limit=self.time_limit,
            ipopt_only=self.ipopt_only,
            workers=workers,
            seed=self.seed,
            progress=progress,
        )

    def decide(self, model: Any) -> "fo.Decision":
        return fo.decide(
            model,
            self.criterion,
            self.necessity,
            self.recourse,
            defuzzify=self.defuzzify,
            time_limit=self.time_limit,
            ipopt_only=self.ipopt_only,
            seed=self.seed,
        )

    def check_recourse(self, model: Any) -> None:
        """Refuse a misspelt recourse variable before the sweep, and not after it."""
        from pyomo.core import Var

        if self.recourse:
            naming.select(self.recourse, [var.name for var in model.component_data_objects(Var)], "variable")


def try_deciding(
    model: Any, sweep: "fo.SweepResult", settings: Settings
) -> tuple["fo.Decision | None", FuzzyOptError | None]:
    """The decision, or else the error that stands in its way, so that the sweep is not lost with it."""
    if sweep.objective is None:
        return None, None
    try:
        return settings.decide(model), None
    except FuzzyOptError as error:
        return None, error


@contextlib.contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Gather the text of our own warnings, each once. Others are shown as usual."""
    texts: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", FuzzyOptWarning)
        show = warnings.showwarning

        def gather(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, FuzzyOptWarning):
                show(message, category, *place, **more)
            elif str(message) not in texts:
                texts.append(str(message))

        warnings.showwarning = gather
        yield texts


def with_warnings(findings: Findings, texts: Iterable[str]) -> Findings:
    """Findings whose first result also carries these warnings, so that they reach the report."""
    known = findings.warnings
    new = tuple(text for text in texts if text not in known)
    for part in ("sweep", "decision", "evaluation", "compromise"):
        result = getattr(findings, part)
        if new and result is not None:
            warned = dataclasses.replace(result, warnings=(*new, *result.warnings))
            return dataclasses.replace(findings, **{part: warned})
    return findings
