"""The commands that work on one instance. Each hands its arguments, by name, to the function that does the work."""

from typing import Annotated

from typer import Argument, Option

from fuzzyopt.commands import options as o


def run(
    file: o.File,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    alphas: o.Alphas = "11",
    outputs: o.Outputs = None,
    certify: o.Certify = False,
    tolerance: o.Tolerance = None,
    compare: o.Compare = False,
    closed_form: o.ClosedForm = False,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    time_limit: o.TimeLimit = None,
    workers: o.Workers = 1,
    seed: o.Seed = 0,
    ipopt_only: o.IpoptOnly = False,
) -> None:
    """Sweep, and then recommend a decision."""
    _perform("run", locals())


def sweep(
    file: o.File,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    alphas: o.Alphas = "11",
    outputs: o.Outputs = None,
    certify: o.Certify = False,
    tolerance: o.Tolerance = None,
    compare: o.Compare = False,
    closed_form: o.ClosedForm = False,
    time_limit: o.TimeLimit = None,
    workers: o.Workers = 1,
    seed: o.Seed = 0,
    ipopt_only: o.IpoptOnly = False,
) -> None:
    """Show how the optimal cost and decisions could turn out."""
    _perform("sweep", locals())


def decide(
    file: o.File,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    compare: o.Compare = False,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
    ipopt_only: o.IpoptOnly = False,
) -> None:
    """Recommend one decision to commit to."""
    _perform("decide", locals())


def evaluate(
    file: o.File,
    values: Annotated[
        list[str] | None, Argument(metavar="[NAME=VALUE]...", help='The plan: "share[North]=0.6" "share[South]=0.4".')
    ] = None,
    plan: Annotated[
        list[str] | None,
        Option("--plan", metavar="PLAN", help="The plan as a JSON, TOML, CSV or xlsx file, as JSON, or as NAME=VALUE."),
    ] = None,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    recourse: o.Recourse = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
) -> None:
    """Show what your own plan costs, and where it can break."""
    _perform("evaluate", locals())


def compromise(
    file: o.File,
    method: Annotated[str, Option("--method", metavar="NAME", help="werners, zimmermann or verdegay.")] = "werners",
    goal: Annotated[float | None, Option("--goal", help="For zimmermann: the objective that fully satisfies.")] = None,
    slack: Annotated[
        float | None, Option("--tolerance", help="For zimmermann: how far the objective may fall short of the goal.")
    ] = None,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    alphas: o.Alphas = "11",
    time_limit: o.TimeLimit = None,
) -> None:
    """Trade the objective against soft constraints."""
    _perform("compromise", locals())


def _perform(verb: str, given: dict[str, object]) -> None:
    from fuzzyopt.commands import performing

    performing.perform(verb, given)
