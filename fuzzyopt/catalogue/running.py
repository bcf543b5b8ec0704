"""Running a catalogue: one result file for each part as it finishes, and a summary of them all."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fuzzyopt.catalogue import dispatch, records
from fuzzyopt.catalogue.options import SolveOptions
from fuzzyopt.catalogue.parts import Part, parts_of
from fuzzyopt.catalogue.records import Record
from fuzzyopt.errors import InputError
from fuzzyopt.processes import check_workers, cores
from fuzzyopt.report.csv_out import csv_bytes
from fuzzyopt.results import documents
from fuzzyopt.results.atomic import PathLike, as_path, check_target, write_atomically, write_together

if TYPE_CHECKING:
    import pandas as pd

SUMMARY, DECISIONS, PARTS = "summary.csv", "decisions.csv", "parts"
_FIGURES = ["score", "lower", "core_lower", "core_upper", "upper"]


def _figures(record: Record) -> list[float]:
    """The decision's score; then the support and the core of the swept objective, or else of the first output."""
    cuts, sweep = record.get("cuts", []), record.get("sweep", {})
    output = sweep.get("objective") or (cuts[0]["output"] if cuts else None)
    by_level = {row["alpha"]: row for row in cuts if row["output"] == output}

    def end(alpha: float, side: str) -> float:
        row = by_level.get(alpha, {})
        if row.get(f"{side}_status") == "unbounded":
            return -math.inf if side == "lower" else math.inf
        return math.nan if row.get(side) is None else float(row[side])

    score = record.get("decision", {}).get("score")
    return [
        math.nan if score is None else float(score),
        end(0, "lower"),
        end(1, "lower"),
        end(1, "upper"),
        end(0, "upper"),
    ]


class _Ledger:
    """The folder of results, and the little that is kept in memory of each part."""

    def __init__(self, folder: Path, parts: Sequence[Part], options: SolveOptions, inputs: list[Path]) -> None:
        names = [part.name for part in parts]
        self.folder, self.inputs = folder, inputs
        self.files = {name: f"{PARTS}/{file}" for name, file in zip(names, records.file_names(names), strict=True)}
        self.requests = {part.name: records.request_of(part, options) for part in parts}
        self.rows: dict[str, list[Any]] = {}
        self.values: dict[str, Mapping[str, float]] = {}
        self.read: set[str] = set()
        self.digest = functools.cache(records.file_digest)

    def _note(self, name: str, record: Record) -> None:
        about = record["part"]
        message = about["message"] or " ".join(record.get("warnings", []))
        self.rows[name] = [about["status"], *_figures(record), about["exit_code"], message, self.files[name]]
        self.values[name] = record.get("decision", {}).get("values", {})
        self.read.update(about["files"])

    def resume(self, part: Part) -> bool:
        """Take a part's earlier result, if it still stands."""
        record = records.up_to_date(self.folder / self.files[part.name], self.requests[part.name], self.digest)
        if record:
            self._note(part.name, record)
        return record is not None

    def keep(self, part: Part, record: Record) -> None:
        record["part"]["request"] = self.requests[part.name]
        inputs = [*self.inputs, *record["part"]["files"]]
        write_atomically(self.folder / self.files[part.name], documents.dumps(record), inputs)
        self._note(part.name, record)

    def summarise(self) -> pd.DataFrame:
        """Write the two tables, in the catalogue's order, and return the summary."""
        import pandas as pd

        pending = ["pending", *[math.nan] * len(_FIGURES), 0, "", ""]
        rows = [[name, *self.rows.get(name, pending)] for name in self.files]
        summary = pd.DataFrame(rows, columns=["part", "status", *_FIGURES, "exit_code", "message", "file"])
        values = [(name, *pair) for name in self.files for pair in self.values.get(name, {}).items()]
        decisions = pd.DataFrame(values, columns=["part", "variable", "value"])
        tables = {self.folder / SUMMARY: csv_bytes(summary), self.folder / DECISIONS: csv_bytes(decisions)}
        write_together(tables, [*self.inputs, *self.read])
        return summary


def batch(
    source: Any,
    out: PathLike,
    *,
    model: Any = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Sweep and decide every part of a catalogue, write the results to the folder `out`, and return a summary.

    `source` is a folder or a list of instances, or a table with a column `part`. For a table, `model` is a shipped
    model, a model file, or an instance that gives the defaults. `options` are those of `sweep` and `decide`.

    Parts run on `workers` local processes (one for each core by default), on an `executor`, or on the Dask
    `scheduler` at an address. A part whose result in `out` is up to date is not solved again; the summary's
    `attrs["resumed"]` counts those.
    """
    if sum(choice is not None for choice in (workers, executor, scheduler)) > 1:
        raise InputError("Give only one of workers, executor and scheduler.")
    workers = cores() if workers is None else workers
    check_workers(workers, executor)
    checked, folder = SolveOptions.of(options), as_path(out).absolute()
    inputs = [as_path(source).absolute()] if isinstance(source, (str, os.PathLike)) else []
    for name in (SUMMARY, DECISIONS, f"{PARTS}/{SUMMARY}"):
        check_target(folder / name, inputs)
    parts = parts_of(source, model, overrides or {})
    ledger = _Ledger(folder, parts, checked, inputs)
    left = [part for part in parts if not ledger.resume(part)]

    def keep(part: Part, record: Record) -> None:
        ledger.keep(part, record)
        if progress:
            progress(len(ledger.rows), len(parts))

    try:
        if executor is not None:
            # A Dask client has `submit` too, but its futures are of another kind.
            dask_client: Any = getattr(executor, "get_executor", None)
            dispatch.on_executor(dask_client(pure=False) if dask_client else executor, left, checked, keep)
        elif scheduler is not None and left:
            with dispatch.dask_executor(scheduler) as cluster:
                dispatch.on_executor(cluster, left, checked, keep)
        else:
            dispatch.on_processes(workers, left, checked, keep)
    finally:
        # Also after Ctrl-C, so that the summary of an earlier run is not taken for this one's.
        summary = ledger.summarise()
    summary.attrs["resumed"] = len(parts) - len(left)
    return summary
