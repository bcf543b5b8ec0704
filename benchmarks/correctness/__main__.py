"""Prints each fault with the command that repeats it, and tables of counts. Exits with 1 if a target is missed."""

import argparse
import sys
from collections import Counter, defaultdict

from benchmarks.correctness.cases import Case, Options, run_models, stages
from benchmarks.correctness.families import FAMILIES, GROUPS
from benchmarks.correctness.plan_problem import PlanProblem
from benchmarks.correctness.tree_models import TreeProblem
from benchmarks.correctness.verdict import NEVER, Verdict

_COMMAND = "python -m benchmarks.correctness"
_TARGET = 0.995  # of the ends
_FINDINGS = (
    *("models", "ends", "missed", "corners missed", "sampling missed", "grid missed"),
    *("proved", "in doubt", "decisions", "optimal", "plans missed", "no answer", "cases", "statuses changed"),
)


def _case(text: str) -> Case:
    family, *numbers = text.split(":")
    if family not in FAMILIES or len(numbers) != 2 or not all(map(str.isdecimal, numbers)):
        raise argparse.ArgumentTypeError(f"write FAMILY:SEED:DISGUISE, such as linear:2000:0, not {text!r}")
    return Case(family, *map(int, numbers))


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"write a whole number from 0, not {text!r}")
    return int(text)


def _parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog=_COMMAND, description=__doc__)
    add = parser.add_argument
    add("--models", type=_count, default=40, help="in each family (default: 40)")
    add("--first-seed", type=_count, default=2000, help="(default: 2000)")
    add("--family", choices=[*GROUPS, *FAMILIES], action="extend", nargs="+", help="(default: tidy)")
    add("--disguises", type=_count, default=0, help="of each model, beside the plain one (default: 0)")
    add(
        "--workers", type=_count, default=0, help="processes, which outlast a solver's crash (default: run in this one)"
    )
    add("--patience", type=float, default=120, metavar="SECONDS", help="for a worker's case (default: 120)")
    add("--certify", type=float, metavar="SECONDS", help="certify each sweep within this time")
    add("--without", action="append", default=[], metavar="STAGE", help="leave this stage out of the search")
    add("--case", type=_case, metavar="FAMILY:SEED:DISGUISE", help="run this one alone; disguise 0 is the plain model")
    add("--show", action="store_true", help="print each model, and its result unless workers solve it")
    chosen, known = parser.parse_args(arguments), [stage.__name__ for stage in stages()]
    if unknown := [name for name in chosen.without if name not in known]:
        parser.error(f"the search has no stage {unknown[0]!r}; its stages are {known}")
    return chosen


def _models(chosen: argparse.Namespace) -> list[list[Case]]:
    if chosen.case:
        return [[chosen.case]]
    families = dict.fromkeys(family for name in chosen.family or ["tidy"] for family in GROUPS.get(name, [name]))
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.models)
    return [[Case(family, seed, k) for k in range(chosen.disguises + 1)] for family in families for seed in seeds]


def _show(case: Case) -> None:
    problem, worn = case.stated()
    if isinstance(problem, TreeProblem):
        print(f"{case}: {problem}")
        worn.model.pprint()
        return
    print(f"{case}: {', '.join(worn.tricks) or 'plain'}\nplain vertices of p: {problem.vertices.tolist()}")
    print(f"units: {worn.units}\nshifts: {worn.shifts}")
    if isinstance(problem, PlanProblem):
        task = f"decide by {problem.criterion} at necessity {problem.necessity:g}"
        print(
            task if problem.plan is None else f"evaluate {problem.plan.tolist()}", f"with recourse {problem.recourse}"
        )
    worn.model.pprint()


def _print_table(rows: dict[str, list[Verdict]], columns: tuple[str, ...]) -> None:
    print("\n| family | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name, verdicts in rows.items():
        counts = sum((verdict.counts for verdict in verdicts), Counter[str]())
        cells = {column: str(count) for column, count in counts.items()}
        cells["CPU seconds"] = f"{sum(verdict.seconds for verdict in verdicts):.1f}"
        print(f"| {name} | " + " | ".join(cells.get(column, "0") for column in columns) + " |")


def main(arguments: list[str] | None = None) -> int:
    chosen = _parse(arguments)
    options, models = Options(chosen.certify, tuple(chosen.without), chosen.patience), _models(chosen)
    flags = "".join(f" --without {name}" for name in options.without)
    flags += f" --certify {options.certify:g}" if options.certify else ""
    rows: dict[str, list[Verdict]] = defaultdict(list)
    totals: dict[str, list[Verdict]] = {"plain": [], "disguised": []}
    for cases, verdicts in zip(models, run_models(models, options, chosen.workers), strict=True):
        verdicts[0].counts["models"] = 1
        for case, verdict in zip(cases, verdicts, strict=True):
            changed = sum(a != b for a, b in zip(verdict.statuses, verdicts[0].statuses, strict=False))
            verdict.counts.update({"cases": 1, "statuses changed": changed})
            rows[case.family].append(verdict)
            totals["disguised" if case.disguise else "plain"].append(verdict)
            if chosen.show:
                _show(case)
                print(verdict.result or "")
            verdict.result = None
            for fault in verdict.faults:
                print(f"{fault}  [{_COMMAND} --case {case}{flags} --show]", flush=True)
    every = totals["plain"] + totals["disguised"]
    rows |= (totals if chosen.disguises else {}) | {"all": every}
    _print_table(rows, (*_FINDINGS, "CPU seconds"))
    _print_table(rows, NEVER)
    total = sum((verdict.counts for verdict in every), Counter[str]())
    found, false = 1 - total["missed"] / max(total["ends"], 1), sum(total[kind] for kind in NEVER)
    print(f"\nfuzzyopt found {found:.2%} of the ends. False claims and crashes: {false}.")
    # A tree gets little time, and need only be free of false claims.
    sought = sum((verdict.counts for name in FAMILIES.keys() - {"trees"} for verdict in rows[name]), Counter[str]())
    return int(sought["missed"] > (1 - _TARGET) * sought["ends"] or false > 0)


if __name__ == "__main__":
    sys.exit(main())
