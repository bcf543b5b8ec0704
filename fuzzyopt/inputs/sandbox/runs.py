"""The runs of a user's code in a child process, and what each may do outside it.

The first run has the user's own numbers, so it may start programs and use the network. Each such call is recorded.
A further run has invented numbers. It makes none of those calls, and is given the first run's answers.
"""

import contextlib
import functools
import itertools
import logging
import os
import re
import stat
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import BuiltinFunctionType
from typing import Any

from fuzzyopt.inputs.sandbox import landlock
from fuzzyopt.inputs.sandbox.overlay import Changes, Overlay
from fuzzyopt.modelling.places import Place, users_place

_HOLDERS = ("builtins", "io", "_io", "os", "posix", "nt", "sqlite3", "sqlite3.dbapi2", "tarfile", "bz2", "tokenize")
_thread = threading.local()


@dataclass
class Call:
    """A call to the outside, as the first run made it."""

    question: Any
    answer: Any = None


@dataclass
class Runs:
    scratch: str = ""
    folder: str = ""
    """That of the user's file."""
    active: bool = False
    """Whether the user's code is running."""
    again: bool = False
    """Whether the first run is over."""
    wrote: bool = False
    """Whether this run has written anything that a program could read."""
    read: dict[str, None] = field(default_factory=dict)
    passed_over: dict[Place | None, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    """Why this run may differ from one that was let loose."""

    def __post_init__(self) -> None:
        self.disk = self._first = Overlay(self.scratch, "")
        self._new: Changes | None = None
        self._start: tuple[Changes, dict[str, str]] = {}, dict(os.environ)
        self._calls: dict[Any, Call] = {}
        self._counts: Counter[Any] = Counter()
        self._numbers = itertools.count()

    def spare_name(self) -> str:
        return str(next(self._numbers))

    def begin(self, again: bool) -> None:
        """Start a run, from the files and the environment that the first one had."""
        if again and not self.again:
            self._new, self.again = self.new_files(), True
            _cut_off(self.scratch)
        self.disk = Overlay(self.scratch, self.spare_name())
        self._first = self._first if self.again else self.disk
        with unwatched():
            self.disk.apply(self._start[0])
        os.environ.clear()
        os.environ.update(self._start[1])
        self._counts, self.doubts, self.wrote = Counter(), [], False

    def checkpoint(self) -> None:
        """Let further runs start from here, since they will not repeat the code that has run so far."""
        self._start, self._counts = (self.disk.changes(), dict(os.environ)), Counter()

    def new_files(self) -> Changes:
        """What the first run has made where there was nothing."""
        if self._new is not None:
            return self._new
        # SQLite would apply the journal of a copy to the database that is there.
        return self._first.changes(lambda path: not os.path.lexists(re.sub(r"-(wal|shm|journal)$", "", path)))

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        outer, self.active = self.active, True
        try:
            yield
        finally:
            self.active = outer

    def pass_over(self, what: str, place: Place | None = None) -> None:
        if not self.again:
            self.passed_over.setdefault(place or users_place(), what)

    def doubt(self, what: str) -> None:
        self.doubts.append(f"{users_place() or 'The code'} {what}")

    def call(self, does: str, question: Any, step: str = "") -> Call:
        """The record of a call to the outside. It is known by its line, and by how many came before it there."""
        site = users_place(), does, step
        self._counts[site] += 1
        key = site, self._counts[site]
        if not self.again:
            self._calls[key] = Call(question)
        elif key not in self._calls or self._calls[key].question != question:
            self.doubt(
                f"{does}, which is not done with other values of the data. If the model depends on the answer, that "
                "is frozen. Move the line after the solve, or out of the script."
            )
        return self._calls.get(key, Call(question))


current = Runs()


def _cut_off(scratch: str) -> None:
    """From now on nothing is shown, written or sent."""
    logging.disable(logging.CRITICAL)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(ValueError, AttributeError):
            stream.flush()
    silence([1, 2, *(number for number, kind in descriptors() if stat.S_ISSOCK(kind))])
    landlock.restrict(scratch, read_only=True)


def descriptors() -> Iterator[tuple[int, int]]:
    """Each open file but the standard streams, with its kind; where the system lists them."""
    for number in map(int, os.listdir("/proc/self/fd") if sys.platform == "linux" else ()):
        with contextlib.suppress(OSError):
            if number > 2:
                yield number, os.fstat(number).st_mode


def silence(numbers: list[int]) -> None:
    with open(os.devnull, "r+b") as nothing:
        for number in numbers:
            os.dup2(nothing.fileno(), number)


def is_inside() -> bool:
    """Whether a call is part of a stand-in's own work."""
    return getattr(_thread, "inside", False)


def is_watched() -> bool:
    """Whether a call comes from the user's code."""
    return current.active and not is_inside()


@contextlib.contextmanager
def unwatched(inside: bool = True) -> Iterator[None]:
    outer, _thread.inside = is_inside(), inside
    try:
        yield
    finally:
        _thread.inside = outer


def intercept(owner: Any, name: str, stand_in: Callable[..., Any]) -> None:
    """From now on, the user's calls of a function or a method go to a stand-in, which is given the original first."""
    original = getattr(owner, name)

    def either(*args: Any, **options: Any) -> Any:
        if not is_watched():
            return original(*args, **options)
        with unwatched():
            return stand_in(original, *args, **options)

    # A built-in function does not become a method when a class holds it, and nor does a static method.
    wrapped = functools.wraps(original)(either)
    setattr(owner, name, wrapped if isinstance(owner, type) else staticmethod(wrapped))


def intercept_everywhere(stand_ins: Mapping[Any, Callable[..., Any]], modules: Iterable[str]) -> None:
    """Intercept built-in functions under each name that they have in Python's own modules, and in some others."""
    for module in filter(None, map(sys.modules.get, {*_HOLDERS, *modules})):
        for name, value in list(vars(module).items()):
            if type(value) is BuiltinFunctionType and value in stand_ins:
                intercept(module, name, stand_ins[value])
