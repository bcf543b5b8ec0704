"""Looking up the names of outputs and variables, and showing them as plain text."""

import html
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from fuzzyopt.errors import InputError, suggestion

_HARMLESS = "\xa0\u200c\u200d\u3000"  # spaces and joiners that names in some scripts need


class UnknownName(InputError, KeyError):
    """A lookup by a name that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


def _bare(name: str) -> str:
    """Pyomo quotes an index that could be misread, as in share['007']; users need not."""
    return name.replace("'", "").replace('"', "").replace(", ", ",")


def find(name: Any, names: Collection[str]) -> str | None:
    """The one of `names` that a user means by a name or a Pyomo component."""
    name = str(getattr(name, "name", name))
    if name in names:
        return name
    alike = [known for known in names if _bare(known) == _bare(name)]
    return alike[0] if len(alike) == 1 else None


def select(wanted: Any, names: Sequence[str], what: str = "output") -> list[str]:
    """The names that `wanted` picks, in its order. An indexed component or a Block picks all its members."""
    single = isinstance(wanted, str) or hasattr(wanted, "ctype") or not isinstance(wanted, Iterable)
    known, chosen = set(names), []
    for item in [wanted] if single else wanted:
        stem = str(getattr(item, "name", item))
        found = [stem] if stem in known else [name for name in names if name.startswith((f"{stem}[", f"{stem}."))]
        if not found:
            alike = find(stem, known)
            if alike is None:
                stems = dict.fromkeys([*(name.partition("[")[0] for name in names), *names])
                raise UnknownName(f"There is no {what} {stem!r}. {suggestion(stem, stems)}")
            found = [alike]
        chosen += found
    return list(dict.fromkeys(chosen))


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c in _HARMLESS else c.encode("unicode_escape").decode() for c in text)


def for_stdout(result: object) -> str:
    """A result's text, with a stand-in for each character that stdout lacks, as a pipe on Windows lacks α."""
    encoding, text = getattr(sys.stdout, "encoding", None) or "utf-8", repr(result)
    spelt = text if "α".encode(encoding, "ignore") else text.replace("α", "alpha")
    return spelt.encode(encoding, "backslashreplace").decode(encoding)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def html_table(rows: Sequence[Sequence[str]]) -> str:
    lines = ("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
             for tag, row in zip(["th", *["td"] * (len(rows) - 1)], rows, strict=True))  # fmt: skip
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
