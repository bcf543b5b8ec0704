"""The parts of a catalogue, from a folder of instances or a table."""

import dataclasses
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, listing
from fuzzyopt.inputs import names, shipped
from fuzzyopt.inputs.instances import loading
from fuzzyopt.inputs.instances.loading import Instance
from fuzzyopt.inputs.instances.values import TABLE_SUFFIXES
from fuzzyopt.inputs.scripts import model_files
from fuzzyopt.inputs.tables import headings, reading
from fuzzyopt.inputs.tables.fields import Field, fields_of
from fuzzyopt.inputs.tables.reading import SheetRows

_PART = Field("part", "text", True, ("part_number", "part_name", "part_id", "part_no", "sku", "item"))


@dataclass(frozen=True)
class Part:
    """All that a worker needs to load one part. Its paths are absolute."""

    name: str
    path: Path | None
    """Its instance file; for a part of a table, the instance that gives the defaults, if there is one."""
    overrides: Mapping[str, Any]
    layout: Mapping[str, Any] | None = None
    where: str | None = None
    fault: str | None = None
    """What is wrong with its rows."""

    def read(self) -> Instance:
        if self.fault:
            raise InputError(self.fault)
        layout = loading.read_layout(self.path or "")[0] if self.layout is None else self.layout
        return loading.instance_from(layout, self.path, self.overrides, self.where)


def _absolute(given: Any) -> Any:
    """Workers may start in another folder."""
    if isinstance(given, Mapping) and "file" in given:
        return {**given, "file": _absolute(given["file"])}
    is_path = isinstance(given, (str, os.PathLike)) and str(given).lower().endswith((*TABLE_SUFFIXES, ".dat"))
    return str(model_files.locate(os.fspath(given), Path.cwd())) if is_path else given


def _from_files(paths: Iterable[Any], overrides: Mapping[str, Any]) -> list[Part]:
    files = [loading.find_instance(path).absolute() for path in paths]
    repeated = [name for name, times in Counter(file.stem for file in files).items() if times > 1]
    if repeated:
        raise InputError(f"Several instances are named {listing(repeated)}. Each part needs a name of its own.")
    return [Part(file.stem, file, overrides) for file in files]


def _columns(schema: Any, given: Iterable[str]) -> tuple[dict[str, Field], str, list[str]]:
    """The columns of a table of parts; and the model's own table with its keys, which take a row each."""
    fields = fields_of(schema)
    table = next((key for key, field in fields.items() if field.kind == "table" and field.inner), "")
    inner = fields_of(fields[table].inner) if table else {}
    columns = {key: field for key, field in fields.items() if field.kind != "table"} | inner
    for key in [*given, *(inner if table in given else ())]:
        if key in columns:
            columns[key] = dataclasses.replace(columns[key], required=False)
    return ({"part": _PART, **columns} if fields else {}), table, list(inner)


def _best_shipped(source: Any) -> str:
    """The shipped model that knows the most of a table's headings."""
    scores = {}
    candidates = {name: _columns(model_files.import_model(name, Path()).schema, ()) for name in shipped.models()}
    every = {key: field for columns, _, _ in candidates.values() for key, field in columns.items()}
    grid = reading.grid_from(source, "parts", every, reading.Options())
    for name, (columns, table, _) in candidates.items():
        scores[name] = headings.find(grid, columns, table)[0]
    return max(scores, key=scores.__getitem__)


def _base(model: Any) -> tuple[Mapping[str, Any], Path | None]:
    if isinstance(model, str) and model in shipped.models():
        return {"model": model}, None
    layout, path = loading.read_layout(model)
    if path is None and str(layout.get("model")).endswith(".py"):
        layout = {**layout, "model": os.path.abspath(layout["model"])}
    return layout, path and path.absolute()


def _values(read: SheetRows, positions: list[int], table: str, inner: list[str]) -> dict[str, Any]:
    """A part's parameters, each from whichever of its rows has it, and its own table."""
    values: dict[str, Any] = {}
    first: dict[str, int] = {}
    for position in positions:
        if position in read.faults:
            raise InputError(read.faults[position])
        for key, value in read.rows[position].items():
            if key != "part" and key not in inner and values.setdefault(key, value) != value:
                raise InputError(
                    f"{read.where}, row {read.lines[position]}, column '{read.labels[key]}': the part has another "
                    f"value in row {first[key]}. Give it once, or the same each time."
                )
            first.setdefault(key, read.lines[position])
    if any(key in read.labels for key in inner):
        rows = [{key: value for key, value in read.rows[at].items() if key in inner} for at in positions]
        values[table] = SheetRows(rows, read.where, [read.lines[at] for at in positions], read.labels)
    return values


def _from_table(source: Any, model: Any, overrides: Mapping[str, Any]) -> list[Part]:
    layout, path = _base(_best_shipped(source) if model is None else model)
    loading.check_layout(layout, str(path or "The instance"))
    schema = model_files.import_model(layout["model"], path.parent if path else Path()).schema
    columns, table, inner = _columns(schema, [*layout, *layout.get("parameters", {}), *overrides])
    read = reading.table_from(source, table, columns, reading.Options(), catalogue=True)
    if "part" not in read.labels:
        raise InputError(f"{read.where} has no column 'part', which names the part that each row belongs to.")
    groups: dict[str, list[int]] = {}
    # In a table with one row for each part, two spellings are two parts.
    labels = [str(row["part"]) for row in read.rows if "part" in row]
    known = names.distinct(labels, () if any(key in read.labels for key in inner) else labels)
    reading.warn(read.where, names.doubts(known, "part"))
    for position, row in enumerate(read.rows):
        if "part" not in row:
            raise InputError(f"{read.where}, row {read.lines[position]} names no part. Fill it in on every row.")
        groups.setdefault(known.find(row["part"]), []).append(position)
    parts = []
    for name, positions in groups.items():
        try:
            values = _values(read, positions, table, inner)
            parts.append(Part(name, path, {**values, **overrides}, layout, f"{read.where}, part '{name}'"))
        except InputError as error:
            parts.append(Part(name, path, {}, fault=str(error)))
    return parts


def parts_of(source: Any, model: Any, overrides: Mapping[str, Any]) -> list[Part]:
    """The parts in a folder or list of instances, or in a table with a column `part`."""
    overrides = {key: _absolute(given) for key, given in overrides.items()}
    if isinstance(source, (str, os.PathLike)):
        source = model_files.locate(os.fspath(source), Path())
        if os.path.isdir(source):
            folder = source
            source = sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() == ".toml")
            if not source:
                raise InputError(f"The folder {folder} has no instance (.toml) files.")
        elif source.suffix.lower() == ".toml":
            source = [source]
        elif not os.path.exists(source) and not source.suffix:
            raise InputError(f"There is no folder {source}.")
    if isinstance(source, Path) or reading.is_frame(source):
        return _from_table(source, model, overrides)
    paths = list(source) if isinstance(source, Iterable) else []
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise InputError("A catalogue is a folder of instances, a list of them, or a table of parts.")
    if model is not None:
        raise InputError("model is for a table of parts. Instance files name their own.")
    return _from_files(paths, overrides)
