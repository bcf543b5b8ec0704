"""The figures of Ritha et al.: the crisp and the fuzzy example of section IV."""

from collections.abc import Iterator

from fuzzyopt.cuts.sweeping import sweep
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.studies.figures import Figure, defuzzified_optimum, printed_table, shipped_instance

_MISCALCULATED = "The paper's own quantity and data for this vertex do not give this cost."
_ERRATA = {"vertex_cost[2]": _MISCALCULATED, "vertex_cost[4]": _MISCALCULATED}
_LAST_DIGIT = 1e-6, "Within one unit of the sixth decimal."
_CASES = {"crisp": "Crisp example", "fuzzy": "Fuzzy example, each vertex optimised alone"}


def figures() -> Iterator[Figure]:
    instance = shipped_instance("ritha")
    # Each trapezoid is symmetric about the paper's crisp value.
    crisp = {key: sum(value.core) / 2 for key, value in instance.data if isinstance(value, FuzzyNumber)}
    models = {"crisp": instance.replace(**crisp).build(), "fuzzy": instance.replace(method="per_vertex").build()}
    answers = {case: (defuzzified_optimum(model), sweep(model, alphas=2)) for case, model in models.items()}
    for row in printed_table("ritha_example"):
        (exact, solved), output = answers[row["case"]], row["output"]
        name = f"{_CASES[row['case']]}: {output}"
        yield Figure(name, row["printed"], exact[output], solved[output].core[0], _ERRATA.get(output, ""), _LAST_DIGIT)
