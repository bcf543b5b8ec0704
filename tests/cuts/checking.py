"""What every sweep must satisfy, checked against an answer that fuzzyopt had no part in."""

import numpy as np
import pyomo.environ as pyo
import pytest

import fuzzyopt as fo


def model_with(**numbers):
    """A model with one FuzzyParam for each keyword."""
    m = pyo.ConcreteModel()
    for name, number in numbers.items():
        m.add_component(name, fo.FuzzyParam(initialize=number))
    return m


def statuses(result, output):
    rows = result.cuts[result.cuts.output == output]
    return set(rows.lower_status) | set(rows.upper_status)


def check(result, solve, samples=60, tolerance=1e-6):
    """Cuts nest, witnesses lie in their cuts and re-solve to their ends, and sampled scenarios fall inside.

    `solve(*scenario)` gives a dict of outputs, or None where there is no solution. Where optima are tied, it may
    give a list of such dicts.
    """

    def optima(scenario):
        found = solve(*scenario) or []
        return found if isinstance(found, list) else [found]

    cuts, random = result.cuts.dropna(), np.random.default_rng(0)
    assert len(cuts)
    for _, rows in cuts.groupby("output"):
        assert rows.lower.is_monotonic_increasing and rows.upper.is_monotonic_decreasing
        assert (rows.lower <= rows.upper).all()
    compared = 0
    for alpha, rows in cuts.groupby("alpha"):
        low, high = np.array([number.cut(alpha) for number in result.parameters.values()]).T
        # A third of the values sit on an end of their cut.
        unit = np.clip(random.uniform(-0.25, 1.25, (samples, len(low))), 0, 1)
        sampled = [found[0] for found in map(optima, low + unit * (high - low)) if found]
        for row in rows.itertuples():
            values = [found[row.output] for found in sampled if row.output in found]
            for side, end, sign in (("lower", row.lower, -1), ("upper", row.upper, 1)):
                if np.isinf(end):
                    continue
                slack = tolerance * (abs(end) + 1e-2)
                assert all(sign * (value - end) <= slack for value in values), (row, side, values)
                witness = np.array(list(result.witness(row.output, alpha, side).values()))
                assert witness == pytest.approx(np.clip(witness, low, high), rel=1e-12, abs=1e-14)
                again = optima(witness)
                assert again, (row, side, witness)
                if row.output in again[0]:
                    assert any(abs(found[row.output] - end) <= slack for found in again), (row, side, witness, again)
                    compared += 1
    assert compared


def linear_optimum(cost, **rows):
    """The least cost by SciPy, or None."""
    from scipy.optimize import linprog

    found = linprog(cost, **rows)
    return {"cost": found.fun} if found.success else None
