"""Finding and importing a model file."""

import importlib
import inspect
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fuzzyopt.errors import FuzzyOptWarning, InputError, ModelError, listing, suggestion
from fuzzyopt.inputs import shipped
from fuzzyopt.inputs.sandbox import runs
from fuzzyopt.inputs.scripts import instrumenting, user_code

if TYPE_CHECKING:
    from fuzzyopt.inputs.scripts.running import Run, Script

SUFFIXES = (".py", ".ipynb")
_HOOKS = ("report", "baselines", "what_if", "closed_form", "closed_form_cuts")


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
    """Only in the child process that has run it."""
    main: bool = False
    """Whether the script runs as `__main__`."""
    function: str | None = None
    """The script's function that returns the model."""
    given: Any = None
    random_state: Any = None
    """As it was before the first run."""
    known: bool = False
    """Whether it has been run, so that `builds`, `main` and `function` are settled and its output has been seen."""
    passed_over: tuple[tuple[str, str, str], ...] = ()
    """The place and the text of each line that was not run as it is written, and why."""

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


def _may_build(script: "Script", has_data: bool) -> bool:
    try:
        hooked = instrumenting.may_define(script.source, "build")
    except (SyntaxError, ValueError) as error:
        if isinstance(error, SyntaxError):
            error.filename = str(script.path)
        raise user_code.explain(error, script.path) from None
    return hooked and (has_data or not instrumenting.stands_alone(script.source))


def _run(file: ModelFile, script: "Script", main: bool) -> "Run":
    from fuzzyopt.inputs.scripts import running
    from fuzzyopt.inputs.scripts.substituting import Substitution

    runs.current.begin(again=False)
    with user_code.seeded(file.random_state):
        return running.run(script, main, Substitution())


def _first_run(file: ModelFile, script: "Script") -> tuple["Run", bool, bool]:
    """The run, whether it was as `__main__`, and whether the file is one with `build(data)`."""
    from fuzzyopt.inputs.scripts.running import is_model

    guarded = "__main__" in script.source
    if file.function or file.builds:
        run = _run(file, script, False)
        builds = not file.function and _takes(getattr(run.module, "build", None), 1)
        if file.function or builds or not guarded:
            return run, False, builds
    try:
        return _run(file, script, True), True, False
    except ModelError as error:
        if not guarded:
            raise
        run = _run(file, script, False)
        if not any(map(is_model, run.variables.values())):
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


def executed(file: ModelFile) -> ModelFile:
    """A user's file after a run with its own numbers. This is for a child process."""
    if file.run:
        return file
    if (script := file.script) is None:
        runs.current.begin(again=False)
        return file
    if file.known:
        with user_code.quietly():
            run = _run(file, script, file.main)
        return replace(file, module=run.module, run=run)
    (run, main, builds), path = _first_run(file, script), script.path
    function = file.function or (None if builds else _model_function(script, run))
    if function and not callable(getattr(run.module, function, None)):
        known = [name for name, value in vars(run.module).items() if inspect.isfunction(value)]
        known = [name for name in known if getattr(run.module, name).__code__.co_filename == str(script.path)]
        late = " before its first solve" * bool(run.stop.place)
        raise InputError(f"{path} defines no function '{function}'{late}. {suggestion(function, known)}")
    if run.stop.place and not function and not builds:
        place = str(run.stop.place).removeprefix(f"{script.path}, ")
        message = f"{path.name} was run up to {place}, where it calls its own solver. The rest is left out."
        warnings.warn(message, FuzzyOptWarning, stacklevel=2)
    return replace(file, module=run.module, builds=builds, run=run, main=main, function=function, known=True)


def for_caller(file: ModelFile) -> ModelFile:
    """What a child process hands back of a file that it has run. Of a plain script's names, that is only its hooks."""
    from fuzzyopt.inputs.scripts import notebooks

    module = file.module if file.builds else ModuleType(file.name)
    vars(module).update({name: value for name, value in vars(file.module).items() if name in (*_HOOKS, "__file__")})
    lines = runs.current.passed_over.items()
    passed = tuple((str(place), notebooks.as_written(place.text), why) for place, why in lines if place)
    files = tuple(dict.fromkeys([*file.files, *user_code.files_read()]))
    return replace(file, module=module, files=files, run=None, passed_over=passed)


def _explore(file: ModelFile) -> ModelFile:
    file = for_caller(executed(file))
    runs.current.begin(again=False)  # the files that it made would be in the way of the run that builds the model
    return file


def explored(file: ModelFile) -> ModelFile:
    """A file that has been run to see what it defines and reads."""
    from fuzzyopt.inputs.sandbox import child

    return file if file.known or not file.script else child.call(partial(_explore, file), str(file.files[0]))


def _import_users(path: Path, function: str | None, has_data: bool) -> ModelFile:
    """A plain script is not run until its model is wanted."""
    from fuzzyopt.inputs.scripts.running import Script

    script, module, state = Script.read(path), ModuleType(path.stem), user_code.random_state()
    script.cache()
    builds = _may_build(script, has_data) and not function
    file = ModelFile(path.stem, module, (script.path,), False, builds, script, function=function, random_state=state)
    return explored(file) if builds or instrumenting.may_define(script.source, "closed_form") else file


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
