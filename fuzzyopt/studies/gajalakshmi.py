"""The figures of Gajalakshmi and Parvathi: Tables 1 to 6, by the cost as printed."""

from collections.abc import Iterator

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.instances.loading import Instance
from fuzzyopt.plans.deciding import decide
from fuzzyopt.studies.figures import Figure, defuzzified_optimum, printed_table, shipped_instance

_OUTPUTS = ("cycle_time", "cost")
_LINEAR = "The cost is linear in the fuzzy parameters, so its signed distance is the cost at theirs."
_ERRATA = {
    "2": f"{_LINEAR} The triangles are symmetric, so this equals Table 1.",
    "2a": "The defuzzified inputs are those of Table 1, so the cost must be too.",
    "3": "Table 1 less Table 2, which is 0 when Table 2 is right.",
    "4": "It does not follow from equation (3): for D = 600 and hb = 1.5, Table 1 prints 2549.7 and this table 2415.3.",
    "5": f"{_LINEAR} The paper's equation (11) drops terms.",
    "6": "Table 4 less Table 5, whose figures are wrong.",
}
_DIFFERENCES = {"3": ("1", "2"), "6": ("4", "5")}
_RIGHT_CYCLE_TIMES = ("1", "2a", "4")


def _solve(instance: Instance, row: dict[str, str]) -> Floats:
    """The closed form's and the solver's answer for each output. Table 2a defuzzifies the inputs first."""
    changes: dict[str, object] = {}
    if row["table"] in ("1", "4"):
        changes = {key: value.core[0] for key, value in instance.data if isinstance(value, FuzzyNumber)}
    changes |= {key: row[key] for key in ("demand", "buyer_holding_cost") if row[key]}
    model = instance.replace(as_printed=True, **changes).build()
    exact = defuzzified_optimum(model)
    decision = decide(model, defuzzify="parameters" if row["table"] == "2a" else "objective")
    solved = {**decision.values, "cost": decision.score}
    return np.array([(exact[output], solved[output]) for output in _OUTPUTS])


def figures() -> Iterator[Figure]:
    instance = shipped_instance("gajalakshmi")
    answers: dict[tuple[str, str], Floats] = {}
    for row in printed_table("gajalakshmi_tables"):
        table, demand = row["table"], row["demand"]
        if table in _DIFFERENCES:
            terms, less = (answers[part, demand] for part in _DIFFERENCES[table])
            found = terms - less
        else:
            terms = found = answers[table, demand] = _solve(instance, row)
        slacks = (0.01, "Within 0.01."), (3e-4 * float(row["cost"]), "Within 0.03%, though not to the last digit.")
        for output, (exact, solved), slack, size in zip(_OUTPUTS, found.tolist(), slacks, terms[:, 0], strict=True):
            erratum = "" if output == "cycle_time" and table in _RIGHT_CYCLE_TIMES else _ERRATA.get(table, "")
            yield Figure(f"Table {table}, D = {demand}: {output}", row[output], exact, solved, erratum, slack, size)
