"""Results built directly, so that every status and every awkward name can be shown without a solver."""

import math

import numpy as np
import pandas as pd

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.report.contents import sections
from fuzzyopt.report.document import Table, Text
from fuzzyopt.report.findings import Findings
from fuzzyopt.results.sweep_result import CODE, Ends, Status
from fuzzyopt.results.witnesses import Packed, Witnesses
from fuzzyopt.uncertainty.box import Box

AWKWARD = [
    "=1+1",
    "<b>bold</b>",
    "$a^$",
    "[/red]",
    "bell\x07\x1b[31m",
    "محورسازان",
    "供应商",
    "_hidden",
    "#N/A",
    "@a",
    "-2+3",
]


def found(model, **results):
    return Findings(model=model, instance=instance_of(model), **(results or {"decision": fo.decide(model)}))


def blocks(findings, section, kind):
    return [block for one in sections(findings) if one.name == section for block in one.blocks if type(block) is kind]


def words(findings, section):
    return " ".join(text.words for text in blocks(findings, section, Text))


def rows(findings, section, number=0):
    """A table of a section as text, with each range in brackets."""
    return [
        [cell if isinstance(cell, str) else cell.text + f" ({cell.spread})" * bool(cell.spread) for cell in row]
        for row in blocks(findings, section, Table)[number].rows
    ]


def sweep_of(outputs, parameters=None, levels=(0, 0.5, 1), objective="cost", asked=None, **fields):
    """A sweep whose outputs are the given fuzzy numbers. Lower ends are proved, and upper ends bracketed."""
    parameters = {"demand": fo.Triangular(8, 10, 13)} if parameters is None else parameters
    levels = np.array(levels, dtype=float)
    value = np.array([[number.cut(alpha) for alpha in levels] for number in outputs.values()])
    status = np.empty(value.shape, dtype=np.int8)
    status[...] = CODE[Status.PROVED], CODE[Status.ATTAINED]
    status[np.isinf(value)], status[np.isnan(value)] = CODE[Status.UNBOUNDED], CODE[Status.EMPTY]
    lows, highs = Box(list(parameters.values())).bounds(levels)
    scenarios = []
    for level in range(len(levels)):
        inside = highs[level].copy()
        inside[:1] = (lows[level, :1] + 2 * highs[level, :1]) / 3
        scenarios += [Packed.of(scenario, level, lows, highs) for scenario in (lows[level], inside)]
    ends = Ends(
        levels=levels,
        asked=np.ones(len(levels), bool) if asked is None else np.array(asked),
        value=value,
        status=status,
        bound=np.where(np.isfinite(value), value + np.array([0, 0.25]), np.nan),
        argument=np.isfinite(value).astype(np.int8),
        doubt=np.zeros(value.shape, bool),
        witness=np.where(np.isfinite(value), np.arange(2 * len(levels)).reshape(-1, 2), -1),
        has_infeasible=np.tile(levels <= fields.get("infeasible_level", -1), (len(outputs), 1)),
        scenarios=Witnesses.of(scenarios, lows, highs),
    )
    first = list(parameters)[:10]
    drivers = {name: dict.fromkeys(first, 1 / len(parameters)) for name in outputs} if parameters else {}
    return fo.SweepResult(tuple(outputs), objective, parameters, ends, drivers, solves={"ipopt": 6}, **fields)


def troubled():
    """A sweep of height 0.5 with an unbounded end, a failed end and infeasible scenarios."""
    outputs = {
        "cost": fo.PiecewiseLinear([0, 0.25, 0.5], [1, 2, 3], [math.inf, 9, 4]),
        "q": fo.Triangular(1, 2, 3, height=0.5),
        "slack": fo.Triangular(-1, 0, 1, height=0.5),
    }
    parameters = {"demand": fo.Trapezoidal(1, 2, 3, 4), "price": fo.Interval(0.1, 0.3)}
    sweep = sweep_of(
        outputs, parameters, [0, 0.25, 0.5, 1], infeasible_level=1.0, warnings=("Demand can exceed the rate.",)
    )
    ends = sweep._ends
    ends.value[1, 1, 1], ends.bound[1, 1, 1] = math.nan, math.nan
    ends.status[1, 1, 1], ends.witness[1, 1, 1] = CODE[Status.FAILED], -1
    return sweep


def decision(**fields):
    usual = {
        "values": {"share[A]": 0.6, "share[B]": 0.4},
        "objective_name": "cost",
        "objective": fo.PiecewiseLinear([0, 0.5, 1], [1, 1.75, 2], [5, 3.5, 3]),
        "score": 2.6875,
        "criterion": "signed_distance",
        "status": "optimal",
        "multipliers": {"total": 1.5},
    }
    return fo.Decision(**usual | fields)


