"""The Python in a Jupyter notebook."""

import ast
import json
import re
from pathlib import Path

from fuzzyopt.errors import InputError
from fuzzyopt.modelling.places import CELL

_PYTHON_CELLS = ("%%time", "%%capture", "%%prun")
_SHELL = re.compile(r"(\s*)(?:([\w.]+\s*=\s*)?(?:!(?!=)|%[A-Za-z])|\?|[\w.]+\?+\s*$|(?:pip3?|conda|apt(?:-get)?) +\w)")
_TIMED = re.compile(r"^(\s*)%time +")


def _compiles(source: str) -> bool:
    try:
        ast.parse(source)
    except (SyntaxError, ValueError):
        return False
    return True


def _python(cell: str) -> str:
    """A cell with its shell and magic lines made harmless, and every other line where it was."""
    if cell.lstrip().startswith("%%") and not cell.lstrip().startswith(_PYTHON_CELLS):
        return ""
    if _compiles(cell):
        return cell
    lines, continued = [], False
    for line in cell.split("\n"):
        line = _TIMED.sub(r"\1", line)
        shell = _SHELL.match(line)
        if continued or line.startswith("%%"):
            lines.append("")
        else:
            lines.append(f"{shell[1]}{shell[2] or ''}[]" if shell else line)
        continued = (continued or bool(shell)) and line.endswith("\\")
    return "\n".join(lines)


def source_of(content: bytes, path: Path) -> str:
    """The code cells as one script. They are numbered from 1, leaving out the cells of text."""
    try:
        cells = ["".join(cell["source"]) for cell in json.loads(content)["cells"] if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is not a readable Jupyter notebook. Save it again from Jupyter.") from None
    return "".join(f"{CELL.format(number)}{_python(cell)}\n" for number, cell in enumerate(cells, 1))
