"""The steps of the commands on one instance. Each loads what it needs within its phase, so progress starts at once."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from fuzzyopt.catalogue import solving
from fuzzyopt.catalogue.options import DECISION_SHARE
from fuzzyopt.commands import arguments
from fuzzyopt.commands.job import Job
from fuzzyopt.errors import Aside, FuzzyOptError, InputError, ModelError
from fuzzyopt.studies.budget import Budget

DEFAULT_SWEEP_SECONDS = 60.0  # for a sweep that was not asked for by name
DEFAULT_WHAT_IF_SECONDS = 30.0  # the same for the what-ifs of a report
_WHAT_IF_SHARE = 0.4  # of the time left, where a sweep follows
_SIDE_SHARE = 0.15  # of the time left, for single sourcing or the closed form beside the main result
_TODAY_SHARE = 0.2  # for today's plan, ahead of the decision


def load(job: Job, file: str, changes: Iterable[str] | None, compare: bool = False, read: Sequence[Path] = ()) -> None:
    """Build the model, and refuse now what would otherwise fail after long work. `read` are the other input files."""

    def build(_: object) -> None:
        from fuzzyopt.inputs.instances.loading import instance_of, read_instance
        from fuzzyopt.studies.closed_source import home_of

        instance = read_instance(file, **arguments.overrides(changes))
        if compare and home_of(instance) is None:
            raise ModelError(f"--compare needs a closed form, and the model '{instance.model_name}' defines none.")
        model = instance.build()
        instance = instance_of(model) or instance
        instance = dataclasses.replace(instance, files=(*instance.files, *(path.resolve() for path in read)))
        job.add(instance=instance, model=model)
        job.options.check_names(model)
        if job.out is not None:
            from fuzzyopt.report.folder import check_folder

            check_folder(job.out, instance.files)

    job.run("Loading", build)


def decide(job: Job, sweep_follows: bool) -> None:
    """Decide, score the model's simple plans beside the decision, and show both."""
    model_file = getattr(job.findings.instance, "module", None)
    share = DECISION_SHARE if sweep_follows else 1 - _SIDE_SHARE if hasattr(model_file, "baselines") else 1
    with job.seeking_a_plan():
        decision = job.run("Deciding", lambda _: job.options.decide(job.model, job.budget.share(share)))
    job.add(decision=decision)
    with job.attempt(), job.if_time_allows("single sourcing"):
        from fuzzyopt.studies.baselines import baselines

        seconds = job.budget.share(_SIDE_SHARE if sweep_follows else 1)
        job.add(single_sourcing=job.run("Scoring single sources", partial(baselines, job.model, decision, seconds)))
    job.show_plans()


def try_deciding(job: Job) -> None:
    """Decide ahead of a sweep, which goes on even if there is no decision."""
    job.blanks["decision"] = None
    if solving.has_objective(job.model):
        with job.attempt("There is no decision. "):
            decide(job, sweep_follows=True)
    else:
        job.remarks.append(solving.NO_OBJECTIVE)


def what_if(job: Job, seconds: float | None, alternatives: int = 3) -> None:
    def work(progress: Callable[[int, int], None]) -> Any:
        from fuzzyopt.studies.what_if import asking

        return asking.what_if(job.model, job.findings.decision, alternatives, seconds, progress=progress)

    with job.if_time_allows("the what-ifs"):
        try:
            job.add(what_if=job.run("Asking what if", work))
        except KeyboardInterrupt as interrupt:
            job.add(what_if=getattr(interrupt, "result", None))
            raise


def what_if_for_the_report(job: Job) -> None:
    """Nobody asked for these by name, so they have a time limit, and their failure is only a remark."""
    if job.findings.decision is not None:
        try:
            what_if(
                job, DEFAULT_WHAT_IF_SECONDS if job.options.time_limit is None else job.budget.share(_WHAT_IF_SHARE)
            )
        except FuzzyOptError as error:
            job.remarks.append(Aside(f"The what-ifs are left out. {error}"))


def _sweep(job: Job, workers: int, compare: bool, limited: bool) -> None:
    by_default = limited and job.options.time_limit is None
    seconds = DEFAULT_SWEEP_SECONDS if by_default else job.budget.share(1 - _SIDE_SHARE if compare else 1)
    try:
        result = job.run("Sweeping", partial(job.options.sweep, job.model, seconds, workers))
    except KeyboardInterrupt as interrupt:
        job.add(sweep=getattr(interrupt, "result", None))
        raise
    job.add(sweep=result)
    if by_default and solving.ran_out_of_time(result):
        job.remarks.append(
            f"The sweep had {DEFAULT_SWEEP_SECONDS:g} seconds, which is the default. Give it more with --time-limit "
            "SECONDS, or all that it needs with --time-limit inf. Fewer --outputs need less."
        )


