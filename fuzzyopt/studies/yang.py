"""The figures of Yang: Table 1, which defuzzifies the parameters by signed distance and solves once."""

from collections.abc import Iterator

from fuzzyopt.fuzzy.number import Triangular
from fuzzyopt.plans.deciding import decide
from fuzzyopt.studies.figures import Figure, defuzzified_optimum, printed_table, shipped_instance


def figures() -> Iterator[Figure]:
    instance = shipped_instance("yang")
    demand, ratio = instance.data.demand.core[0], instance.data.production_ratio.core[0]
    for number, row in enumerate(printed_table("yang_table_1"), 1):

        def around(centre: float, key: str, row: dict[str, str] = row) -> Triangular:
            return Triangular(centre - float(row[f"{key}_below"]), centre, centre + float(row[f"{key}_above"]))

        # The table takes the production rate as θ times the crisp demand.
        model = instance.replace(
            demand=around(demand, "demand"), production_ratio=None, production_rate=around(ratio, "ratio") * demand
        ).build()
        exact, decision = defuzzified_optimum(model), decide(model, defuzzify="parameters")
        for output in ("shipments", "order_quantity"):
            yield Figure(f"Table 1, row {number}: {output}", row[output], exact[output], decision.values[output])
        near = 7e-4 * float(row["cost"]), "Within 0.07%, though not to the last digit."
        yield Figure(f"Table 1, row {number}: cost", row["cost"], exact["cost"], decision.score, slack=near)
