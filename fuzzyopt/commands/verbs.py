"""The commands that work on one instance. Each reads its options, and takes its steps in order."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fuzzyopt.catalogue.options import SolveOptions
from fuzzyopt.commands import options as o

if TYPE_CHECKING:
    from fuzzyopt.commands.job import Job


def _job(options: SolveOptions, out: str | None, as_json: bool, details: bool = False) -> "Job":
    from fuzzyopt.commands.job import Job

    job = Job(options, out, as_json)
    job.add(in_detail=details, budget=job.budget)
    return job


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
    optimism: o.Optimism = 0.5,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    plan: o.Today = None,
    time_limit: o.TimeLimit = None,
    workers: o.Workers = 1,
    seed: o.Seed = 0,
    ipopt_only: o.IpoptOnly = False,
    details: o.Details = False,
    no_what_if: Annotated[bool, Option("--no-what-if", help="Leave the what-ifs out of the report.")] = False,
) -> None:
    """Recommend a decision, and then sweep. For several goals, find their compromise."""
    from fuzzyopt.commands import arguments, steps

    options = SolveOptions(
        alphas=arguments.alphas(alphas),
        outputs=arguments.split(outputs) or None,
        certify=certify,
        tolerance=tolerance,
        criterion=arguments.criterion(criterion),
        necessity=necessity,
        recourse=arguments.split(recourse),
        optimism=optimism,
        defuzzify=defuzzify,
        time_limit=time_limit,
        seed=seed,
        ipopt_only=ipopt_only,
    )
    with _job(options, out, as_json, details) as job:
        steps.check_closed_form(job, closed_form, compare)
        steps.load_with_plan(job, file, changes, compare, plan)
        if steps.weighs_goals(job):
            return
        steps.try_deciding(job)
        if out is not None and not no_what_if:
            steps.what_if_for_the_report(job)
        steps.sweep(job, workers=workers, closed_form=closed_form, compare=compare, limited=True)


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
    details: o.Details = False,
) -> None:
    """Show how the optimal cost and decisions could turn out."""
    from fuzzyopt.commands import arguments, steps

    options = SolveOptions(
        alphas=arguments.alphas(alphas),
        outputs=arguments.split(outputs) or None,
        certify=certify,
        tolerance=tolerance,
        time_limit=time_limit,
        seed=seed,
        ipopt_only=ipopt_only,
    )
    with _job(options, out, as_json, details) as job:
        steps.check_closed_form(job, closed_form, compare)
        steps.load(job, file, changes, compare)
        steps.sweep(job, workers=workers, closed_form=closed_form, compare=compare, limited=False)


def decide(
    file: o.File,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    optimism: o.Optimism = 0.5,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    plan: o.Today = None,
    compare: o.Compare = False,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
    ipopt_only: o.IpoptOnly = False,
    details: o.Details = False,
) -> None:
    """Recommend one decision to commit to."""
    from fuzzyopt.commands import arguments, steps

    options = SolveOptions(
        criterion=arguments.criterion(criterion),
        necessity=necessity,
        recourse=arguments.split(recourse),
        optimism=optimism,
        defuzzify=defuzzify,
        time_limit=time_limit,
        seed=seed,
        ipopt_only=ipopt_only,
    )
    with _job(options, out, as_json, details) as job:
        steps.load_with_plan(job, file, changes, compare, plan)
        steps.decide(job, sweep_follows=compare)
        if compare:
            steps.compare_after_deciding(job)


def what_if(
    file: o.File,
    alternatives: Annotated[
        int, Option("--alternatives", min=0, metavar="N", help="How many next-best plans to find.")
    ] = 3,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    optimism: o.Optimism = 0.5,
    recourse: o.Recourse = None,
    defuzzify: o.Defuzzify = "objective",
    time_limit: o.TimeLimit = None,
) -> None:
    """Decide, and put a price on each limit, choice and estimate."""
    from fuzzyopt.commands import arguments, steps

    options = SolveOptions(
        criterion=arguments.criterion(criterion),
        necessity=necessity,
        recourse=arguments.split(recourse),
        optimism=optimism,
        defuzzify=defuzzify,
        time_limit=time_limit,
    )
    with _job(options, out, as_json) as job:
        steps.load(job, file, changes)
        steps.decide(job, sweep_follows=True)
        steps.what_if(job, job.budget.share(), alternatives)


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
    details: o.Details = False,
) -> None:
    """Show what your own plan costs, and where it can break."""
    from fuzzyopt.commands import arguments, steps

    options = SolveOptions(recourse=arguments.split(recourse), time_limit=time_limit, seed=seed)
    with _job(options, out, as_json, details) as job:
        with job.phase("Loading"):
            given, files = steps.read_plan([*(plan or ()), *(values or ())])
        steps.load(job, file, changes, read=files)
        steps.evaluate(job, given)


def compromise(
    file: o.File,
    method: o.Method = "werners",
    gamma: Annotated[
        float | None, Option("--gamma", help="For torabi_hassini: the weight of the least satisfaction.")
    ] = None,
    criterion: o.Criterion = "signed_distance",
    necessity: o.Necessity = 1.0,
    optimism: o.Optimism = 0.5,
    ranking: Annotated[
        str | None,
        Option("--ranking", metavar="NAME", help='Make each fuzzy number crisp: centroid, "adamo(0.5)" and others.'),
    ] = None,
    goal: Annotated[float | None, Option("--goal", help="For zimmermann: the objective that fully satisfies.")] = None,
    slack: Annotated[
        float | None, Option("--tolerance", help="For zimmermann: how far the objective may fall short of the goal.")
    ] = None,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    alphas: o.Alphas = "11",
    time_limit: o.TimeLimit = None,
    details: o.Details = False,
) -> None:
    """Trade goals and soft constraints against one another."""
    from fuzzyopt.commands import arguments, steps

    options = SolveOptions(
        alphas=arguments.alphas(alphas),
        criterion=arguments.criterion(criterion),
        necessity=necessity,
        optimism=optimism,
        time_limit=time_limit,
    )
    method, ranking = (name and arguments.criterion(name) for name in (method, ranking))
    with _job(options, out, as_json, details) as job:
        steps.load(job, file, changes)
        steps.compromise(job, method=method, gamma=gamma, ranking=ranking, goal=goal, tolerance=slack)


def fully_fuzzy(
    file: o.File,
    inequalities: Annotated[
        str, Option("--inequalities", metavar="HOW", help="vertices, or lexicographic to hold by the ranking.")
    ] = "vertices",
    ranking: Annotated[
        list[str] | None, Option("--ranking", metavar="NAMES", help="Criteria in order: signed_distance,core,width.")
    ] = None,
    crisp: Annotated[
        list[str] | None, Option("--crisp", metavar="NAMES", help="The variables that stay single numbers.")
    ] = None,
    changes: o.Set = None,
    out: o.Out = None,
    as_json: o.Json = False,
    time_limit: o.TimeLimit = None,
) -> None:
    """Solve a linear model whose variables are fuzzy numbers too."""
    from fuzzyopt.commands import arguments, steps

    with _job(SolveOptions(time_limit=time_limit), out, as_json) as job:
        steps.load(job, file, changes)
        criteria = [arguments.criterion(name) for name in arguments.split(ranking)]
        steps.fully_fuzzy(job, inequalities=inequalities, ranking=criteria, crisp=arguments.split(crisp))
