"""Instances: a model file and the data to build it with."""

import contextlib
import dataclasses
import difflib
import functools
import inspect
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, listing, suggestion
from fuzzyopt.inputs import decoding, shipped
from fuzzyopt.inputs.instances import validation, workbooks
from fuzzyopt.inputs.instances.values import TABLE_SUFFIXES, Location, Setting, locate, resolve, source_of, with_cell
from fuzzyopt.inputs.scripts import model_files, user_code
from fuzzyopt.inputs.scripts.model_files import ModelFile
from fuzzyopt.inputs.tables.fields import fields_of
from fuzzyopt.modelling import paper_forms
from fuzzyopt.modelling.cells import shown
from fuzzyopt.modelling.schema import quantity

if TYPE_CHECKING:
    from fuzzyopt.inputs.instances.marks import Section
    from fuzzyopt.inputs.scripts.rebuilding import Rebuilder

FORMAT = 1
_METHODS = ("goals", "require")
_SECTIONS = ("parameters", "fuzzy", "soft", "terms", *_METHODS)
_BLOCKS = ("budgets", "together", "ties", "adapt")
METHOD_KEYS = tuple(f"{section}." for section in (*_METHODS, "budgets"))
"""How the overrides of those tables begin."""
_ATTRIBUTE = "_fuzzyopt_instance"

Source = str | os.PathLike[str] | Mapping[str, Any] | Callable[..., Any]


def _terms(tables: Mapping[str, Any], where: str) -> contextlib.AbstractContextManager[None]:
    return paper_forms.defining(tables.get("terms", {}), quantity, f"{where}, [terms]")


