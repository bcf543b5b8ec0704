"""Dubois and Prade's four indices for comparing two fuzzy numbers."""

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.fuzzy.levels import highest_level
from fuzzyopt.fuzzy.number import FuzzyNumber, as_fuzzy

_RELATIONS = (">=", ">", "<=", "<")


def _ordered(left: object, relation: str, right: object) -> tuple[FuzzyNumber, FuzzyNumber, bool]:
    """(a, b, strict) such that the comparison reads a ≥ b or a > b."""
    if relation not in _RELATIONS:
        raise InputError(f"Unknown relation {relation!r}. {suggestion('', _RELATIONS)}")
    a, b = as_fuzzy(left), as_fuzzy(right)
    if min(a.height, b.height) < 1:
        raise InputError("Possibility and necessity are defined for fuzzy numbers of height 1.")
    # The indices judge the left side against one flank of the right, so "less" is the mirror image of "greater", and
    # not its converse: swapping the sides would turn the necessity of a ≤ 5 into its possibility.
    if relation[0] == "<":
        a, b = -a, -b
    # For the same reason a crisp number goes to the right, where its two flanks are one.
    if a.support[0] == a.support[1]:
        a, b = -b, -a
    return a, b, len(relation) == 1


def possibility(left: FuzzyNumber | float, relation: str, right: FuzzyNumber | float) -> float:
    """How possible it is that `left relation right`, where relation is ">=", ">", "<=" or "<"."""
    a, b, strict = _ordered(left, relation, right)
    if strict:
        return highest_level(lambda h: a.cut(h)[1] > b.cut(1 - h)[1])
    return highest_level(lambda h: a.cut(h)[1] >= b.cut(h)[0])


def necessity(left: FuzzyNumber | float, relation: str, right: FuzzyNumber | float) -> float:
    """How certain it is that `left relation right`, where relation is ">=", ">", "<=" or "<"."""
    a, b, strict = _ordered(left, relation, right)
    if strict:
        return 1 - possibility(b, ">=", a)
    return highest_level(lambda h: a.cut(1 - h)[0] >= b.cut(h)[0])