def _compare(job: Job) -> None:
    from fuzzyopt.studies.closed_forms import side_by_side

    if (swept := job.findings.sweep) is not None:
        with job.attempt(), job.if_time_allows("the comparison"):
            job.add(
                comparison=job.run("Comparing", partial(side_by_side, job.model, swept, Budget(job.budget.share())))
            )


def check_closed_form(job: Job, closed_form: bool, compare: bool) -> None:
    options = job.options
    if closed_form and (compare or options.certify or options.tolerance or options.ipopt_only):
        raise InputError("--closed-form uses no solver, so --compare, --certify, --tolerance and --ipopt-only are out.")


def sweep(job: Job, *, workers: int, closed_form: bool, compare: bool, limited: bool) -> None:
    """Sweep by the solver or by the closed form. If `limited`, the solver has a time limit by default."""
    with job.if_time_allows("the sweep"):
        if closed_form:
            from fuzzyopt.studies import closed_forms

            asked = job.model, job.options.alphas, job.options.outputs
            job.add(sweep=job.run("Sweeping", lambda _: closed_forms.closed_form(*asked)))
        else:
            _sweep(job, workers, compare, limited)
    if compare:
        _compare(job)


def compare_after_deciding(job: Job) -> None:
    """Sweep for the sake of the comparison alone, and so only if the closed form has something to say."""
    from fuzzyopt.studies.closed_forms import why_uncovered

    job.blanks["comparison"] = []
    with job.if_time_allows("the comparison"):
        if reason := job.run("Comparing", lambda _: why_uncovered(job.model)):
            hint = "`fuzzyopt sweep --compare` tries it at every end."
            job.remarks.append(Aside(f"Nothing was compared. {reason} {hint}"))
        else:
            sweep(job, workers=1, closed_form=False, compare=True, limited=True)


def read_plan(texts: Iterable[str]) -> tuple[dict[str, Any], list[Path]]:
    """The plan on the command line, and the files that it came from. Later values replace earlier ones."""
    from fuzzyopt.inputs.instances import plans

    plan: dict[str, Any] = {}
    files = []
    for text in texts:
        if text.lstrip().startswith("{"):
            plan |= plans.plan_from_json(text, "--plan")
        elif "=" in text and not os.path.isfile(text):
            items = arguments.split([text])
            # In q=1,5 the comma does not start another assignment.
            whole = items if all("=" in item for item in items) else [text]
            plan |= dict(arguments.assignment(item, "A plan") for item in whole)
        else:
            files.append(Path(text).expanduser())
            plan |= plans.read_plan(files[-1])
    if not plan:
        raise InputError('evaluate needs a plan: NAME=VALUE for each variable, as in "q=300", or --plan FILE.')
    return plan, files


def evaluate(job: Job, plan: Mapping[str, Any], share: float = 1.0) -> None:
    def work(_: object) -> None:
        from fuzzyopt.inputs.instances.plans import for_model
        from fuzzyopt.plans import evaluating

        given, options = for_model(plan, job.model), job.options
        seconds = job.budget.share(share)
        job.add(
            evaluation=evaluating.evaluate(job.model, given, options.recourse, time_limit=seconds, seed=options.seed)
        )

    job.run("Evaluating", work)


def load_with_plan(
    job: Job, file: str, changes: Iterable[str] | None, compare: bool, texts: Sequence[str] | None
) -> None:
    """Load, and evaluate today's plan if there is one, so that the decision is shown beside it."""
    if not texts:
        return load(job, file, changes, compare)
    plan, files = job.run("Loading", lambda _: read_plan(texts))
    load(job, file, changes, compare, files)
    evaluate(job, plan, _TODAY_SHARE)


def compromise(job: Job, **own: Any) -> None:
    def work(_: object) -> None:
        from fuzzyopt.plans import compromising

        options = job.options
        same = {"necessity": options.necessity, "optimism": options.optimism, "alphas": options.alphas}
        shared = compromising.for_compromise(options.criterion, options.recourse, options.defuzzify, **same)
        job.add(compromise=compromising.compromise(job.model, **(shared | own), time_limit=job.budget.share()))

    with job.seeking_a_plan():
        job.run("Compromising", work)


def weighs_goals(job: Job) -> bool:
    """Find the compromise of a model with several goals, and say whether it is one."""
    from fuzzyopt.modelling.goals import goals_of

    if several := len(goals_of(job.model)) > 1:
        compromise(job)
        hint = "`fuzzyopt compromise` has other ways to weigh them."
        job.remarks.append(Aside(f"With several goals, nothing is swept. {hint}"))
    return several


def fully_fuzzy(job: Job, **own: Any) -> None:
    def work(_: object) -> None:
        from fuzzyopt.plans.fully_fuzzy import lexicographic

        job.add(fully_fuzzy=lexicographic.fully_fuzzy(job.model, **own, time_limit=job.budget.share()))

    job.run("Solving", work)
