"""Python's ways to reach a file, led through the overlay of the run that is under way."""

import contextlib
import errno
import functools
import io
import os
import sqlite3
import sys
import tempfile
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from typing import Any

from fuzzyopt.inputs.sandbox import runs
from fuzzyopt.inputs.sandbox.overlay import within

_WRITES = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
# What each function of `os` does with each of its paths. "link" means that the last step of the path is not followed.
_USES = {
    **dict.fromkeys(("stat", "access", "chdir", "getxattr", "listxattr"), ("read",)),
    **dict.fromkeys(("lstat", "readlink"), ("read link",)),
    **dict.fromkeys(("chmod", "chown", "utime", "truncate", "setxattr", "removexattr"), ("change",)),
    **dict.fromkeys(("mkdir", "mkfifo", "mknod"), ("make link",)),
    **dict.fromkeys(("remove", "unlink"), ("drop link",)),
    **dict.fromkeys(("rename", "replace"), ("move link", "move link")),
    "rmdir": ("move link",),
    "link": ("change", "make link"),
    "symlink": ("name", "make link"),
}
_GUARDED = {"open", "os.remove", "os.rmdir", "os.rename", "os.truncate", "sqlite3.connect"}
_KEYWORDS = (("path", "src", "file", "database"), ("dst",))
_folders: dict[int, str] = {}  # by descriptor, for the calls that start from an open folder


def _located(given: Any, use: str, start: int | None = None) -> Any:
    """The path to hand to the system in place of the one that was given."""
    run = runs.current
    if use == "name" or not isinstance(given, (str, bytes, os.PathLike)) or not os.fspath(given):
        return given
    if use.startswith("read") and not run.disk.taken:
        return given
    joined = os.path.join(_folders.get(start, ""), os.fsdecode(given))  # type: ignore[arg-type]
    path = run.disk.resolve(joined, follow=not use.endswith("link"))
    now = run.disk.actual(path)
    is_folder = os.path.isdir(now) and not os.path.islink(now)
    if use.startswith("read") or (use.startswith("make") and os.path.lexists(now)):
        return given if now == os.path.abspath(os.fsdecode(given)) else now
    if is_folder and not use.startswith("move") and now == path:
        return tempfile.mkdtemp()  # a folder's mode and times do not matter, and all else fails on any folder
    if use in ("change", "empty") and os.path.exists(now) and not os.path.isfile(now) and not is_folder:
        return os.devnull if run.again else given  # a device or a pipe
    run.wrote = True
    sys.path_importer_cache.pop(os.path.dirname(path), None)  # it may be a module that is about to be imported
    return run.disk.take(path, content=not use.startswith(("empty", "drop")))


