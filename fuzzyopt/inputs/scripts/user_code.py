"""Running the code of a user's model file: as if from its own folder, and with errors shown at the user's line."""

import contextlib
import functools
import io
import logging
import os
import random
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyopt.errors import FuzzyOptError, ModelError
from fuzzyopt.modelling.places import Place, is_library

# The working directory, sys.path and sys.argv belong to the whole process.
_LOCK = threading.RLock()
_WATCH = threading.local()


def _note_open(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int):
        return
    writes, opened, kept = (
        arguments[2] & (os.O_WRONLY | os.O_RDWR),
        *(getattr(_WATCH, x, None) for x in ("opened", "kept")),
    )
    if opened is not None and not writes:
        opened.append(os.path.abspath(os.fsdecode(arguments[0])))
    elif kept is not None and writes and (path := Path(os.fsdecode(arguments[0])).absolute()) not in kept:
        if _is_users(str(path)):
            _WATCH.opened = None
            kept[path], _WATCH.opened = path.read_bytes(), opened
        elif not os.path.lexists(path) and "__pycache__" not in path.parts:
            kept[path] = None


@contextlib.contextmanager
def _files_kept() -> Iterator[None]:
    """Undo what is written meanwhile. A script may save its data, and must not leave another scenario's there."""
    _start_watching()
    kept: dict[Path, bytes | None] = {}
    outer, _WATCH.kept = getattr(_WATCH, "kept", None), kept
    try:
        yield
    finally:
        _WATCH.kept = None
        for path, content in kept.items():
            with contextlib.suppress(OSError):
                path.unlink() if content is None else path.write_bytes(content)
        _WATCH.kept = outer


@functools.cache
def _start_watching() -> None:
    sys.addaudithook(_note_open)


def _is_users(name: str) -> bool:
    return not is_library(name) and "__pycache__" not in name and os.path.isfile(name)


def explain(error: BaseException, path: Path) -> FuzzyOptError:
    """An exception from the file at `path` as one of ours, which shows the last line of the user's that ran."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_users(frame.filename)]
    place, line = str(path), None
    if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
        place, line = str(Place(error.filename, error.lineno or 1)), error.text
    elif frames:
        place, line = str(Place(frames[-1].filename, frames[-1].lineno or 1)), frames[-1].line
    source = f"\n    {line.strip()}" if line else ""
    if isinstance(error, FuzzyOptError):
        kind = next(base for base in type(error).__mro__ if base.__module__ == FuzzyOptError.__module__)
        return kind(f"{place}: {error}{source}")
    if isinstance(error, SystemExit):
        return ModelError(f"{place}: the file exits before its model can be used.{source}")
    reason = " ".join(str(error.msg if isinstance(error, SyntaxError) else error).split())
    return ModelError(f"{place}: {type(error).__name__}: {reason}{source}")


def _forget_neighbours(folder: Path, before: set[str]) -> list[str]:
    """Drop the modules imported from beside the file, since another model may have its own under the same names."""
    files = []
    for name in set(sys.modules) - before:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
        if file and _is_users(file) and Path(file).is_relative_to(folder) and not name.startswith("fuzzyopt"):
            del sys.modules[name]
            files.append(file)
    return files


@contextlib.contextmanager
def running(path: Path) -> Iterator[list[Path]]:
    """Run code of the file at an absolute `path`. On exit, the list holds the user's files that the code read."""
    _start_watching()
    read: list[Path] = []
    with _LOCK, contextlib.chdir(path.parent):
        argv, modules, outer = sys.argv, set(sys.modules), getattr(_WATCH, "opened", None)
        opened: list[str] = []
        sys.argv, _WATCH.opened = [str(path)], opened
        sys.path.insert(0, str(path.parent))
        try:
            yield read
        except (Exception, SystemExit) as error:
            raise explain(error, path) from error
        finally:
            sys.argv, _WATCH.opened = argv, outer
            with contextlib.suppress(ValueError):
                sys.path.remove(str(path.parent))
            opened += _forget_neighbours(path.parent, modules)
            read.extend(Path(name) for name in dict.fromkeys(opened) if _is_users(name))


@contextlib.contextmanager
def patched(owner: Any, name: str, replacement: Callable[..., Any]) -> Iterator[None]:
    """Replace a function or a method for a while. Other threads still get the original."""
    with _LOCK:
        original, own, thread = getattr(owner, name), name in vars(owner), threading.get_ident()

        @functools.wraps(original)
        def either(*args: Any, **options: Any) -> Any:
            return (replacement if threading.get_ident() == thread else original)(*args, **options)

        setattr(owner, name, either)
        try:
            yield
        finally:
            thread = 0  # whoever has kept the replacement now gets the original too
            setattr(owner, name, original) if own else delattr(owner, name)


def random_state() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state()


@contextlib.contextmanager
def seeded(state: tuple[Any, Any]) -> Iterator[None]:
    """Give each of NumPy's generators that asks for no seed one that follows from a state, so a run can be repeated."""
    seeds, make = random.Random(hash(state[0][1])), np.random.default_rng
    with patched(np.random, "default_rng", lambda seed=None: make(seeds.getrandbits(64) if seed is None else seed)):
        yield


@contextlib.contextmanager
def reseeded(state: tuple[Any, Any]) -> Iterator[None]:
    """Draw the random numbers that follow from a state, and then go back to the present one."""
    with _LOCK, seeded(state):
        now = random_state()
        random.setstate(state[0])
        np.random.set_state(state[1])
        try:
            yield
        finally:
            random.setstate(now[0])
            np.random.set_state(now[1])


@contextlib.contextmanager
def repeated(state: tuple[Any, Any]) -> Iterator[None]:
    """Run code that has run before: with the same random numbers, and with no output or file to show for it."""
    with (
        reseeded(state),
        _files_kept(),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        disabled = logging.root.manager.disable
        logging.disable(logging.ERROR)
        try:
            yield
        finally:
            logging.disable(disabled)
