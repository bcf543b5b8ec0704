"""What is counted of one model's answer, and how a verb of fuzzyopt is called for it."""

import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import fuzzyopt as fo

FOUND = 1e-4  # an end or a score that falls further short than this fraction is missed
NEVER = (
    "wrong proofs",
    "false optimal",
    "false empty",
    "false unbounded",
    "false infeasible",
    "unsafe plans",
    "too wide",
    "wrong bounds",
    "wrong scores",
    "bad witnesses",
    "not nested",
    "crashes",
)


@dataclass
class Verdict:
    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)
    statuses: tuple[str, ...] = ()  # as claimed, to compare between disguises
    seconds: float = 0.0  # of CPU, in fuzzyopt alone
    result: Any = None

    def fault(self, kind: str, words: str) -> None:
        self.counts[kind] += 1
        self.faults.append(f"{kind}: {words}")

    def call(self, verb: Callable[[], Any], feasible: bool) -> Any:
        """The verb's result, or None if it raises. Only InfeasibleError can be right, where nothing is `feasible`."""
        began = time.process_time()
        try:
            with warnings.catch_warnings(action="ignore", category=fo.FuzzyOptWarning):
                self.result = verb()
        except Exception as error:
            words = f"{type(error).__name__}: {' '.join(str(error).split())[:120]}"
            if not isinstance(error, fo.InfeasibleError):
                self.fault("crashes", words)
            elif feasible:
                self.fault("false infeasible", words)
        self.seconds = time.process_time() - began
        return self.result

    @property
    def doubted(self) -> bool:
        """Whether the result says in words that an end may be too wide."""
        return any("too wide" in words for words in (*self.result.warnings, *self.result.notes))
