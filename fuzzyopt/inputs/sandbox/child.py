"""A call made in a child process, so that the caller keeps its own folder, streams and modules, and can stop it."""

import contextlib
import contextvars
import functools
import gc
import io
import os
import pickle
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pyomo.common import numeric_types
from pyomo.core.base.units_container import PyomoUnitsContainer, units

from fuzzyopt.errors import FuzzyOptError, FuzzyOptWarning, ModelError
from fuzzyopt.inputs.sandbox import files, landlock, network, overlay, programs, runs, transfer
from fuzzyopt.solvers import clock

Result = TypeVar("Result")
FORKS = sys.platform == "linux"
"""A fork needs no imports. Elsewhere the system's libraries do not survive one, so a new interpreter is started."""
_POLL_SECONDS, _WATCH_SECONDS = 0.003, 0.1  # between looks at the child, and between its looks at the caller
_STACK_BYTES, _RECURSION = 2**27, 50_000  # pickling recurses through the deepest expression
_SPAWNED = "import sys; sys.path[:] = sys.argv[3:]; from fuzzyopt.inputs.sandbox import child; child.spawned()"


def call(job: Callable[[], Result], title: str, connected: bool = False) -> Result:
    """What a job returns or raises. What it prints and warns of is passed on, and the new files of its first run.

    A job that is `connected` may use the caller's open connections in that run.
    """
    with tempfile.TemporaryDirectory(prefix="fuzzyopt-", ignore_cleanup_errors=True) as name:
        scratch = os.path.realpath(name)
        with open(os.devnull if FORKS else os.path.join(scratch, "job"), "wb") as file:
            pickler = transfer.Pickler(file)
            with contextlib.suppress(*[RecursionError] * FORKS):  # a fork has the job, and needs only the list
                pickler.dump(job)
            pickler.dump(shared := list(pickler.code))
        with _relaying(scratch) as relay, _started(job, shared, scratch, connected) as is_running:
            while is_running():
                relay()
                clock.tick()
                time.sleep(_POLL_SECONDS)
        try:
            answer = open(os.path.join(scratch, "answer"), "rb")  # noqa: SIM115
        except FileNotFoundError:
            raise ModelError(f"{title} ended the process that ran it, or crashed it.") from None
        with answer:
            _register(*transfer.load(answer, shared))
            result, error, cause, warned, new_files = transfer.load(answer, shared)
    for path, content in sorted(new_files.items()):
        overlay.create(path, content)
    for message in warned:
        warnings.warn(message, stacklevel=4)
    if error is not None:
        raise error from cause
    return result


def _register(definitions: Iterable[tuple[str, ...]], numbers: set[type]) -> None:
    """Pyomo keeps units and kinds of number outside the model, which cannot be read without them."""
    for lines in definitions:
        units.load_definitions_from_strings(lines)
    for kind in numbers - numeric_types.native_numeric_types:
        numeric_types.RegisterNumericType(kind)


@contextlib.contextmanager
def _relaying(scratch: str) -> Iterator[Callable[[], None]]:
    def relay() -> None:
        for file, stream in ((out, sys.stdout), (err, sys.stderr)):
            if (text := file.read()) and stream is not None:
                with contextlib.suppress(UnicodeError):
                    stream.write(text)
                    stream.flush()

    paths = (Path(scratch, name) for name in ("out", "err"))
    out, err = (path.open("w+", encoding="utf-8", errors="replace", newline="") for path in paths)
    with out, err:
        yield relay
        relay()


@contextlib.contextmanager
def _started(job: Callable[[], Any], shared: list[Any], scratch: str, connected: bool) -> Iterator[Callable[[], bool]]:
    """A test of whether the child still runs. On exit it is killed, with all that it has started."""
    caller, process, ended = os.getpid(), None, False
    if not FORKS:
        process = subprocess.Popen([sys.executable, "-c", _SPAWNED, scratch, str(caller), *sys.path])
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    child = process.pid if process else os.fork()
    if not child:
        try:
            _disown(connected)
            _serve(functools.partial(_work, job, shared, scratch), scratch, caller, connected)
        finally:
            os._exit(1)

    def is_running(flags: int = getattr(os, "WNOHANG", 0)) -> bool:
        nonlocal ended
        try:
            ended = process.poll() is not None if process else os.waitpid(child, flags)[0] == child
        except ChildProcessError:  # the caller ignores the ends of its children
            ended = True
        return not ended

    try:
        yield is_running
    finally:
        with contextlib.suppress(OSError, AttributeError):
            os.killpg(child, signal.SIGKILL)
        if process:
            process.kill()
            process.wait()
        elif not ended:
            os.kill(child, signal.SIGKILL)
            is_running(0)


