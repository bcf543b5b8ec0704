"""Optimisation under fuzzy parameters for any Pyomo model."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from fuzzyopt.version import __version__ as __version__

# Lets an installed `fuzzyopt.models` be found when Python starts in the checkout.
__path__ = pkgutil.extend_path(__path__, __name__)

# Names load on first use, so that `fuzzyopt --help` imports no solver, Pyomo or pandas.
_EXPORTS = {
    "errors": ["FuzzyOptError", "FuzzyOptWarning", "InfeasibleError", "InputError", "ModelError", "SolverError"],
    "fuzzy.number": ["CutFunctions", "FuzzyNumber", "Interval", "PiecewiseLinear", "Trapezoidal", "Triangular"],
    "fuzzy.shapes": ["Gaussian", "Hexagonal", "LR", "Pentagonal"],
    "fuzzy.comparison": ["necessity", "possibility"],
    "fuzzy.chen": ["function_principle"],
    "modelling.params": ["FuzzyParam", "fuzzify"],
    "modelling.soft": ["soften"],
    "modelling.dependence": ["budget", "tie", "together"],
    "modelling.stages": ["adapt"],
    "modelling.goals": ["goal"],
    "modelling.requirements": ["require"],
    "results.sweep_result": ["Status", "SweepResult"],
    "results.plan_result": ["Compromise", "Decision", "Evaluation"],
    "cuts.sweeping": ["sweep"],
    "plans.deciding": ["decide"],
    "plans.evaluating": ["evaluate"],
    "plans.compromising": ["compromise"],
    "plans.fully_fuzzy.lexicographic": ["fully_fuzzy"],
    "results.fuzzy_plan": ["FuzzyPlan"],
    "modelling.schema": ["Quantity", "Schema"],
    "inputs.instances.loading": ["load"],
    "inputs.tables.reading": ["read_table"],
    "results.saving": ["load_result", "save"],
    "studies.closed_forms": ["closed_form", "compare"],
    "studies.reproduction": ["papers"],
    "studies.varying": ["vary"],
    "studies.what_if.asking": ["what_if"],
    "results.what_if_result": ["WhatIf"],
    "report.folder": ["write_report"],
    "catalogue.running": ["batch"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOME)

if TYPE_CHECKING:
    from fuzzyopt.catalogue.running import batch as batch
    from fuzzyopt.cuts.sweeping import sweep as sweep
    from fuzzyopt.errors import FuzzyOptError as FuzzyOptError
    from fuzzyopt.errors import FuzzyOptWarning as FuzzyOptWarning
    from fuzzyopt.errors import InfeasibleError as InfeasibleError
    from fuzzyopt.errors import InputError as InputError
    from fuzzyopt.errors import ModelError as ModelError
    from fuzzyopt.errors import SolverError as SolverError
    from fuzzyopt.fuzzy.chen import function_principle as function_principle
    from fuzzyopt.fuzzy.comparison import necessity as necessity
    from fuzzyopt.fuzzy.comparison import possibility as possibility
    from fuzzyopt.fuzzy.number import CutFunctions as CutFunctions
    from fuzzyopt.fuzzy.number import FuzzyNumber as FuzzyNumber
    from fuzzyopt.fuzzy.number import Interval as Interval
    from fuzzyopt.fuzzy.number import PiecewiseLinear as PiecewiseLinear
    from fuzzyopt.fuzzy.number import Trapezoidal as Trapezoidal
    from fuzzyopt.fuzzy.number import Triangular as Triangular
    from fuzzyopt.fuzzy.shapes import LR as LR
    from fuzzyopt.fuzzy.shapes import Gaussian as Gaussian
    from fuzzyopt.fuzzy.shapes import Hexagonal as Hexagonal
    from fuzzyopt.fuzzy.shapes import Pentagonal as Pentagonal
    from fuzzyopt.inputs.instances.loading import load as load
    from fuzzyopt.inputs.tables.reading import read_table as read_table
    from fuzzyopt.modelling.dependence import budget as budget
    from fuzzyopt.modelling.dependence import tie as tie
    from fuzzyopt.modelling.dependence import together as together
    from fuzzyopt.modelling.goals import goal as goal
    from fuzzyopt.modelling.params import FuzzyParam as FuzzyParam
    from fuzzyopt.modelling.params import fuzzify as fuzzify
    from fuzzyopt.modelling.requirements import require as require
    from fuzzyopt.modelling.schema import Quantity as Quantity
    from fuzzyopt.modelling.schema import Schema as Schema
    from fuzzyopt.modelling.soft import soften as soften
    from fuzzyopt.modelling.stages import adapt as adapt
    from fuzzyopt.plans.compromising import compromise as compromise
    from fuzzyopt.plans.deciding import decide as decide
    from fuzzyopt.plans.evaluating import evaluate as evaluate
    from fuzzyopt.plans.fully_fuzzy.lexicographic import fully_fuzzy as fully_fuzzy
    from fuzzyopt.report.folder import write_report as write_report
    from fuzzyopt.results.fuzzy_plan import FuzzyPlan as FuzzyPlan
    from fuzzyopt.results.plan_result import Compromise as Compromise
    from fuzzyopt.results.plan_result import Decision as Decision
    from fuzzyopt.results.plan_result import Evaluation as Evaluation
    from fuzzyopt.results.saving import load_result as load_result
    from fuzzyopt.results.saving import save as save
    from fuzzyopt.results.sweep_result import Status as Status
    from fuzzyopt.results.sweep_result import SweepResult as SweepResult
    from fuzzyopt.results.what_if_result import WhatIf as WhatIf
    from fuzzyopt.studies.closed_forms import closed_form as closed_form
    from fuzzyopt.studies.closed_forms import compare as compare
    from fuzzyopt.studies.reproduction import papers as papers
    from fuzzyopt.studies.varying import vary as vary
    from fuzzyopt.studies.what_if.asking import what_if as what_if


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'fuzzyopt' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"fuzzyopt.{_HOME[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
