"""What went into a run, and what it ran on."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal
from fuzzyopt.fuzzy.shapes import LR, Hexagonal
from fuzzyopt.report.figures import counted, figure
from fuzzyopt.report.findings import Findings
from fuzzyopt.version import __version__

_LIBRARIES = ("pyomo", "cyipopt-wheels", "cyipopt", "casadi", "pyscipopt", "highspy", "numpy", "scipy")


def input_files(findings: Findings) -> list[Path]:
    return [] if findings.instance is None else [Path(path) for path in findings.instance.files]


def facts(findings: Findings) -> list[tuple[str, str]]:
    """The model, the files read, the work done and the versions, each with its label."""
    found = []
    if findings.instance is not None:
        found.append(("Model", findings.instance.model_name))
    if files := input_files(findings):
        found.append(("Files read", ", ".join(path.name for path in files)))
    for verb, result in findings.results.items():
        solves = ", ".join(f"{kind} {count:,}" for kind, count in result.solves.items() if count)
        found.append((verb.title(), f"{result.seconds:.2f} s" + (f"; solves: {solves}" if solves else "")))
        found += [("Note", note) for note in result.notes]
    versions = [f"fuzzyopt {__version__}", f"Python {platform.python_version()}"]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    return [*found, ("Versions", ", ".join(versions))]


def parameters(findings: Findings) -> pd.DataFrame:
    """The fuzzy parameters of the sweep, one row each."""
    numbers = {} if findings.sweep is None else findings.sweep.parameters
    rows = [
        (name, _shape(number), number.support[0], *number.core, number.support[1], number.height)
        for name, number in numbers.items()
    ]
    columns = ["parameter", "shape", "lowest", "most_possible_from", "most_possible_to", "highest", "height"]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.drop(columns="height") if (frame["height"] == 1).all() else frame


def _shape(number: FuzzyNumber) -> str:
    return type(number).__name__.lower() if isinstance(number, (Trapezoidal, Hexagonal, LR)) else "other"


def data(findings: Findings) -> dict[str, pd.DataFrame]:
    """The instance's data as it was read: its single values, and then each table."""
    given = {} if findings.instance is None else _entries(findings.instance.data) or {}
    singles, tables = [], {}
    for key, value in given.items():
        records = [_entries(row) for row in value] if isinstance(value, (list, tuple)) else []
        if records and None not in records:
            rows = [{column: _value(cell) for column, cell in (record or {}).items()} for record in records]
            tables[key] = pd.DataFrame(rows).dropna(axis="columns", how="all")
        elif _value(value) not in (None, ""):
            singles.append((key, _value(value)))
    return ({"parameters": pd.DataFrame(singles, columns=["name", "value"])} if singles else {}) | tables


def _entries(record: Any) -> dict[str, Any] | None:
    """The fields of a mapping or of a validated schema; None for anything else."""
    fielded = isinstance(record, Mapping) or hasattr(type(record), "model_fields")
    return {str(key): value for key, value in dict(record).items()} if fielded else None


def _value(value: Any) -> Any:
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, FuzzyNumber):
        vertices = repr(value).partition("(")[2]
        return f"({vertices}" if isinstance(value, Trapezoidal) else repr(value).strip("<>")
    if (entries := _entries(value)) is not None:
        items = [f"{key}: {_value(item)}" for key, item in entries.items()]
    elif isinstance(value, (list, tuple)):
        items = [figure(item) if isinstance(item, float) else str(_value(item)) for item in value]
    else:
        return str(value)
    return ", ".join(items[:20]) + (f", … ({counted(len(items), 'value')})" if len(items) > 20 else "")
