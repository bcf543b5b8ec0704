"""Instances: a model file and the data to build it with."""

import contextlib
import dataclasses
import difflib
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, ModelError, listing, suggestion
from fuzzyopt.inputs import decoding, model_files, shipped, user_code, validation
from fuzzyopt.inputs.fields import fields_of
from fuzzyopt.inputs.model_files import ModelFile
from fuzzyopt.inputs.values import TABLE_SUFFIXES, resolve, with_cell
from fuzzyopt.modelling.cells import shown

FORMAT = 1
_SECTIONS = ("parameters", "fuzzy", "soft")
_ATTRIBUTE = "_fuzzyopt_instance"

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A model file with checked data."""

    name: str
    data: Any
    """What `build` is given. For a plain Pyomo script, the values given to its Params."""
    files: tuple[Path, ...]
    """Every file that was read."""
    _where: str
    _model: ModelFile
    _values: Mapping[str, Any]
    _fuzzy: Mapping[str, Any]
    _soft: Mapping[str, Any]
    _data_file: Path | None = None
    _changes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Overrides that are not data, but the values of Params. They are set last."""

    @property
    def model_name(self) -> str:
        return self._model.name

    @property
    def module(self) -> ModuleType:
        return self._model.module

    def __repr__(self) -> str:
        return f"<Instance {self.name!r} of {self.model_name}>"

    def __deepcopy__(self, memo: object) -> "Instance":
        # A clone of a model shares its instance.
        return self

    def __getstate__(self) -> dict[str, Any]:
        # The standard pickle cannot hold a module, so a shipped model travels by name.
        return {**vars(self), "_model": self.model_name if self._model.shipped else self._model}

    def __setstate__(self, state: dict[str, Any]) -> None:
        model = state["_model"]
        vars(self).update(state, _model=model_files.import_model(model, Path()) if isinstance(model, str) else model)

    def replace(self, /, **overrides: Any) -> "Instance":
        """The instance with other values for parameters, tables, or cells such as `rate[North]`. None removes one."""
        fields, files = fields_of(self._model.schema), list(self.files)
        values, changes = dict(self._values), dict(self._changes)
        for key, given in overrides.items():
            in_data = key in values or key in fields
            if given is None and (in_data or key in self._fuzzy):
                values.pop(key, None)
                changes.pop(key, None)
            elif not self._model.builds or (not in_data and (key in self._fuzzy or key in changes)):
                changes[key] = given
            else:
                table = with_cell(values, fields, key, given)
                values |= table or {key: resolve(key, given, fields.get(key), Path(), files)}
        fuzzy = {key: given for key, given in self._fuzzy.items() if key not in overrides}
        if self._model.builds:
            with contextlib.nullcontext() if self._model.shipped else _users_validators(self._model):
                data = validation.data_from(values, self._model.schema, self._where)
        else:
            data = validation.Record({**values, **fuzzy, **changes})
        read = tuple(dict.fromkeys(files))
        return dataclasses.replace(self, data=data, files=read, _values=values, _fuzzy=fuzzy, _changes=changes)

    def _construct(self) -> tuple[Any, list[Path]]:
        file = self._model
        if not file.builds:
            names = [str(key).partition("[")[0] for key in self.data]
            return model_files.instantiate(file, self._data_file, names)
        if file.shipped:
            try:
                return file.module.build(self.data), []
            except InputError as error:
                raise InputError(f"{self._where}: {error}") from None
        with user_code.running(file.files[0]) as read:
            model = file.module.build(self.data)
        if not model_files.is_model(model) or not model.is_constructed():
            raise ModelError(f"{file.files[0]}: build must return a Pyomo ConcreteModel, not {type(model).__name__}.")
        unread = validation.unread_keys(self.data)
        if unread:
            message = f"{self._where}: {file.files[0].name} does not use {listing(unread)}. Check the spelling."
            warnings.warn(message, FuzzyOptWarning, stacklevel=3)
        return model, read

    def build(self) -> Any:
        """A new Pyomo ConcreteModel."""
        from fuzzyopt.inputs import marks

        model, read = self._construct()
        if self._values and not self._model.builds:
            marks.mark_fuzzy(model, self._values, self._where)
        if self._fuzzy:
            marks.mark_fuzzy(model, self._fuzzy, f"{self._where}, [fuzzy]")
        if self._changes:
            marks.mark_fuzzy(model, self._changes, self._where)
        if self._soft:
            marks.mark_soft(model, self._soft, f"{self._where}, [soft]")
        files = tuple(dict.fromkeys([*self.files, *read]))
        vars(model)[_ATTRIBUTE] = self if files == self.files else dataclasses.replace(self, files=files)
        return model


