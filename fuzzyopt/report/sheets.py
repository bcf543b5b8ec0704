"""Findings as whole tables, for the workbook and the CSV files."""

import numpy as np
import pandas as pd

from fuzzyopt.report import excerpts, provenance, wording
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.opening import opening_sheets
from fuzzyopt.report.workbook import Sheet
from fuzzyopt.results.plan_result import Compromise, Decision, Evaluation
from fuzzyopt.results.sweep_result import SIDES, SweepResult

MOST_WITNESS_ROWS = 20_000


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
    return tables | {name: frame for name, frame in others.items() if frame is not None}


def workbook_tables(findings: Findings) -> dict[str, pd.DataFrame | Sheet]:
    """The workbook's sheets, by their titles, the plan first."""
    sheets = {"Summary": _summary(findings)}
    sheets |= {name.replace("_", " ").capitalize(): frame for name, frame in main_tables(findings).items()}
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
    return {**opening_sheets(findings, sheets), **{title: frame for title, frame in sheets.items() if len(frame)}}


def _pairs(mapping: dict[str, float], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(list(mapping.items()), columns=list(columns))


def _summary(findings: Findings) -> pd.DataFrame:
    rows: list[tuple[str, object]] = [("Title", findings.name)]
    for heading, plan in reversed(findings.plans.items()):
        rows += [(heading, sentence) for sentence in wording.about(plan)]
        if isinstance(plan, Decision):
            rows += [("Score", plan.score), ("Criterion", plan.criterion), ("Status", plan.status)]
        if isinstance(plan, Compromise):
            rows += [("Satisfaction", plan.satisfaction), ("Objective", plan.objective_value)]
    if sentence := wording.against_single_sourcing(findings.decision, findings.single_sourcing):
        rows.append(("Single sourcing", sentence))
    rows += [("Warning", warning) for warning in findings.warnings_with_problems]
    if findings.sweep is not None:
        rows += [("Feasibility", sentence) for sentence in wording.infeasibility(findings.sweep)]
        counts = excerpts.status_counts(findings.sweep).items()
        rows += [(f"Ends {status}", f"{count:,}: {wording.STATUSES[status]}") for status, count in counts]
        rows += [("Ends in doubt", sentence) for sentence in wording.doubt(findings.sweep)]
    return pd.DataFrame([*rows, *provenance.facts(findings)], columns=["item", "value"])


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
    ends, main = sweep._ends, excerpts.main_outputs(sweep)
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
