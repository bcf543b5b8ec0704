"""Prints each fault, and a table of counts. Exits with 1 if a target is missed."""

import argparse
import sys
from collections import Counter

from benchmarks.correctness.families import FAMILIES, problem_of
from benchmarks.correctness.judging import brute_force, judge

_NEVER = ("wrong proofs", "wrong bounds", "bad witnesses", "not nested")
_COLUMNS = ("models", "ends", "missed", "corners missed", "sampling missed", "grid missed", "proved", *_NEVER)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.correctness", description=__doc__)
    parser.add_argument("--models", type=int, default=40, help="in each family (default: 40)")
    parser.add_argument("--first-seed", type=int, default=2000, help="(default: 2000)")
    parser.add_argument("--family", choices=FAMILIES, action="append", help="(default: all)")
    parser.add_argument("--certify", type=float, metavar="SECONDS", help="certify each model within this time")
    chosen = parser.parse_args(arguments)
    options = {"certify": True, "time_limit": chosen.certify} if chosen.certify else {}
    table: dict[str, Counter[str]] = {family: Counter() for family in chosen.family or FAMILIES}
    seconds = 0.0
    for family, counts in table.items():
        for seed in range(chosen.first_seed, chosen.first_seed + chosen.models):
            problem = problem_of(family, seed)
            verdict = judge(problem, brute_force(problem), **options)
            counts.update(verdict.counts)
            seconds += verdict.seconds
            for fault in verdict.faults:
                print(f"{family} {seed}: {fault}", flush=True)
    total = table["all"] = sum(table.values(), Counter())
    print("\n| family | " + " | ".join(_COLUMNS) + " |\n" + "|---" * (len(_COLUMNS) + 1) + "|")
    for family, counts in table.items():
        print(f"| {family} | " + " | ".join(str(counts[column]) for column in _COLUMNS) + " |")
    found = 1 - total["missed"] / max(total["ends"], 1)
    print(f"\nfuzzyopt found {found:.2%} of the ends. Its sweeps took {seconds:.0f} s.")
    return int(found < 0.99 or any(total[column] for column in _NEVER))


if __name__ == "__main__":
    sys.exit(main())
