"""The Python in a Jupyter notebook."""

import ast
import json
import re
import tokenize
from pathlib import Path

from fuzzyopt.errors import InputError
from fuzzyopt.modelling.places import CELL

SHELL = "__fuzzyopt_shell__"
"""What is called in place of a line that is not Python, which follows as a comment."""
_PYTHON_CELLS = ("%%time", "%%capture", "%%prun")
_SHELL = re.compile(r"(\s*)(?:([\w.]+\s*=\s*)?(?:!(?!=)|%[A-Za-z])|\?|[\w.]+\?+\s*$|(?:pip3?|conda|apt(?:-get)?) +\w)")
_TIMED = re.compile(r"\s*(?:[\w.]+\s*=\s*)?%time +")


def _is_complete(lines: list[str]) -> bool:
    """Whether a statement could start after some lines, which do not end inside a string or a bracket."""
    try:
        list(tokenize.generate_tokens(iter([f"{line}\n" for line in lines]).__next__))
    except (tokenize.TokenError, SyntaxError):
        return False
    return True


def _compiles(source: str) -> bool:
    try:
        ast.parse(source)
    except (SyntaxError, ValueError):
        return False
    return True


def _handed_over(line: str) -> str:
    magic = re.match(r"%(\w+)", line)
    return f"{SHELL}({magic and magic[1]!r})  # {line}"


def as_written(line: str) -> str:
    """A line of the source as it stands in the notebook."""
    return line.partition(SHELL)[2].partition("  # ")[2] or line


def _python(cell: str) -> str:
    """A cell with its shell and magic lines handed to the stand-in for IPython, and every line where it was."""
    if _compiles(cell):
        return cell
    if cell.lstrip().startswith("%%") and not cell.lstrip().startswith(_PYTHON_CELLS):
        return _handed_over(cell.strip().splitlines()[0])
    lines: list[str] = []
    continued = False
    for line in cell.split("\n"):
        if continued or (line.startswith(_PYTHON_CELLS) and _is_complete(lines)):
            lines.append("")
        elif (shell := _SHELL.match(line)) and _is_complete(lines):
            timed = _TIMED.match(line)
            code = line[timed.end() :] if timed else _handed_over(line.strip())
            lines.append(f"{shell[1]}{shell[2] or ''}{code}")
        else:
            lines.append(line)
            continue
        continued = line.endswith("\\") and not _TIMED.match(line)
    return "\n".join(lines)


def source_of(content: bytes, path: Path) -> str:
    """The code cells as one script. They are numbered from 1, leaving out the cells of text."""
    try:
        cells = ["".join(cell["source"]) for cell in json.loads(content)["cells"] if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is not a readable Jupyter notebook. Save it again from Jupyter.") from None
    return "".join(f"{CELL.format(number)}{_python(cell)}\n" for number, cell in enumerate(cells, 1))
