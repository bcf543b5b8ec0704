"""One figure that a paper prints, beside what the closed form and the solver give for it."""

import csv
import math
from dataclasses import dataclass
from importlib import resources
from typing import Any

from fuzzyopt.inputs import shipped
from fuzzyopt.inputs.instances.loading import Instance, instance_of, read_instance
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.studies.closed_forms import flatten
from fuzzyopt.studies.crisp_data import places_of, with_values

REPRODUCES, ERRATUM, FAILS, DISAGREES = "reproduces", "erratum", "fails", "solver and closed form disagree"


@dataclass(frozen=True)
class Figure:
    name: str
    printed: str
    """As the paper has it, so that its last digit is known."""
    closed_form: float
    solver: float
    erratum: str = ""
    """Why the printed value is known to be wrong."""
    slack: tuple[float, str] = (0.0, "")
    """How far the paper's own arithmetic is off, beyond the rounding of its last digit; and that in words."""
    scale: float = 0.0
    """The size of the terms, if the figure is a difference."""

    def verdict(self) -> tuple[str, str]:
        """The verdict and its reason."""
        if not math.isclose(self.solver, self.closed_form, rel_tol=1e-6, abs_tol=1e-6 * self.scale):
            return DISAGREES, "They differ by more than 1e-6 of their size."
        miss = abs(self.solver - float(self.printed))
        if miss <= 0.5 * 10.0 ** -len(self.printed.partition(".")[2]) * (1 + 1e-6):
            return REPRODUCES, ""
        if self.erratum:
            return ERRATUM, self.erratum
        return (REPRODUCES, self.slack[1]) if miss <= self.slack[0] else (FAILS, "It should reproduce, and does not.")


def shipped_instance(name: str) -> Instance:
    """The paper's own data, even if the user has a file of the same name."""
    return read_instance(shipped.instances()[name])


def printed_table(name: str) -> list[dict[str, str]]:
    """The rows of a table in instances/printed, as text."""
    text = (resources.files("fuzzyopt.instances") / "printed" / f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def defuzzified_optimum(model: Any) -> dict[str, float]:
    """A loaded model's closed form, with each fuzzy Param at its signed distance."""
    instance = instance_of(model)
    assert instance is not None
    places = places_of(model, instance.data)
    values = {places[param.name]: number.defuzzify("signed_distance") for param, number in fuzzy_params(model)}
    return flatten(instance.module.closed_form(with_values(instance.data, values)), model)
