"""A chain of arithmetic as a flat list of steps: no recursion, and each shared part is computed once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fuzzyopt.fuzzy.arithmetic import Cut


@dataclass(frozen=True)
class Formula:
    """Each step applies a rule to earlier cuts, given by position: first those of the leaves, then of the steps."""

    steps: Sequence[tuple[Callable[..., Cut], Sequence[int]]]

    def __call__(self, *leaves: Cut) -> Cut:
        cuts = list(leaves)
        for rule, positions in self.steps:
            cuts.append(rule(*[cuts[i] for i in positions]))
        return cuts[-1]


def flattened(root: Any) -> tuple[Formula, list[Any]]:
    """The formula and leaves of a graph whose inner nodes have a `_rule` and `_operands`."""
    leaves, inner = [], []
    seen: set[int] = set()
    stack = [(root, False)]
    while stack:
        node, ready = stack.pop()
        if ready:
            inner.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            if hasattr(node, "_operands"):
                stack += [(node, True), *((operand, False) for operand in node._operands)]
            else:
                leaves.append(node)
    position = {id(node): i for i, node in enumerate(leaves + inner)}
    return Formula([(node._rule, [position[id(operand)] for operand in node._operands]) for node in inner]), leaves
