"""The commands whose result is one table: `vary` and `papers`."""

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from fuzzyopt.catalogue.options import SolveOptions
from fuzzyopt.commands import backstop
from fuzzyopt.commands import options as o
from fuzzyopt.commands.guard import stdout_set_aside
from fuzzyopt.errors import FuzzyOptError, InputError, SolverError, listing
from fuzzyopt.version import __version__

_SUFFIXES = ("csv", "xlsx", "json")


def _targets(out: str | None, stem: str, inputs: Iterable[Path] = ()) -> list[Path]:
    from fuzzyopt.results.atomic import as_path, check_target

    return [] if out is None else [check_target(as_path(out) / f"{stem}.{suffix}", inputs) for suffix in _SUFFIXES]


def _hand_over(frame: Any, stem: str, as_json: bool, targets: list[Path]) -> None:
    from fuzzyopt.report import terminal
    from fuzzyopt.report.csv_out import csv_bytes
    from fuzzyopt.report.workbook import workbook_bytes
    from fuzzyopt.results import documents
    from fuzzyopt.results.atomic import write_together

    text = documents.dumps({"format": documents.FORMAT, "fuzzyopt": __version__, "rows": documents.rows(frame)})
    if targets:
        write_together(dict(zip(targets, (csv_bytes(frame), workbook_bytes({stem: frame}), text), strict=True)))
        terminal.say(f"Wrote {listing(targets)}.", error=True)
    if as_json:
        print(text, end="")


def vary(
    file: o.File,
    name: Annotated[str, typer.Argument(metavar="NAME", help='demand, "rate[North]" or "rules[1].max_share".')],
    values: Annotated[list[str], typer.Argument(metavar="VALUES...", help='The values to try: 8 10 "12 ± 2".')],
    changes: o.Set = None,
    out: o.TableOut = None,
    as_json: o.Json = False,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    optimism: o.Optimism = 0.5,
    method: o.Method = None,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    time_limit: o.TimeLimit = None,
) -> None:
    """Decide once for each value of one input."""
    from fuzzyopt.report.progress import Progress
    from fuzzyopt.studies.budget import Budget

    budget = Budget(time_limit)
    with Progress().phase("Deciding") as progress, stdout_set_aside():
        from fuzzyopt.commands import arguments
        from fuzzyopt.inputs.instances.loading import read_instance
        from fuzzyopt.report import terminal
        from fuzzyopt.solvers import watchdog
        from fuzzyopt.studies import varying

        options = SolveOptions(
            criterion=arguments.criterion(criterion),
            necessity=necessity,
            recourse=arguments.split(recourse),
            optimism=optimism,
            defuzzify=defuzzify,
            time_limit=time_limit,
        )
        tried, overrides = arguments.values(values), arguments.overrides(changes)
        end = watchdog.allowance(budget.share())
        backstop.allow(end - watchdog.now())
        inputs = (
            () if out is None else watchdog.run_until(end, lambda: read_instance(file, **overrides).explored().files)
        )
        targets = _targets(out, "vary", inputs)
        if not tried:
            raise InputError("vary needs at least one value to try.")

        def decide_for(cases: list[Any], share: float, progress: Any = None) -> Any:
            return varying.vary(
                file,
                name,
                cases,
                criterion=options.criterion,
                necessity=options.necessity,
                recourse=options.recourse,
                optimism=optimism,
                defuzzify=options.defuzzify,
                method=method and arguments.criterion(method),
                time_limit=budget.share(share),
                progress=progress,
                **overrides,
            )

        frame, base = decide_for(tried, 1 / (len(tried) + (not as_json)), progress), None
        if not as_json and not budget.spent:
            with suppress(FuzzyOptError):  # the table can do without it
                base = watchdog.run_until(end, lambda: decide_for([varying.UNCHANGED], 1))
    backstop.allow(math.inf)
    _hand_over(frame, "vary", as_json, targets)
    if not as_json:
        terminal.show_table(varying.beside_base(frame, base))


def papers(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One paper, by its first author.")] = None,
    out: o.TableOut = None,
    as_json: o.Json = False,
) -> None:
    """Recompute the figures that the four papers print."""
    from fuzzyopt.report.progress import Progress

    with Progress().phase("Recomputing"), stdout_set_aside():
        from fuzzyopt.report import terminal
        from fuzzyopt.studies import reproduction

        targets = _targets(out, "papers")
        frame = reproduction.papers(name)
    _hand_over(frame, "papers", as_json, targets)
    for paper, rows in () if as_json else frame.groupby("paper", sort=False):
        # Many figures share a reason, so each reason is given once, under the table.
        reasons = {reason: number for number, reason in enumerate(filter(None, rows["reason"].fillna("").unique()), 1)}
        marks = [f" ({reasons[reason]})" if reason in reasons else "" for reason in rows["reason"]]
        terminal.show_table(rows.drop(columns=["paper", "reason"]).assign(verdict=rows["verdict"] + marks), str(paper))
        counts = ", ".join(f"{verdict}: {count}" for verdict, count in rows["verdict"].value_counts().items())
        terminal.say("\n".join([*(f"({number}) {reason}" for reason, number in reasons.items()), counts, ""]))
    failed = reproduction.failures(frame)
    if len(failed):
        raise SolverError(f"These figures did not come out as they should: {listing(failed['figure'])}.")
