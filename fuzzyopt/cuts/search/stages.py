"""The search for the ends of cuts: for each output v and level α, the least and greatest v(p) over the cut at α.

Every solved scenario goes into one pool, whose best values are the ends so far. So the cuts are valid at any moment,
and each stage can only widen them. A stage takes the search and some outputs, solves scenarios for those of their
ends that are still open, and yields the outputs as it finishes them.
"""

import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import Pool
from fuzzyopt.cuts.proofs.certification import certify
from fuzzyopt.cuts.proofs.outer_bounds import OuterBounds
from fuzzyopt.cuts.search.alternation import Alternation
from fuzzyopt.cuts.search.local_search import LocalSearch
from fuzzyopt.cuts.search.objective_perturbation import Tilting, tiltable
from fuzzyopt.cuts.search.parallel import Task, run_groups
from fuzzyopt.cuts.search.rechecking import better_optima
from fuzzyopt.cuts.search.region_search import RegionSearch
from fuzzyopt.cuts.search.sampling import Sampler, Samples
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.settings import SECONDS_PER_SOLVE
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.levels import NestedCuts

_MOST_RESTARTS = 5


@dataclass(eq=False)
class Search:
    solver: Solver
    cuts: NestedCuts
    sides: tuple[int, ...] = (0, 1)
    certify: bool = False
    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None
    deadline: float = np.inf
    """At this time a stage is cut off, where otherwise it takes one more step for each end."""
    oracle: Oracle = field(init=False)
    bounds: OuterBounds = field(init=False)
    unfinished: Flags = field(init=False)
    """The outputs that have not been through every stage."""
    settled: Flags = field(init=False)
    """The outputs that a stage has searched so well that the later ones leave them out."""
    sampler: Sampler = field(init=False)
    samples: Samples = field(init=False)
    regions: RegionSearch | None = field(init=False)

    def run(self, seed: Floats, anchor: Solutions, hints: Floats | None = None) -> "Search":
        """`seed` is a scenario of the highest cut that has a solution, and `hints` are others worth trying."""
        solver, known = self.solver, {seed.tobytes(): anchor.table[0]}
        deadline, rechecked = solver.settings.deadline, set[bytes]()
        for _ in range(_MOST_RESTARTS + 1):
            self._explore(seed, Solutions(known[seed.tobytes()][None], anchor.size), known, hints)
            seconds = None
            if self.certify:
                deadline = deadline if np.isfinite(deadline) else time.time() + SECONDS_PER_SOLVE
                certify(self.oracle, self.bounds, deadline if solver.convex else (time.time() + deadline) / 2)
                seconds = max(deadline - time.time(), np.finfo(float).tiny)
            if not (corrections := better_optima(self.oracle, seconds, rechecked)):
                return self
            # A witness was not at its best optimum, so values in the pool are wrong. Start again, knowing better.
            known = self.oracle.improved_memo(corrections)
            hints = np.vstack([seed, self.pool.scenarios(self.pool.witness)])
        solver.warnings.setdefault(
            "The model has many local optima, and better ones kept turning up. Some ends may rest on a local optimum, "
            "and be too wide; tighter bounds on the variables will help."
        )
        return self

    def _explore(self, seed: Floats, anchor: Solutions, known: dict[bytes, Floats], hints: Floats | None) -> None:
        """Prove what can be proved, and search for the rest."""
        solver, everything = self.solver, np.arange(self.solver.program.outputs.numel())
        oracle = Oracle(solver, Pool(self.cuts, len(everything)), anchor, known)
        oracle.record(seed[None], anchor)
        fresh = oracle, OuterBounds(oracle), None, everything >= 0, everything < 0
        # In one statement, so that a stop cannot pair a new pool with old proofs.
        self.oracle, self.bounds, self.regions, self.unfinished, self.settled = fresh
        if hints is not None:
            self.oracle.probe(hints)
        self.bounds.run(int(self.pool.cuts.level_of(seed[None])[0]))
        self.unfinished = self.open.any(axis=(1, 2)) & self.oracle.anchor.solved[0]
        if self.unfinished.any():
            self.oracle.review()
            self.sampler = Sampler(self.oracle, seed, ~self.alternating)
            self.samples = self.sampler.first_look(self.unfinished)
            with clock.until(self.deadline):
                self._run_stages(everything[self.unfinished])

    def _run_stages(self, outputs: Ints) -> None:
        """The objective goes through all the stages first, and then the other outputs do."""
        passed, first = np.zeros(len(self.unfinished), dtype=int), outputs == self.solver.program.objective_output
        for chosen in filter(len, (outputs[first], outputs[~first])):
            for count, stage in enumerate(STAGES, 1):
                self.oracle.review()
                for some in itertools.chain(stage(self, chosen[~self.settled[chosen]]), [chosen]):
                    if self.solver.settings.late:
                        return
                    passed[some], self.unfinished[some] = count, (count < len(STAGES)) & ~self.settled[some]
                    if self.progress:
                        self.progress(int(passed.sum()), len(outputs) * len(STAGES))

    @property
    def pool(self) -> Pool:
        return self.oracle.pool

    @cached_property
    def alternating(self) -> Flags:
        """The decisions whose ends come from a linear program's dual."""
        on_a_box = self.solver.linear and not self.cuts.restricted
        if on_a_box and (chosen := tiltable(self.solver)).any() and self.solver.separated:
            return chosen
        return np.zeros(self.solver.program.outputs.numel(), dtype=bool)

    @property
    def open(self) -> Flags:
        """The ends that more search may move."""
        open_ = ~(self.bounds.claim.reached | self.bounds.cornered | (self.pool.score == np.inf))
        open_[:, max(self.pool.feasible, self.pool.unbounded) + 1 :] = False
        return open_ & np.isin((0, 1), self.sides)

    def in_groups(self, task: Task, outputs: Ints) -> Iterator[Ints]:
        return run_groups(self.oracle, task, self.groups(outputs), self.executor) if len(outputs) else iter(())

    def groups(self, outputs: Ints) -> list[Ints]:
        size = self.oracle.effort.group
        return [outputs[k : k + size] for k in range(0, len(outputs), size)]


