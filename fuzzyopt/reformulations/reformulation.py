"""A model on its way down the chain, with its marks and the origin of everything that has been added."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, ConstraintList

from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.modelling import walking
from fuzzyopt.uncertainty.box import Box
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet


@dataclass(frozen=True)
class Request:
    """What a verb says of the model, by name."""

    recourse: frozenset[str] = frozenset()
    plan: Mapping[str, float] | None = None
    """The values of `evaluate`, which may break any row that has no recourse."""
    goals: bool = False
    """Whether every goal is wanted, in place of the one active objective."""
    adapts: bool = False
    """Whether the variables that `adapt` has marked follow rules."""
    rules: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The parameters of each rule that `evaluate` is given. They stand in place of the marks."""


class Origin(NamedTuple):
    owner: Any
    """The component that a row, a variable or a whole block stands for."""
    follows: Sequence[Any] = ()
    """A helper variable adapts to the scenario if any of these variables does."""


Origins = dict[str, Origin]
"""By the name of what was added."""


@dataclass(eq=False)
class Reformulation:
    model: Any
    request: Request
    kinds: set[str]
    """Of the components of the user's model."""
    notes: list[str]
    doubts: list[str]
    """Warnings that a fuzzy value may be frozen. With any of them, nothing is called proved or optimal."""
    recourse: set[str]
    origins: Origins = field(default_factory=dict)
    unconsumed: list[tuple[Any, Any]] = field(default_factory=list)
    marks: defaultdict[type, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    """Those that the verbs act on, by type and by the name of what is marked."""
    uncertainty: Callable[[dict[str, FuzzyNumber]], UncertaintySet] = lambda numbers: Box(list(numbers.values()))
    """Makes the set of scenarios from the fuzzy Params."""
    big_ms: dict[str, list[Any]] = field(default_factory=dict)
    """Those that the user gave to Pyomo, by row."""
    _root: Any = None

    def editable(self) -> Any:
        """The model, which is copied before the first change. The copy's components keep their names."""
        if self._root is None:
            root = self.model.model() or self.model
            self._root = root.clone()
            self.model = self._root if root is self.model else self._root.find_component(self.model)
        return self.model

    def active(self, kind: Any) -> list[Any]:
        return list(walking.entries(self.model, kind, active=True))

    def consume(self, kind: type, accepted: Callable[[Any], bool]) -> None:
        """Hand the marks of a type on to the verb, for the entries that are accepted."""
        taken = {entry.name: mark for entry, mark in self.unconsumed if type(mark) is kind and accepted(entry)}
        self.unconsumed = [(e, mark) for e, mark in self.unconsumed if type(mark) is not kind or e.name not in taken]
        self.marks[kind] |= taken

    def origin(self, entry: Any) -> Origin | None:
        """In the user's own model; None if that is where the entry itself comes from."""
        while self.origins and entry is not None:
            if found := self.origins.get(entry.name):
                return found if found.owner.name == entry.name else self.origin(found.owner) or found
            entry = entry.parent_block()
        return None

    def adapts(self, variable: Any) -> bool:
        origin = self.origin(variable) if self.recourse else None
        return variable.name in self.recourse or bool(origin and any(v.name in self.recourse for v in origin.follows))


def helper_block(owner: Any) -> Any:
    """A new block beside a component, for the variables and `rows` that replace it."""
    block, parent = Block(concrete=True), owner.parent_block()
    parent.add_component(unique_component_name(parent, f"_{owner.parent_component().local_name}"), block)
    block.rows = ConstraintList()
    return block


def variables_in(expressions: Any) -> list[Any]:
    return [leaf for leaf in walking.leaves(expressions) if walking.is_variable(leaf)]
