"""Writing findings to a folder: a page, a workbook, CSV files and JSON."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.report import comparing, provenance, sheets
from fuzzyopt.report.csv_out import csv_bytes
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.page import page
from fuzzyopt.report.workbook import workbook_bytes
from fuzzyopt.results.atomic import PathLike, as_path, check_target, write_together
from fuzzyopt.results.documents import dumps
from fuzzyopt.results.saving import Result, kind_of
from fuzzyopt.solvers.watchdog import Overrun, run_until

PAGE, WORKBOOK, DOCUMENT = "report.html", "results.xlsx", "results.json"


def check_folder(directory: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any long work, a folder that cannot take the files that every report has."""
    sources = list(inputs)
    for name in (PAGE, WORKBOOK, DOCUMENT):
        check_target(as_path(directory) / name, sources)


def write_findings(findings: Findings, directory: PathLike, end: float = math.inf) -> list[Path]:
    """Replace a report, whole or not at all, and return the paths of its files, the page first.

    The workbook and the page are left out, and any old ones removed, if they are not ready at the watchdog's `end`.
    """
    folder, inputs = as_path(directory), provenance.input_files(findings)
    tables = {f"{stem}.csv": frame for stem, frame in sheets.main_tables(findings).items()}
    paths = [check_target(folder / name, inputs) for name in (PAGE, WORKBOOK, DOCUMENT, *tables)]
    contents: dict[str, str | bytes | None] = {
        WORKBOOK: None,
        DOCUMENT: dumps(findings.document(whole=True)),
        **{name: csv_bytes(frame) for name, frame in tables.items()},
        PAGE: None,
    }
    with suppress(Overrun):
        contents[WORKBOOK] = run_until(end, lambda: workbook_bytes(sheets.workbook_tables(findings)))
        contents[PAGE] = run_until(end, lambda: page(findings, [WORKBOOK, DOCUMENT, *tables]))
    write_together({folder / name: content for name, content in contents.items()}, inputs)
    return [path for path in paths if contents[path.name] is not None]


def write_report(
    directory: PathLike,
    result: Result,
    decision: Result | None = None,
    *,
    model: Any = None,
    comparison: Any = None,
    title: str | None = None,
) -> Path:
    """Write report.html, results.xlsx, results.json and CSV files to a folder, and return the page's path.

    `result` and `decision` are results of different verbs, usually a sweep and a decision. A `model` from `load` adds
    its inputs and single sourcing, and keeps its files from being overwritten. `comparison` is a table from `compare`.
    """
    parts: dict[str, Any] = {kind_of(result): result}
    if decision is not None:
        if kind_of(decision) in parts:
            raise InputError(f"A report takes one {kind_of(decision)}. Write the other to a folder of its own.")
        parts[kind_of(decision)] = decision
    if comparison is not None and not comparing.COLUMNS.issubset(getattr(comparison, "columns", ())):
        raise InputError("comparison takes the table that fo.compare(model, result) returns.")
    findings = Findings(title=None if title is None else str(title), comparison=comparison, **parts)
    if model is not None:
        from fuzzyopt.inputs.instances.loading import instance_of
        from fuzzyopt.studies.baselines import baselines

        rivals = None if findings.decision is None else baselines(model, findings.decision)
        findings = replace(findings, instance=instance_of(model), model=model, single_sourcing=rivals)
    return write_findings(findings, directory)[0]