def alternate(search: Search, outputs: Ints) -> Iterator[Ints]:
    """Where only a linear program's costs and limits are fuzzy, its dual finds the ends: first on the widest cut."""
    if len(chosen := outputs[search.alternating[outputs]]):
        open_ = ~search.bounds.claim.reached & np.isin((0, 1), search.sides)  # one scenario may have tied optima
        for _ in search.in_groups(Alternation(open_ & (np.arange(len(search.cuts)) == 0)[:, None]).run, chosen):
            yield outputs[:0]
        for group in search.in_groups(Alternation(open_).run, chosen):
            search.settled[group] = True
            yield group


def follow_gradients(search: Search, outputs: Ints) -> Iterator[Ints]:
    """Each end goes to the corner that its gradient points to. That is all that a monotone output needs."""
    return search.in_groups(LocalSearch(search.samples, search.open).follow_gradients, outputs)


def tilt_decisions(search: Search, outputs: Ints) -> Iterator[Ints]:
    """A decision that may jump is rewarded, to show which parameters would make it move."""
    return search.in_groups(Tilting(search.samples, search.open).run, _jumping(search, outputs))


def sample_every_cut(search: Search, outputs: Ints) -> Iterator[Ints]:
    """Rough outputs get many more samples, which all outputs share."""
    effort, rough = search.oracle.effort, outputs[search.samples.rough[outputs]]
    allowed = effort.resamples or (effort.resamples_objective and search.solver.program.objective_output in rough)
    if len(rough) and allowed and not search.sampler.dense:
        search.samples = search.sampler.every_cut(np.asarray(search.open.any(axis=(1, 2))))
    yield outputs


def restart_from_samples(search: Search, outputs: Ints) -> Iterator[Ints]:
    """A rough output may have several local maxima, so the gradient is followed from the best samples too."""
    effort = search.oracle.effort
    chosen = (effort.scans_jumps if search.samples.jumps else effort.few_parameters) | (
        outputs == search.solver.program.objective_output
    )
    local = LocalSearch(search.samples, search.open)
    return search.in_groups(local.restart_from_samples, outputs[search.samples.rough[outputs] & chosen])


def scan_lines(search: Search, outputs: Ints) -> Iterator[Ints]:
    """From each end's witness, one parameter at a time goes across its whole cut."""
    chosen = (search.samples.rough[outputs] & search.oracle.effort.few_parameters) | search.samples.turns.any()
    return search.in_groups(LocalSearch(search.samples, search.open).scan_lines, outputs[chosen])


def search_regions(search: Search, outputs: Ints) -> Iterator[Ints]:
    """In a small program each end is made exact on its critical region, and then sought in the regions next to it."""
    rough = outputs[search.samples.rough[outputs] | search.samples.kinked]
    if search.oracle.effort.regions and len(rough) and not search.cuts.restricted:
        search.regions = search.regions or RegionSearch(search.oracle, search.samples)
        for group in search.groups(rough):
            search.regions.run(group, search.open)
            yield group


def break_ties(search: Search, outputs: Ints) -> Iterator[Ints]:
    """Where a witness of a linear program has several optima, the end takes the furthest of them."""
    chosen = _jumping(search, outputs) if search.solver.linear and not search.solver.mixed else outputs[:0]
    return search.in_groups(Tilting(search.samples, ~search.bounds.claim.reached).among_ties, chosen)


def _jumping(search: Search, outputs: Ints) -> Ints:
    return outputs[(search.samples.rough & tiltable(search.solver))[outputs]] if search.samples.jumps else outputs[:0]


STAGES = [
    alternate,
    follow_gradients,
    tilt_decisions,
    sample_every_cut,
    restart_from_samples,
    scan_lines,
    search_regions,
    break_ties,
]
