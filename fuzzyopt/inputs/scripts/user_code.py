"""Running the code of a user's model file: as if from its own folder, and with errors shown at the user's line."""

import contextlib
import functools
import io
import os
import random
import sys
import threading
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyopt.errors import FuzzyOptError, ModelError
from fuzzyopt.inputs.sandbox import runs
from fuzzyopt.inputs.sandbox.overlay import within
from fuzzyopt.modelling.places import Place, is_library

_LOCKS: dict[int, Any] = {}  # by process, since a fork may find its caller's lock held by a thread that it lacks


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


def files_read() -> list[Path]:
    """The user's files that their code has read in this process."""
    return [Path(name) for name in runs.current.read if _is_users(name) and not within(name, runs.current.scratch)]


def _forget_neighbours(folders: Iterable[str], before: set[str]) -> None:
    """Drop the modules that only the file could import. Each run imports them anew, and they are pickled by value."""
    starts = tuple(os.path.join(os.path.abspath(folder), "") for folder in (*folders, runs.current.scratch) if folder)
    for name in set(sys.modules) - before:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__") or ""
        if file and not is_library(file) and os.path.abspath(file).startswith(starts) and name[:8] != "fuzzyopt":
            del sys.modules[name]


@contextlib.contextmanager
def running(path: Path) -> Iterator[None]:
    """Run code of the file at an absolute `path`, with the folder and the arguments that Python would give it."""
    with _LOCKS.setdefault(os.getpid(), threading.RLock()), contextlib.chdir(path.parent):
        argv, modules, search = sys.argv, set(sys.modules), Counter(sys.path)
        sys.argv, runs.current.folder = [str(path)], str(path.parent)
        sys.path.insert(0, str(path.parent))
        try:
            with explained(path):
                yield
        finally:
            sys.argv = argv
            _forget_neighbours(Counter(sys.path) - search, modules)
            with contextlib.suppress(ValueError):
                sys.path.remove(str(path.parent))


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Run code of the user's, with errors shown at their line."""
    try:
        with runs.current.running():
            yield
    except (Exception, SystemExit) as error:
        raise explain(error, path) from error


@contextlib.contextmanager
def patched(owner: Any, name: str, replacement: Callable[..., Any]) -> Iterator[None]:
    """Replace a function or a method for a while."""
    original, own = getattr(owner, name), name in vars(owner)

    @functools.wraps(original)
    def either(*args: Any, **options: Any) -> Any:
        return replacement(*args, **options)

    setattr(owner, name, either)
    try:
        yield
    finally:
        replacement = original  # for whoever has kept it
        setattr(owner, name, original) if own else delattr(owner, name)


def random_state() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state()


@contextlib.contextmanager
def seeded(state: tuple[Any, Any]) -> Iterator[None]:
    """Draw the random numbers that follow from a state, also in each of NumPy's generators that asks for no seed."""
    random.setstate(state[0])
    np.random.set_state(state[1])
    seeds, make = random.Random(hash(state[0][1])), np.random.default_rng
    with patched(np.random, "default_rng", lambda seed=None: make(seeds.getrandbits(64) if seed is None else seed)):
        yield


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Run code whose output has been seen."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        yield