@contextlib.contextmanager
def _users_validators(model: ModelFile) -> Iterator[None]:
    """Pydantic passes on any exception of a validator but a ValueError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise user_code.explain(error, model.files[0]) from error


def find_instance(source: str | os.PathLike[str]) -> Path:
    """The file that a path or the name of a shipped instance stands for. A file of the user's comes first."""
    path, known = model_files.locate(os.fspath(source), Path()), shipped.instances()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if path.suffix in ("", ".toml") and str(path.parent) in (".", "instances"):
        if not path.suffix and os.path.isfile(f"{path}.toml"):
            return Path(f"{path}.toml")
        if path.stem in known:
            return known[path.stem]
        if not path.suffix and not os.path.isdir(path):
            start = f" To start from that model, run `fuzzyopt new {source}`." if source in shipped.models() else ""
            raise InputError(f"There is no file or shipped instance '{source}'. {suggestion(source, known)}{start}")
    return path


def read_layout(source: Source) -> tuple[Mapping[str, Any], Path | None]:
    """The keys of an instance as its file lays them out, and the file if there is one."""
    if isinstance(source, Mapping):
        return source, None
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"An instance is a path, a shipped instance's name or a dict, not {type(source).__name__}.")
    path = find_instance(source)
    if path.suffix.lower() == ".py":
        return {"model": path.name}, path
    if path.suffix.lower() in TABLE_SUFFIXES and path.suffix.lower() != ".txt":
        raise InputError(
            f"{path} is a table, and an instance also needs a model and its parameters. "
            f"Write one with `fuzzyopt new MODEL --table {path}`."
        )
    return decoding.read_toml(path), path


def check_layout(layout: Mapping[str, Any], where: str) -> None:
    """Refuse an instance of another format, or with no model."""
    version = layout.get("format", FORMAT)
    if isinstance(version, bool) or version not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"{where} has format = {shown(version)}, and this version of fuzzyopt reads format = {FORMAT}. "
            "Correct it, or upgrade fuzzyopt."
        )
    for section in _SECTIONS:
        if not isinstance(layout.get(section, {}), Mapping):
            raise InputError(f"{where}: '{section}' must be a table, written [{section}].")
    if "model" not in layout:
        near = difflib.get_close_matches("model", [str(key).lower() for key in layout], n=1)
        hint = f"Is '{near[0]}' meant to be it?" if near else "It goes above the first table."
        raise InputError(f"{where} has no key 'model', for one of {listing(shipped.models())} or a .py file. {hint}")


def _split_values(layout: Mapping[str, Any], model: ModelFile, where: str) -> dict[str, Any]:
    """The keys of [parameters] and the tables, side by side."""
    own = ["format", "model", *_SECTIONS, *([] if model.builds else ["data"])]
    values = dict(layout.get("parameters", {}))
    for key, given in layout.items():
        if key in own:
            continue
        if key in values:
            raise InputError(f"{where}: '{key}' is given twice, at the top and under [parameters]. Remove one.")
        fields = fields_of(model.schema)
        closed = not model.builds or (fields and model.schema.model_config.get("extra") == "forbid")
        if closed and key not in fields and not any(key in field.aliases for field in fields.values()):
            raise InputError(f"{where}: unknown key {shown(key)}. {suggestion(str(key).lower(), [*own, *fields])}")
        values[key] = given
    return values


def instance_from(
    layout: Mapping[str, Any], path: Path | None, overrides: Mapping[str, Any], where: str | None = None
) -> Instance:
    """The instance that a layout describes. Its paths start from the folder of `path`; those of overrides do not."""
    where, folder = where or str(path or "The instance"), path.parent if path else Path()
    check_layout(layout, where)
    try:
        model = model_files.import_model(layout["model"], folder)
    except InputError as error:
        raise InputError(str(error) if path and path.suffix == ".py" else f"{where}: {error}") from error.__cause__
    values, overrides, data_file = _split_values(layout, model, where), dict(overrides), None
    if not model.builds:
        start, name = (Path(), overrides.pop("data")) if "data" in overrides else (folder, layout.get("data"))
        if name is not None and not isinstance(name, (str, os.PathLike)):
            raise InputError(f"{where}: 'data' must be the path of a .dat file, not {shown(name)}.")
        data_file = None if name is None else model_files.locate(os.fspath(name), start).resolve()
    files = [file.resolve() for file in (path, *model.files, data_file) if file]
    fields = fields_of(model.schema)
    for key, given in values.items():
        if model.builds and key not in overrides:
            values[key] = resolve(key, given, fields.get(key), folder, files)
    name = path.stem if path else model.name
    fuzzy, soft = layout.get("fuzzy", {}), layout.get("soft", {})
    return Instance(name, None, tuple(files), where, model, values, fuzzy, soft, data_file).replace(**overrides)


def read_instance(source: Source, /, **overrides: Any) -> Instance:
    """Read and check an instance, without building its model."""
    return instance_from(*read_layout(source), overrides)


def load(source: Source, /, **overrides: Any) -> Any:
    """A plain Pyomo ConcreteModel, from an instance file, the name of a shipped instance, or a dict laid out as one.

    Keyword arguments replace parameters or tables. A table may be a path, a DataFrame or a list of dicts.
    """
    return read_instance(source, **overrides).build()


def instance_of(model: Any) -> Instance | None:
    """The instance that a model, or the model it is a clone of, was loaded from."""
    instance = getattr(model, "__dict__", {}).get(_ATTRIBUTE)
    return instance if isinstance(instance, Instance) else None
