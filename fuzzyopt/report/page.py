"""The HTML report: one file, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from fuzzyopt.report import answers, charts, comparing, evidence, excerpts, goals, provenance, wording
from fuzzyopt.report.briefing import Briefing
from fuzzyopt.report.figures import percent, table_of
from fuzzyopt.report.findings import Findings
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.naming import printable
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import SweepResult

FIRST_ROWS = 10
MOST_ROWS = 1000
MOST_TABLES = 12


def page(findings: Findings, files: Sequence[str] = ()) -> str:
    """The report on some findings. `files` are the names of the files written beside it."""
    templates = resources.files(__package__) / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (templates / name).read_text(encoding="utf-8")),
        autoescape=True,
        finalize=_literal,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = percent
    sweep, comparison = findings.sweep, findings.comparison
    return environment.get_template("report.html.jinja").render(
        title=findings.name,
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        first_rows=FIRST_ROWS,
        plans=[_plan(findings, heading, plan) for heading, plan in reversed(findings.plans.items())],
        briefing=findings.briefing and _briefing(findings.briefing, sweep),
        warnings=findings.warnings_with_problems,
        sweep=_sweep(sweep) if sweep is not None and len(sweep) else None,
        fuzzy_plan=findings.fully_fuzzy and _fuzzy_plan(findings.fully_fuzzy),
        comparison=None if comparison is None else comparing.table(comparison, MOST_ROWS // 4),
        verdict=[] if comparison is None else comparing.verdict(comparison),
        inputs=_inputs(findings),
        facts=provenance.facts(findings),
        files=files,
    )


def _literal(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _briefing(briefing: Briefing, sweep: SweepResult | None) -> dict[str, Any]:
    listings = briefing.listings[:MOST_TABLES]
    chart = charts.of_listing(listings[0], sweep) if listings else None
    return {
        "heading": briefing.heading,
        "questions": answers.questions(briefing),
        "summary": briefing.summary,
        "tables": answers.choices(briefing, MOST_ROWS)[:MOST_TABLES],
        "first_rows": FIRST_ROWS - 2,
        "objective": briefing.objective,
        "headline": answers.headline(briefing),
        "costs": [answers.outcome(briefing), *answers.standing(briefing)],
        "goals": answers.goals_table(briefing),
        "satisfaction": goals.SATISFACTION,
        "parts": answers.parts_table(briefing),
        "risks": answers.risks(briefing),
        "bars": chart,
        "outcome": None if chart else charts.of_outcome(briefing.plan, briefing.objective),
        "limits": answers.limits_table(briefing, MOST_ROWS),
        "left_out": [table for listing in listings if (table := answers.left_out(listing, sweep, 40))],
        "hindsight": answers.HINDSIGHT,
    }


def _plan(findings: Findings, heading: str, plan: Evaluation | Compromise) -> dict[str, Any]:
    tables, rival = goals.details(plan, MOST_ROWS), None
    if isinstance(plan, Compromise):
        if len(plan._levels) > 1 and not plan._goals:
            tables.append(("At each level", excerpts.levels_table(plan, MOST_ROWS), ""))
    elif plan.violations:
        tables.append(("Constraints at risk", excerpts.violations_table(plan, MOST_ROWS), ""))
    if isinstance(plan, Decision):
        rival = wording.against_single_sourcing(plan, findings.single_sourcing)
        rivals = findings.single_sourcing
        if rivals is not None and len(rivals) and not excerpts.all_infeasible(rivals):
            tables.append(("Single sourcing", excerpts.baselines_table(rivals, plan.maximise, MOST_ROWS), ""))
        binding = excerpts.multipliers_table(plan, findings.briefing.linking if findings.briefing else (), MOST_ROWS)
        if binding.rows:
            tables.append(("Binding constraints", binding, wording.MULTIPLIERS))
    return {
        "heading": heading,
        "sentences": [*wording.about(plan), *([rival] if rival else [])],
        "choices": excerpts.values_table(excerpts.ordered_values(plan, FIRST_ROWS + 2), MOST_ROWS),
        "chart": charts.of_plan(plan, heading),
        "tables": tables,
    }


def _fuzzy_plan(plan: FuzzyPlan) -> dict[str, Any]:
    table = table_of(plan.table, MOST_ROWS)
    return {"sentences": wording.fuzzy_variables(plan), "table": table, "chart": charts.of_fuzzy_plan(plan)}


def _sweep(sweep: SweepResult) -> dict[str, Any]:
    main = excerpts.main_outputs(sweep)
    others = [name for name in sweep.outputs if name not in main]
    # Where the main outputs leave room, the largest of the others show what a typical member looks like.
    detailed = main + (excerpts.largest_first(sweep, others)[: len(main) % 2] if others else [])
    return {
        "scope": wording.scope(sweep),
        "optimised": sweep.objective is not None,
        "infeasibility": wording.infeasibility(sweep),
        "charts": charts.of_sweep(sweep),
        "uncharted": max(len(excerpts.families(sweep)) - charts.MOST_CHARTS, 0),
        "statuses": [(word, count, wording.STATUSES[word]) for word, count in excerpts.status_counts(sweep).items()],
        "doubt": wording.doubt(sweep),
        "cuts": {name: (evidence.cuts(sweep, name), evidence.arguments(sweep, name)) for name in detailed},
        "thinned": len(excerpts.shown_levels(sweep, 21)) < len(sweep.alphas),
        "others": excerpts.ranges_table(sweep, others, MOST_ROWS) if len(detailed) < len(sweep) else None,
        "witnesses": [evidence.witnesses(sweep, name) for name in detailed] if sweep.parameters else [],
        "drivers": {name: shares for name in detailed if (shares := evidence.drivers(sweep, name))},
    }


def _inputs(findings: Findings) -> list[Any]:
    frames = provenance.data(findings)
    fuzzy = provenance.parameters(findings)
    tables = [table_of(frame, MOST_ROWS, f"Data: {name}") for name, frame in frames.items()]
    return [*tables, table_of(fuzzy, MOST_ROWS, "Fuzzy parameters swept")] if len(fuzzy) else tables
