"""Commands that install packages, known by the program that they start and by its subcommand."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import PurePath

_SYSTEM = ("install", "update", "upgrade")
_SUBCOMMANDS = {
    **dict.fromkeys(("pip", "pipx", "pipenv"), ("install", "uninstall")),
    **dict.fromkeys(("conda", "mamba", "micromamba", "apt", "apt-get", "dnf", "yum", "brew", "choco"), _SYSTEM),
    "uv": ("add", "sync"),
    "poetry": ("add", "install"),
    "idaes": ("get-extensions",),
    "amplpy.modules": ("install",),
}
_SHELLS = ("sh", "bash", "zsh")
_COMMAND = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[<>]&|&>|[^;&|\n"'\\])+""", re.DOTALL)
_NOTHING = "cd ."  # in every shell


def installs(words: Sequence[str], folder: str) -> bool:
    """Whether a program with its arguments is an installer at work. A program in the user's `folder` is their own."""
    if not words or (os.path.dirname(words[0]) and os.path.dirname(os.path.abspath(words[0])) == folder):
        return False
    program, rest = re.sub(r"[\d.]*(\.exe|\.bat)?$", "", PurePath(words[0]).name.lower()), list(words[1:])
    plain = [word for word in rest if not word.startswith("-")]
    if program in ("sudo", "env") or re.fullmatch(r"\w+=.*", words[0]) or (program, *plain[:1]) == ("uv", "pip"):
        return installs(plain, folder)
    if program in ("python", "py") and "-m" in rest and rest[rest.index("-m") + 1 :][:1] == plain[:1]:
        return installs(plain, folder)
    return bool(plain) and plain[0] in _SUBCOMMANDS.get(program, ())


def without_installs(line: str, folder: str) -> str:
    """A line for the shell, with each command that installs made idle."""

    def kept(command: re.Match[str]) -> str:
        try:
            words = [word.strip('"') for word in shlex.split(command[0], comments=True, posix=os.name != "nt")]
        except ValueError:
            return command[0]
        if installs(words, folder):
            return _NOTHING
        return command[0] if (left := idled(words, folder)) == words else shlex.join(left)

    return _COMMAND.sub(kept, line)


def idled(words: list[str], folder: str) -> list[str]:
    """A program with its arguments. If it is a shell that is given a line, that line is without its installs."""
    if words[2:] and PurePath(words[0]).name in _SHELLS and re.fullmatch(r"-\w*c", words[1]):
        return [*words[:2], without_installs(words[2], folder), *words[3:]]
    return words


def is_idle(line: str) -> bool:
    """Whether installing was all that a line did."""
    return set(_COMMAND.findall(line)) == {_NOTHING}
