"""The record of a run: its other warnings, its inputs, and its results as whole tables."""

import numpy as np
import pandas as pd

from fuzzyopt.errors import Aside
from fuzzyopt.report import provenance
from fuzzyopt.report.document import MOST_ROWS, SUMMARY, Blocks, Sheet, Table, Text
from fuzzyopt.report.figures import table_of
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.sections.sweeps import main_outputs
from fuzzyopt.results.plan_result import Decision, Evaluation
from fuzzyopt.results.sweep_result import SIDES, SweepResult

MOST_WITNESS_ROWS = 20_000


def other_warnings(findings: Findings) -> Blocks:
    """Those that are not about a plan."""
    told = {warning for plan in findings.plans.values() for warning in plan.warnings}
    yield "Warnings about the sweep" if findings.plans else "Warnings"
    yield from (Text(text, "warning") for text in findings.warnings if text not in told and not isinstance(text, Aside))


def asides(findings: Findings) -> Blocks:
    yield "Notes on this run"
    yield from (Text(warning, "note") for warning in findings.warnings if isinstance(warning, Aside))
    if findings.evaluation and (leading := findings.decision or findings.compromise):
        own = [warning for warning in findings.evaluation.warnings if warning not in leading.warnings]
        yield from (Text(f"Of today's plan: {warning}", "note") for warning in own)


def inputs(findings: Findings) -> Blocks:
    yield "Inputs and versions"
    yield from (table_of(frame, MOST_ROWS, f"Data: {name}") for name, frame in provenance.data(findings).items())
    if len(fuzzy := provenance.parameters(findings)):
        yield table_of(fuzzy, MOST_ROWS, "Fuzzy parameters swept")
    yield Table(["", ""], provenance.facts(findings), "This run", first=MOST_ROWS, sheet=SUMMARY)


def main_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    """The tables that get a CSV file each, by the file's stem."""
    plans = {"decision": findings.decision, "evaluation": findings.evaluation, "compromise": findings.compromise}
    tables = {name: _pairs(plan.values, "variable", "value") for name, plan in plans.items() if plan is not None}
    others = {
        "fully_fuzzy": None if findings.fully_fuzzy is None else findings.fully_fuzzy.table,
        "single_sourcing": findings.single_sourcing,
        "cuts": None if findings.sweep is None else findings.sweep.cuts,
        "comparison": findings.comparison,
    }
    if findings.what_if is not None:
        others |= {f"what_if_{name}": frame for name, frame in findings.what_if.tables.items() if len(frame)}
    return tables | {name: frame for name, frame in others.items() if frame is not None}


def data(findings: Findings) -> Blocks:
    """Programs read these sheets, so their titles and columns stay as they are."""
    sheets = {name.replace("_", " ").capitalize(): frame for name, frame in main_tables(findings).items()}
    plans = {heading: plan for heading, plan in findings.plans.items() if isinstance(plan, Evaluation)}
    sheets["Plan cuts"] = _plan_cuts(plans)
    sheets["Constraints"] = _constraints(plans)
    if findings.compromise is not None:
        sheets["Goals"] = findings.compromise.goals.reset_index()
        sheets["Payoff"] = findings.compromise.payoff.reset_index(allow_duplicates=True)
        sheets["Soft constraints"] = _pairs(findings.compromise.soft, "constraint", "satisfaction")
        sheets["Compromise levels"] = findings.compromise.table
    for plan in list(findings.plans.values())[-1:]:
        sheets["Required levels"] = plan.requirements.reset_index()
    if (sweep := findings.sweep) is not None:
        bounds = sweep.bounds
        outer = (bounds["lower_bound"] < bounds["lower"]) | (bounds["upper_bound"] > bounds["upper"])
        outer |= bounds["lower_doubt"] | bounds["upper_doubt"]
        sheets |= {"Outer bounds": bounds[outer], "Witnesses": _witnesses(sweep), "Drivers": _drivers(sweep)}
    sheets["Fuzzy parameters"] = provenance.parameters(findings)
    for i, (name, frame) in enumerate(provenance.data(findings).items(), start=1):
        # Excel is strict about a sheet's title: 31 characters, few signs, and unique in any case.
        fit = name.isascii() and name.isidentifier() and name.islower() and len(name) <= 25
        sheets[f"Input {name if fit else i}"] = frame
    yield "Data"
    yield from (Sheet(title, frame) for title, frame in sheets.items())


def _pairs(mapping: dict[str, float], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(list(mapping.items()), columns=list(columns))


def _plan_cuts(plans: dict[str, Evaluation]) -> pd.DataFrame:
    rows = [
        (heading, plan.objective_name, alpha, *plan.objective.cut(alpha))
        for heading, plan in plans.items()
        for alpha in (np.arange(11) / 10 * plan.objective.height).tolist()
    ]
    return pd.DataFrame(rows, columns=["plan", "output", "alpha", "lower", "upper"])


def _constraints(plans: dict[str, Evaluation]) -> pd.DataFrame:
    rows = []
    for heading, plan in plans.items():
        multipliers = plan.multipliers if isinstance(plan, Decision) else {}
        rows += [
            (heading, row, plan.violations.get(row), multipliers.get(row), plan.excesses.get(row))
            for row in plan.violations | multipliers
        ]
    return pd.DataFrame(rows, columns=["plan", "constraint", "can_break_up_to_alpha", "multiplier", "excess"])


def _witnesses(sweep: SweepResult) -> pd.DataFrame:
    """Every witness if they fit; else those of the main outputs; else only the ends of their supports."""
    ends, main = sweep._ends, main_outputs(sweep)
    asked = np.flatnonzero(ends.asked).tolist()
    for names, levels in ((list(sweep.outputs), asked), (main, asked), (main, [0]), (main[:1], [0])):
        if len(names) * len(levels) * len(sweep.parameters) <= MOST_WITNESS_ROWS:
            break
    rows = []
    for name in names:
        for level in levels:
            alpha, found = float(ends.levels[level]), ends.witness[sweep._rows[name], level]
            lower, upper = (sweep.witness(name, alpha, side) if found[i] >= 0 else {} for i, side in enumerate(SIDES))
            rows += [(name, alpha, key, lower.get(key), upper.get(key)) for key in lower | upper]
    return pd.DataFrame(rows, columns=["output", "alpha", "parameter", "at_lower_end", "at_upper_end"])


def _drivers(sweep: SweepResult) -> pd.DataFrame:
    rows = [(name, *driver) for name, drivers in sweep._drivers.items() for driver in list(drivers.items())[:10]]
    return pd.DataFrame(rows, columns=["output", "parameter", "share_of_width"])
