"""The ways to get a concrete model from a user's code, each of which can be repeated with other numbers."""

import contextlib
import copy
import inspect
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyomo.core import Set
from pyomo.dataportal import DataPortal, parse_datacmds

from fuzzyopt.errors import FuzzyOptError, InputError, ModelError, listing
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.decoding import decode
from fuzzyopt.inputs.sandbox import runs
from fuzzyopt.inputs.scripts import running, user_code
from fuzzyopt.inputs.scripts.model_files import ModelFile
from fuzzyopt.inputs.scripts.running import is_model
from fuzzyopt.inputs.scripts.substituting import Substitution, Variable
from fuzzyopt.modelling.checks import refuse_kernel

_NEEDS_DATA = 'The model is abstract: give its data with data = "x.dat" in the instance.'


@dataclass
class Built:
    model: Any
    variables: dict[Variable, Any] = field(default_factory=dict)
    shared: bool = False
    """Whether the model is the file's or the caller's own, and so must be cloned before it is changed."""
    doubts: Sequence[str] = ()
    """Why it may not be the model that the code would build if it were let loose."""


def function_of(file: ModelFile) -> Callable[..., Any] | None:
    """The function that returns the model, unless that is `build(data)`."""
    if file.function:
        return getattr(file.module, file.function)
    return None if file.given is None or hasattr(file.given, "ctype") else file.given


@dataclass(frozen=True)
class Builder:
    file: ModelFile
    data: Any = None
    """What `build` is given; or for an abstract model its .dat file, dict or DataPortal."""
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def _title(self) -> str:
        return str(self.file.files[0]) if self.file.files else f"'{self.file.name}'"

    def __call__(self, substitution: Substitution, again: bool = True) -> Built:
        """Build the model. If the code is run `again`, it is kept from the outside, and shows nothing."""
        file, state = self.file, self.file.random_state
        if again:
            runs.current.begin(again=True)
        elif file.builds:
            runs.current.checkpoint()
        with user_code.quietly() if again else contextlib.nullcontext():
            built, run = Built(file.given, shared=True), file.run
            if file.script and run and not file.builds:
                if again:
                    with user_code.seeded(state):
                        run = running.run(file.script, file.main, substitution)
                built = Built(run.stop.model, dict(run.variables), run is file.run)
            with user_code.seeded(run.random_state if run else state):
                if file.builds:
                    self._build(built, substitution)
                elif run and file.function:
                    with running.hooked(run.module, substitution):
                        self._call(getattr(run.module, file.function), built, substitution)
                elif run:
                    built.model = self._declared(built)
                elif function := function_of(file):
                    self._call(function, built, substitution)
                refuse_kernel(built.model)
                if not file.builds:
                    self._instantiate(built, substitution)
        built.doubts = runs.current.doubts
        return built

    @contextlib.contextmanager
    def _running(self, built: Built, substitution: Substitution, step: str) -> Iterator[None]:
        files = self.file.files
        code = user_code.running(files[0]) if files else user_code.explained(Path(self.file.name))
        with substitution.applied(step), code:
            yield
        built.shared = False

    def _build(self, built: Built, substitution: Substitution) -> None:
        with self._running(built, substitution, "build"):
            built.model = self.file.module.build(self.data)
        refuse_kernel(built.model)
        if not is_model(built.model) or not built.model.is_constructed():
            raise ModelError(
                f"{self._title}: build must return a Pyomo ConcreteModel, not {type(built.model).__name__}."
            )

    def _call(self, function: Callable[..., Any], built: Built, substitution: Substitution) -> None:
        name = getattr(function, "__name__", self.file.name)
        try:
            bound = inspect.signature(function).bind(**self.arguments)
        except TypeError as error:
            raise InputError(f"{self._title}: {name}() is {error}. Give its arguments under [parameters].") from None
        bound.apply_defaults()
        for key, value in bound.arguments.items():
            with contextlib.suppress(TypeError):  # what cannot be copied is no data
                value = copy.deepcopy(value)
            bound.arguments[key] = substitution.visit("call", name, key, value)
        given, returned = {(name, key): value for key, value in bound.arguments.items()}, None
        with (
            self._running(built, substitution, "call"),
            running.until_solve() as stop,
            _extremes(function, substitution),
        ):
            returned = function(*bound.args, **bound.kwargs)
        built.variables |= given | substitution.locals()
        found = [stop.model, *(returned if isinstance(returned, (tuple, list)) else [returned])]
        built.model = next(filter(is_model, found), None)
        if built.model is None:
            raise ModelError(f"{self._title}: {name}() must return a Pyomo model, not {type(returned).__name__}.")

    def _declared(self, built: Built) -> Any:
        """The model that a script solves, or else the one that it leaves. With data, that is its abstract one."""
        found = {variable: value for variable, value in built.variables.items() if is_model(value)}
        refuse_kernel(built.model or next(iter(found.values()), None))
        wanted = {key: model for key, model in found.items() if model.is_constructed() == (self.data is None)}
        if built.model is not None and (self.data is None or not wanted):
            return built.model
        found = wanted or found
        found = {key: model for key, model in found.items() if not key[0]} or found
        models = {name: model for (_, name), model in found.items()}
        if "model" in models or len(set(map(id, found.values()))) == 1:
            return models.get("model", next(iter(models.values())))
        what = f"has several models, {listing(models)}" if models else "has no Pyomo model"
        raise ModelError(
            f'{self._title} {what}. Name one `model`, or name the function that returns one with function = "NAME".'
        )

    def _instantiate(self, built: Built, substitution: Substitution) -> None:
        model, data = built.model, self.data
        if model.is_constructed():
            if data is not None:
                raise InputError(f"The model in {self._title} is concrete, so it cannot take 'data'. Remove that key.")
            return
        portal = _read_data(model, data) if isinstance(data, Path) else data
        try:
            with self._running(built, substitution, "instance"):
                built.model = model.create_instance(portal)
        except FuzzyOptError as error:
            origin = _NEEDS_DATA if data is None else f"Its data came from {data}." if isinstance(data, Path) else ""
            raise type(error)(f"{error}\n{origin}".strip()) from error.__cause__
        if data is None and (empty := _unfilled_sets(built.model)):
            # Sums over empty sets are 0, so such a model would solve, and mean nothing.
            raise InputError(f"{self._title} gives no members to the Set {listing(empty)}. {_NEEDS_DATA}")