def _with_terms(method: Callable[..., Any]) -> Any:
    @functools.wraps(method)
    def wrapped(self: "Instance", /, **arguments: Any) -> Any:
        with _terms(self._methods, self._where):
            return method(self, **arguments)

    return wrapped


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
    _folder: Path
    _abstract_data: Any = None
    """A .dat file, or in Python a dict or a DataPortal."""
    _changes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Overrides that are not data, but the values of Params. They are set last."""
    _methods: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def model_name(self) -> str:
        return self._model.name

    @property
    def module(self) -> ModuleType:
        return self._model.module

    @property
    def passed_over(self) -> tuple[tuple[str, str, str], ...]:
        return self._model.passed_over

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

    @_with_terms
    def replace(self, /, **overrides: Any) -> "Instance":
        """The instance with other values for parameters, tables, or cells such as `rate[North]`. None removes one."""
        fields, files = fields_of(self._model.schema), list(self.files)
        values, changes = dict(self._values), dict(self._changes)
        overrides = workbooks.spread(overrides, fields, Path())
        methods = {**self._methods, **{key: overrides.pop(key) for key in [*overrides] if key.startswith(METHOD_KEYS)}}
        settings: dict[Location, str] = {}
        for key, given in overrides.items():
            in_data, location = key in values or key in fields, (str(key),)
            if given is None and (in_data or key in self._fuzzy):
                values.pop(key, None)
                changes.pop(key, None)
            elif not self._model.builds or (not in_data and (key in self._fuzzy or key in changes)):
                changes[key] = given
            else:
                with _blamed_on(key):
                    table, *cell = location = locate(values, fields, str(key))
                    if cell:
                        values[table] = with_cell(values[table], cell[0], cell[1], given)
                    else:
                        values[table] = resolve(table, given, fields.get(table), Path(), files)
            if isinstance(key, Setting):
                settings[location] = f"--set {key}"
        fuzzy = {key: given for key, given in self._fuzzy.items() if key not in overrides}
        if self._model.builds:
            with contextlib.nullcontext() if self._model.shipped else _users_validators(self._model):
                data = validation.data_from(values, self._model.schema, validation.Origin(self._where, settings))
        else:
            data = validation.Record({**values, **fuzzy, **changes})
        read = tuple(dict.fromkeys(files))
        return dataclasses.replace(
            self, data=data, files=read, _values=values, _fuzzy=fuzzy, _changes=changes, _methods=methods
        )

    def tables(self) -> list["Section"]:
        """The keys that are applied to the model's Params and plain data, in order."""
        from fuzzyopt.inputs.instances.marks import Section

        return [
            Section({} if self._model.builds else self._values, self._where, True, self._folder),
            Section(self._fuzzy, f"{self._where}, [fuzzy]", False, self._folder),
            Section(self._changes, source_of(self._changes, self._where), True, Path.cwd()),
        ]

    def explored(self) -> "Instance":
        """The instance, with the files that its script reads among its own."""
        file = model_files.explored(self._model)
        return dataclasses.replace(self, _model=file, files=tuple(dict.fromkeys([*self.files, *file.files])))

    def executed(self) -> tuple["Instance", "Rebuilder", list["Section"]]:
        """In a child process, run a user's code. Gives what runs it again, and the keys that are not its arguments."""
        from fuzzyopt.inputs.instances import arguments
        from fuzzyopt.inputs.scripts import builders
        from fuzzyopt.inputs.scripts.rebuilding import Rebuilder

        file = model_files.executed(self._model)
        own = dataclasses.replace(self, _model=file)
        if file.builds:
            with user_code.quietly():
                own = own.replace()  # its data must be of the classes that this run has defined
        function = builders.function_of(file)
        given, tables = arguments.split(function, own.tables()) if function else ({}, own.tables())
        build = builders.Builder(file, own.data if file.builds else own._abstract_data, given)
        return own, Rebuilder(build, tables), tables

    @_with_terms
    def _from_code(self, fuzzy_model: Callable[..., Any]) -> tuple[Any, ModelFile, Any]:
        """The model, and the file and the data of the run that built it. This is for a child process."""
        own, rebuilder, tables = self.executed()
        model, file = fuzzy_model(rebuilder, tables, self._where), own._model
        if file.builds and (unread := validation.unread_keys(own.data)):
            message = f"{self._where}: {file.files[0].name} does not use {listing(unread)}. Check the spelling."
            warnings.warn(message, FuzzyOptWarning, stacklevel=3)
        file = dataclasses.replace(model_files.for_caller(file), given=None)
        return model, file, own.data if file.builds else None

    def _construct(self) -> tuple[Any, "Instance"]:
        from fuzzyopt.inputs.instances import marks

        file = self._model
        if file.shipped or (hasattr(file.given, "ctype") and file.given.is_constructed() and not self._abstract_data):
            try:
                model = file.module.build(self.data) if file.shipped else file.given.clone()
            except InputError as error:
                raise InputError(f"{self._where}: {error}") from None
            for table in (table for table in self.tables() if table.values):
                marks.mark_fuzzy(model, table)
            return model, self
        from fuzzyopt.inputs.sandbox import child
        from fuzzyopt.inputs.scripts.trace_model import fuzzy_model  # here, or else each fork would import it anew

        title = str(file.files[0]) if file.files else f"'{file.name}'"
        model, ran, data = child.call(
            functools.partial(self._from_code, fuzzy_model=fuzzy_model), title, connected=not file.files
        )
        if not file.files:
            return model, dataclasses.replace(self, files=(*self.files, *ran.files))
        return model, dataclasses.replace(self, _model=ran, data=data if file.builds else self.data)

    @_with_terms
    def build(self) -> Any:
        """A new Pyomo ConcreteModel."""
        from fuzzyopt.inputs.instances import adapting, dependence, marks, method_marks, param_tables

        model, built = self._construct()
        if self._soft:
            marks.mark_soft(model, marks.Section(self._soft, f"{self._where}, [soft]", folder=self._folder))
        method_marks.mark_methods(model, self._methods, self._where)
        dependence.mark_dependence(model, self._methods, self._where, built.data)
        adapting.mark_adapting(model, self._methods.get("adapt", ()), self._where)
        read = [file for table in self.tables() for file in param_tables.files_in(table.values, table.folder)]
        read += param_tables.files_in(self._soft, self._folder)
        files = tuple(dict.fromkeys([*built.files, *built._model.files, *read]))
        vars(model)[_ATTRIBUTE] = built if files == built.files else dataclasses.replace(built, files=files)
        return model


