"""Writing files so that a reader, or a failure, finds the old content or the new and never a part."""

import contextlib
import os
import secrets
import stat
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from fuzzyopt.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """A path that a user gave, with `~` expanded."""
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"Expected a path, not {path!r:.80}.")
    return Path(os.path.expanduser(path))


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Close it if another program has it open, "
            "or write somewhere else."
        ) from None


def check_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that cannot be written as a file, or that is one of `inputs` under any name."""
    target = as_path(path)
    for parent in target.parents:
        if os.path.exists(parent) and not os.path.isdir(parent):
            raise InputError(f"Cannot write into '{parent}': it is a file. Name a folder instead.")
    real = os.path.realpath(target)  # unlike the system, this sees through "new/../file"
    if os.path.exists(real) and not os.path.isfile(real):
        raise InputError(f"Cannot write '{target}': it is a folder or a device. Name a file instead.")
    if os.path.exists(real) and any(os.path.exists(source) and os.path.samefile(source, real) for source in inputs):
        raise InputError(f"'{target}' is an input of this run, so it is not overwritten. Write somewhere else.")
    # Only an attempt is sure, as the permissions do not show a disk that is read-only.
    with _explained(target), tempfile.TemporaryFile(dir=next(filter(Path.exists, Path(real).parents))):
        return target


def _beside(target: Path) -> Path:
    return target.with_name(f".fuzzyopt-{secrets.token_hex(6)}.tmp")


def _write_draft(draft: Path, target: Path, content: str | bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with open(draft, "xb") as file:
        with contextlib.suppress(OSError):
            os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_together(contents: Mapping[Path, str | bytes | None], inputs: Iterable[PathLike] = ()) -> None:
    """Replace all of some files, or else none. A content of None removes the file.

    Every draft is on the disk before the first file is touched, and the old files are put back if a later one fails.
    """
    sources = list(inputs)
    targets = {path: Path(os.path.realpath(check_target(path, sources))) for path in contents}  # a link stays one
    drafts, spares = ({path: _beside(target) for path, target in targets.items()} for _ in range(2))
    try:
        for path, content in contents.items():
            if content is not None:
                with _explained(path):
                    _write_draft(drafts[path], targets[path], content)
        with contextlib.ExitStack() as undo:
            for path, target in targets.items():
                with _explained(path):
                    if not target.exists():
                        undo.callback(target.unlink, missing_ok=True)
                    elif len(contents) > 1 or contents[path] is None:  # one file alone is replaced in one step
                        undo.callback(_put_back, spares[path], target)
                        os.replace(target, spares[path])
                    if contents[path] is not None:
                        os.replace(drafts[path], target)
            undo.pop_all()
        _remove(spares.values())
    finally:
        _remove(drafts.values())


def _put_back(spare: Path, target: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.replace(spare, target)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def write_atomically(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> Path:
    """Write text (as UTF-8) or bytes, making folders as needed, and never over one of `inputs`."""
    write_together({as_path(path): content}, inputs)
    return as_path(path)
