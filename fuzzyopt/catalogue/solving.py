"""What `fuzzyopt run` and each part of a batch share: whether there is a decision to make, and the warnings."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning
from fuzzyopt.report.findings import Findings

NO_OBJECTIVE = "There is no decision to make: the model has Expressions, and no objective."


def has_objective(model: Any) -> bool:
    from pyomo.core import Objective

    return next(model.component_data_objects(Objective, active=True), None) is not None


def ran_out_of_time(result: Any) -> bool:
    """Whether a time limit cut a search short. A sweep has no status of its own, and says so in a warning."""
    return getattr(result, "status", None) == "time_limit" or any("The time limit" in text for text in result.warnings)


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
    for part in ("sweep", "decision", "evaluation", "compromise", "fully_fuzzy"):
        result = getattr(findings, part)
        if new and result is not None:
            warned = dataclasses.replace(result, warnings=(*new, *result.warnings))
            return dataclasses.replace(findings, **{part: warned})
    return findings
