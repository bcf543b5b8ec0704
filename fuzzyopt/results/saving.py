"""Saving a result as JSON, and loading it back whole."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.results.atomic import PathLike, as_path, write_atomically
from fuzzyopt.results.documents import FORMAT, document, dumps
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.stored import LAYOUTS
from fuzzyopt.results.sweep_result import SweepResult

Result = SweepResult | Decision | Evaluation | Compromise | FuzzyPlan
MOST_BYTES = 2**31
# A Decision is an Evaluation too, so it comes first.
_KINDS = {
    SweepResult: "sweep",
    Decision: "decision",
    Evaluation: "evaluation",
    Compromise: "compromise",
    FuzzyPlan: "fully_fuzzy",
}
_INPUT_SUFFIXES = {".toml", ".csv", ".tsv", ".xlsx", ".xlsm", ".py", ".dat"}


def kind_of(result: object) -> str:
    """The key under which a result is kept."""
    for cls, kind in _KINDS.items():
        if isinstance(result, cls):
            return kind
    raise InputError(
        f"Expected a result of sweep, decide, evaluate, compromise or fully_fuzzy, not {type(result).__name__}."
    )


def save(result: Result, path: PathLike) -> Path:
    """Write a result to a JSON file that `load_result` reads back, in this release or any later one."""
    parts: dict[str, Any] = {kind_of(result): result}
    target = as_path(path)
    # A result does not know the files that it came from, so their names are what protects them.
    if target.suffix.lower() in _INPUT_SUFFIXES:
        raise InputError(
            f"save writes JSON, and '{target}' is named like an input file. Use a name that ends in .json, "
            "or write_report for CSV and Excel."
        )
    return write_atomically(target, dumps(document(**parts, whole=True)))


def load_result(path: PathLike, kind: str | None = None) -> Any:
    """Read a result that `save`, `write_report` or `--out` wrote.

    If the file holds several, `kind` picks "sweep", "decision", "evaluation", "compromise" or "fully_fuzzy"; the
    default is the first of those that is there.
    """
    if kind not in (None, *LAYOUTS):
        raise InputError(f"Unknown kind of result {kind!r}. {suggestion(kind, LAYOUTS)}")
    source = as_path(path)
    body = _read(source)
    held = [key for key in LAYOUTS if key in body]
    if not held:
        raise InputError(f"'{source}' holds no result. Load a file written by fo.save or --out.")
    kind = kind or held[0]
    if kind not in held:
        raise InputError(f"'{source}' holds no {kind}, only {listing(held)}.")
    record = body[kind]
    if kind == "sweep" and isinstance(record, dict) and not {"ends", "scenarios", "parameters"} & record.keys():
        raise InputError(
            f"'{source}' holds a sweep's cuts without its witnesses, as --json prints them. "
            "Load a file written by fo.save or --out."
        )
    try:
        return LAYOUTS[kind].model_validate(record).restore()
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(source, f"{'.'.join(map(str, (kind, *first['loc'])))}: {first['msg'].lower()}") from None
    except (ValueError, OverflowError) as error:
        raise _damaged(source, f"{kind}: {str(error).rstrip('.')}") from None


def _damaged(source: Path, reason: str) -> InputError:
    return InputError(f"'{source}' is damaged, or is not a saved result ({reason}). Save the result again.")


def _read(source: Path) -> dict[str, Any]:
    try:
        if source.exists() and not source.is_file():
            raise InputError(f"'{source}' is not a file. In a report's folder, load results.json.")
        if source.stat().st_size > MOST_BYTES:
            raise InputError(f"'{source}' is larger than {MOST_BYTES // 2**30} GB, the limit for a saved result.")
        content = source.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read '{source}': {error.strerror or error}.") from None
    try:
        body = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _damaged(source, f"it is not JSON: {error}") from None
    version = body.get("format") if isinstance(body, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(source, "it has no format number")
    if version > FORMAT:
        raise InputError(
            f"'{source}' is in format {version}, and this release reads up to format {FORMAT}. Upgrade fuzzyopt."
        )
    return dict(body)
