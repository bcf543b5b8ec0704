"""The rules of a plan whose variables adapt, as a table and as values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from fuzzyopt.errors import FuzzyOptWarning, InputError, listing, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.results import naming

if TYPE_CHECKING:
    import pandas as pd


class Rule(NamedTuple):
    """constant + Σ slope × parameter."""

    constant: float
    slopes: Mapping[str, float]
    """For each parameter that the variable knows, even if it is 0."""

    def at(self, known: Mapping[str, Any]) -> float:
        return math.fsum([self.constant, *(slope * known[name] for name, slope in self.slopes.items())])


def table(rules: Mapping[str, Rule], parameters: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    used = {name for rule in rules.values() for name in rule.slopes}
    names = [name for name in parameters if name in used]
    rows = [[rule.constant, *(rule.slopes.get(name, 0.0) for name in names)] for rule in rules.values()]
    columns = ["constant", *("constant (parameter)" if name == "constant" else name for name in names)]
    return pd.DataFrame(rows, index=pd.Index(list(rules), name="variable"), columns=columns, dtype=float)


def policy(rules: Mapping[str, Rule], supports: Mapping[str, tuple[float, float]], given: Any) -> dict[str, float]:
    """The value of each rule whose parameters are all given."""
    if not hasattr(given, "items"):
        raise InputError(f"policy takes a dict of the values known, such as {{'demand[1]': 990}}, not {given!r}.")
    if not rules:
        return {}
    known = {}
    for key, value in _flattened(given):
        if (name := naming.find(key, supports)) is None:
            raise naming.UnknownName(f"There is no fuzzy parameter {key!r}. {suggestion(key, supports)}")
        known[name] = checks.finite(value, f"The value of '{name}'")
    if outside := [name for name, value in known.items() if not supports[name][0] <= value <= supports[name][1]]:
        message = f"The value of {listing(outside)} was held impossible, so the rules may break a limit. Decide again."
        warnings.warn(message, FuzzyOptWarning, stacklevel=3)
    return {name: rule.at(known) for name, rule in rules.items() if rule.slopes.keys() <= known.keys()}


def _flattened(given: Any) -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        name = str(getattr(key, "name", key))
        if not hasattr(value, "items"):
            yield name, value
            continue
        for index, inner in value.items():
            yield f"{name}[{','.join(map(str, index)) if isinstance(index, tuple) else index}]", inner
