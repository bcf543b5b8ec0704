"""The figures of Teimoury, Ansari and Fathi: Tables 2 and 3, and the comparison with single sourcing."""

from collections.abc import Iterator

from fuzzyopt.cuts.sweeping import sweep
from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal
from fuzzyopt.plans.evaluating import evaluate
from fuzzyopt.studies.closed_forms import closed_form
from fuzzyopt.studies.figures import Figure, printed_table, shipped_instance

_SPLIT_COST = "The recipe that gives the paper's 2.50 and 4.97 gives 1.109 for the split."


def _centroid(number: FuzzyNumber) -> float:
    """The paper's recipe: the centroid of the trapezoid through the cuts at 0 and 1."""
    (a, d), (b, c) = number.support, number.core
    return Trapezoidal(a, b, c, d).defuzzify("centroid")


def figures() -> Iterator[Figure]:
    instance = shipped_instance("sapco")
    model = instance.build()
    exact, solved = closed_form(model), sweep(model)
    for row in printed_table("teimoury_tables_2_3"):
        output, alpha = f"share[{row['supplier']}]", float(row["alpha"])
        for end, side in enumerate(("lower", "upper")):
            name = f"Table {row['table']}, α = {alpha:g}: {side} {output}"
            yield Figure(name, row[side], exact[output].cut(alpha)[end], solved[output].cut(alpha)[end])

    rates, demand = {row.name: row.rate for row in instance.data.suppliers}, instance.data.demand
    for row in printed_table("teimoury_costs"):
        only = row["sourcing"]
        if only not in rates:
            yield Figure(
                "Cost of the split", row["cost"], _centroid(exact["cost"]), _centroid(solved["cost"]), _SPLIT_COST
            )
            continue
        alone = evaluate(model, {"share": {name: float(name == only) for name in rates}}).objective
        formula = demand / (rates[only] - demand)
        cut_off = 0.01, "The paper cuts off the third decimal."
        yield Figure(f"Cost of {only} alone", row["cost"], _centroid(formula), _centroid(alone), slack=cut_off)
