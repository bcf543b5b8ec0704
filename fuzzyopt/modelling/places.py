"""Places in a user's code, as messages name them."""

import functools
import linecache
import os
import re
import site
import sys
from dataclasses import dataclass
from types import FrameType

import pyomo

CELL = "# notebook cell {}\n"
"""The line that opens each cell in the source of a notebook."""


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [os.path.dirname(os.__file__), *site.getsitepackages(), site.getusersitepackages()]
    folders += [folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))]
    folders += [*pyomo.__path__, os.path.dirname(os.path.dirname(__file__))]
    folders += ["/proc", "/sys", "/dev", "/etc", "/usr/share"]
    return (*(os.path.join(folder, "") for folder in folders), "<frozen ")


def is_library(file: str) -> bool:
    """Whether a file belongs to Python, the system, an installed package or fuzzyopt."""
    return file.startswith(_library_folders())


@dataclass(frozen=True)
class Place:
    file: str
    line: int

    @property
    def text(self) -> str:
        return linecache.getline(self.file, self.line).strip()

    def __str__(self) -> str:
        above = linecache.getlines(self.file)[: self.line] if self.file.endswith(".ipynb") else []
        for distance, text in enumerate(reversed(above)):
            if cell := re.fullmatch(CELL.format(r"(\d+)"), text):
                return f"{self.file}, cell {cell[1]}, line {distance}"
        return f"{self.file}, line {self.line}"


def users_place(frame: FrameType | None = None) -> Place | None:
    """The innermost line of the user's that is running."""
    frame = frame or sys._getframe(1)
    while frame is not None and is_library(frame.f_code.co_filename):
        frame = frame.f_back
    return None if frame is None else Place(frame.f_code.co_filename, frame.f_lineno)


def simplifies(frame: FrameType) -> bool:
    """Whether a frame is Pyomo's test for a 0 or a 1, which it would drop from an expression."""
    return frame.f_globals.get("__name__") == "pyomo.core.expr.numeric_expr"