def _redirected(uses: tuple[str, ...], function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    given, names = list(args), {}
    for position, use in enumerate(uses):
        start = options.get("dir_fd", options.get(("src_dir_fd", "dst_dir_fd")[position]))
        use += " link" * (options.get("follow_symlinks") is False)
        holder: Any = given if position < len(args) else options
        for key in [position] if holder is given else options.keys() & _KEYWORDS[position]:
            holder[key], old = _located(holder[key], use, start), holder[key]
            names[holder[key]] = old
    try:
        return function(*given, **options)
    except OSError as error:
        if error.filename in names:
            error.filename = os.fspath(names[error.filename])
        raise


def _open(function: Callable[..., Any], /, file: Any, mode: str = "r", *args: Any, **options: Any) -> Any:
    if opener := options.get("opener"):  # it calls os.open, which is watched
        options["opener"] = runs.unwatched(False)(opener)
    if opener or isinstance(file, int):
        return function(file, mode, *args, **options)
    if not set(mode) & set("wx"):
        runs.current.read[os.path.abspath(os.fsdecode(file))] = None
    use = "empty" if "w" in mode else "change" if set(mode) & set("ax+") else "read"
    return _redirected((use,), function, file, mode, *args, **options)


def _open_descriptor(function: Callable[..., Any], /, path: Any, flags: int, *args: Any, **options: Any) -> int:
    number: int = _redirected(("change" if flags & _WRITES else "read",), function, path, flags, *args, **options)
    _folders[number] = runs.current.disk.resolve(os.path.join(_folders.get(options.get("dir_fd", -1), ""), path))
    return number


class _Listing(contextlib.AbstractContextManager["_Listing"], Iterator[os.DirEntry[str]]):
    def __init__(self, entries: list[os.DirEntry[str]]) -> None:
        self._entries = iter(entries)

    def __next__(self) -> os.DirEntry[str]:
        return next(self._entries)

    def close(self, *error: object) -> None:
        self._entries = iter(())

    __exit__ = close


def _list(function: Callable[..., Any], /, path: Any = None) -> Any:
    disk = runs.current.disk
    folder = disk.resolve(_folders.get(path, "") if isinstance(path, int) else path or "")
    if disk.actual(folder) == folder and not any(os.path.dirname(taken) == folder for taken in disk.taken):
        return function(path if isinstance(path, int) else _located(path, "read"))
    entries = disk.entries(folder)
    return [entry.name for entry in entries] if function.__name__ == "listdir" else _Listing(entries)


def _connect(function: Callable[..., Any], /, database: Any, *args: Any, **options: Any) -> Any:
    """SQLite opens its files natively, so it is given a copy unless it is only to read."""
    name, query = os.fsdecode(database), ""
    if is_uri := name.startswith("file:"):
        parts = urllib.parse.urlsplit(name)
        name, query = urllib.request.url2pathname(parts.path), parts.query
    if name not in ("", ":memory:") and "mode=memory" not in query:
        runs.current.read[os.path.abspath(name)] = None
        path, use = runs.current.disk.resolve(name), "read" if "mode=ro" in query else "change"
        name, *_ = [_located(path + ending, use) for ending in ("", "-wal", "-journal")]
        database = f"file:{urllib.request.pathname2url(name)}?{query}" if is_uri else name
    connection = function(database, *args, **options)
    writes = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
    own = ("main", "temp", "vacuum")  # a database that SQL attaches is the user's own file, and may only be read
    connection.set_authorizer(lambda act, _, __, base, ___: int(act in writes and not base.startswith(own)))
    return connection


class _FileIO(io.FileIO):
    def __init__(self, *args: Any, **options: Any) -> None:
        with runs.unwatched():
            _open(super().__init__, *args, **options)


def _refuse(event: str, arguments: tuple[Any, ...]) -> None:
    """The last guard, for a way to a file that does not lead through the overlay.

    It holds between runs too, when an object that a run has left may save itself.
    """
    if event == "os.fork":
        with runs.unwatched():
            runs.current.disk.share()
    if event not in _GUARDED or runs.is_inside() or isinstance(arguments[0], int):
        return
    run, path = runs.current, os.path.abspath(os.fsdecode(arguments[0]))
    changes = (event != "open" or arguments[2] & _WRITES) and path != os.devnull and not within(path, run.scratch)
    with runs.unwatched():
        stale = run.active and run.disk.actual(path) != path
    if changes or stale:
        run.doubt(f"reaches {path} in a way that cannot be kept from your files, so that was refused.")
        raise PermissionError(errno.EACCES, "fuzzyopt cannot keep this from your files", path)


def install() -> dict[Any, Any]:
    stand_ins: dict[Any, Any] = {io.open: _open, os.open: _open_descriptor, os.listdir: _list, os.scandir: _list}
    stand_ins |= {getattr(os, x): functools.partial(_redirected, uses) for x, uses in _USES.items() if hasattr(os, x)}
    stand_ins[sqlite3.connect] = _connect
    io.FileIO = _FileIO  # type: ignore[misc]
    # NumPy's functions for text keep `open` in a table.
    openers = getattr(sys.modules.get("numpy.lib._datasource"), "_file_openers", None)
    getattr(openers, "_file_openers", {})[None] = lambda *args, **options: open(*args, **options)  # noqa: SIM115
    sys.addaudithook(_refuse)
    return stand_ins
