"""What every method that chooses integers offers. `portfolio.py` lists them."""

from abc import ABC, abstractmethod
from typing import Self

from fuzzyopt.arrays import Floats
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import Solutions


class Method(ABC):
    reason: str
    """How the integers were chosen, for the notes of a result."""
    yields = False
    """Whether the next method gets the scenarios that this one leaves failed, or with a gap."""
    branches_globally = False
    """Whether its answers are SCIP's already, so that a second opinion would add nothing."""
    heavy = False
    """Whether it is for graphs that are too long for SCIP's second opinion, or for critical regions."""
    relaxes = False
    """Whether it solves `problem.relaxation`."""
    work = 1.0
    """What a scenario of the last batch cost, in warm solves of the continuous variables. It is counted, not timed."""
    remembered: tuple[str, ...] = ()
    """The attributes that carry over from one scenario to the next."""

    @classmethod
    @abstractmethod
    def of(cls, problem: Problem) -> Self | None:
        """The method for a problem, or None if it does not accept it."""

    @abstractmethod
    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        """Each point must come from `problem.multistart`, which checks it. A gap is 0 only where a bound meets it."""
