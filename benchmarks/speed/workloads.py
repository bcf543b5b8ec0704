"""Times one workload, and prints a line of JSON: python workloads.py WORKLOAD

It stands alone and uses only what release 0.1.0 offers, so that the interpreter of any release can run it.
"""

import gzip
import json
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo


def _about(value: float, spread: float) -> fo.Triangular:
    return fo.Triangular(value - spread * abs(value), value, value + spread * abs(value))


def suppliers(size: int) -> Any:
    """A buyer's table, with MOQs and fixed costs. The rates, the prices and the demand are fuzzy."""
    random = np.random.default_rng(0)
    rows = [
        {"name": f"S{k}", "rate": [0.8 * rate, rate, 1.1 * rate], "capacity": 0.7 * rate}
        | {"unit_price": (random.uniform(2.9, 3.5) * np.array([0.95, 1, 1.12])).tolist()}
        | {"moq": int(random.integers(2, 6)), "fixed_cost": int(random.integers(2, 8))}
        for k, rate in enumerate(random.integers(15, 37, size).tolist())
    ]
    return fo.load({"model": "order_splitting", "parameters": {"demand": [90, 100, 120]}, "suppliers": rows})


def pooling() -> Any:
    """Two sources go straight to three customers, and two through a pool, whose grade makes the model bilinear."""
    grade, need, most = {"a": 4.4, "b": 2.9, "c": 3.2, "d": 5.1}, [4.6, 3.1, 3.9], [550, 300, 420]
    m, customers = pyo.ConcreteModel(), range(3)
    m.buy = fo.FuzzyParam(
        list(grade), initialize={k: _about(v, 0.1) for k, v in zip(grade, (23, 21, 18, 22), strict=True)}
    )
    m.sell = fo.FuzzyParam(customers, initialize={k: _about(v, 0.1) for k, v in enumerate((26, 24, 25))})
    m.direct, m.pooled = pyo.Var(["a", "b"], customers, bounds=(0, None)), pyo.Var(["c", "d"], bounds=(0, None))
    m.drawn, m.grade = pyo.Var(customers, bounds=lambda m, k: (0, most[k])), pyo.Var(bounds=(3.2, 5.1))
    sold = [m.drawn[k] + sum(m.direct[:, k]) for k in customers]
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.pooled.values()) == sum(m.drawn.values()))
    m.rows.add(sum((grade[s] - m.grade) * amount for s, amount in m.pooled.items()) == 0)
    for k in customers:
        m.rows.add(sold[k] <= most[k])
        m.rows.add(m.grade * m.drawn[k] + sum(grade[s] * m.direct[s, k] for s in "ab") >= need[k] * sold[k])
    bought = sum(m.buy[s] * x for s, x in m.pooled.items()) + sum(m.buy[s] * x for (s, _), x in m.direct.items())
    m.gain = pyo.Objective(expr=sum(m.sell[k] * sold[k] for k in customers) - bought, sense=pyo.maximize)
    return m


def linear(path: Path, matrix: bool) -> Any:
    """An MPS file, with costs ±5% and the limits of inequalities ±1%. With `matrix`, their coefficients are ±0.1%."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.mps")
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        highs.readModel(str(plain))
    lp, m = highs.getLp(), pyo.ConcreteModel()
    low, high, row_low, row_high = map(np.array, (lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_))
    whole = [int(kind) for kind in lp.integrality_] or [0] * len(low)
    rows, columns = np.array(lp.a_matrix_.index_), np.repeat(np.arange(len(low)), np.diff(lp.a_matrix_.start_))
    one_sided = np.isinf(row_low) != np.isinf(row_high)

    def marked(name: str, values: Any, spreads: Any) -> list[Any]:
        fuzzy = {k: _about(values[k], spreads[k]) for k in np.flatnonzero(spreads * values).tolist()}
        m.add_component(name, fo.FuzzyParam(list(fuzzy), initialize=fuzzy))
        return [m.component(name)[k] if k in fuzzy else float(value) for k, value in enumerate(values)]

    m.x = pyo.Var(
        range(len(low)), bounds=lambda m, j: (low[j], high[j]), within=lambda m, j: (pyo.Reals, pyo.Integers)[whole[j]]
    )
    entries, costs = np.array(lp.a_matrix_.value_), np.array(lp.col_cost_)
    a = marked("a", entries, 0.001 * matrix * one_sided[rows] * (np.abs(entries) != 1) * (low[columns] >= 0))
    b = marked("b", np.where(one_sided, np.where(np.isinf(row_low), row_high, row_low), 0), 0.01 * one_sided)
    c = marked("c", costs, 0.05 * (low >= 0))
    m.cost = pyo.Objective(expr=sum(c[j] * m.x[j] for j in np.flatnonzero(costs).tolist()))
    m.rows = pyo.ConstraintList()
    for i in np.unique(rows):
        body = sum(a[k] * m.x[int(columns[k])] for k in np.flatnonzero(rows == i))
        if one_sided[i]:
            m.rows.add(body <= b[i] if np.isinf(row_low[i]) else body >= b[i])
        else:
            m.rows.add(body == row_low[i] if row_low[i] == row_high[i] else (row_low[i], body, row_high[i]))
    return m


def measure(workload: str) -> dict[str, Any]:
    """A split or an instance file is decided and swept, as by `fuzzyopt run`. The others are swept."""
    name, *options = workload.split(",")
    is_split = name.isdigit() or name.endswith(".toml")
    if is_split:
        model = suppliers(int(name)) if name.isdigit() else fo.load(name)
    else:
        model = pooling() if name == "pooling" else linear(Path(name), "matrix" in options)
    fo.sweep(fo.load("sapco"), 2)  # loads the solvers
    began = time.process_time()
    score = fo.decide(model).score if is_split else None
    cuts = fo.sweep(model, outputs=["cost"] if "cost" in options else None).cuts
    ends = {output: own[["lower", "upper"]].to_numpy().tolist() for output, own in cuts.groupby("output", sort=False)}
    return {"seconds": time.process_time() - began, "score": score, "ends": ends}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(measure(sys.argv[1])))
