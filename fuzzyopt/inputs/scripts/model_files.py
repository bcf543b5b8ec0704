"""Finding and importing a model file."""

import importlib
import inspect
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, ModelError, listing, suggestion
from fuzzyopt.inputs import shipped
from fuzzyopt.inputs.scripts import instrumenting, user_code

if TYPE_CHECKING:
    from fuzzyopt.inputs.scripts.running import Run, Script

SUFFIXES = (".py", ".ipynb")


@dataclass(frozen=True)
class ModelFile:
    """An imported model file; or, with no files, a function or a model that was handed over in Python."""

    name: str
    module: ModuleType
    files: tuple[Path, ...]
    """The file itself, and then those that it read as it ran."""
    shipped: bool = False
    builds: bool = True
    """Whether it defines `build(data)`, and so is not a plain Pyomo script."""
    script: "Script | None" = None
    run: "Run | None" = None
    main: bool = False
    """Whether the script runs as `__main__`."""
    function: str | None = None
    """The script's function that returns the model."""
    given: Any = None
    random_state: Any = None
    """As it was before the first run."""

    @property
    def schema(self) -> Any:
        """Its `Data` class, if it has one."""
        schema = getattr(self.module, "Data", None)
        return schema if self.builds and hasattr(schema, "model_fields") else None


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True


def _first_run(script: "Script", function: str | None, has_data: bool) -> tuple["Run", bool, bool]:
    """The run, whether it was as `__main__`, and whether the file is one with `build(data)`."""
    from fuzzyopt.inputs.scripts import running
    from fuzzyopt.inputs.scripts.substituting import Substitution

    try:
        hooked = instrumenting.may_define(script.source, "build")
    except (SyntaxError, ValueError) as error:
        if isinstance(error, SyntaxError):
            error.filename = str(script.path)
        raise user_code.explain(error, script.path) from None
    guarded = "__main__" in script.source
    if function or (hooked and (has_data or not instrumenting.stands_alone(script.source))):
        run = running.run(script, False, Substitution())
        builds = not function and _takes(getattr(run.module, "build", None), 1)
        if function or builds or not guarded:
            return run, False, builds
    try:
        return running.run(script, True, Substitution()), True, False
    except ModelError as error:
        if not guarded:
            raise
        run = running.run(script, False, Substitution())
        if not any(map(running.is_model, run.variables.values())):
            raise
        message = f"The part of {script.path.name} under __main__ is left out, since it fails. {error}"
        warnings.warn(message, FuzzyOptWarning, stacklevel=3)
        return run, False, False


def _model_function(script: "Script", run: "Run") -> str | None:
    """The one function that makes a model, if the script itself has made none."""
    from fuzzyopt.inputs.scripts.running import is_model

    if run.stop.model is not None or any(map(is_model, run.variables.values())):
        return None
    found = instrumenting.model_functions(script.source)
    if len(found) > 1:
        raise ModelError(
            f"{script.path} makes its models in the functions {listing(found)}. Name one, as in "
            f'function = "{found[0]}", or with --function for `fuzzyopt new`.'
        )
    return found[0] if found else None


def _import_users(path: Path, function: str | None, has_data: bool) -> ModelFile:
    from fuzzyopt.inputs.scripts.running import Script

    script, state = Script.read(path), user_code.random_state()
    with user_code.seeded(state):
        run, main, builds = _first_run(script, function, has_data)
    function = function or (None if builds else _model_function(script, run))
    if function and not callable(getattr(run.module, function, None)):
        known = [name for name, value in vars(run.module).items() if inspect.isfunction(value)]
        known = [name for name in known if getattr(run.module, name).__code__.co_filename == str(script.path)]
        late = " before its first solve" * bool(run.stop.place)
        raise InputError(f"{path} defines no function '{function}'{late}. {suggestion(function, known)}")
    if run.stop.place and not function and not builds:
        place = str(run.stop.place).removeprefix(f"{script.path}, ")
        message = f"{path.name} was run up to {place}, where it calls its own solver. The rest is left out."
        warnings.warn(message, FuzzyOptWarning, stacklevel=2)
    files = tuple(dict.fromkeys([script.path, *run.read]))
    return ModelFile(path.stem, run.module, files, False, builds, script, run, main, function, None, state)


def import_model(name: object, folder: Path, function: str | None = None, has_data: bool = True) -> ModelFile:
    """A shipped model by its name, a script or notebook by its path from `folder`, or a function or a Pyomo model.

    Unless the instance `has_data`, a script that calls a `build` of its own is taken as a script.
    """
    known = shipped.models()
    if not isinstance(name, (str, Path)):
        if not callable(name) and not hasattr(name, "ctype"):
            raise InputError(f"'model' must name a shipped model ({listing(known)}) or a .py file.")
        title = str(name.name if hasattr(name, "ctype") else getattr(name, "__name__", "model"))  # type: ignore[attr-defined]
        return ModelFile(title, ModuleType(title), (), builds=False, given=name, random_state=user_code.random_state())
    if name in known:
        return ModelFile(str(name), importlib.import_module(f"fuzzyopt.models.{name}"), (known[str(name)],), True)
    if not str(name).lower().endswith(SUFFIXES):
        own = "A file of your own ends in .py or .ipynb."
        raise InputError(f"There is no model '{name}'. {suggestion(name, known)} {own}")
    return _import_users(locate(name, folder), function, has_data)


def locate(name: str | Path, folder: Path) -> Path:
    """The path that an instance file means, also when it was written on Windows."""
    if "\0" in str(name):
        raise InputError(f"{name!r} is not a valid path.")
    return folder / Path(str(name).replace("\\", "/")).expanduser()
