"""A Pyomo model, compiled once into a Program with its fuzzy Params left symbolic."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core import Constraint, Expression, Objective, Var

from fuzzyopt.errors import FuzzyOptWarning, ModelError, listing
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.program.collector import uncollected
from fuzzyopt.program.domains import keep_domains
from fuzzyopt.program.expressions import Translator
from fuzzyopt.program.overflow import check_overflow
from fuzzyopt.program.program import Program, column, pick
from fuzzyopt.program.scaling import Units
from fuzzyopt.reformulations.chain import reformulate
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.tolerances import FEASIBLE
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet


@dataclass(frozen=True, eq=False)
class Compiled:
    """A program, and the names and units that map it back to the model."""

    program: Program
    units: Units
    parameters: dict[str, FuzzyNumber]
    uncertainty: UncertaintySet
    objective: str | None
    variables: list[str]
    constants: dict[str, float]  # fixed variables
    rows: list[str]  # a row that a reformulation has added bears the name of its origin
    outputs: list[str]
    warnings: tuple[str, ...]
    doubted: bool  # a value may be frozen or lost, so the program may not be the user's model
    marks: dict[type, dict[str, Any]]  # by type, and by the name of what is marked
    recourse: frozenset[str]
    helpers: frozenset[str]  # the variables that a reformulation has added
    derived: dict[str, str]  # what each origin of rows is: an "inequality", an "equality" or another "construct"

    def showing(self, outputs: list[str]) -> "Compiled":
        """The same with only these outputs."""
        position = {name: k for k, name in enumerate(self.outputs)}
        objective = outputs.index(self.objective) if self.objective in outputs else None
        which = np.array([position[name] for name in outputs], dtype=int)
        program = replace(self.program, outputs=pick(self.program.outputs, which), objective_output=objective)
        units = replace(self.units, outputs=self.units.outputs[which], offsets=self.units.offsets[which])
        return replace(self, program=program, units=units, outputs=outputs)


class _Rows:
    def __init__(self, translator: Translator) -> None:
        self._translator = translator
        self.bodies: list[Any] = []
        self.limits: list[tuple[float, float]] = []
        self.names: list[str] = []

    def add(self, name: str, owner: Any, lower: Any, body: Any, upper: Any) -> None:
        """Add lower ≤ body ≤ upper. A limit that is not a plain number moves into a body of its own."""
        walk = self._translator.walk
        low, high = (
            end if given is None else walk(given, owner) for given, end in ((lower, -math.inf), (upper, math.inf))
        )
        middle = walk(body, owner)
        if type(middle) is float and math.isinf(middle):
            if (upper if middle > 0 else lower) is not None:
                raise ModelError(f"Constraint '{name}' has an infinite term, so nothing can meet it. Make it finite.")
            return
        if (type(low) is float and low == math.inf) or (type(high) is float and high == -math.inf):
            raise ModelError(f"Constraint '{name}' has an infinite limit that nothing can meet. Make it finite.")
        parts = []
        if type(low) is not float:
            parts.append((middle - low, 0.0, 0.0 if lower is upper else math.inf))
            low, high = -math.inf, math.inf if lower is upper else high
        if type(high) is not float:
            parts.append((middle - high, -math.inf, 0.0))
            high = math.inf
        if low > -math.inf or high < math.inf:
            parts.append((middle, low, high))
        for part, at_least, at_most in parts:
            self.bodies.append(part)
            self.limits.append((at_least, at_most))
            self.names.append(name)

    def bounds(self, variable: Any) -> tuple[float, float]:
        """A variable's crisp bounds. Its fuzzy bounds become rows."""
        low, high = variable.domain.bounds()
        ends = [-math.inf if low is None else float(low), math.inf if high is None else float(high)]
        for side, bound in enumerate((variable.lower, variable.upper)):
            if bound is None:
                continue
            value = self._translator.walk(bound, variable)
            if type(value) is float:
                ends[side] = value
            else:
                # Pyomo wraps the bound in a max or min with the domain's own, which `ends` holds already.
                wrapped = (
                    (low, high)[side] is not None and bound.is_expression_type() and bound.getname() in ("max", "min")
                )
                inner = bound.args[0] if wrapped else bound
                limits = (None, variable, inner) if side else (inner, variable, None)
                self.add(f"{variable.name}.{'ub' if side else 'lb'}", variable, *limits)
        return ends[0], ends[1]

    def leave_room(self, variable: Any) -> None:
        """A variable that nothing uses still needs a value between its bounds."""
        if variable.lower is not None and variable.upper is not None:
            low, high = (self._translator.walk(bound, variable) for bound in (variable.lower, variable.upper))
            room = ca.floor(high) - ca.ceil(low) if variable.is_integer() else high - low
            if type(room) is not float or room < 0:
                self._translator.has_kinks |= variable.is_integer()
                self.bodies.append(room)
                self.limits.append((0.0, math.inf))
                self.names.append(f"{variable.name}.lb")


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = listing(objective.name for objective in objectives)
        raise ModelError(f"The model has several active objectives: {names}. Deactivate all but one.")
    return objectives[0] if objectives else None


def _is_integer(variable: Any) -> bool:
    if variable.is_continuous() or variable.is_integer():
        return bool(variable.is_integer())
    raise ModelError(
        f"Variable '{variable.name}' has the domain {variable.domain}, which is neither a real interval nor a range "
        "of integers. Model the choice among its values with binary variables."
    )


def _shown(component: Any) -> bool:
    return not component.parent_component().local_name.startswith("_")


def _kind(owner: Any) -> str:
    return "construct" if owner.ctype is not Constraint else "equality" if owner.equality else "inequality"


