"""Writing a file so that a reader, or a crash, sees the old content or the new and never a part."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from fuzzyopt.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """A path that a user gave, with `~` expanded."""
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"Expected a path, not {path!r:.80}.")
    return Path(os.path.expanduser(path))


def check_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that cannot be written as a file, or that is one of `inputs` under any name."""
    target = as_path(path)
    for parent in target.parents:
        if os.path.exists(parent) and not os.path.isdir(parent):
            raise InputError(f"Cannot write into '{parent}': it is a file. Name a folder instead.")
    real = os.path.realpath(target)  # unlike the system, this sees through "new/../file"
    if not os.path.exists(real):
        return target
    if not os.path.isfile(real):
        raise InputError(f"Cannot write '{target}': it is a folder or a device. Name a file instead.")
    if any(os.path.exists(source) and os.path.samefile(source, real) for source in inputs):
        raise InputError(f"'{target}' is an input of this run, so it is not overwritten. Write somewhere else.")
    return target


def write_atomically(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> Path:
    """Write text (as UTF-8) or bytes, making folders as needed, and never over one of `inputs`."""
    named = check_target(path, inputs)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = Path(os.path.realpath(named))  # a symbolic link stays one
    draft = target.with_name(f".fuzzyopt-{secrets.token_hex(6)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb") as file:
            with contextlib.suppress(OSError):
                os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(
            f"Cannot write '{named}': {error.strerror or error}. Close it if another program has it open, "
            "or write somewhere else."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    return named
