"""Random expression trees over every supported function, each of which can be written in Pyomo or run in NumPy.

A tree is a number, a name, or a tuple of an operation and its operands.
"""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fuzzyopt.arrays import Floats

Tree = Any

FUNCTIONS = (
    "exp", "log", "log10", "sqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "floor", "ceil",
)  # fmt: skip
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow}
_COMPARISONS = {"<": operator.lt, "<=": operator.le}
_EXPONENTS = (2, 2, 3, 4, 0.5, 1.5, 0.3, 0.02, -1, -2, -0.5, 0, 12)
_NEAR_POLE = 0.02  # of an operand's range: a grid may step over a zero that is this near

IDIOMS: list[Callable[[Tree, Tree], Tree]] = [
    # What CasADi rewrites as it builds.
    lambda a, _: ("sqrt", ("**", a, 2)),
    lambda a, _: ("**", ("*", a, a), 0.5),
    lambda a, _: ("sqrt", ("*", 16, ("**", a, 2))),
    lambda a, b: ("sqrt", ("+", ("**", a, 2), ("**", b, 2))),
    lambda a, _: ("**", ("sqrt", a), 2),
    lambda a, _: ("**", ("*", 16, ("sqrt", a)), 2),
    lambda a, _: ("*", ("sqrt", a), ("sqrt", a)),
    lambda a, _: ("**", ("abs", a), 2),
    lambda a, _: ("log", ("exp", a)),
    lambda a, _: ("exp", ("log", a)),
    lambda a, _: ("/", 1, ("/", 1, a)),
    lambda a, b: ("*", b, ("/", a, b)),
    lambda a, b: ("/", ("*", a, b), b),
    lambda a, b: ("+", a, ("/", b, b)),
    lambda a, b: ("+", a, ("-", ("log", b), ("log", b))),
    lambda a, b: ("-", ("+", a, ("sqrt", b)), ("sqrt", b)),
    lambda a, b: ("*", a, ("+", ("**", ("sin", b), 2), ("**", ("cos", b), 2))),
    lambda a, b: ("if", "<=", 0, ("sqrt", b), a, b),
    # What the compiler treats in a way of its own.
    lambda a, _: ("*", a, ("log", a)),
    lambda a, b: ("if", "<", b, a, a, b),
    lambda a, b: ("if", "<=", 0, a, ("sqrt", a), b),
    # What overflows or underflows on the way.
    lambda a, _: ("/", ("log", ("+", 1, ("exp", ("*", 400, a)))), 400),
    lambda a, b: ("/", ("log", ("+", ("exp", ("*", 300, a)), ("exp", ("*", 300, b)))), 300),
    lambda a, _: ("exp", ("*", 12, a)),
    lambda a, _: ("exp", ("*", 200, a)),
    lambda a, _: ("**", 0.01, a),
    lambda a, _: ("**", 0, ("abs", a)),
]


def grown(random: np.random.Generator, names: list[str], depth: int) -> Tree:
    def pick(choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    def number() -> float:
        return float(pick((1, 2, 3, 0.5, round(random.uniform(0.1, 4), 2))))

    def branch() -> Tree:
        return grown(random, names, depth - 1 - int(random.random() < 0.3))

    if depth <= 0:
        name = pick(names)
        return pick((name, name, ("-", name, number()), ("*", number(), name), ("-", name, pick(names)), number()))
    kind = random.random()
    if kind < 0.3:
        return pick("++-**/"), branch(), branch()
    if kind < 0.55:
        name = pick(FUNCTIONS)
        # A step in a continuous variable is refused, and most of a wide range is outside the arcs' domains.
        inner = "p" if name in ("floor", "ceil") and random.random() < 0.7 else branch()
        return name, ("/", inner, 4) if name in ("asin", "acos", "atanh") else inner
    if kind < 0.65:
        return ("**", branch(), pick(_EXPONENTS)) if random.random() < 0.8 else ("**", branch(), branch())
    if kind < 0.7:
        return "if", pick(list(_COMPARISONS)), branch(), number(), branch(), branch()
    return pick(IDIOMS)(branch(), branch())


def written(tree: Tree, leaves: Mapping[str, Any]) -> Any:
    """In Pyomo."""
    if not isinstance(tree, tuple):
        return leaves.get(tree, tree)
    if tree[0] == "if":
        left, right, then, otherwise = (written(part, leaves) for part in tree[2:])
        return pyo.Expr_if(_COMPARISONS[tree[1]](left, right), then, otherwise)
    function = _ARITHMETIC.get(tree[0]) or (abs if tree[0] == "abs" else getattr(pyo, tree[0]))
    return function(*(written(part, leaves) for part in tree[1:]))


class Evaluation:
    """In NumPy: NaN where Python's own arithmetic would raise, and ±inf for an overflow."""

    def __init__(self, **leaves: Floats) -> None:
        self._leaves = leaves
        self.near_pole = False
        """Whether a divisor or the like comes near 0 among the points."""
        self.overflows = False

    @np.errstate(all="ignore")
    def __call__(self, tree: Tree) -> Floats:
        if not isinstance(tree, tuple):
            return np.asarray(self._leaves.get(tree, tree), dtype=float)
        if tree[0] == "if":
            left, right, then, otherwise = map(self, tree[2:])
            return np.where(
                np.isnan(left + right), np.nan, np.where(_COMPARISONS[tree[1]](left, right), then, otherwise)
            )
        if tree[0] == "log" and (exponents := _exponents(tree[1])):
            powers = np.array(np.broadcast_arrays(*map(self, exponents)))
            largest = powers.max(axis=0)  # a tiny softplus rounds to 0 here, as it does in Pyomo
            return largest + np.log(np.exp(powers - largest).sum(axis=0))
        operands = [self(part) for part in tree[1:]]
        if tree[0] == "**" and not (operands[0].ndim or operands[1].ndim):
            operands = [each[()] for each in operands]  # scalars round as Python's own do
        function = _ARITHMETIC.get(tree[0]) or getattr(
            np, tree[0].replace("a", "arc", tree[0][:2] in ("as", "ac", "at"))
        )
        value, undefined = function(*operands), np.isnan(operands[0]) | np.isnan(operands[-1])
        if tree[0] == "**" and (operands[1] % 1).any():  # the whole values of a continuous exponent are isolated points
            undefined = undefined | (operands[0] < 0)
        if (gap := _to_pole(tree[0], operands[0], operands[-1])) is not None and (known := gap[np.isfinite(gap)]).size:
            self.near_pole |= bool(known.min() < 0 < known.max())
            self.near_pole |= bool(np.abs(known).min() <= _NEAR_POLE * np.median(np.abs(known)))
            undefined = undefined | (gap == 0)
        self.overflows |= bool((np.isinf(value) & ~undefined).any())
        return np.where(undefined, np.nan, value)


def _exponents(tree: Tree) -> list[Tree]:
    """Those of a sum of exponentials and of 1; none if it is anything else."""
    if isinstance(tree, tuple) and tree[0] == "+":
        left, right = map(_exponents, tree[1:])
        return left + right if left and right else []
    return [0] if tree == 1 else [tree[1]] if isinstance(tree, tuple) and tree[0] == "exp" else []


def _to_pole(name: str, first: Floats, last: Floats) -> Floats | None:
    """What is 0 at an operation's poles."""
    match name:
        case "/" | "log" | "log10":
            return np.atleast_1d(last)
        case "**":
            return np.atleast_1d(np.where(last < 0, first, math.inf))
        case "tan":
            return np.atleast_1d(np.cos(first))
        case "atanh":
            return np.atleast_1d(1 - np.abs(first))
    return None