@uncollected()
def compile_model(model: Any, request: Request | None = None) -> Compiled:
    """Read a model without changing it. Its outputs are the objective, the variables and the named Expressions."""
    work = reformulate(model, request)
    model, notes = work.model, [*work.notes, *work.doubts]
    marked = list(fuzzy_params(model))
    p = ca.SX.sym("p", len(marked))
    symbols = ca.vertsplit(p) if marked else []
    translator = Translator({id(param): symbol for (param, _), symbol in zip(marked, symbols, strict=True)})

    goal = _objective(model)
    outputs = {} if goal is None else {goal.name: translator.walk(goal.expr, goal)}
    guards = column(translator.guards)
    if goal is not None and type(outputs[goal.name]) is float and math.isinf(outputs[goal.name]):
        raise ModelError(f"The objective '{goal.name}' has an infinite term. Make it finite.")
    rows, derived = _Rows(translator), dict[str, str]()
    for row in model.component_data_objects(Constraint, active=True):
        owner = origin.owner if (origin := work.origin(row)) else row
        derived |= {owner.name: _kind(owner)} if origin else {}
        rows.add(owner.name, owner, *row.to_bounded_expression())
    if goal is None and translator.variables:
        raise ModelError("The model has variables but no active objective. Add one, or fix the variables.")

    declared = {id(variable): variable for variable in model.component_data_objects(Var, active=True)}
    order = [key for key in declared if key in translator.variables] + [
        key for key in translator.variables if key not in declared
    ]
    variables, x = ([translator.variables[key][part] for key in order] for part in (0, 1))
    names = [variable.name for variable in variables]
    bounds = np.array([rows.bounds(variable) for variable in variables]).reshape(-1, 2)
    helpers = frozenset(variable.name for variable in variables if work.origin(variable))
    declared = {key: variable for key, variable in declared.items() if not work.origin(variable)}
    for key, variable in declared.items():
        if variable.fixed:
            rows.bounds(variable)
        elif key not in translator.variables:
            rows.leave_room(variable)
    constants = {v.name: translator.walk(v, v) for v in declared.values() if v.fixed and _shown(v)}
    outputs |= {names[j]: x[j] for j, variable in enumerate(variables) if _shown(variable) and names[j] not in helpers}
    outputs |= constants
    has_kinks = translator.has_kinks
    idle = [v.name for key, v in declared.items() if key not in translator.variables and not v.fixed]
    idle += _add_expressions(model, translator, outputs)
    if not outputs:
        raise ModelError("The model has no active objective, and no Expression that can be evaluated without one.")
    if idle:
        notes.append(f"No objective or constraint determines {listing(idle)}, so the results leave it out.")

    sense = 1 if goal is None or goal.is_minimizing() else -1
    objective = column([0.0 if goal is None else sense * outputs[goal.name]])
    body, shown = column(rows.bodies), column(outputs.values())
    used = np.array(ca.which_depends(column([objective, body, shown]), p, 1, False) if marked else [], dtype=bool)
    if not used.all():
        unused = listing(param.name for (param, _), is_used in zip(marked, used, strict=True) if not is_used)
        notes.append(
            f"Nothing uses the fuzzy Param {unused}. If the model reads it with value(), that freezes it: "
            "use the Param itself."
        )
    for note in notes:
        warnings.warn(note, FuzzyOptWarning, stacklevel=5)

    integer = np.array([_is_integer(variable) for variable in variables], dtype=bool)
    limits = np.array(rows.limits).reshape(-1, 2)
    parameters = {param.name: number for param, number in marked}
    program = Program(
        x=column(x),
        p=p,
        objective=objective,
        rows=body,
        row_low=limits[:, 0].copy(),
        row_high=limits[:, 1].copy(),
        x_low=np.where(integer, np.ceil(bounds[:, 0] - FEASIBLE), bounds[:, 0]),
        x_high=np.where(integer, np.floor(bounds[:, 1] + FEASIBLE), bounds[:, 1]),
        integer=integer,
        start=np.array([np.nan if variable.value is None else variable.value for variable in variables], dtype=float),
        outputs=shown,
        objective_output=None if goal is None else 0,
        sense=sense,
        guards=guards,
        has_kinks=has_kinks,
    )
    uncertainty = work.uncertainty(parameters)
    program, domains = keep_domains(program, translator, list(outputs), *uncertainty.bounds(0))
    program = check_overflow(program, translator, *uncertainty.bounds(0))
    return Compiled(
        program=program,
        units=Units.of(program),
        parameters=parameters,
        uncertainty=uncertainty,
        objective=None if goal is None else goal.name,
        variables=names,
        constants=constants,
        rows=[*rows.names, *domains],
        outputs=list(outputs),
        warnings=tuple(notes),
        doubted=bool(work.doubts),
        marks=work.marks,
        recourse=frozenset(variable.name for variable in variables if work.recourse and work.adapts(variable)),
        helpers=helpers,
        derived=derived,
    )


def _add_expressions(model: Any, translator: Translator, outputs: dict[str, Any]) -> list[str]:
    """Add the named Expressions to the outputs. Returns those that rest on an undetermined variable."""
    known, left_out = len(translator.variables), []
    for expression in model.component_data_objects(Expression, active=True):
        if expression.expr is None or not _shown(expression):
            continue
        value = translator.walk(expression, expression)
        loose = (
            [symbol for _, symbol in list(translator.variables.values())[known:]]
            if len(translator.variables) > known
            else []
        )
        if loose and type(value) is not float and ca.depends_on(value, column(loose)):
            left_out.append(expression.name)
        else:
            outputs[expression.name] = value
    return left_out
