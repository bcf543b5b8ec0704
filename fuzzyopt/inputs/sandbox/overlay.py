"""A copy-on-write view of the disk. A path is copied to a scratch folder before it is changed, and is used there."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

Changes = Mapping[str, "tuple[bytes, int] | str | None"]
"""By path: a file's content and mode, `FOLDER`, or None for what was removed."""
FOLDER = "folder"


def within(path: str, folder: str) -> bool:
    return path == folder or path.startswith(os.path.join(folder, ""))


def content_of(path: str) -> tuple[bytes, int] | str | None:
    if os.path.isfile(path):
        return Path(path).read_bytes(), os.stat(path).st_mode
    return FOLDER if os.path.isdir(path) else None


class Overlay:
    def __init__(self, scratch: str, name: str) -> None:
        self._scratch, self._root = scratch, os.path.join(scratch, name)
        self._taken: set[str] = set()
        self._journal: Path | None = None

    @property
    def taken(self) -> set[str]:
        """The paths that live in the copy, with all that is under them. One that is not there has been removed."""
        if self._journal:
            self._taken.update(map(os.fsdecode, self._journal.read_bytes().split(b"\0")[:-1]))
        return self._taken

    def share(self) -> None:
        """Let the workers that the code forks know of each other's changes."""
        self._journal = Path(f"{self._root}.taken")
        self._journal.touch()

    def _copy_of(self, path: str) -> str:
        drive, rest = os.path.splitdrive(path)
        return os.path.join(self._root, drive.encode().hex() or "_") + rest

    def resolve(self, given: Any, follow: bool = True) -> str:
        """A path's one name, as `realpath` would give it if the changes were real."""
        path = os.path.join(os.getcwd(), os.fsdecode(given))
        if path.startswith(os.path.join(self._root, "")):
            drive, _, rest = path[len(self._root) + 1 :].partition(os.sep)
            path = bytes.fromhex(drive.strip("_")).decode() + os.sep + rest
        folder, name = os.path.split(path)
        if folder == path:
            return path
        path = os.path.normpath(os.path.join(self.resolve(folder), name))
        if follow and not path.startswith(("/dev/", "/proc/")) and os.path.islink(link := self.actual(path)):
            return self.resolve(os.path.join(os.path.dirname(path), os.readlink(link)))
        return path

    def actual(self, path: str) -> str:
        """Where a resolved path is now."""
        part, last, taken = path, None, self.taken
        while part not in taken and part != last:
            part, last = os.path.dirname(part), part
        return self._copy_of(path) if part in taken else path

    def take(self, path: str, content: bool = True) -> str:
        """Where a resolved path may be changed. A file that is about to be emptied or removed needs no `content`."""
        copy = self._copy_of(path)
        if within(path, self._scratch) or self.actual(path) == copy:
            return self.actual(path)
        if not os.path.isdir(self.actual(os.path.dirname(path))):
            return copy  # which has no folder either, so the change fails as it should
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        if os.path.isdir(path) and not os.path.islink(path):
            os.makedirs(copy, exist_ok=True)
            for name in os.listdir(path):
                self.take(os.path.join(path, name))
        elif os.path.islink(path) or (content and os.path.isfile(path)):
            shutil.copy2(path, copy, follow_symlinks=False)
        elif os.path.exists(path):
            Path(copy).touch()
        self._taken.add(path)
        if self._journal:
            with self._journal.open("ab") as journal:
                journal.write(os.fsencode(path) + b"\0")
        return copy

    def entries(self, folder: str) -> list[os.DirEntry[str]]:
        """What a resolved folder holds."""
        found = []
        for place in dict.fromkeys([self.actual(folder), *filter(os.path.isdir, [self._copy_of(folder)])]):
            with os.scandir(place) as listing:
                found += [entry for entry in listing if entry.path == self.actual(os.path.join(folder, entry.name))]
        return found

    def _tree(self, path: str) -> Iterator[str]:
        yield path
        if os.path.isdir(copy := self.actual(path)) and not os.path.islink(copy):
            for name in os.listdir(copy):
                yield from self._tree(os.path.join(path, name))

    def changes(self, wanted: Callable[[str], bool] = bool) -> Changes:
        paths = {path for top in self.taken for path in self._tree(top) if wanted(path)}
        return {path: content_of(self.actual(path)) for path in paths}

    def apply(self, changes: Changes) -> None:
        for path, content in sorted(changes.items()):
            copy = self.take(path, content=False)
            if os.path.isdir(copy) and content != FOLDER:
                shutil.rmtree(copy)
            elif os.path.isfile(copy) and not isinstance(content, tuple):
                os.remove(copy)
            create(copy, content, "wb")


def create(path: str, content: tuple[bytes, int] | str | None, mode: str = "xb") -> None:
    """Make a file or a folder, if that can be done. What exists is left as it is, unless the mode says otherwise."""
    with contextlib.suppress(OSError):
        if isinstance(content, tuple):
            with open(path, mode) as file:
                file.write(content[0])
            os.chmod(path, content[1])
        elif content:
            os.mkdir(path)
