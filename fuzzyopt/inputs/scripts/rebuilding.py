"""A user's code, run again with other numbers for the entries that an instance names."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fuzzyopt.errors import ModelError
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.instances import marks
from fuzzyopt.inputs.instances.marks import Entry, Section
from fuzzyopt.inputs.scripts import named_data, plain_data
from fuzzyopt.inputs.scripts.builders import Builder, Built
from fuzzyopt.inputs.scripts.named_data import Named, parts_of
from fuzzyopt.inputs.scripts.substituting import Substitution, Variable, tag_of
from fuzzyopt.modelling.tracing import Traced


class FrozenError(ModelError):
    """A fuzzy number cannot be followed through the user's code."""

    def __init__(self, message: str, entries: Sequence[Entry] = ()) -> None:
        super().__init__(message)
        self.entries = entries


def like(old: Any, number: Any) -> Any:
    """A whole number stays an int, so that it can still count."""
    whole = isinstance(number, float) and number.is_integer() and hasattr(old, "__index__")
    return int(number) if whole else number


class Rebuilder:
    """Runs a user's code again, with other numbers for the entries that have been named."""

    def __init__(self, build: Builder, tables: Sequence[Section]) -> None:
        """Crisp values that replace the model's own are put in first, since they may change its sets."""
        self._build = build
        self._gaps = functools.partial(marks.gaps, tables=tables)
        self._starts: dict[Variable, int] = {}
        self._written: dict[Entry, Any] = {}
        self.survey = build(Substitution(gaps=self._gaps), again=False)
        self._own_doubts, self._doubts = list(self.survey.doubts), list[str]()
        self._look()
        first = marks.numbers(self.named, [table for table in tables if table.replaces])
        self.settled = {entry: number for entry, number in first.items() if not isinstance(number, FuzzyNumber)}
        if self.settled:
            self.survey = self.run(self.settled)[0]
            self._written = {(name, key): self.named[name].numbers[key] for name, key in self.settled}
            self._look()

    def take_doubts(self) -> list[str]:
        """Those of the survey, and of the runs since this was last called."""
        doubts, self._doubts = [*self._own_doubts, *self.survey.doubts, *self._doubts], []
        return list(dict.fromkeys(doubts))

    def _look(self) -> None:
        self.named = named_data.everything(self.survey.model, self.survey.variables)
        self._tags = Counter(tag_of(named.holder) for named in self.named.values() if not named.variable)

    def is_reached(self, named: Named) -> bool:
        """A Param is not if it was built before the code ran, or is one of several clones."""
        return bool(named.variable) or (tag_of(named.holder) is not None and self._tags[tag_of(named.holder)] == 1)

    def _twins(self, named: Named) -> Iterator[Named]:
        """Other ways for the code to reach the same data: `self` for an object, or the namesake that a Param copies."""
        others = [x for x in named_data.distinct(self.named) if x.variable and x is not named]
        if named.variable:
            yield from (x for x in others if x.holder is named.holder and plain_data.is_record(x.holder))
            return
        own = {parts_of(key): number for key, number in named.numbers.items()}
        for other in (x for x in others if x.variable and x.variable[1] == named.holder.local_name):
            if all(own.get(parts_of(keys)) == number for keys, number in other.numbers.items()):
                yield other

    def substitution(self, numbers: Mapping[Entry, Any], twins: bool = True) -> Substitution:
        variables: dict[Variable, dict[Any, tuple[Any, Any]]] = {}
        params: dict[Any, dict[Any, Any]] = {}
        alike: dict[str, list[tuple[Any, dict[Any, Any]]]] = {}
        for (name, key), number in numbers.items():
            named = self.named[name]
            old = self._written.get((name, key), named.numbers.get(key))
            new = like(old, number)
            if named.variable:
                variables.setdefault(named.variable, {})[key] = old, new
            elif self.is_reached(named):
                params.setdefault(tag_of(named.holder), {})[key] = new
            if name not in alike:
                found = self._twins(named) if twins else ()
                alike[name] = [(twin.variable, {parts_of(keys): keys for keys in twin.numbers}) for twin in found]
            for variable, ways in alike[name]:
                if parts_of(key) in ways:
                    variables.setdefault(variable, {}).setdefault(ways[parts_of(key)], (old, new))
        traced = any(type(number) is Traced for number in numbers.values())
        return Substitution(variables, params, self._gaps, self._starts, traced)

    def run(self, numbers: Mapping[Entry, Any], twins: bool = True) -> tuple[Built, Substitution]:
        """The model that the code builds from other numbers."""
        starts = None
        while starts != self._starts:
            starts, substitution = dict(self._starts), self.substitution(numbers, twins)
            built = self._build(substitution)
        self._doubts += built.doubts
        if built.shared:
            built.model, built.shared = built.model.clone(), False
        for name, key in numbers:
            named = self.named[name]
            if named.variable and key not in substitution.placed[named.variable] and twins:
                raise FrozenError(
                    f"'{named.label(key)}' cannot be replaced, since it is computed from other data that the instance "
                    "names, or is different in each run. Name only the data that it is computed from.",
                    [(name, key)],
                )
            if not self.is_reached(named) and not named.is_param:
                raise ModelError(f"The fixed Var '{name}' is a copy, and cannot be followed. Make it a mutable Param.")
            if not self.is_reached(named) and named.holder.mutable:
                built.model.find_component(name)[key]._value = numbers[name, key]
        return built, substitution
