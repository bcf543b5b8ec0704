"""The safe plans of a rewritten model as a crisp program, which gains each scenario in which a plan breaks."""

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import SolverError
from fuzzyopt.plans.rewriting import Rewriting
from fuzzyopt.plans.robust.counterpart import Counterpart, Draft, Problem
from fuzzyopt.plans.robust.signs import held_signs
from fuzzyopt.program.program import Program

_MOST_SCENARIOS = 400


class StandIn:
    def __init__(self, rewriting: Rewriting) -> None:
        staged, criterion = rewriting.result.staged, rewriting.criterion
        signs = held_signs(staged, rewriting.safe <= criterion.level * staged.box.height)
        self.problem = Problem(staged, rewriting.safe, criterion, signs)
        self.size = len(staged.program.start)
        """Its variables begin with this many, which are the plan's."""
        self._programs: dict[float, Program] = {}
        self._added, self._proved = 0, not staged.unguarded.numel() and not staged.compiled.doubted

    def program(self, reach: float = np.inf) -> Program:
        """No variable of the plan goes beyond ±`reach`."""
        if reach not in self._programs:
            draft = Draft(self.problem.staged.program.start)
            self._programs[reach] = Counterpart(self.problem, draft, reach=reach).program
        return self._programs[reach]

    @property
    def partial(self) -> bool:
        """Whether it may lack scenarios."""
        return bool(len(self.problem.rows.searched) or len(self.problem.domain.searched))

    @property
    def proved(self) -> bool:
        """Whether it leaves out no safe plan, and each plan that it has passed is proved safe."""
        return self._proved

    def passes(self, plan: Floats) -> bool:
        """Whether a plan is safe. If not, the program has grown."""
        rows, domain = self.problem.rows, self.problem.domain
        if not rows.tighten(plan, self.problem.safe) | domain.tighten(plan, self.problem.lowest):
            self._proved &= rows.proved and domain.proved
            return True
        self._programs, self._added = {}, self._added + 1
        if self._added > _MOST_SCENARIOS:
            raise SolverError(
                "No plan was found that holds in every scenario. Give the variables bounds, above all signs, so that "
                "the worst scenarios can be told in advance."
            )
        return False
