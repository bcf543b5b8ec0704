"""The layout of a saved result, format 1. Keys may be added to it, each with a default, and none may change."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.fuzzy.number import FuzzyNumber, Interval, PiecewiseLinear, Trapezoidal, Triangular
from fuzzyopt.results.claims import KIND, Argument
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.results.plan_result import Attained, Compromise, Decision, Evaluation, GoalOutcome
from fuzzyopt.results.rules import Rule
from fuzzyopt.results.sweep_result import CODE, Ends, Status, SweepResult
from fuzzyopt.results.witnesses import Witnesses


def _unspelt(value: Any) -> Any:
    return math.nan if value is None else float(value) if value in ("inf", "-inf") else value


Real = Annotated[float, BeforeValidator(_unspelt)]
Level = Annotated[float, Field(ge=0, le=1)]


class _Record(BaseModel):
    model_config = ConfigDict(strict=True)


class _Number(_Record):
    kind: Literal["interval", "triangular", "trapezoidal", "piecewise_linear"]
    vertices: list[float] = []
    height: float = 1.0
    alphas: list[float] = []
    lower: list[Real] = []
    upper: list[Real] = []

    def restore(self) -> FuzzyNumber:
        match self.kind, self.vertices:
            case "interval", [a, b]:
                return Interval(a, b)
            case "triangular", [a, b, c]:
                return Triangular(a, b, c, self.height)
            case "trapezoidal", [a, b, c, d]:
                return Trapezoidal(a, b, c, d, self.height)
            case "piecewise_linear", []:
                # `--json` prints an infinite end as null, and its side gives the sign.
                lower = [-math.inf if math.isnan(end) else end for end in self.lower]
                upper = [math.inf if math.isnan(end) else end for end in self.upper]
                return PiecewiseLinear(self.alphas, lower, upper)
        raise ValueError(f"a number of kind {self.kind} cannot have {len(self.vertices)} vertices")


class _Run(_Record):
    solves: dict[str, int]
    seconds: Real
    warnings: list[str]
    notes: list[str]

    def _arguments(self, *leave_out: str) -> dict[str, Any]:
        """The fields, as the result's constructor takes them."""

        def restored(value: Any) -> Any:
            return value.restore() if isinstance(value, _Number) else tuple(value) if isinstance(value, list) else value

        return {name: restored(value) for name, value in self if name not in leave_out}


class _Attained(_Record):
    constraint: str
    measure: str
    required: Level
    attained: Level
    met: bool


class _Goal(_Record):
    goal: str
    value: Real
    satisfaction: Level
    best: Real
    worst: Real
    weight: Real
    lowest: Real
    highest: Real


class StoredRule(_Record):
    constant: FiniteFloat
    slopes: dict[str, FiniteFloat]


class _Plan(_Run):
    values: dict[str, Real]
    objective_name: str
    maximise: bool
    requirements: list[_Attained] = []
    rules: dict[str, StoredRule] = {}
    supports: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] = {}

    def _arguments(self, *leave_out: str) -> dict[str, Any]:
        reached = tuple(Attained(**dict(one)) for one in self.requirements)
        if any(rule.slopes.keys() - self.supports.keys() for rule in self.rules.values()):
            raise ValueError("a rule uses a parameter that is not in 'supports'")
        return super()._arguments("requirements", "rules", "supports", *leave_out) | {
            "_requirements": reached,
            "_rules": {name: Rule(**dict(rule)) for name, rule in self.rules.items()},
            "_supports": {name: tuple(ends) for name, ends in self.supports.items()},
        }


class _Evaluation(_Plan):
    objective: _Number
    violations: dict[str, Level]
    excesses: dict[str, Real] = {}
    recourse: list[str]

    def restore(self) -> Evaluation:
        return Evaluation(**self._arguments())


class _Decision(_Evaluation):
    score: Real
    criterion: str
    optimism: Level = 0.5
    defuzzify: Literal["objective", "parameters"] = "objective"
    asked_necessity: Level = 1.0
    status: str
    argument: str = ""
    gap: Real
    multipliers: dict[str, Real]
    hindsight: Real = math.nan

    def restore(self) -> Decision:
        return Decision(**self._arguments())


class _Compromise(_Plan):
    method: str
    satisfaction: Real
    objective_value: Real
    levels: list[dict[str, Real]]
    criterion: str = "mean_of_maxima"
    optimism: Level = 0.5
    gamma: Level = 1.0
    status: str = ""
    soft: dict[str, Level] = {}
    goals: list[_Goal] = []
    payoff: dict[str, dict[str, Real]] = {}

    def restore(self) -> Compromise:
        return Compromise(
            **self._arguments("levels", "goals", "payoff"),
            _levels=tuple(self.levels),
            _goals=tuple(GoalOutcome(**dict(one)) for one in self.goals),
            _payoff=self.payoff,
        )


