"""Finds the parts of a model that pass the largest double, so that an overflow is called by its name."""

from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import ModelError
from fuzzyopt.program.expressions import Translator
from fuzzyopt.program.intervals import LARGEST, Span, enclose
from fuzzyopt.program.program import Program, column
from fuzzyopt.program.structure import spans_of
from fuzzyopt.program.tape import Tape
from fuzzyopt.tolerances import OVERFLOWING

_MOST_NAMED, _LONGEST = 3, 80  # expressions in a message, and characters of each
_CURE = "Narrow the bounds and spreads in it, use other units, or work with its logarithm."


def check_overflow(program: Program, translator: Translator, low: Floats, high: Floats) -> Program:
    """Refuses a model that overflows in a scenario whatever the variables are.

    Where that depends on them, the program is returned with the words for a solve that meets it.
    """
    # Data so large can overflow in any product.
    extreme = np.abs([low, high]).max(initial=0) > OVERFLOWING**0.5
    if not (growing := translator.growing + (translator.wholes if extreme else [])):
        return program
    loose = column(symbol for _, symbol in list(translator.variables.values())[len(program.start) :])
    symbols, parts = [program.x, program.p, loose], column(value for _, _, value in growing)

    def ranges(tape: Tape, p_low: Floats, p_high: Floats) -> list[Span]:
        anywhere = [(-np.inf, np.inf)] * loose.numel()
        return enclose(tape, [spans_of(program.x_low, program.x_high), spans_of(p_low, p_high), anywhere])

    tape = Tape(symbols, [parts])
    spans = ranges(tape, low, high)
    suspects = [k for k, node in enumerate(tape.results[0]) if not max(map(abs, spans[node])) < OVERFLOWING]
    if not suspects:
        return program
    tape = Tape(symbols, [parts, column([program.objective, program.rows, program.outputs])])
    for p in (low, high):
        spans = ranges(tape, p, p)
        # A logarithm or a quotient further on may bring it back.
        spoilt = tape.ancestors([root for root in tape.results[1] if _least(spans[root]) > OVERFLOWING])
        if sure := [k for k in suspects if (node := tape.results[0][k]) in spoilt and _least(spans[node]) >= LARGEST]:
            raise ModelError(
                f"{_named(growing[sure[0]])} overflows in some scenarios: it passes {LARGEST:.1e}, "
                f"the largest number that a double holds. {_CURE}"
            )
    names = " or ".join(_named(growing[k]) for k in suspects[:_MOST_NAMED])
    return replace(program, overflow=f"Some scenarios gave no value, and {names} overflows within the bounds. {_CURE}")


def _least(span: Span) -> float:
    """The least size of a value in the span; 0 if it is not known."""
    return max(0.0, span[0], -span[1])


def _named(part: tuple[Any, Any, Any]) -> str:
    text = str(part[0])
    return f"'{text if len(text) <= _LONGEST else text[:_LONGEST] + '…'}' in '{part[1].name}'"
