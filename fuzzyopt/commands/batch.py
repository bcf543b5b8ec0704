"""The `batch` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fuzzyopt.commands import options as o
from fuzzyopt.commands.guard import stdout_set_aside, tell

_SHOWN = 20


def _show(summary: Any, out: str) -> None:
    from fuzzyopt.report import terminal

    terminal.show_table(summary.drop(columns=["exit_code", "message", "file"]).head(_SHOWN))
    more = [f"… and {len(summary) - _SHOWN:,} more."] if len(summary) > _SHOWN else []
    counts = ", ".join(f"{count:,} {status}" for status, count in summary["status"].value_counts().items())
    resumed = summary.attrs["resumed"]
    warned = int(((summary["exit_code"] == 0) & (summary["message"] != "")).sum())
    lines = [
        f"Parts: {counts}. {len(summary) - resumed:,} solved now, {resumed:,} already up to date.",
        *([f"{warned:,} of them have a warning, which is in the summary."] if warned else []),
        f"Wrote {Path(out, 'summary.csv')}, decisions.csv and one file for each part.",
    ]
    terminal.say("\n".join([*more, "", *lines]))


def batch(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A folder of instances, or a table of parts.")],
    out: Annotated[str, typer.Option("--out", metavar="DIR", help="The folder of results.")] = "results",
    model: Annotated[
        str | None,
        typer.Option("--model", metavar="MODEL", help="For a table: its model, or an instance that gives defaults."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option("--workers", min=1, metavar="N", help="Local processes. One for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    changes: o.Set = None,
    as_json: o.Json = False,
    alphas: o.Alphas = "11",
    outputs: o.Outputs = None,
    certify: o.Certify = False,
    tolerance: o.Tolerance = None,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
    ipopt_only: o.IpoptOnly = False,
) -> None:
    """Run a whole catalogue of parts, in parallel. Run it again to resume."""
    from fuzzyopt.report.progress import Progress

    try:
        with Progress().phase("Solving parts") as progress, stdout_set_aside():
            from fuzzyopt.catalogue import running
            from fuzzyopt.commands import arguments
            from fuzzyopt.results import documents

            summary = running.batch(
                source,
                out,
                model=model,
                overrides=arguments.overrides(changes),
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                alphas=arguments.alphas(alphas),
                outputs=arguments.split(outputs) or None,
                certify=certify,
                tolerance=tolerance,
                criterion=arguments.criterion(criterion),
                necessity=necessity,
                recourse=arguments.split(recourse),
                defuzzify=defuzzify,
                time_limit=time_limit,
                seed=seed,
                ipopt_only=ipopt_only,
            )
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("Finished parts are kept: run the same command to resume.")
        raise
    if as_json:
        body = {"format": documents.FORMAT, "resumed": summary.attrs["resumed"], "parts": documents.rows(summary)}
        print(documents.dumps(body), end="")
    else:
        _show(summary, out)
    bad = summary[summary["exit_code"] > 0]
    for row in bad.head(_SHOWN).itertuples():
        tell(f"Error in part {row.part!r}: {row.message}")
    if len(bad) > _SHOWN:
        tell(f"… and {len(bad) - _SHOWN:,} more, which are in the summary.")
    if len(bad):
        raise typer.Exit(int(bad["exit_code"].max()))
