"""Finding and importing a model file, and taking the model out of a plain Pyomo script."""

import ast
import importlib
import sys
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, ModelError, listing, suggestion
from fuzzyopt.inputs import limits, shipped, user_code

_NEEDS_DATA = 'The model is abstract: give its data with data = "x.dat" in the instance.'


@dataclass(frozen=True)
class ModelFile:
    """An imported model file."""

    name: str
    module: ModuleType
    files: tuple[Path, ...]
    """The file itself, and then those that it read as it ran."""
    shipped: bool = False
    solved: str | None = None
    """The variable that a script passes to its own solver."""

    @property
    def builds(self) -> bool:
        """Whether it defines `build(data)`, and so is not a plain Pyomo script."""
        build = getattr(self.module, "build", None)
        return callable(build) and getattr(getattr(build, "__code__", None), "co_argcount", 1) > 0

    @property
    def schema(self) -> Any:
        """Its `Data` class, if it has one."""
        schema = getattr(self.module, "Data", None)
        return schema if hasattr(schema, "model_fields") else None


def is_model(value: object) -> bool:
    from pyomo.core import Model

    return isinstance(value, Model)


def _solved_names(statement: ast.stmt) -> list[str]:
    """The variables that a top-level statement passes to a `.solve(...)`."""
    guarded = isinstance(statement, ast.If) and "__name__" in ast.unparse(statement.test)
    if guarded or isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
        return []
    calls = [node for node in ast.walk(statement) if isinstance(node, ast.Call) and node.args]
    solves = [call for call in calls if isinstance(call.func, ast.Attribute) and call.func.attr == "solve"]
    return [call.args[0].id for call in solves if isinstance(call.args[0], ast.Name)]


def _execute(source: bytes, path: Path, module: ModuleType) -> tuple[str, int] | None:
    """Run a file up to the statement that solves its model, and return that model's name and the line."""
    statements = ast.parse(source, str(path)).body
    future = [node for node in statements if isinstance(node, ast.ImportFrom) and node.module == "__future__"]

    def run(start: int, stop: int) -> None:
        body = [*(future if start else []), *statements[start:stop]]
        exec(compile(ast.Module(body, []), str(path), "exec", dont_inherit=True), vars(module))

    done = 0
    for position, statement in enumerate(statements):
        for name in _solved_names(statement):
            run(done, position)
            done = position
            if is_model(vars(module).get(name)):
                return name, statement.lineno
    run(done, len(statements))
    return None


def _import_users(path: Path) -> ModelFile:
    source = limits.read_bytes(path)
    path = path.resolve()
    module = ModuleType(f"_fuzzyopt_model_{path.stem}")
    module.__file__ = str(path)
    with user_code.running(path) as read:
        # Dataclasses and pydantic look the module up while it runs. Afterwards it is left out, so that cloudpickle
        # sends its functions by value to workers, which could not import it.
        sys.modules[module.__name__] = module
        try:
            stop = _execute(source, path, module)
        finally:
            sys.modules.pop(module.__name__, None)
    if stop:
        message = f"{path.name} was run up to line {stop[1]}, where it calls its own solver. The rest is left out."
        warnings.warn(message, FuzzyOptWarning, stacklevel=2)
    return ModelFile(path.stem, module, tuple(dict.fromkeys([path, *read])), solved=stop[0] if stop else None)


def import_model(name: object, folder: Path) -> ModelFile:
    """A shipped model by its name, or a .py file by its path from `folder`."""
    known = shipped.models()
    if not isinstance(name, (str, Path)):
        raise InputError(f"'model' must name a shipped model ({listing(known)}) or a .py file.")
    if name in known:
        return ModelFile(str(name), importlib.import_module(f"fuzzyopt.models.{name}"), (known[str(name)],), True)
    if not str(name).lower().endswith(".py"):
        raise InputError(f"There is no model '{name}'. {suggestion(name, known)} A file of your own ends in .py.")
    return _import_users(locate(name, folder))


def locate(name: str | Path, folder: Path) -> Path:
    """The path that an instance file means, also when it was written on Windows."""
    if "\0" in str(name):
        raise InputError(f"{name!r} is not a valid path.")
    return folder / Path(str(name).replace("\\", "/")).expanduser()


def declared_model(file: ModelFile, has_data: bool) -> Any:
    """The model of a plain script, as the script leaves it: concrete or abstract."""
    models = {name: value for name, value in vars(file.module).items() if is_model(value)}
    if has_data and not all(model.is_constructed() for model in models.values()):
        models = {name: model for name, model in models.items() if not model.is_constructed()}
    elif any(model.is_constructed() for model in models.values()):
        models = {name: model for name, model in models.items() if model.is_constructed()}
    for name in (file.solved, "model"):
        if name in models:
            return models[name]
    if len({id(model) for model in models.values()}) == 1:
        return next(iter(models.values()))
    found = f"has several models, {listing(models)}" if models else "has no Pyomo model at its top level"
    raise ModelError(f"{file.files[0]} {found}. Name one `model`, or define `build(data)` to return one.")


def instantiate(file: ModelFile, data: Path | None, mutable: Collection[str]) -> tuple[Any, list[Path]]:
    """A fresh concrete model from a plain script, and the files read for it.

    An abstract model has not used its Params yet, so those named in `mutable` can still be made so.
    """
    declared, path = declared_model(file, data is not None), file.files[0]
    if declared.is_constructed():
        if data is not None:
            raise InputError(f"The model in {path} is concrete, so it cannot take 'data'. Remove that key.")
        return declared.clone(), []
    model = declared.clone()
    for name in mutable:
        component = model.component(name)
        if hasattr(component, "_mutable"):
            component._mutable = True
    portal = None if data is None else _read_data(model, data)
    try:
        with user_code.running(path) as read:
            instance = model.create_instance(portal)
    except ModelError as error:
        raise ModelError(f"{error}\n{f'Its data came from {data}.' if data else _NEEDS_DATA}") from error.__cause__
    if data is None and (empty := _unfilled_sets(instance)):
        # Sums over empty sets are 0, so such a model would solve, and mean nothing.
        raise InputError(f"{path} gives no members to the Set {listing(empty)}. {_NEEDS_DATA}")
    return instance, read


def _unfilled_sets(model: Any) -> list[str]:
    """A model's sets, if every one of them is empty."""
    from pyomo.core import Set

    sets = list(model.component_objects(Set, descend_into=False))
    filled = any(not part.isfinite() or len(part) for whole in sets for part in whole.values())
    return [] if filled else [whole.name for whole in sets]


def _read_data(model: Any, path: Path) -> Any:
    import tempfile

    from pyomo.dataportal import DataPortal

    from fuzzyopt.inputs.decoding import decode

    text = decode(limits.read_bytes(path), path)
    with tempfile.TemporaryDirectory() as scratch:
        # Pyomo reads only a file, and only in the locale's encoding.
        copy = Path(scratch) / path.name
        try:
            copy.write_text(text + "\n")
            with user_code.running(path.resolve()):
                return DataPortal(model=model, filename=str(copy))
        except (ModelError, UnicodeError) as error:
            reason = " ".join(str(error.__cause__ or error).replace(str(copy), path.name).split())
            raise InputError(f"{path} cannot be read as Pyomo data: {reason}") from None
