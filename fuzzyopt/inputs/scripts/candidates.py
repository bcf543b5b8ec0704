"""The data of a user's script that could be fuzzy, and which of it had better stay crisp.

The script is run with every number traced. That shows which reach the model, and which are computed from others.
"""

import contextlib
import re
import time
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pyomo.core import Constraint, Set, Var
from pyomo.repn import generate_standard_repn

from fuzzyopt.errors import FuzzyOptError, InfeasibleError, SolverError, listing
from fuzzyopt.inputs.instances import marks
from fuzzyopt.inputs.instances.marks import Entry, Section
from fuzzyopt.inputs.scripts import instrumenting, named_data, plain_data
from fuzzyopt.inputs.scripts.named_data import Named, parts_of, spelt
from fuzzyopt.inputs.scripts.rebuilding import FrozenError, Rebuilder
from fuzzyopt.inputs.scripts.trace_model import fuzzy_model
from fuzzyopt.modelling import tracing, walking
from fuzzyopt.modelling.frozen_values import raised
from fuzzyopt.modelling.params import fuzzy_params, marks_of
from fuzzyopt.modelling.tracing import Trace, Traced
from fuzzyopt.plans.deciding import decide

_PERCENT = 10  # the spread that is suggested
_TRIAL_SECONDS = 8.0
_DEVICE = re.compile(r"(?i:big_?m\w*|eps(ilon)?|tol(erance)?|pi|inf(inity)?)|M")
_SHARE = re.compile(r"(?i)(?<![a-z])(eff(?!ect|ort)|eta(?![a-z])|yield|prob|frac|share|pct|percent)|efficienc")
_COUNT = "a count or an index"
_UNUSED = "no constraint or objective uses it"
_PLAIN = "the script needs it as a plain number"


@dataclass(eq=False)
class Candidate:
    key: str
    """As an instance names it."""
    named: Named
    entries: list[Entry]
    crisp: str | None = None
    """Why it is left crisp, if it is."""

    @property
    def values(self) -> list[Any]:
        return [self.named.numbers[key] for _, key in self.entries]

    @property
    def percent(self) -> int:
        """Its spread, narrowed so that what may be an efficiency or a share stays within the whole."""
        values, named = self.values, bool(_SHARE.search(self.key))
        whole = 100 if named and min(values) > 1 else 1
        if not named and (max(values) > 1 or all(isinstance(value, Integral) for value in values)):
            return _PERCENT
        top = max((value for value in values if 0 < value <= whole), default=0)
        return next(size for size in range(_PERCENT, -1, -1) if top * (1 + size / 100) <= whole)

    @property
    def spread(self) -> str:
        return f"±{self.percent or _PERCENT}%"


def _fields(named: Named, members: Collection[Any]) -> Iterator[Candidate]:
    """Each column of a table, or each field of some records; else the whole."""
    keys = [key for key, number in named.numbers.items() if number is not None]
    # The rows of a DataFrame are never its fields.
    groups = plain_data.fields(keys, members, int(hasattr(named.holder, "columns"))) if named.variable else [((), keys)]
    for words, own in groups:
        pattern = zip(*(spelt(parts_of(key)) for key in own), strict=False)
        index = ",".join(parts[0] if len(set(parts)) == 1 else "*" for parts in pattern)
        for key in (".".join((named.name, *map(str, words))), f"{named.name}[{index}]"):
            if marks.named_by(key, {named.name: named}) == set(own):
                yield Candidate(key, named, [(named.name, key) for key in own])
                break


def _by_its_looks(candidate: Candidate) -> str | None:
    values, named = candidate.values, candidate.named
    if not any(values):
        return "0, which a percentage cannot spread"
    if len(values) > 1 and set(values) <= {-1, 0, 1} and len(set(values)) > 1:
        return "flags"
    if _DEVICE.fullmatch(candidate.key.rpartition(".")[2]) and len(set(values)) == 1:
        return "a big-M, a tolerance or a constant"
    if not candidate.percent:
        return "may be an efficiency or a share, which cannot go higher"
    if not named.variable:
        domain = named.holder.domain
        if domain.isdiscrete():
            return "takes whole numbers only"
        ends = 1 - candidate.percent / 100, 1 + candidate.percent / 100
        if not all(value * end in domain for value in set(values) for end in ends):
            return f"that would leave {domain}"
    return None


def _traced_in(parts: Sequence[Any]) -> list[Traced]:
    found = (leaf if not walking.is_variable(leaf) or leaf.fixed else None for leaf in walking.leaves(parts))
    return [number for leaf in found if type(number := getattr(leaf, "_value", leaf)) is Traced]


def _counts(row: Any) -> bool:
    """Whether a constraint limits how many are chosen, or is an equality in whole numbers."""
    variables = [leaf for leaf in walking.leaves([row.expr]) if walking.is_variable(leaf)]
    if not variables or not all(x.is_binary() or (row.equality and x.is_integer()) for x in variables):
        return False
    sizes = generate_standard_repn(row.body, quadratic=False).linear_coefs
    return row.equality or (len(sizes) > 1 and all(type(size) is not Traced and abs(size) == 1 for size in sizes))


