"""Running a user's Pyomo script as it is, up to its first solve."""

import ast
import contextlib
import importlib.util
import linecache
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.sandbox import runs
from fuzzyopt.inputs.scripts import instrumenting, notebooks, numpy_shims, user_code
from fuzzyopt.inputs.scripts.substituting import Substitution
from fuzzyopt.modelling.places import Place, is_library, users_place

_RUN_CODE = ("run", "time", "capture", "prun")
_DRAWING = ("matplotlib.", "mpl_toolkits.", "pandas.plotting.", "seaborn.", "plotly.", "networkx.drawing.")


@dataclass(frozen=True)
class Script:
    path: Path
    source: str

    @classmethod
    def read(cls, path: Path) -> "Script":
        content = limits.read_bytes(path)
        if path.suffix.lower() == ".ipynb":
            return cls(path.resolve(), notebooks.source_of(content, path))
        try:
            return cls(path.resolve(), importlib.util.decode_source(content))
        except (SyntaxError, UnicodeError):
            raise InputError(f"{path} is not in UTF-8, as Python needs. Save it again in that encoding.") from None

    def cache(self) -> None:
        """Let messages show the lines as they were run, which for a notebook are not those of its file."""
        linecache.cache[str(self.path)] = len(self.source), None, self.source.splitlines(True), str(self.path)


class _Solve(BaseException):
    """Ends a script. It is no Exception, so that the script's own handlers let it pass."""

    def __init__(self, model: Any) -> None:
        self.model, self.place = model, users_place()


def is_model(value: object) -> bool:
    """Whether a value is a whole Pyomo model, of a kind that fuzzyopt takes or of one that it refuses by name."""
    from pyomo.core import Model
    from pyomo.core.kernel.block import IBlock

    return isinstance(value, (Model, IBlock))


class _Options(dict[str, Any]):
    """Takes any setting, as a key or as an attribute, however deep."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self.setdefault(name, _Options())

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self

    def __bool__(self) -> bool:
        return True


class _AnySolver(_Options):
    """Stands for every solver, installed or not. It does nothing but hand over the model."""

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *error: object) -> None:
        return None

    def set_instance(self, model: Any, *args: Any, **options: Any) -> None:
        self["model"] = model

    def solve(self, *args: Any, **options: Any) -> None:
        raise _Solve(next(filter(is_model, [*args, *options.values(), self.get("model")]), None))

    queue = solve


def _stopping(function: Any) -> Any:
    """A library's function that ends the script if it is given a model, as a solver's `solve` is."""
    code = getattr(function, "__code__", None)
    if code is None or not is_library(code.co_filename):
        return function

    def stop(*args: Any, **options: Any) -> Any:
        for model in filter(is_model, [*args, *options.values()]):
            raise _Solve(model)
        return function(*args, **options)

    return stop


@dataclass
class Stop:
    """Where a script solved, and what; empty if it ran to its end."""

    model: Any = None
    place: Place | None = None


@contextlib.contextmanager
def until_solve() -> Iterator[Stop]:
    """Run code with no solver until it asks for a solve."""
    import pyomo.environ as pyo

    package, stop = sys.modules["fuzzyopt"], Stop()
    with contextlib.ExitStack() as stack:
        for factory in (pyo.SolverFactory, pyo.SolverManagerFactory):
            stack.enter_context(user_code.patched(type(factory), "__call__", _solver_from(factory)))
        for verb in ("sweep", "decide", "evaluate", "compromise"):
            stack.enter_context(_verb_stopped(package, verb))
        try:
            yield stop
        except _Solve as solve:
            stop.model, stop.place = solve.model, solve.place


def _solver_from(factory: Any) -> Callable[..., Any]:
    original = type(factory).__call__
    # The class of a factory may serve other factories too.
    return lambda own, *args, **options: _AnySolver() if own is factory and args else original(own, *args, **options)


@contextlib.contextmanager
def _verb_stopped(package: ModuleType, verb: str) -> Iterator[None]:
    """A script that calls fuzzyopt itself is stopped there too. The verb is not loaded unless it is needed."""
    active, before = True, vars(package).get(verb)

    def stop(*args: Any, **options: Any) -> Any:
        return (_stopping if active else lambda function: function)(before or package.__getattr__(verb))(
            *args, **options
        )

    vars(package)[verb] = stop
    try:
        yield
    finally:
        active = False
        vars(package).pop(verb)
        vars(package).update({verb: before} if before else {})


@dataclass
class Run:
    """What a script has left."""

    module: ModuleType
    stop: Stop
    variables: dict[tuple[str, str], Any]
    """Those of the top level and of each function that ran once, by function and name."""
    random_state: Any


def _hooks(substitution: Substitution, top: dict[str, Any]) -> dict[str, Any]:
    def visit(site: Any, scope: str, name: str, value: Any) -> Any:
        is_rule = sys._getframe(2).f_globals.get("__name__", "").startswith("pyomo.")
        return value if is_rule else substitution.visit(site, scope, name, value)

    def visit_globals(site: Any) -> None:
        for scope, name in substitution.variables:
            if not scope and name in top:
                top[name] = substitution.visit(site, scope, name, top[name])

    def call(function: Any) -> Any:
        if _draws(function):
            runs.current.pass_over("it only draws")
            return _Options()
        return _stopping(function) if getattr(function, "__name__", "") == "solve" else substitution.call(function)

    return {
        instrumenting.VISIT: visit,
        instrumenting.VISIT_GLOBALS: visit_globals,
        instrumenting.CALL: call,
        instrumenting.ASSERTED: lambda function: _found if function is shutil.which else function,
    }


def _draws(function: Any) -> bool:
    """Whether a function or a method is that of an installed library for charts."""
    for part in (function, type(getattr(function, "__self__", None))):
        name = str(getattr(part, "__module__", ""))
        if f"{name}.".startswith(_DRAWING) and is_library(getattr(sys.modules.get(name), "__file__", None) or ""):
            return True
    return False


def _found(cmd: str, *args: Any, **options: Any) -> str:
    """A script may insist on its solver's program, which is not needed."""
    if not (path := shutil.which(cmd, *args, **options)):
        runs.current.pass_over("it insists on a program that is not installed")
    return path or cmd


