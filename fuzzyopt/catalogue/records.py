"""The result file of one part: how it is named, made and judged to be up to date."""

import dataclasses
import hashlib
import json
import os
import re
import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fuzzyopt.catalogue import solving
from fuzzyopt.catalogue.options import DECISION_SHARE, SolveOptions
from fuzzyopt.catalogue.parts import Part
from fuzzyopt.errors import FuzzyOptError, InfeasibleError, SolverError
from fuzzyopt.fuzzy.number import PiecewiseLinear
from fuzzyopt.inputs import shipped
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.inputs.tables.reading import SheetRows
from fuzzyopt.report.findings import Findings
from fuzzyopt.results import documents
from fuzzyopt.solvers import watchdog
from fuzzyopt.studies.budget import Budget
from fuzzyopt.version import __version__

Record = dict[str, Any]

OK, TIME_LIMIT, NO_DECISION, FAILED = "ok", "time_limit", "no_decision", "failed"
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
# The solvers and the warning filters are not thread-safe, and threads would gain nothing here.
_ONE_AT_A_TIME = threading.Lock()


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_names(names: Sequence[str]) -> list[str]:
    """A file name for each part, safe and distinct on every file system. A name that had to change gets a hash."""
    stems = [re.sub(r"[^A-Za-z0-9_-]+", "_", name).lstrip("-")[:80] for name in names]
    times = Counter(name.casefold() for name in names)
    return [
        f"{stem}.json"
        if name and stem == name and times[name.casefold()] == 1 and not _WINDOWS_DEVICE.fullmatch(stem)
        else f"{stem or '_'}+{_hash(name.encode(errors='backslashreplace'))[:12]}.json"
        for name, stem in zip(names, stems, strict=True)
    ]


def file_digest(path: str) -> str | None:
    """The hash of a file's content; None if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _spelt(value: Any) -> Any:
    """A value as JSON data that changes when it does."""
    import cloudpickle

    if isinstance(value, SheetRows):
        # Not its row numbers, which change when another part does; nor a group of columns that it has none of.
        return _spelt([{key: cell for key, cell in row.items() if cell != {}} for row in value.rows])
    if isinstance(value, Mapping):
        return sorted(([str(key), _spelt(inner)] for key, inner in value.items()), key=lambda pair: str(pair[0]))
    if isinstance(value, (list, tuple)):
        return [_spelt(inner) for inner in value]
    if isinstance(value, PiecewiseLinear):
        return {"cuts": [value.alphas, value.lower, value.upper]}
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**53:
        return float(value)
    return value if value is None or isinstance(value, (str, float, bool)) else _hash(cloudpickle.dumps(value))


def request_of(part: Part, options: SolveOptions) -> str:
    """The hash of all that a part's result depends on, but for the content of files."""
    # Folders that were begun before there was an optimism still resume.
    chosen = {name: value for name, value in dataclasses.asdict(options).items() if (name, value) != ("optimism", 0.5)}
    asked = [__version__, part.name, part.path, part.layout, part.overrides, part.fault, chosen]
    return _hash(json.dumps(_spelt(asked)).encode())


def failure(part: Part, message: str, exit_code: int) -> Record:
    """The record of a part with no result."""
    about = {"name": part.name, "status": FAILED, "message": message, "exit_code": exit_code, "files": {}}
    return {"format": documents.FORMAT, "part": about}


def _solved(part: Part, options: SolveOptions) -> Record:
    budget, end = Budget(options.time_limit), watchdog.allowance(options.time_limit)
    with solving.gathered_warnings() as noted:
        model = watchdog.run_until(end, lambda: part.read().build())
        instance = instance_of(model)
        own = {path.resolve() for path in shipped.models().values()}
        files = {str(path): file_digest(str(path)) for path in (instance.files if instance else ()) if path not in own}
        options.check_names(model)
        decision, sweep, error = None, None, None
        try:
            if solving.has_objective(model):
                decision = watchdog.run_until(end, lambda: options.decide(model, budget.share(DECISION_SHARE)))
        except FuzzyOptError as obstacle:
            error = obstacle
        try:
            sweep = watchdog.run_until(end, lambda: options.sweep(model, budget.share()))
        except SolverError as obstacle:
            if not (decision and budget.spent):
                raise
            error = obstacle
    findings = solving.with_warnings(Findings(part.name, sweep, decision), noted)
    body = findings.document(whole=True)
    for result in (body.get("sweep"), body.get("decision")):
        # Without its timings, a result is the same file wherever it was solved.
        if result:
            result["seconds"] = 0.0
    cut_short = sweep is None or any(map(solving.ran_out_of_time, findings.results.values()))
    about = {
        "name": part.name,
        "status": NO_DECISION if error and not decision else TIME_LIMIT if cut_short else OK,
        "message": str(error) if error else "" if decision else solving.NO_OBJECTIVE,
        "exit_code": error.exit_code if error else 0,
        "files": files,
    }
    return {"format": documents.FORMAT, "part": about, **body}


def solve(part: Part, options: SolveOptions) -> Record:
    """Load, decide and sweep one part, in a worker. Whatever goes wrong is in the record."""
    from threadpoolctl import threadpool_limits

    with _ONE_AT_A_TIME, threadpool_limits(1):
        try:
            return _solved(part, options)
        except FuzzyOptError as error:
            return failure(part, str(error), error.exit_code)
        except Exception as error:
            return failure(part, f"Unexpected {type(error).__name__}: {error}", FuzzyOptError.exit_code)


def up_to_date(path: Path, request: str, digest: Callable[[str], str | None]) -> Record | None:
    """The record in a file, if it answers this request from files that have not changed. Failures are tried again."""
    try:
        record: Record = json.loads(path.read_bytes())
        about = record["part"]
        settled = about["exit_code"] in (0, InfeasibleError.exit_code) and about["status"] != FAILED
        unchanged = all(known is not None and digest(file) == known for file, known in about["files"].items())
        return record if settled and about["request"] == request and unchanged and "cuts" in record else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