class _Uses:
    """What one run, with some candidates traced, shows of each."""

    def __init__(self, rebuilder: Rebuilder, pool: Sequence[Candidate]) -> None:
        self.owner = {entry: candidate for candidate in pool for entry in candidate.entries}
        trace = Trace()
        leaves = {x: Traced(own.named.numbers[x[1]], trace, None, (x,)) for x, own in self.owner.items()}
        built, substitution = rebuilder.run(rebuilder.settled | leaves, twins=False)
        trace.running, model = False, built.model
        self.formulas: dict[Candidate, dict[Entry, Traced]] = {}
        for new, old in substitution.displaced:
            if type(new) is Traced and self._owners([old]) - {self.owner[new.args[0]]}:
                self.formulas.setdefault(self.owner[new.args[0]], {})[new.args[0]] = old
        roots = [part for owner, parts in walking.parts(model, active=True) for part in (*parts, owner)]
        self.direct = self._owners(_traced_in(roots))
        self.escaped = self._owners([node for _, node in trace.escapes])
        rows = [row.expr for row in walking.entries(model, Constraint, active=True) if _counts(row)]
        whole = [number for number in _traced_in(rows) if number.value == int(number.value)]
        indices = [part for x in walking.entries(model, Var) for part in parts_of(x.index())]
        self.counts = self._owners([*trace.counts, *whole, *indices])

    def _owners(self, numbers: Sequence[Any]) -> set[Candidate]:
        return {self.owner[entry] for entry in tracing.sources(numbers)}

    def sources(self, candidate: Candidate) -> set[Candidate]:
        return self._owners(list(self.formulas.get(candidate, {}).values())) - {candidate}

    def is_copy(self, candidate: Candidate) -> bool:
        return all(old.operation is None for old in self.formulas[candidate].values())

    def roots(self) -> set[Candidate]:
        """The data that the model rests on. A Param that is all that uses some data stands for it."""
        reached, stack = set(), list(self.direct)
        while stack:
            reached.add(candidate := stack.pop())
            stack += self.sources(candidate) - reached
        uses = Counter(
            x for own in reached for old in self.formulas.get(own, {}).values() for x in tracing.sources([old])
        )
        found, seen, stack = set(), set(self.direct), list(self.direct)
        while stack:
            sources = self.sources(candidate := stack.pop())
            olds = self.formulas.get(candidate, {}).values()
            alone = all(old.operation is None and uses[old.args[0]] == 1 for old in olds)
            shared = any(sources & self.sources(other) and not self.is_copy(other) for other in reached - {candidate})
            if not sources or (alone and not shared and not sources & self.direct):
                found.add(candidate)
                self.counts |= {candidate} if sources & self.counts else set()
            else:
                self.counts |= sources if candidate in self.counts and self.is_copy(candidate) else set()
                stack += sources - seen
                seen |= sources
        return found