class _FuzzyPlan(_Run):
    values: dict[str, _Number]
    objective: _Number
    objective_name: str
    maximise: bool
    inequalities: str
    ranking: list[str]
    status: str

    def restore(self) -> FuzzyPlan:
        return FuzzyPlan(**self._arguments("values"), values={name: one.restore() for name, one in self.values.items()})


def _shaped(record: _Record, name: str, kind: type, *shape: int) -> Floats:
    flat = getattr(record, name)
    if len(flat) != math.prod(shape):
        raise ValueError(f"'{name}' has {len(flat)} entries where {math.prod(shape)} belong")
    return np.array(flat, dtype=kind).reshape(shape)


def _indices(record: _Record, name: str, valid: range, *shape: int) -> Ints:
    if not all(index in valid for index in getattr(record, name)):
        raise ValueError(f"'{name}' points outside its table")
    return _shaped(record, name, np.int32, *shape)


class _Scenarios(_Record):
    cuts: int
    patterns: list[str]
    lows: list[Real]
    highs: list[Real]
    level: list[int]
    pattern: list[int]
    offsets: list[int]
    columns: list[int]
    values: list[Real]

    def restore(self, parameters: int) -> Witnesses:
        count, size = len(self.level), (parameters + 7) // 8
        patterns = [bytes.fromhex(pattern) for pattern in self.patterns]
        if any(len(pattern) != size for pattern in patterns) or self.offsets != sorted(self.offsets):
            raise ValueError("the witnesses do not fit the parameters")
        return Witnesses(
            lows=_shaped(self, "lows", float, self.cuts, parameters),
            highs=_shaped(self, "highs", float, self.cuts, parameters),
            patterns=np.frombuffer(b"".join(patterns), np.uint8).reshape(len(patterns), size),
            level=_indices(self, "level", range(self.cuts), count),
            pattern=_indices(self, "pattern", range(len(patterns)), count),
            offsets=_indices(self, "offsets", range(len(self.values) + 1), count + 1),
            columns=_indices(self, "columns", range(parameters), len(self.values)),
            values=np.array(self.values, dtype=float),
        )


class _Ends(_Record):
    statuses: list[str]
    levels: Annotated[list[Level], Field(min_length=1)]
    asked: list[bool]
    value: list[Real]
    status: list[int]
    bound: list[Real]
    arguments: list[str] = [""]
    argument: list[int] = []
    doubt: list[bool] = []
    witness: list[int]
    has_infeasible: list[bool]

    def restore(self, outputs: int, scenarios: Witnesses) -> Ends:
        if self.levels != sorted(set(self.levels)):
            raise ValueError("the levels do not rise")
        shape = outputs, len(self.levels), 2
        codes = np.array([CODE[Status(word)] for word in self.statuses], dtype=np.int8)
        kinds = np.array([KIND[Argument(word)] for word in self.arguments], dtype=np.int8)
        self.argument, self.doubt = self.argument or [0] * len(self.value), self.doubt or [False] * len(self.value)
        return Ends(
            levels=np.array(self.levels),
            asked=_shaped(self, "asked", bool, len(self.levels)),
            value=_shaped(self, "value", float, *shape),
            status=codes[_indices(self, "status", range(len(codes)), *shape)],
            bound=_shaped(self, "bound", float, *shape),
            argument=kinds[_indices(self, "argument", range(len(kinds)), *shape)],
            doubt=_shaped(self, "doubt", bool, *shape),
            witness=_indices(self, "witness", range(-1, len(scenarios.level)), *shape),
            has_infeasible=_shaped(self, "has_infeasible", bool, *shape[:2]),
            scenarios=scenarios,
        )


class _Sweep(_Run):
    outputs: list[str]
    objective: str | None
    parameters: dict[str, _Number]
    drivers: dict[str, dict[str, Real]]
    infeasible_level: Level | None
    ends: _Ends
    scenarios: _Scenarios

    def restore(self) -> SweepResult:
        return SweepResult(
            **self._arguments("parameters", "drivers", "ends", "scenarios"),
            parameters={name: number.restore() for name, number in self.parameters.items()},
            _ends=self.ends.restore(len(self.outputs), self.scenarios.restore(len(self.parameters))),
            _drivers=self.drivers,
        )


LAYOUTS: dict[str, Any] = {
    "sweep": _Sweep,
    "decision": _Decision,
    "evaluation": _Evaluation,
    "compromise": _Compromise,
    "fully_fuzzy": _FuzzyPlan,
}