def evaluation(**fields):
    usual = {"values": {"q": 300.0}, "objective_name": "cost", "objective": fo.Triangular(60, 68, 80)}
    return fo.Evaluation(**usual | {"violations": {"room": 0.25, "budget": 0.1}, "recourse": ("spot",)} | fields)


def compromise():
    levels = ({"alpha": 0.0, "profit": 12.5, "x": 4.0}, {"alpha": 0.5, "profit": 11.0, "x": 3.5})
    return fo.Compromise(
        values={"x": 3.5},
        objective_name="profit",
        maximise=True,
        method="verdegay",
        satisfaction=0.5,
        objective_value=11.0,
        _levels=(*levels, {"alpha": 1.0, "profit": math.nan, "x": math.nan}),
    )


def sources(*rows):
    return pd.DataFrame([(*row, "") for row in rows], columns=["supplier", "score", "necessity", "note"])


def comparison(*rows):
    """From rows of (output, solver, closed form, note)."""
    columns = ["output", "alpha", "side", "solver", "closed_form", "difference", "note"]
    return pd.DataFrame([(name, 0.0, "lower", a, b, a - b, note) for name, a, b, note in rows], columns=columns)


def split(names, levels=(0, 0.5, 1)):
    """Findings shaped like those of an order split among these suppliers."""
    shares = {f"share[{name}]": fo.Triangular(0, 1 + i, 3 + 1.5 * i) / len(names) for i, name in enumerate(names)}
    rates = {f"rate[{name}]": fo.Trapezoidal(12, 15, 18, 19 + i) for i, name in enumerate(names)}
    return Findings(
        title="A split",
        sweep=sweep_of({"cost": fo.Trapezoidal(0.8, 0.9, 1.2, 1.5), **shares}, rates, levels),
        decision=decision(values={name: number.core[0] for name, number in shares.items()}),
        single_sourcing=sources(*[(name, 5.375 + i, 1.0) for i, name in enumerate(names)]),
    )


def awkward():
    """Findings with an awkward text in every place that takes one."""
    everything = " ".join(AWKWARD)
    numbers = dict.fromkeys(AWKWARD, fo.Triangular(1, 2, 4))
    grouped = {f"x[{name}]": number for name, number in list(numbers.items())[:8]}
    many = {f"y[{name}]": number for name, number in numbers.items()}
    return Findings(
        title=everything,
        sweep=sweep_of(grouped | many | numbers, numbers, objective="$a^$", warnings=(everything,), notes=("=1+1",)),
        decision=decision(
            values=dict.fromkeys(AWKWARD, 1.5), objective_name="$a^$", violations=dict.fromkeys(AWKWARD, 0.1)
        ),
        comparison=comparison(*[(name, 1.0, 1.0, name) for name in AWKWARD]),
        single_sourcing=sources(*[(name, 9.0, 1.0) for name in AWKWARD]),
    )


def unusual():
    """Findings of every unusual shape, by name."""
    everywhere = fo.PiecewiseLinear([0, 1], [-math.inf] * 2, [math.inf] * 2)
    open_ended = {f"x[{i}]": fo.PiecewiseLinear([0, 1], [0, i], [math.inf, i + 1]) for i in range(12)}
    thin = fo.Triangular(1, 2, 3, height=0.1)
    return {
        "nothing": Findings(),
        "troubled": Findings(sweep=troubled()),
        "expressions": Findings(sweep=sweep_of({"wait": fo.Triangular(1, 2, 4)}, objective=None)),
        "crisp": Findings(
            sweep=sweep_of({"cost": fo.Interval(3, 3)}, {}), decision=decision(objective=fo.Interval(3, 3), values={})
        ),
        "unbounded": Findings(
            sweep=sweep_of({"cost": everywhere, **open_ended}),
            evaluation=evaluation(objective=open_ended["x[1]"], violations={"room": 1.0}),
        ),
        "only the lowest level": Findings(sweep=sweep_of(dict.fromkeys(["cost", *open_ended], thin))),
        "one level asked": Findings(sweep=sweep_of({"cost": fo.Triangular(1, 2, 4)}, asked=[False, True, False])),
        "many levels": Findings(sweep=sweep_of({"cost": fo.Triangular(1, 2, 4)}, levels=np.linspace(0, 1, 1001))),
        "stopped": Findings(decision=decision(status="time_limit", gap=math.nan, maximise=True)),
        "soft": Findings(compromise=compromise()),
    }
