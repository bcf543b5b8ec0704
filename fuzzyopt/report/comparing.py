"""The solver beside the closed form, cut to a readable length. The table is the one that `compare` returns."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fuzzyopt.report.document import Table
from fuzzyopt.report.figures import counted, figure, percent, span, table_of

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = frozenset({"alpha", "solver", "closed_form", "difference"})
AGREEMENT = 1e-6
_MOST_REASONS = 3


def _gaps(frame: pd.DataFrame) -> pd.Series:
    """The difference at each end, relative where the values are above 1; NaN where the closed form has no value."""
    solver, closed = frame["solver"].astype(float), frame["closed_form"].astype(float)
    gaps = (solver - closed).abs() / np.maximum(closed.abs(), 1)
    return gaps.fillna(np.inf).mask(solver == closed, 0.0).mask(closed.isna())


def table(frame: pd.DataFrame, most: int) -> Table:
    """The ends that differ most come first. Then come the outermost and innermost cuts, and then the rest."""
    frame = frame.reset_index(drop=True)
    gaps, levels = _gaps(frame), frame["alpha"]
    between = (levels > levels.min()) & (levels < levels.max())
    order = np.lexsort((between, gaps.isna(), -gaps.where(gaps > AGREEMENT, 0.0)))
    hidden = ["note"] if "objective" in frame.attrs else ["note", "unextended"]
    shown = frame.iloc[order[:most]].drop(columns=hidden, errors="ignore")
    shown["difference"] = [float(f"{value:.2g}") for value in shown["difference"]]
    return replace(table_of(shown), left_out=len(frame) - len(shown))


def cost_of_rules(frame: pd.DataFrame) -> list[str]:
    """For an extended model, a sentence that sets its objective beside that of the unextended one."""
    name = frame.attrs.get("objective")
    ends = frame[frame["output"] == name].dropna(subset=["solver", "unextended"]) if name else frame[:0]
    if ends.empty:
        return []
    ours, theirs = ends["solver"].to_numpy(float), ends["unextended"].to_numpy(float)
    moved = np.where(np.isclose(ours, theirs, rtol=AGREEMENT, atol=0), 0, ours - theirs)
    what = "rules" if frame.attrs["rules"] else "changes"
    if not moved.any():
        return [f"The {what} cost nothing: every end of {name} is the closed form's without them."]
    furthest, widest = np.abs(moved).argmax(), (ends["alpha"] == ends["alpha"].min()).to_numpy()
    part = f" ({percent(abs(moved[furthest] / theirs[furthest]))})" if theirs[furthest] else ""
    # An end improves if the rules leave the worst scenarios without a solution.
    loss = frame.attrs["rules"] and (frame.attrs["sense"] * moved >= 0).all()
    return [
        f"The {what} {'cost' if loss else f'move {name} by'} up to {figure(abs(moved[furthest]))}{part}: "
        f"at α = {figure(ends['alpha'].min())}, {name} is {span(ours[widest].min(), ours[widest].max())} with them, "
        f"and {span(theirs[widest].min(), theirs[widest].max())} by the closed form without them."
    ]


def verdict(frame: pd.DataFrame) -> list[str]:
    """What added rules cost, where the two agree, and why the closed form does not apply elsewhere."""
    gaps = _gaps(frame)
    compared, apart = int(gaps.notna().sum()), int((gaps > AGREEMENT).sum())
    sentences = cost_of_rules(frame)
    if apart:
        sentences.append(f"The solver and the closed form differ at {apart:,} of {counted(compared, 'end')} compared.")
    elif compared:
        sentences.append(f"The solver and the closed form agree to 1e-6 at all {counted(compared, 'end')} compared.")
    if compared < len(frame):
        sentences.append(f"{counted(len(frame) - compared, 'end')} could not be compared.")
    notes = [note for note in dict.fromkeys(frame.get("note", [])) if isinstance(note, str) and note]
    sentences += notes[:_MOST_REASONS]
    return sentences + (
        [f"… and {counted(len(notes) - _MOST_REASONS, 'other note')}."] if notes[_MOST_REASONS:] else []
    )
