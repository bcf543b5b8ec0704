"""python -m benchmarks.methods.lexflp [COUNT]: `fully_fuzzy` beside PyLexFLP, on random programs of triangles."""

import sys
import time
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.arrays import Floats

KINDS = ("equalities", "vertices", "lexicographic")
_RANKING = np.array([[0.25, 0.5, 0.25], [0, 1, 0], [-1, 0, 1]])
_AGREEMENT = 1e-4  # of the objective's size. PyLexFLP takes 1e-4 for "above 0".


@dataclass(frozen=True)
class Case:
    kind: str
    gains: Floats
    matrix: Floats
    limits: Floats

    @classmethod
    def of(cls, kind: str, seed: int) -> "Case":
        """The limits are what some fuzzy plan uses, so there is a solution."""
        random = np.random.default_rng(seed)
        rows, columns = random.integers(2, 4), random.integers(3, 6)
        gains, matrix, plan = (
            np.sort(random.uniform(1, 9, (*shape, 3))) for shape in ([columns], [rows, columns], [columns])
        )
        return cls(kind, gains, matrix, (matrix * plan / 4).sum(axis=1))


def ours(case: Case) -> Floats:
    m, (rows, columns, _) = pyo.ConcreteModel(), case.matrix.shape
    m.x = pyo.Var(range(columns), within=pyo.NonNegativeReals)
    m.c = fo.FuzzyParam(range(columns), initialize=lambda _, j: fo.Triangular(*case.gains[j]))
    m.a = fo.FuzzyParam(range(rows), range(columns), initialize=lambda _, i, j: fo.Triangular(*case.matrix[i, j]))
    m.b = fo.FuzzyParam(range(rows), initialize=lambda _, i: fo.Triangular(*case.limits[i]))
    m.gain = pyo.Objective(expr=sum(m.c[j] * m.x[j] for j in m.x), sense=pyo.maximize)
    m.rows = pyo.ConstraintList()
    for i in range(rows):
        used = sum(m.a[i, j] * m.x[j] for j in m.x)
        m.rows.add(used == m.b[i] if case.kind == "equalities" else used <= m.b[i])
    found = fo.fully_fuzzy(m, "lexicographic" if case.kind == "lexicographic" else "vertices").objective
    return np.array([found.support[0], found.core[0], found.support[1]])


def theirs(case: Case) -> Floats:
    """NaN where it reports no optimum."""
    import pulp
    from pylexflp import FLP, TFN, TFN_Var, flpMaximize, getSolver

    criteria = [lambda v, w=w: w[0] * v.al + w[1] * v.am + w[2] * v.au for w in _RANKING.tolist()]
    program, x = FLP(criteria=criteria, sense=flpMaximize), [TFN_Var(f"x{j}") for j in range(len(case.gains))]

    def total(numbers: Floats) -> Any:
        return reduce(add, (TFN(*number) * variable for number, variable in zip(numbers.tolist(), x, strict=True)))

    for variable in x:
        program += variable
    for row, limit in zip(case.matrix, case.limits.tolist(), strict=True):
        used = total(row)
        if case.kind == "vertices":
            for vertex, most in zip((used.al, used.am, used.au), limit, strict=True):
                program += vertex <= most
        else:
            program += used == TFN(*limit) if case.kind == "equalities" else used <= TFN(*limit)
    program += (gain := total(case.gains))
    statuses, value = (
        program.solve(getSolver("HiGHS", msg=False, gapRel=0, mip_feasibility_tolerance=1e-9)),
        gain.value(),
    )
    return np.array([value.al, value.am, value.au]) if set(statuses) == {pulp.LpStatusOptimal} else np.full(3, np.nan)


def main(count: int) -> None:
    wrong = 0
    for kind in KINDS:
        apart, seconds = [], np.zeros(2)
        for seed in range(count):
            answers = []
            for k, solve in enumerate((ours, theirs)):
                began = time.process_time()
                answers.append(_RANKING @ solve(Case.of(kind, seed)))
                seconds[k] += time.process_time() - began
            apart.append(np.abs(answers[0] - answers[1]) / answers[0][0])
        table = np.array(apart)
        agree, unsolved = (table <= _AGREEMENT).all(axis=1), np.isnan(table).any(axis=1)
        wrong += int((~agree & ~unsolved).sum())
        print(
            f"{kind:<14}{agree.sum()} of {count} agree on every criterion, to {table[agree].max(initial=0):.0e}; "
            f"PyLexFLP solves {count - unsolved.sum()}; {seconds[0]:.1f} s against its {seconds[1]:.1f} s"
        )
    if wrong:
        raise SystemExit(f"{wrong} answers differ.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