def _workable(
    items: list[Candidate], attempt: Callable[[list[Candidate]], Any], kept: list[Candidate]
) -> list[Candidate]:
    """Those of some candidates that can be added to `kept` without an error, found by halving."""
    try:
        attempt([*kept, *items])
    except FuzzyOptError as error:
        blamed = set(error.entries) if isinstance(error, FrozenError) else set()
        rest = [candidate for candidate in items if blamed.isdisjoint(candidate.entries)]
        if len(items) <= 1:
            return []
        if len(rest) < len(items):
            return _workable(rest, attempt, kept)
        first = _workable(items[: len(items) // 2], attempt, kept)
        return first + _workable(items[len(items) // 2 :], attempt, kept + first)
    return items


def everything(rebuilder: Rebuilder, source: str) -> list[Candidate]:
    """All the data of a model and its script, but for the fuzzy Params that it has already."""
    model, passing = rebuilder.survey.model, instrumenting.loop_variables(source)
    indices = [x.index() for x in walking.entries(model, (Var, Constraint))]
    indices += [member for x in walking.entries(model, Set) if x.isfinite() for member in x]
    members = {part for index in indices for part in parts_of(index)}
    return [
        candidate
        for named in named_data.distinct(rebuilder.named)
        if (named.variable[1] not in passing if named.variable else named.is_param and not marks_of(named.holder))
        for candidate in _fields(named, members)
        if candidate.entries
    ]


def _spread(chosen: Sequence[Candidate], where: str) -> Section:
    return Section({candidate.key: candidate.spread for candidate in chosen}, where)


def _reason(candidate: Candidate, uses: _Uses, roots: set[Candidate], plain: set[Candidate]) -> str | None:
    if candidate in uses.counts:
        return _COUNT
    if candidate in roots or candidate in plain:
        return _by_its_looks(candidate) or (_PLAIN if candidate in plain else None)
    if sources := uses.sources(candidate):
        return f"computed from {listing(sorted(source.key for source in sources))}"
    return _PLAIN if candidate in uses.escaped else _UNUSED


def sorted_out(rebuilder: Rebuilder, pool: list[Candidate], own: Sequence[Section], where: str) -> list[Candidate]:
    """The candidates worth listing beside the user's `own` keys, each with its reason if it is to stay crisp."""
    numbers = marks.numbers(rebuilder.named, own)
    taken = {candidate for candidate in pool if all(entry in numbers for entry in candidate.entries)}
    taken |= {candidate for candidate in pool for table in own if candidate.key in table.values}
    runs: list[_Uses] = []
    plain: set[Candidate] = set()

    def doubts(chosen: list[Candidate]) -> int:
        return len(raised(fuzzy_model(rebuilder, [_spread(chosen, where), *own], where)))

    def build(chosen: list[Candidate]) -> None:
        if doubts(chosen) > known:
            raise FrozenError("A fuzzy number may be frozen.")

    known = doubts([])  # a fault in the user's own keys is theirs to see
    while True:
        traced = [candidate for candidate in pool if candidate not in plain]
        plain |= set(traced) - set(_workable(traced, lambda some: runs.append(_Uses(rebuilder, some)), []))
        uses = runs[-1] if runs else _Uses(rebuilder, [])
        roots = uses.roots()
        behind = {
            source: f"the source of '{candidate.key}'" for candidate in taken for source in uses.sources(candidate)
        }
        for candidate in pool:
            candidate.crisp = behind.get(candidate) or _reason(candidate, uses, roots, plain)
        chosen = [candidate for candidate in pool if candidate.crisp is None and candidate not in taken]
        failed = set(chosen) - set(_workable(chosen, build, []))
        if not failed:
            break
        plain |= failed
    # The same numbers are not listed twice, and nor is what never reaches the model.
    hidden = taken | {source for candidate in roots for source in uses.sources(candidate)}
    for candidate in set(pool) - roots:
        if candidate.named.variable:
            sources = uses.sources(candidate)
            computed = bool(sources & (roots | plain)) and not uses.is_copy(candidate)
            listed = computed if sources else candidate in plain | uses.counts
            hidden |= set() if listed and not candidate.named.variable[0] else {candidate}
    return [candidate for candidate in pool if candidate not in hidden]


def keep_a_plan(
    rebuilder: Rebuilder, listed: Sequence[Candidate], own: Sequence[Section], where: str
) -> list[str] | None:
    """Leave crisp what would leave no decision, as far as a few seconds show.

    Returns the recourse that is needed, or None if that is every variable, so that there is nothing to decide.
    """
    deadline = time.monotonic() + _TRIAL_SECONDS
    needed: dict[frozenset[Candidate], list[str] | None] = {}

    def attempt(chosen: list[Candidate]) -> None:
        model = fuzzy_model(rebuilder, [_spread(chosen, where), *own], where)
        adapting = recourse(model)
        used = walking.leaves(part for _, parts in walking.parts(model, active=True) for part in parts)
        free = {x.parent_component().name for x in used if walking.is_variable(x) and not x.fixed}
        if not adapting or free - set(adapting):
            needed[frozenset(chosen)] = adapting
            _try(model, adapting, deadline)
            return
        needed[frozenset(chosen)] = None
        for kept in adapting if len(adapting) > 1 else ():
            with contextlib.suppress(FuzzyOptError):
                if _try(model, rest := [name for name in adapting if name != kept], deadline):
                    needed[frozenset(chosen)] = rest
                    return
        raise InfeasibleError("Every variable would have to adapt.")

    chosen = [candidate for candidate in listed if not candidate.crisp]
    kept = _workable(chosen, attempt, [])
    if not kept:  # so the cause lies elsewhere, and `run` will name it
        return needed.get(frozenset(chosen), [])
    for candidate in set(chosen) - set(kept):
        candidate.crisp = "with the others, this spread leaves no plan that is always safe"
    return needed[frozenset(kept)]


def _try(model: Any, adapting: list[str], deadline: float) -> bool:
    """Whether a plan is found in the time that is left. Raises an error if there is none."""
    if (left := deadline - time.monotonic()) > 0:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(SolverError):
            decide(model, "most_possible", recourse=adapting, time_limit=min(left, _TRIAL_SECONDS / 4))
            return True
    return False


def recourse(model: Any) -> list[str]:
    """The variables that must adapt to keep the equalities that hold fuzzy Params."""
    rows = [list(walking.leaves([row.expr])) for row in walking.entries(model, Constraint, active=True) if row.equality]
    moving, names = {id(param) for param, _ in fuzzy_params(model)}, {}
    while touched := [row for row in rows if not moving.isdisjoint(map(id, row))]:
        rows = [row for row in rows if moving.isdisjoint(map(id, row))]
        free = [x for row in touched for x in row if walking.is_variable(x) and not x.fixed and x.is_continuous()]
        for component in {id(x.parent_component()): x.parent_component() for x in free}.values():
            moving.update(map(id, component.values()))
            names[component.name] = True
    return list(names)
