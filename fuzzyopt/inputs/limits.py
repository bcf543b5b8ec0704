"""The limits on input, and reading a file within them."""

import stat
from pathlib import Path

from fuzzyopt.errors import InputError, suggestion

MEGABYTE = 1_000_000
FILE_BYTES = 100 * MEGABYTE
UNPACKED_BYTES = 200 * MEGABYTE
ROWS = 1_000_000
SPARE_LINES = 100_000  # titles and empty lines, on top of the rows
COLUMNS = 1_000
CELLS = 20_000_000
DEPTH = 100  # of TOML tables and lists within one another


def read_bytes(path: Path) -> bytes:
    """The content of an input file, or an InputError that says why it cannot be had."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file.")
        content = b""
        if status.st_size <= FILE_BYTES:
            with path.open("rb") as file:
                # A pipe or a device has no size to check beforehand.
                content = file.read() if stat.S_ISREG(status.st_mode) else file.read(FILE_BYTES + 1)
    except FileNotFoundError:
        alike = sorted(other.name for other in path.parent.glob("*") if other.suffix == path.suffix)
        raise InputError(f"There is no file {path}. {suggestion(path.name, alike) if alike else ''}".strip()) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if max(status.st_size, len(content)) > FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {FILE_BYTES // MEGABYTE} MB for an input file.")
    return content


def check_size(where: str, rows: int, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is past a limit."""
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (cells, CELLS, "cells")):
        if count > limit:
            raise InputError(
                f"{where} has more than the limit of {limit:,} {what}. Split it, or remove what is unused."
            )
