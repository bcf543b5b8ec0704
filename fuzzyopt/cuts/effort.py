"""How hard to search: the one place that weighs the cost of a solve against the size of the model."""

from dataclasses import dataclass

from fuzzyopt.solvers.solver import Solver

_HANDFUL = 12
_DEAR = 30  # warm solves' worth of work in one scenario, past which few can be spent on samples
_FEW_PARAMETERS = 40  # past this, samples say little about where an end lies
_OBJECTIVE_PARAMETERS = 400  # but up to this many, a rough objective is sampled all the same
_SMALL_PROGRAM = 150  # variables and rows, up to which a critical region's dense equations are cheap
_FEW_ENDS, _MANY_ENDS = 40, 1500
_MOST_REFINED = 3000  # ends. To refine each takes a dozen integer solves, which grow with the model too


@dataclass(frozen=True)
class Effort:
    cheap: bool
    """Whether a solve needs neither IPOPT nor SCIP, so that many may be spent on refinements."""
    few_parameters: bool
    group: int
    """Outputs in one task. Fast solves need large batches, and slow ones need to be shared among workers."""
    samples: int
    """Of each kind, in the widest cut."""
    resamples: bool
    """Whether rough outputs get samples in every cut."""
    resamples_objective: bool
    starts: int
    """Local searches from samples, for each rough end."""
    objective_starts: int
    rewards: tuple[tuple[float, float, int], ...]
    """The first, the last and the count of the rewards that tilt an end: on the widest cut, and on the others."""
    tilts_together: bool
    """Whether all levels inside the widest are tilted at once. That takes more solves, but far fewer batches."""
    tilt_starts: int
    """More starts, on the cut where a tilted end stops moving."""
    refines_inner_cuts: bool
    """Whether decisions are tilted and scanned on every cut. If not, the inner ones take over what the widest found."""
    scans_jumps: bool
    """Whether outputs that jump get restarts and line scans too, which find little among many parameters."""
    scan_points: int
    regions: int
    """Critical regions to try in vain for each end; 0 where the program is too large for them."""
    objective_regions: int
    bisections: int
    """Halvings to find the level at which feasibility begins or ends."""
    corner_parameters: int
    """The most parameters of unknown direction whose corners are all solved, to prove the worst cost."""
    splits: int
    """The parts of one cut that may then be tried with integers of their own."""


def effort_for(solver: Solver, ends: int) -> Effort:
    """`ends` is the number of ends that are asked for."""
    program, cheap, count = solver.program, not solver.slow, len(solver.low)
    few, formulas = count <= _FEW_PARAMETERS, not len(program.start)
    dear = solver.work > _DEAR and (solver.continuous_count > 20 or count > _HANDFUL)  # each solve may take seconds
    small = few and not solver.heavy and len(program.start) + len(program.row_low) <= _SMALL_PROGRAM
    regions = 2 if ends > _MANY_ENDS else 4 if not cheap else 12 if ends > _FEW_ENDS else 20
    if solver.mixed and count > _HANDFUL and ends > _FEW_ENDS:  # rewards have found the region, and little is left
        regions = min(regions, 3)
    return Effort(
        cheap=cheap,
        few_parameters=few,
        group=128 if cheap and solver.convex and not (solver.linear or solver.mixed) and not few else 32,
        samples=1 if dear else 2 if not few else 4 if not cheap else 12 if solver.continuous_count else 40,
        resamples=few and not dear,
        resamples_objective=cheap and count <= _OBJECTIVE_PARAMETERS,
        starts=1 if not cheap else 12 if formulas else 3,
        objective_starts=1 if not cheap else 12 if formulas else 6,
        rewards=((1, 1e-3, 10), (1, 0.02, 6) if solver.mixed else (0.3, 0.01, 3)),
        tilts_together=solver.mixed and cheap and few,
        tilt_starts=16 if solver.mixed and cheap and few else 0,
        refines_inner_cuts=few or not solver.mixed or ends <= _MOST_REFINED,
        scans_jumps=count <= _HANDFUL,
        scan_points=7 if cheap else 3,
        regions=regions * small,
        objective_regions=(40 if cheap else regions) * small,
        bisections=30 if cheap else 12,
        corner_parameters=5 if solver.linear or solver.corrects else 2,
        splits=0 if not solver.mixed else 6 if dear else 80,
    )