def _disown(connected: bool) -> None:
    """Let go of what a fork shares with the caller, or has from threads that it lacks."""
    import fcntl

    gc.freeze()  # the caller's garbage may own files
    for number, kind in list(runs.descriptors()):
        if stat.S_ISREG(kind) and fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE != os.O_WRONLY:
            with contextlib.suppress(OSError), open(f"/proc/self/fd/{number}", "rb", buffering=0) as own:
                own.seek(os.lseek(number, 0, os.SEEK_CUR))
                os.dup2(own.fileno(), number)
                continue
        if not (connected and stat.S_ISSOCK(kind)):
            runs.silence([number])
    imports = vars(sys.modules["importlib._bootstrap"])["_module_locks"]
    for name, lock in list(imports.items()):
        if getattr(lock(), "owner", None) not in (None, threading.get_ident()):
            sys.modules.pop(name, None)
    imports.clear()


def spawned() -> NoReturn:
    scratch, caller = sys.argv[1:3]
    with open(os.path.join(scratch, "job"), "rb") as file:
        unpickler = pickle.Unpickler(file)
        work = functools.partial(_work, unpickler.load(), unpickler.load(), scratch)
    _serve(work, scratch, int(caller), False)


def _serve(work: Callable[[], None], scratch: str, caller: int, connected: bool) -> NoReturn:
    """Work in one thread, and watch the caller in another.

    A new thread has a deep stack, and none of the thread pools that a fork leaves without workers. But the caller's
    connections may serve only the thread that opened them.
    """

    def watch() -> None:
        while os.name == "nt" or os.getppid() == caller:
            time.sleep(_WATCH_SECONDS)
        with runs.unwatched():
            shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)

    def last(task: Callable[[], None]) -> NoReturn:
        try:
            task()
        finally:
            os._exit(0)

    if hasattr(os, "setsid"):
        os.setsid()
    threading.stack_size(_STACK_BYTES)
    here, there = (work, watch) if connected else (watch, work)
    threading.Thread(target=contextvars.copy_context().run, args=(last, there)).start()
    last(here)


def _enter(scratch: str, shared: list[Any]) -> None:
    for number, name in enumerate(("out", "err"), 1):
        os.dup2(os.open(os.path.join(scratch, name), os.O_WRONLY | os.O_APPEND), number)
        stream = io.TextIOWrapper(io.FileIO(number, "w", False), "utf-8", "replace", write_through=True)
        setattr(sys, f"std{name}", stream)
    os.mkdir(temporary := os.path.join(scratch, "tmp"))
    tempfile.tempdir = os.environ["TMPDIR"] = temporary
    sys.dont_write_bytecode, os.environ["MPLBACKEND"] = True, "agg"
    if "matplotlib" in sys.modules:
        sys.modules["matplotlib"].use("agg")
    signal.signal = lambda number, handler: signal.SIG_DFL  # type: ignore[assignment]
    if not runs.current.scratch:  # else the user's code has called fuzzyopt, and all this is done
        homes = {getattr(code, "__module__", "") for code in shared}
        runs.intercept_everywhere(files.install() | network.install() | programs.install(), homes)
    runs.current = runs.Runs(scratch, again=runs.current.again)
    landlock.restrict(scratch, read_only=False)


def _work(job: Callable[[], Any], shared: list[Any], scratch: str) -> None:
    result = error = cause = None
    definitions: dict[tuple[str, ...], None] = {}

    def define(method: Callable[..., None], container: Any, given: Any) -> None:
        lines = Path(given).read_text("utf-8").splitlines() if isinstance(given, (str, Path)) else list(given)
        definitions[tuple(lines)] = None
        method(container, given)

    with runs.unwatched():
        _enter(scratch, shared)
    for name in ("load_definitions_from_file", "load_definitions_from_strings"):
        runs.intercept(PyomoUnitsContainer, name, define)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FuzzyOptWarning)
        try:
            result = job()
        except BaseException as raised:
            error, cause = raised, raised.__cause__ if type(raised.__cause__).__module__ == "builtins" else None
            if not isinstance(error, FuzzyOptError) or os.environ.get("FUZZYOPT_DEBUG"):
                error.add_note("".join(traceback.format_exception(error)))
    sys.setrecursionlimit(_RECURSION)
    news = [x.message for x in caught], runs.current.new_files()
    with open(draft := os.path.join(scratch, "draft"), "wb") as file:
        transfer.Pickler(file, shared).dump((definitions, numeric_types.native_numeric_types))
        start = file.tell()
        try:
            transfer.Pickler(file, shared).dump((result, error, cause, *news))
        except Exception as failure:
            file.seek(start)
            error = ModelError(f"{error or 'The model holds an object that cannot be pickled:'} {failure}")
            pickle.dump((None, error, None, [], {}), file)
    os.replace(draft, os.path.join(scratch, "answer"))
