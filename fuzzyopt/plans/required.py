"""The rows that have a level of their own. Each measure asks that the row's excess scores at most 0 by a criterion.

necessity β      the worst end of the cut at 1 − β
possibility β    the best end of the cut at β
feasibility β    the signed distance, with the optimism 1 − β
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import InputError, ModelError, listing
from fuzzyopt.modelling.requirements import Requirement
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.counterpart import excesses
from fuzzyopt.plans.robust.spread import NOISE, Spread
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.results.plan_result import Attained
from fuzzyopt.tolerances import BROKEN


@dataclass(frozen=True, eq=False)
class Required:
    """Rows with one requirement."""

    mark: Requirement
    rows: Flags
    criterion: Criterion
    halved: bool
    """They are equalities, whose feasibility is twice that of each side."""


def _criterion(mark: Requirement, halved: bool, height: float, name: str) -> Criterion:
    measure, level = mark.measure, mark.level
    if measure == "feasibility":
        return Criterion(measure, None, power=0, optimism=1 - (level / 2 if halved else level))
    if measure == "credibility":
        measure, level = ("necessity", 2 * level - 1) if level > 0.5 else ("possibility", 2 * level)
    if measure == "necessity":
        return Criterion(measure, None, level=min((1 - level) / height, 1), optimism=0.0)
    if level > height:
        raise InputError(
            f"'{name}' needs a scenario of possibility {level:g}, and none is above {height:g}, which is the least "
            f"height of a fuzzy Param. Lower its {mark.measure}."
        )
    return Criterion(measure, None, level=level / height, optimism=1.0)


def required_rows(staged: TwoStage) -> list[Required]:
    """A level means nothing for a row that no fuzzy parameter moves, so those are left out."""
    names, marks = staged.compiled.rows, staged.compiled.marks[Requirement]
    groups = dict[tuple[Requirement, bool], list[int]]()
    for i in np.flatnonzero(staged.uncertain(0)).tolist() if marks else ():
        if mark := marks.get(names[i]):
            groups.setdefault((mark, mark.measure == "feasibility" and bool(staged.equalities[i])), []).append(i)
    if adapting := [names[i] for rows in groups.values() for i in rows if staged.adaptive[i]]:
        raise ModelError(
            f"{listing(adapting)} holds a recourse variable. Such rows hold or fail together, so one cannot have a "
            "level of its own. Use the necessity of the whole decision, or take the variable out of recourse."
        )
    return [
        Required(
            mark,
            np.isin(np.arange(len(names)), rows),
            _criterion(mark, half, staged.uncertainty.height, names[rows[0]]),
            half,
        )
        for (mark, half), rows in groups.items()
    ]


def _measure(group: Required, spread: Spread, limits: Floats) -> Floats:
    measure, noise = group.mark.measure, NOISE * spread.sizes
    if measure == "feasibility":
        best, worst = (spread.means(group.criterion) - limits[:, None]).T
        with np.errstate(invalid="ignore", divide="ignore"):
            degree = np.where(worst <= noise, 1.0, np.nan_to_num(best / (best - worst)))
        return np.clip(degree * (1 + group.halved), 0, 1)
    necessity = 1 - spread.last_levels(WORST, limits + noise) if measure != "possibility" else 0
    possibility = spread.last_levels(BEST, limits + noise) if measure != "necessity" else 0
    # With a height below 1, a row that no scenario meets would still have some necessity.
    necessity = np.where((possibility == 0) & (measure == "credibility"), 0, necessity)
    return np.asarray((necessity + possibility) / (2 if measure == "credibility" else 1))


def attained(staged: TwoStage, plan: Floats, give: Floats | None = None) -> tuple[Attained, ...]:
    """The level that a plan reaches on each constraint, in the model's order. `give` is how far each row is eased."""
    names, found = staged.compiled.rows, dict[str, tuple[int, Attained]]()
    for group in required_rows(staged):
        excess, origins = excesses(staged.program, group.rows)
        spread, limits = Spread(staged, excess, plan), np.zeros(len(origins)) if give is None else give[origins]
        met = spread.scores(group.criterion) <= limits + BROKEN * spread.sizes
        levels = np.maximum(_measure(group, spread, limits).round(6), met * group.mark.level)
        for row, level, holds in zip(origins.tolist(), levels.tolist(), met.tolist(), strict=True):
            new = Attained(names[row], group.mark.measure, group.mark.level, level, holds)
            other = found.get(names[row], (row, new))[1]
            found[names[row]] = row, min(new, other, key=lambda one: (one.met, one.attained))
    return tuple(one for _, one in sorted(found.values()))


def unmet(levels: tuple[Attained, ...]) -> list[str]:
    """A warning, if a plan falls short of a level."""
    short = [one for one in levels if not one.met]
    if not short:
        return []
    first, others = short[0], f" It falls short on {listing(one.constraint for one in short[1:])} too."
    return [
        f"The plan meets '{first.constraint}' with {first.measure} {first.attained:.6g}, where {first.required:g} is "
        f"required.{others * (len(short) > 1)}"
    ]
