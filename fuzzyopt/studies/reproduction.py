"""The papers' printed figures, recomputed on each call by the closed forms and by the solver."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.studies.figures import DISAGREES, FAILS

if TYPE_CHECKING:
    import pandas as pd

PAPERS = {
    "teimoury": "order_splitting",
    "yang": "vendor_buyer",
    "ritha": "jit_deliveries",
    "gajalakshmi": "two_backorders",
}


def papers(name: str | None = None) -> pd.DataFrame:
    """One row per printed figure of one paper, or of all four. `name` is the first author, or the model.

    The columns are `paper`, `figure`, `printed`, `closed_form`, `solver`, `verdict` and `reason`.
    """
    import pandas as pd

    chosen = [author for author, model in PAPERS.items() if name is None or str(name).lower() in (author, model)]
    if not chosen:
        raise InputError(f"There is no paper {name!r}. {suggestion(str(name).lower(), PAPERS)}")
    rows = [
        (author.title(), figure.name, float(figure.printed), figure.closed_form, figure.solver, *figure.verdict())
        for author in chosen
        for figure in importlib.import_module(f"fuzzyopt.studies.{author}").figures()
    ]
    return pd.DataFrame(rows, columns=["paper", "figure", "printed", "closed_form", "solver", "verdict", "reason"])


def failures(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of `papers` in which solver and closed form disagree, or a figure that should reproduce does not."""
    return frame[frame["verdict"].isin([FAILS, DISAGREES])]