def _shell(name: object = None, *args: Any, **options: Any) -> list[str]:
    if name in _RUN_CODE:
        runs.current.doubt(f"is passed over, but %{name} runs code that the model may need. Write it as plain Python.")
    runs.current.pass_over("it is for IPython, not Python")
    return []


class _IPython(_Options):
    """What `get_ipython()` gives, in a notebook or in a script that was exported from one."""

    system = getoutput = magic = run_line_magic = run_cell_magic = staticmethod(_shell)


def _last(*args: Any) -> Any:
    return args[-1]


@contextlib.contextmanager
def hooked(module: ModuleType, substitution: Substitution) -> Iterator[None]:
    """Let a substitution see the script's code. Afterwards its functions run as they were written."""
    hooks = _hooks(substitution, vars(module))
    vars(module).update(hooks)
    # Pickle, dataclasses and pydantic look the module up while it runs. Afterwards it is left out, so that its
    # functions are pickled by value.
    name, before = module.__name__, sys.modules.get(module.__name__)
    sys.modules[name] = module
    try:
        yield
    finally:
        sys.modules.update({name: before}) if before else sys.modules.pop(name, None)
        vars(module).update(dict.fromkeys(hooks, _last))


def _execute(script: Script, module: ModuleType, substitution: Substitution) -> None:
    """An import that fails matters only if its name is used before the solve. Most are for drawing the answer."""
    file = str(script.path)
    watched = ("solve", *(numpy_shims.NAMES if substitution.traced else ()))
    # An assert that holds for the script's own numbers, such as that supply equals demand, need not for others.
    asserts = not substitution.changes
    statements = instrumenting.instrumented(script.source, file, substitution.variables, watched, asserts)
    future = [node for node in statements if isinstance(node, ast.ImportFrom) and node.module == "__future__"]
    missing: dict[str, ImportError] = {}
    for statement in statements:
        tree = ast.Module([*future, *([] if statement in future else [statement])], [])
        try:
            exec(compile(tree, file, "exec", dont_inherit=True), vars(module))
        except ModuleNotFoundError as error:
            if not isinstance(statement, (ast.Import, ast.ImportFrom)):
                raise
            names = [alias.asname or alias.name.partition(".")[0] for alias in statement.names]
            runs.current.pass_over(f"{error.name} is not installed", Place(file, statement.lineno))
            if error.name == "IPython":
                vars(module).update({name: _IPython if name == "get_ipython" else _Options() for name in names})
            missing |= dict.fromkeys(names, error)
        except NameError as error:
            raise missing.get(error.name or "", missing.get("*", error)) from None


def run(script: Script, main: bool, substitution: Substitution) -> Run:
    """Run a script in a new module, as `__main__` if `main`."""
    name, file = f"_fuzzyopt_model_{script.path.stem}", str(script.path)
    module = ModuleType("__main__" if main else name)
    vars(module).update({"display": _Options()} if script.path.suffix != ".py" else {}, __file__=file)
    vars(module).update({notebooks.SHELL: _shell, "get_ipython": _IPython})
    script.cache()
    applied = substitution.applied("script")
    with hooked(module, substitution), applied, until_solve() as stop, user_code.running(script.path):
        _execute(script, module, substitution)
    top = {("", key): value for key, value in vars(module).items() if not key.startswith("__")}
    return Run(module, stop, top | substitution.locals(), user_code.random_state())
