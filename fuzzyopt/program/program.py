"""The numeric program that every solver and verb works on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.tolerances import ENDLESS, HUGE

_SYMBOLIC = ("objective", "rows", "outputs", "guards")
_DEPTH = 0.01  # of its size: how far inside its bounds a start lies, as IPOPT's own default has it


def column(items: Iterable[Any]) -> ca.SX:
    """Expressions and numbers, stacked into a dense column that may be empty."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *items))


def pick(vector: ca.SX, which: Ints | Flags) -> ca.SX:
    """The entries of a column at some indices, or where a mask is set."""
    which = np.asarray(which)
    indices = np.flatnonzero(which) if which.dtype == bool else which
    return vector[indices.tolist(), 0] if len(indices) else ca.SX(0, 1)


def depends(vector: ca.SX, symbols: ca.SX, order: int = 1) -> Flags:
    """Which entries depend on the symbols: at all (order 1), or nonlinearly (order 2)."""
    if not vector.numel() or not symbols.numel():
        return np.zeros(vector.numel(), dtype=bool)
    return np.array(ca.which_depends(vector, symbols, order, True), dtype=bool)


@dataclass(frozen=True, eq=False)
class Program:
    """min objective(x, p)  s.t.  row_low ≤ rows(x, p) ≤ row_high,  x_low ≤ x ≤ x_high,  some x integer."""

    x: ca.SX
    p: ca.SX
    objective: ca.SX
    rows: ca.SX
    row_low: Floats
    row_high: Floats
    x_low: Floats
    x_high: Floats
    integer: Flags
    start: Floats  # NaN where the model gives none
    outputs: ca.SX
    objective_output: int | None = None  # the output that is `sense` times the objective
    sense: int = 1
    guards: ca.SX = field(default_factory=lambda: ca.SX(0, 1))  # the objective's divisors, and arguments of log and √
    has_kinks: bool = False  # abs or a condition occurs somewhere
    overflow: str = ""  # what to tell the user if a solve overflows

    @property
    def continuous(self) -> ca.SX:
        return pick(self.x, ~self.integer)

    @property
    def has_bounded_integers(self) -> bool:
        return bool(np.isfinite(self.x_high - self.x_low)[self.integer].all())

    def at(self, x: ca.SX, p: Any, *parts: str) -> list[ca.SX]:
        """Named parts of the program, with other expressions or numbers put in for x and p."""
        function = ca.Function("parts", [self.x, self.p], [getattr(self, part) for part in parts])
        return [ca.densify(part) for part in function.call([ca.SX(x), ca.SX(p)])]

    def __getstate__(self) -> dict[str, Any]:
        # Symbols keep their identity only inside one serialised Function.
        state = {part.name: getattr(self, part.name) for part in fields(self)}
        symbols = [state.pop("x"), state.pop("p")]
        return state | {"graph": ca.Function("graph", symbols, [state.pop(part) for part in _SYMBOLIC]).serialize()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        graph = ca.Function.deserialize(state.pop("graph"))
        x, p = graph.sx_in()
        self.__dict__.update(state, x=x, p=p, **dict(zip(_SYMBOLIC, graph.call([x, p]), strict=True)))


class Builder:
    """Collects the variables and rows of a program that is derived from another."""

    def __init__(self) -> None:
        self._x: list[ca.SX] = []
        self._rows: list[ca.SX] = []
        self._numbers: dict[str, list[Floats]] = {
            name: [np.zeros(0)] for name in ("x_low", "x_high", "integer", "start", "row_low", "row_high")
        }

    def _note(self, size: int, **numbers: Any) -> None:
        for name, value in numbers.items():
            self._numbers[name].append(np.broadcast_to(value, size))

    def variables(self, size: int, low: Any = -np.inf, high: Any = np.inf, start: Any = np.nan,
                  integer: Any = False) -> ca.SX:  # fmt: skip
        self._x.append(ca.SX.sym("x", size))
        self._note(size, x_low=low, x_high=high, start=start, integer=integer)
        return self._x[-1]

    def variables_of(self, program: Program, which: Flags | None = None, start: Floats | None = None) -> ca.SX:
        """New variables with the bounds and kinds of a program's own."""
        chosen = np.ones(len(program.start), dtype=bool) if which is None else which
        numbers = (program.x_low, program.x_high, program.start if start is None else start, program.integer)
        return self.variables(int(chosen.sum()), *(array[chosen] for array in numbers))

    def rows(self, body: ca.SX, low: Any = -np.inf, high: Any = np.inf) -> None:
        self._rows.append(body)
        self._note(body.numel(), row_low=low, row_high=high)

    def eased_rows(self, program: Program, rows: ca.SX, give: ca.SX, which: Flags) -> None:
        """Some rows within a program's own limits, each of which gives way by `give`."""
        above, below = which & np.isfinite(program.row_high), which & np.isfinite(program.row_low)
        self.rows(pick(rows - give, above), high=program.row_high[above])
        self.rows(pick(rows + give, below), low=program.row_low[below])

    def program(self, objective: Any, p: ca.SX | None = None, outputs: ca.SX | None = None, **rest: Any) -> Program:
        """The finished program. Its one output is the objective, unless others are given."""
        numbers: dict[str, Any] = {name: np.concatenate(parts) for name, parts in self._numbers.items()}
        numbers["integer"] = numbers["integer"].astype(bool)
        if outputs is None:
            outputs, rest = column([objective]), rest | {"objective_output": 0}
        return Program(
            x=column(self._x),
            p=ca.SX(0, 1) if p is None else p,
            objective=column([objective]),
            rows=column(self._rows),
            outputs=outputs,
            **numbers,
            **rest,
        )


def interleave(mask: Flags, inside: ca.SX, outside: ca.SX) -> ca.SX:
    """The column that holds `inside` where the mask is set, and `outside` elsewhere."""
    order = np.argsort(np.concatenate([np.flatnonzero(mask), np.flatnonzero(~mask)]))
    return pick(column([inside, outside]), order)


def interior(x: Floats, lb: Floats, ub: Floats, depth: float = _DEPTH) -> Floats:
    """x moved a little way inside its bounds. A missing value starts at 1, or midway if 1 is not inside."""
    lb, ub = np.maximum(lb, -ENDLESS), np.minimum(ub, ENDLESS)
    width = ub - lb
    guess = np.where((lb < 1) & (ub > 1), 1.0, np.where(width < HUGE, (lb + ub) / 2, np.clip(1.0, lb + 1, ub - 1)))
    low, high = (
        np.where(np.abs(end) < HUGE, depth * np.minimum(width, np.maximum(1, np.abs(end))), 0) for end in (lb, ub)
    )
    return np.clip(np.where(np.isnan(x), guess, x), lb + low, ub - high)
