"""Results as one strict JSON document: what `--json` prints and, made whole, what `save` and `--out` write."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzyopt.fuzzy.number import FuzzyNumber, Interval, Trapezoidal, Triangular
from fuzzyopt.fuzzy.straightening import straightened
from fuzzyopt.results.claims import Argument
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import Status, SweepResult
from fuzzyopt.results.what_if_result import WhatIf
from fuzzyopt.version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


def document(
    sweep: SweepResult | None = None,
    decision: Decision | None = None,
    evaluation: Evaluation | None = None,
    compromise: Compromise | None = None,
    *,
    fully_fuzzy: FuzzyPlan | None = None,
    comparison: pd.DataFrame | None = None,
    single_sourcing: pd.DataFrame | None = None,
    what_if: WhatIf | None = None,
    title: str | None = None,
    whole: bool = False,
) -> dict[str, Any]:
    """The results given, as plain data with None for NaN and ±inf.

    `whole` adds a sweep's parameters and witnesses, and outside the tables it spells infinities "inf" and "-inf",
    so that every result can be read back as it was.
    """
    results = {"decision": decision, "evaluation": evaluation, "compromise": compromise, "fully_fuzzy": fully_fuzzy}
    body: dict[str, Any] = {"format": FORMAT, "fuzzyopt": __version__}
    if title:
        body["title"] = title
    body["warnings"] = warnings_of([sweep, *results.values()])
    body |= {key: _strict(_plan(plan), whole) for key, plan in results.items() if plan is not None}
    tables = {
        "single_sourcing": single_sourcing,
        "comparison": comparison,
        "cuts": None if sweep is None else sweep.cuts,
    }
    body |= {key: rows(frame) for key, frame in tables.items() if frame is not None}
    if what_if is not None:
        answers = {name: rows(frame) for name, frame in what_if.tables.items()}
        body["what_if"] = answers | _strict(_fields(what_if, "unanswered", "seconds", "warnings"), whole)
    if sweep is not None:
        body["sweep"] = _strict(_sweep(sweep) | (_evidence(sweep) if whole else {}), whole)
    return body


def dumps(body: Mapping[str, Any]) -> str:
    """Strict JSON in ASCII, which survives any terminal. Each top-level key, and each row of a table, has a line."""

    def text(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        return encode(value)

    encode = json.JSONEncoder(allow_nan=False).encode
    return "{\n" + ",\n".join(f" {encode(key)}: {text(value)}" for key, value in body.items()) + "\n}\n"


def rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A table as one dict per row, with None for what is missing or infinite."""
    names = [str(name) for name in frame.columns]
    filled = frame.astype(object).where(frame.notna(), None)
    columns = [_strict(filled.iloc[:, j].tolist(), False) for j in range(len(names))]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def warnings_of(results: Iterable[SweepResult | Evaluation | Compromise | FuzzyPlan | None]) -> list[str]:
    """The warnings of several results, each once."""
    return list(dict.fromkeys(text for result in results if result is not None for text in result.warnings))


def _strict(value: Any, spell: bool) -> Any:
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return str(float(value)) if spell and math.isinf(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist() if value.dtype.kind in "biu" else _strict(value.tolist(), spell)
    if isinstance(value, (list, tuple)):
        return [_strict(item, spell) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _strict(item, spell) for key, item in value.items()}
    return _strict(_number(value), spell) if isinstance(value, FuzzyNumber) else str(value)


def _number(number: FuzzyNumber, levels: Iterable[float] = ()) -> dict[str, Any]:
    if isinstance(number, Interval):
        return {"kind": "interval", "vertices": number.support}
    if isinstance(number, Triangular):
        return {"kind": "triangular", "vertices": (*number.lower, number.upper[0]), "height": number.height}
    if isinstance(number, Trapezoidal):
        return {"kind": "trapezoidal", "vertices": number.vertices, "height": number.height}
    straight = straightened(number, levels)
    return {"kind": "piecewise_linear", "alphas": straight.alphas, "lower": straight.lower, "upper": straight.upper}


def _fields(result: object, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _plan(plan: Evaluation | Compromise | FuzzyPlan) -> dict[str, Any]:
    if isinstance(plan, FuzzyPlan):
        return dict(vars(plan))
    record = _fields(plan, "values", "objective_name", "maximise")
    if isinstance(plan, Decision):
        record |= _fields(plan, "score", "criterion", "optimism", "status", "argument", "gap", "multipliers")
        record |= _fields(plan, "defuzzify", "asked_necessity")
    if isinstance(plan, Evaluation):
        record |= _fields(plan, "objective", "necessity", "violations", "excesses", "recourse")
    else:
        record |= _fields(plan, "method", "satisfaction", "objective_value")
        record |= _fields(plan, "criterion", "optimism", "gamma", "status", "soft")
        record |= {"goals": [one._asdict() for one in plan._goals], "payoff": plan._payoff, "levels": plan._levels}
    if plan._rules:
        record |= {"rules": {name: rule._asdict() for name, rule in plan._rules.items()}, "supports": plan._supports}
        record |= _fields(plan, "hindsight") if isinstance(plan, Decision) else {}
    record["requirements"] = [one._asdict() for one in plan._requirements]
    return record | _fields(plan, "solves", "seconds", "warnings", "notes")


def _sweep(sweep: SweepResult) -> dict[str, Any]:
    names = "objective", "alphas", "height", "infeasible_level", "solves", "seconds", "warnings", "notes"
    return _fields(sweep, *names) | {"drivers": sweep._drivers}


def _evidence(sweep: SweepResult) -> dict[str, Any]:
    """Every end and witness, as flat arrays in row-major order."""
    ends, scenarios = sweep._ends, sweep._ends.scenarios
    arrays = _fields(ends, "levels", "asked", "value", "status", "bound", "argument", "doubt", "witness")
    packed = _fields(scenarios, "lows", "highs", "level", "pattern", "offsets", "columns", "values")
    levels = ends.levels.tolist()
    return {
        "outputs": sweep.outputs,
        "parameters": {name: _number(number, levels) for name, number in sweep.parameters.items()},
        "ends": {
            "statuses": list(Status),
            "arguments": list(Argument),
            **{name: array.ravel() for name, array in arrays.items()},
            "has_infeasible": ends.has_infeasible.ravel(),
        },
        "scenarios": {
            "cuts": len(scenarios.lows),
            "patterns": [row.tobytes().hex() for row in scenarios.patterns],
            **{name: array.ravel() for name, array in packed.items()},
        },
    }
