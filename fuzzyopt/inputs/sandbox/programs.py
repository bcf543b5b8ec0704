"""The programs that a user's code starts.

In the first run a program works in a copy of the user's folder, and what it changes there goes to the overlay. In a
further run it is not started, and seems to do what it did before. An installer is never started.
"""

import contextlib
import inspect
import io
import os
import re
import shutil
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning
from fuzzyopt.inputs.sandbox import installers, runs
from fuzzyopt.inputs.sandbox.overlay import Changes, content_of, within
from fuzzyopt.modelling.places import users_place

# A folder may be a whole home. What is past these limits is linked to, as are hidden folders and environments.
_MOST_FILES, _MOST_BYTES = 2_000, 100_000_000
_IDLE = "import sys; sys.argv[2] == 'True' and sys.stdin.buffer.read(); sys.exit(int(sys.argv[1]))"
_INSTALLS = "it installs packages"


@dataclass
class _Outcome:
    code: int = 0
    output: Any = None
    changes: Changes = field(default_factory=dict)


class _Stage:
    """A copy of a folder as the run sees it, among links to its neighbours."""

    def __init__(self, folder: str) -> None:
        run = runs.current
        self._folder, parent = folder, os.path.dirname(folder)
        self.path = os.path.join(run.scratch, run.spare_name(), os.path.basename(folder) or "root")
        os.makedirs(self.path)
        files, size, waiting = 0, 0, deque([(folder, self.path), (parent, os.path.dirname(self.path))])
        while waiting:
            source, target = waiting.popleft()
            for entry in run.disk.entries(source) if os.access(run.disk.actual(source), os.R_OK) else ():
                copy = os.path.join(target, entry.name)
                with contextlib.suppress(OSError):
                    fits = within(target, self.path) and files < _MOST_FILES and entry.path != run.scratch
                    tools = entry.name.startswith(".") or os.path.exists(os.path.join(entry.path, "pyvenv.cfg"))
                    if fits and entry.is_dir(follow_symlinks=False) and not tools:
                        os.mkdir(copy)
                        waiting.append((os.path.join(source, entry.name), copy))
                    elif fits and entry.is_file() and size + entry.stat().st_size < _MOST_BYTES:
                        size += os.path.getsize(shutil.copy2(entry.path, copy))
                    else:
                        os.symlink(entry.path, copy)
                    files += fits
        self._before = self._stamps()

    def moved(self, text: str) -> str:
        """An argument, with the paths in it leading to the copy."""
        moved = re.sub(rf"(?<![\w.-]){re.escape(self._folder)}(?![\w.-])", lambda _: self.path, text)
        return runs.current.disk.actual(moved) if os.path.isabs(moved) else moved

    def _stamps(self) -> dict[str, Any]:
        stamps: dict[str, Any] = {}
        for top, folders, files in os.walk(self.path):
            stamps |= {os.path.join(top, name): "" for name in folders}
            for path in (os.path.join(top, name) for name in files):
                stamps[path] = (status := os.lstat(path)).st_mtime_ns, status.st_size
        return stamps

    def changes(self) -> Changes:
        changed = {path for path, _ in self._before.items() ^ self._stamps().items()}
        return {self._folder + path.removeprefix(self.path): content_of(path) for path in changed}


def _start(method: Callable[..., None], /, *args: Any, **options: Any) -> None:
    run, given = runs.current, inspect.signature(method).bind(*args, **options).arguments
    process, command, shell = given.pop("self"), given["args"], given.get("shell")
    words = list(map(os.fsdecode, [command] if isinstance(command, (str, bytes, os.PathLike)) else command))
    is_line = shell or (os.name == "nt" and isinstance(command, str))
    kept = [installers.without_installs(words[0], run.folder), *words[1:]] if is_line else words
    kept = installers.idled(kept, run.folder)
    if kept != words:
        run.pass_over(_INSTALLS)
    if installers.installs(words, run.folder) if not is_line else installers.is_idle(kept[0]):
        run.pass_over(_INSTALLS)
        return _pretend(method, process, given, _Outcome())
    place = run.disk.resolve(given.get("cwd") or "")
    # With the same words and nothing new to read, a program would do as it did before.
    question = kept, place, dict(given.get("env") or os.environ), (run.wrote or given.get("stdin")) and object()
    call = run.call("starts a program", question)
    if run.again:
        run.disk.apply((outcome := call.answer or _Outcome()).changes)
        return _pretend(method, process, given, outcome)
    stage = _Stage(run.folder if within(place, run.folder) else place)
    moved = list(map(stage.moved, kept))
    method(process, **given | {"args": moved[0] if isinstance(command, str) else moved, "cwd": stage.moved(place)})
    process.args, call.answer = command, _Outcome()
    process._fuzzyopt = call.answer, stage


def _pretend(method: Callable[..., None], process: Any, given: dict[str, Any], outcome: _Outcome) -> None:
    idle = [sys.executable, "-I", "-S", "-c", _IDLE, str(outcome.code), str(given.get("stdin") == subprocess.PIPE)]
    method(process, **given | {"args": idle, "shell": False, "executable": None, "cwd": None, "env": None})
    process.args, process._fuzzyopt = given["args"], (outcome, None)


def _finish(method: Callable[..., Any], process: Any, /, *args: Any, **options: Any) -> Any:
    result = method(process, *args, **options)
    outcome, stage = getattr(process, "_fuzzyopt", (_Outcome(), None))
    if stage and process.returncode is not None:
        outcome.code, outcome.changes, process._fuzzyopt = process.returncode, stage.changes(), (outcome, None)
        runs.current.disk.apply(outcome.changes)
        shutil.rmtree(os.path.dirname(stage.path), ignore_errors=True)
        if outcome.code:
            reason = "It was run in a copy of the folder, and may not remove or replace a file outside that"
            warnings.warn(f"{users_place()} starts a program that fails. {reason}.", FuzzyOptWarning, stacklevel=2)
    if method.__name__ == "communicate":
        outcome.output = result = outcome.output or result
    return result


def _system(function: Any, /, command: Any) -> int:
    with runs.unwatched(False):
        code = subprocess.call(command, shell=True)
    return code if os.name == "nt" else -code if code < 0 else code << 8


def _read_from(function: Callable[..., Any], /, cmd: str, mode: str = "r", *args: Any, **options: Any) -> Any:
    with runs.unwatched(False):
        if mode != "r":
            return function(cmd, mode, *args, **options)
        return io.StringIO(subprocess.run(cmd, shell=True, text=True, stdout=subprocess.PIPE).stdout)


def _pip(args: list[str] | None = None) -> int:
    return subprocess.call([sys.executable, "-m", "pip", *(sys.argv[1:] if args is None else args)])


def install() -> dict[Any, Any]:
    runs.intercept(subprocess.Popen, "__init__", _start)
    for name in ("wait", "poll", "communicate"):
        runs.intercept(subprocess.Popen, name, _finish)
    runs.intercept(os, "popen", _read_from)
    # Every way to call pip from Python leads to this module.
    pip = sys.modules["pip._internal.cli.main"] = ModuleType("pip._internal.cli.main")
    vars(pip)["main"] = _pip
    return {os.system: _system}