@contextlib.contextmanager
def _blamed_on(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not isinstance(key, Setting):
            raise
        raise InputError(f"--set {key}: {error}") from None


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
    if callable(source) or hasattr(source, "ctype"):
        return {"model": source}, None
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(
            "An instance is a path, a shipped instance's name, a dict, a function or a Pyomo model, "
            f"not {type(source).__name__}."
        )
    path = find_instance(source)
    if path.suffix.lower() in model_files.SUFFIXES:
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
    if not isinstance(layout.get("function", ""), str):
        raise InputError(
            f"{where}: 'function' must be the name of a function in quotes, not {shown(layout['function'])}."
        )
    if "model" not in layout:
        near = difflib.get_close_matches("model", [str(key).lower() for key in layout], n=1)
        hint = f"Is '{near[0]}' meant to be it?" if near else "It goes above the first table."
        raise InputError(f"{where} has no key 'model', for one of {listing(shipped.models())} or a .py file. {hint}")


def _split_values(layout: Mapping[str, Any], model: ModelFile, where: str) -> dict[str, Any]:
    """The keys of [parameters] and the tables, side by side."""
    own = ["format", "model", *_SECTIONS, *_BLOCKS, *([] if model.builds else ["data", "function"])]
    own += [workbooks.KEY] * (workbooks.KEY not in fields_of(model.schema) and model.builds)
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
        has_data = bool(
            [key for key in overrides if not key.startswith(METHOD_KEYS)]
            or layout.get("parameters")
            or layout.keys() - {"format", "model", *_SECTIONS, *_BLOCKS}
        )
        model = model_files.import_model(layout["model"], folder, layout.get("function"), has_data)
        model = model_files.explored(model) if "data" in overrides else model
    except InputError as error:
        itself = path and path.suffix in model_files.SUFFIXES
        raise InputError(str(error) if itself else f"{where}: {error}") from error.__cause__
    values, overrides, data = _split_values(layout, model, where), dict(overrides), None
    if not model.builds:
        # A function's own argument may be called data too.
        replaced = "data" in overrides and not model.function and not inspect.isroutine(model.given)
        start, data = (Path(), overrides.pop("data")) if replaced else (folder, layout.get("data"))
        if isinstance(data, (str, os.PathLike)):
            data = model_files.locate(os.fspath(data), start).resolve()
        elif data is not None and not (isinstance(data, Mapping) and None in data) and not hasattr(data, "namespaces"):
            raise InputError(f"{where}: 'data' must be the path of a .dat file, not {shown(data)}.")
    files = [file.resolve() for file in (path, *model.files, data) if isinstance(file, Path)]
    fields = fields_of(model.schema)
    if model.builds and workbooks.KEY in layout and workbooks.KEY not in fields:
        sheets = workbooks.spread({workbooks.KEY: layout[workbooks.KEY]}, fields, folder)
        values = {key: table for key, table in sheets.items() if table is not None} | values
    for key, given in values.items():
        if model.builds and key not in overrides:
            with _terms(layout, where):
                values[key] = resolve(key, given, fields.get(key), folder, files)
    name = path.stem if path else model.name
    fuzzy, soft = layout.get("fuzzy", {}), layout.get("soft", {})
    instance = Instance(name, None, tuple(files), where, model, values, fuzzy, soft, folder.absolute(), data)
    methods = {section: layout[section] for section in (*_METHODS, *_BLOCKS, "terms") if section in layout}
    return dataclasses.replace(instance, _methods=methods).replace(**overrides)


def script_instance(
    file: ModelFile, values: Mapping[str, Any], fuzzy: Mapping[str, Any], data: Path | None
) -> Instance:
    """An instance of a script that has been imported already. Its paths start from the working directory."""
    return Instance(
        file.name, None, file.files, str(file.files[0]), file, values, fuzzy, {}, Path.cwd(), data and data.resolve()
    )


def read_instance(source: Source, /, **overrides: Any) -> Instance:
    """Read and check an instance, without building its model."""
    return instance_from(*read_layout(source), overrides)


def load(source: Source, /, **overrides: Any) -> Any:
    """A plain Pyomo ConcreteModel, from an instance file, the name of a shipped instance, or a dict laid out as one.

    Keyword arguments replace parameters or tables. A table may be a path, a DataFrame or a list of dicts. The source
    may also be a function that builds a model from plain data, or an abstract model with `data=`.
    """
    return read_instance(source, **overrides).build()


def instance_of(model: Any) -> Instance | None:
    """The instance that a model, or the model it is a clone of, was loaded from."""
    instance = getattr(model, "__dict__", {}).get(_ATTRIBUTE)
    return instance if isinstance(instance, Instance) else None
