"""The work of the commands on one instance: load it, solve it, and hand over the findings."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import fuzzyopt as fo
from fuzzyopt.catalogue import solving
from fuzzyopt.catalogue.solving import Settings
from fuzzyopt.commands import arguments
from fuzzyopt.commands.guard import stdout_set_aside
from fuzzyopt.errors import FuzzyOptError, InputError, ModelError
from fuzzyopt.inputs import plans
from fuzzyopt.inputs.instances import instance_of, read_instance
from fuzzyopt.report import terminal
from fuzzyopt.report.findings import Findings
from fuzzyopt.results import documents


@dataclass
class _Job:
    """One command as it goes."""

    given: Mapping[str, Any]
    settings: Settings
    model: Any
    plan: Mapping[str, Any]
    found: dict[str, Any] = field(default_factory=dict)
    errors: list[FuzzyOptError] = field(default_factory=list)
    """What failed after there was something to show."""


def _plan(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[Path]]:
    """The plan on the command line, and the files that it came from. Later values replace earlier ones."""
    plan: dict[str, Any] = {}
    files = []
    for text in [*(given.get("plan") or ()), *(given.get("values") or ())]:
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
    if "plan" in given and not plan:
        raise InputError('evaluate needs a plan: NAME=VALUE for each variable, as in "q=300", or --plan FILE.')
    return plan, files


def _sweep(job: _Job) -> None:
    settings = job.settings
    if job.given["closed_form"]:
        job.found["sweep"] = fo.closed_form(job.model, settings.alphas, settings.outputs)
        return
    with terminal.progress_bar("Sweeping") as progress:
        job.found["sweep"] = settings.sweep(job.model, job.given["workers"], progress)


def _add_baselines(job: _Job) -> None:
    from fuzzyopt.studies.baselines import baselines

    try:
        job.found["single_sourcing"] = baselines(job.model, job.found["decision"])
    except FuzzyOptError as error:
        job.errors.append(error)


def _run(job: _Job) -> None:
    job.settings.check_recourse(job.model)
    _sweep(job)
    job.found["decision"], error = solving.try_deciding(job.model, job.found["sweep"], job.settings)
    if error:
        job.errors.append(type(error)(f"There is no decision. {error}"))
    elif job.found["decision"] is not None:
        _add_baselines(job)


def _decide(job: _Job) -> None:
    job.found["decision"] = job.settings.decide(job.model)
    _add_baselines(job)


def _evaluate(job: _Job) -> None:
    settings = job.settings
    job.found["evaluation"] = fo.evaluate(
        job.model, job.plan, recourse=settings.recourse, time_limit=settings.time_limit, seed=settings.seed
    )


def _compromise(job: _Job) -> None:
    job.found["compromise"] = fo.compromise(
        job.model,
        job.given["method"],
        goal=job.given["goal"],
        tolerance=job.given["slack"],
        alphas=job.settings.alphas,
        time_limit=job.settings.time_limit,
    )


_VERBS: dict[str, Callable[[_Job], None]] = {
    "run": _run,
    "sweep": _sweep,
    "decide": _decide,
    "evaluate": _evaluate,
    "compromise": _compromise,
}


def _solve(verb: str, given: Mapping[str, Any]) -> tuple[Findings, list[FuzzyOptError]]:
    settings = Settings.of(arguments.solver_options(given))
    if given.get("closed_form") and any(given[name] for name in ("compare", "certify", "tolerance", "ipopt_only")):
        raise InputError("--closed-form uses no solver, so --compare, --certify, --tolerance and --ipopt-only are out.")
    plan, plan_files = _plan(given)
    instance = read_instance(given["file"], **arguments.overrides(given["changes"]))
    if given.get("compare") and not hasattr(instance.module, "closed_form"):
        raise ModelError(f"--compare needs a closed form, and the model '{instance.model_name}' defines none.")
    job = _Job(given, settings, instance.build(), plan)
    instance = instance_of(job.model) or instance
    instance = dataclasses.replace(instance, files=(*instance.files, *(path.resolve() for path in plan_files)))
    if given["out"] is not None:
        from fuzzyopt.report.folder import check_folder

        check_folder(given["out"], instance.files)
    _VERBS[verb](job)
    if given.get("compare"):
        try:
            job.found["comparison"] = fo.compare(job.model, job.found.get("sweep"))
        except FuzzyOptError as error:
            job.errors.append(error)
    return Findings(instance=instance, **job.found), job.errors


def perform(verb: str, given: Mapping[str, Any]) -> None:
    """Carry out a command. What was found is written and shown even if a later step fails."""
    paths: list[Path] = []
    with stdout_set_aside(), solving.gathered_warnings() as noted:
        findings, errors = _solve(verb, given)
        findings = solving.with_warnings(findings, noted)
        undecided = [solving.NO_OBJECTIVE] if verb == "run" and findings.decision is None and not errors else []
        explained = solving.with_warnings(findings, [*map(str, errors), *undecided])
        if given["out"] is not None:
            from fuzzyopt.report.folder import write_findings

            try:
                paths = write_findings(explained, given["out"])
            except FuzzyOptError as error:
                errors.append(error)
    with contextlib.suppress(*([BrokenPipeError] if errors else [])):
        if given["as_json"]:
            body = explained.document()
            print(documents.dumps({**body, "decision": body.get("decision")} if verb == "run" else body), end="")
        else:
            terminal.show(findings)
            for sentence in undecided:
                terminal.say(f"\n{sentence}")
        if paths:
            terminal.say(f"\nWrote {paths[0]} and {len(paths) - 1} more files beside it.", error=given["as_json"])
    if errors:
        raise errors[0] if len(errors) == 1 else type(errors[0])("\n".join(map(str, errors)))
