"""One exception class per kind of failure, and the wording that their messages share."""

import difflib
from collections.abc import Iterable


class FuzzyOptError(Exception):
    """Base of every error that fuzzyopt raises on purpose."""

    exit_code = 1


class InputError(FuzzyOptError, ValueError):
    """The data or an argument is wrong."""

    exit_code = 2


class ModelError(FuzzyOptError):
    """The Pyomo model cannot be used as it is written."""

    exit_code = 2


class InfeasibleError(FuzzyOptError):
    """No decision meets the constraints."""

    exit_code = 3


class SolverError(FuzzyOptError):
    """The solver gave nothing usable."""

    exit_code = 4


class FuzzyOptWarning(UserWarning):
    """Something in the model is probably not what its author meant."""


class Aside(str):
    """The text of a warning that does not bear on the answer, such as that a sheet's row of totals was left out.

    A report puts these after the answer, and all other warnings before it.
    """

    def __str__(self) -> str:
        return self  # so that it is still an Aside when it is read back from a Warning


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names, quoted, and a count of the rest."""
    quoted = [f"'{name}'" for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(wrong: object, valid: Iterable[str]) -> str:
    """A sentence that names the nearest valid choice, or else lists the choices."""
    choices = list(valid)
    nearest = difflib.get_close_matches(str(wrong), choices[:5000], n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from {listing(choices, 12)}." if choices else "There is nothing to choose from."