@contextlib.contextmanager
def _extremes(function: Any, substitution: Substitution) -> Iterator[None]:
    """Let `max` and `min` keep the trace in a function whose source has not been instrumented."""
    names = getattr(function, "__globals__", {})
    added = {
        own.__name__: substitution.call(own) for own in (max, min) if substitution.traced and own.__name__ not in names
    }
    names.update(added)
    try:
        yield
    finally:
        for name in added:
            del names[name]


def _unfilled_sets(model: Any) -> list[str]:
    """A model's sets, if every one of them is empty."""
    sets = list(model.component_objects(Set, descend_into=False))
    filled = any(not part.isfinite() or len(part) for whole in sets for part in whole.values())
    return [] if filled else [whole.name for whole in sets]


def _read_data(model: Any, path: Path) -> Any:
    def opened(name: str, mode: str) -> io.StringIO:
        ending = "" if name == parse_datacmds.__file__ else "\n"  # it reads its own source too
        return io.StringIO(decode(limits.read_bytes(Path(name)), Path(name)) + ending, None)

    opened(str(path), "r")  # a file that cannot be read is no fault of Pyomo's
    parse_datacmds.open = opened  # Pyomo itself reads only in the locale's encoding
    try:
        with user_code.running(path.resolve()):
            return DataPortal(model=model, filename=str(path))
    except ModelError as error:
        reason = " ".join(str(error.__cause__ or error).replace(str(path), path.name).split())
        raise InputError(f"{path} cannot be read as Pyomo data: {reason}") from None
    finally:
        del parse_datacmds.open
