"""The sections of a report, in their order. To add one, write its function and give it a line here."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from fuzzyopt.report.document import Blocks, Place, Section, Text
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.plan.briefing import brief
from fuzzyopt.report.sections import answers, charts, details, later, records, robustness, sweeps, what_ifs

Entry = tuple[Callable[[Any], Blocks], Callable[[Findings], Any], Place]
"""The function that writes a section; the one that finds its subject, or None if the run has none; and its place."""


def _all(findings: Findings) -> Findings:
    return findings


def _sweep(findings: Findings) -> Any:
    return findings.sweep or None


def _what_if(findings: Findings) -> Any:
    return findings.what_if and brief(findings)


ON_THE_PLAN: Sequence[Entry] = (
    (answers.warnings, brief, Place.ALERT),
    (answers.goals, brief, Place.ACTION),
    (answers.action, brief, Place.ACTION),
    (later.rules, brief, Place.ACTION),
    (answers.cost, brief, Place.OUTCOME),
    (charts.lead_column, brief, Place.SUPPORT),
    (answers.parts, brief, Place.SUPPORT),
    (answers.risks, brief, Place.OUTCOME),
    (answers.against_today, brief, Place.OUTCOME),
    (answers.limits, brief, Place.SUPPORT),
    (details.levels, lambda findings: findings.compromise, Place.RESULT),
    (details.plans, brief, Place.DETAIL),
)
"""The terminal prints these as soon as there is a plan, and the others when the run ends."""
AFTERWARDS: Sequence[Entry] = (
    (answers.hindsight, brief, Place.SUPPORT),
    (what_ifs.doubts, _what_if, Place.RESULT),
    (what_ifs.limit_costs, _what_if, Place.RESULT),
    (what_ifs.without, _what_if, Place.RESULT),
    (what_ifs.left_out, _what_if, Place.RESULT),
    (what_ifs.alternatives, _what_if, Place.RESULT),
    (what_ifs.information, _what_if, Place.RESULT),
    (robustness.price_of_robustness, brief, Place.RESULT),
    (records.other_warnings, _all, Place.RESULT),
    (details.fuzzy_variables, lambda findings: findings.fully_fuzzy, Place.RESULT),
    (sweeps.cuts, _sweep, Place.RESULT),
    (charts.membership, _sweep, Place.RESULT),
    (sweeps.proofs, _sweep, Place.DETAIL),
    (sweeps.drivers, _sweep, Place.DETAIL),
    (details.closed_form, lambda findings: findings.comparison, Place.RESULT),
    (records.asides, _all, Place.RESULT),
    (records.inputs, _all, Place.DETAIL),
    (records.data, _all, Place.FILES),
)


def sections(
    findings: Findings, entries: Sequence[Entry] | None = None, without: Collection[Place] = ()
) -> list[Section]:
    """The document: each section that has something to say. One that is written is kept for the next renderer."""
    entries = [entry for entry in entries or (*ON_THE_PLAN, *AFTERWARDS) if entry[-1] not in without]
    for write, subject_of, place in entries:
        if write not in findings.written:
            subject = subject_of(findings)
            title, *said = [*(() if subject is None else write(subject))] or [""]
            blocks = [Text(block) if isinstance(block, str) else block for block in said]
            findings.written[write] = Section(write.__name__, place, str(title), blocks)
    return [section for write, *_ in entries if (section := findings.written[write]).blocks]
