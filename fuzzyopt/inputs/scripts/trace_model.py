"""A user's model with fuzzy numbers wherever its code keeps the data, and the check that none of them is frozen.

The code is run with traced numbers in place of the data, and each is then rewritten as a Param or a formula of Params.
Last, it is run with the plain numbers of other scenarios. Each model that it gives must be ours at that scenario.
"""

import random
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core import Connector, LogicalConstraint, Param, Set, SOSConstraint, Var
from pyomo.core.base.param import ParamData
from pyomo.network import Port

from fuzzyopt.errors import FuzzyOptError, InputError, ModelError, listing
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.instances import marks
from fuzzyopt.inputs.instances.marks import Entry, Section
from fuzzyopt.inputs.scripts.builders import Built
from fuzzyopt.inputs.scripts.named_data import Named, parts_of
from fuzzyopt.inputs.scripts.rebuilding import FrozenError, Rebuilder, like
from fuzzyopt.modelling import frozen_values, parameterise, tracing, walking
from fuzzyopt.modelling.branch_checks import Scenario, revealing
from fuzzyopt.modelling.differences import description, first_difference
from fuzzyopt.modelling.params import marks_of, nominal, origin_of
from fuzzyopt.modelling.places import Place
from fuzzyopt.modelling.tracing import Trace, Traced

_HOLDERS = (Connector, LogicalConstraint, Port, SOSConstraint)


def _mutable(param: Any) -> Any:
    if not param.mutable and param.is_indexed():
        for index, number in list(param._data.items()):
            entry = param._data[index] = ParamData(param)
            entry._index, entry._value = index, number
    param._mutable = True
    return param


def _taken_out(model: Any, variable: Any, indices: list[Any]) -> dict[str, Any]:
    """Remove fixed variables that are only data, unless something other than an expression may hold them."""
    held = any(part.is_reference() for part in model.component_objects(Var, descend_into=walking.BLOCKS))
    if held or any(True for _ in model.component_objects(_HOLDERS, descend_into=walking.BLOCKS)):
        return {}
    entries = {variable[index].name: variable[index] for index in indices}
    if len(indices) == len(variable):
        variable.parent_block().del_component(variable)
    else:
        for index in indices:
            del variable[index]
    return entries


def _new_param(model: Any, named: Named, keys: list[Any]) -> tuple[Any, dict[Any, Any]]:
    """A Param to stand for plain data, and the index of each number."""
    name = named.variable[1] if named.variable else named.holder.local_name
    while hasattr(model, name):
        name += "_data"
    indices = {key: parts[0] if len(parts) == 1 else parts or None for key in keys for parts in [parts_of(key)]}
    if len(set(indices.values())) < len(keys):
        indices = {key: position for position, key in enumerate(keys)}
    index_set = [] if keys == [()] else [Set(initialize=list(indices.values()), dimen=None)]
    model.add_component(name, Param(*index_set, mutable=True, initialize=0.0))
    return model.component(name), indices


class _Marking:
    """The fuzzy model for some numbers, and its check."""

    def __init__(self, rebuilder: Rebuilder, numbers: Mapping[Entry, Any], where: str) -> None:
        self._rebuilder, self._named, self._numbers, self._where = rebuilder, rebuilder.named, numbers, where
        self._fuzzy = {entry: number for entry, number in numbers.items() if isinstance(number, FuzzyNumber)}
        self._centre = {entry: nominal(x) if entry in self._fuzzy else x for entry, x in numbers.items()}
        self._names = list(dict.fromkeys(name for name, _ in self._fuzzy))
        self._entries: dict[Entry, Any] = {}
        self._removed: dict[str, Any] = {}
        """By name, the fixed variables that have become Params."""
        self._trace = Trace()

    def _fixed_params(self) -> list[Named]:
        return [x for name in self._names if (x := self._named[name]).is_param and not x.holder.mutable]

    def _traced(self) -> Built:
        # The crisp entries of an immutable Param are traced too, since it ends up mutable as a whole.
        rest = {(x.name, key): own for x in self._fixed_params() for key, own in x.numbers.items() if own is not None}
        self._centre = rest | self._centre
        leaves = {
            entry: Traced(
                like(self._named[entry[0]].numbers.get(entry[1]), self._centre[entry]), self._trace, None, (entry,)
            )
            for entry in (*rest, *self._fuzzy)
        }
        try:
            built = self._rebuilder.run(self._centre | leaves)[0]
        finally:
            self._trace.running = False
        self._find_entries(built.model, list(leaves))
        used = {name for name, _ in parameterise.thaw(built.model, self._entries, self._removed.values())}
        for entry, param in self._entries.items():
            origin = self._trace.origins[entry] = origin_of(param.parent_component())
            origin.computed = True
        if idle := [name for name in self._names if name not in used and not self._named[name].is_param]:
            frozen_values.cast_doubt(
                built.model,
                f"The fuzzy {listing(idle)} does not reach the model. If it should, the code takes its value earlier "
                "or under another name, and it is frozen: name that. If not, leave it out.",
            )
        return built

    def _find_entries(self, model: Any, entries: Sequence[Entry]) -> None:
        keys: dict[str, list[Any]] = {}
        for name, key in entries:
            keys.setdefault(name, []).append(key)
        for name, own in keys.items():
            if not (named := self._named[name]).is_param:
                self._removed |= {} if named.variable else _taken_out(model, model.find_component(name), own)
                param, indices = _new_param(model, named, own)
            else:
                param, indices = _mutable(model.find_component(name)), dict(zip(own, own, strict=True))
            for key, index in indices.items():
                self._entries[name, key] = param[index]
                param[index]._value = self._centre[name, key]

    def _mark(self, model: Any) -> None:
        by_param: dict[int, tuple[Any, dict[Any, Any]]] = {}
        for (name, key), number in self._numbers.items():
            if (name, key) in self._entries:
                param, index = self._entries[name, key].parent_component(), self._entries[name, key].index()
            elif self._named[name].is_param and (param := model.find_component(name)).mutable:
                index = key
            else:
                continue
            by_param.setdefault(id(param), (param, {}))[1][index] = number
        for param, numbers in by_param.values():
            marks.set_values(param, numbers, self._where)

    def model(self) -> Built:
        rebuilder = self._rebuilder
        for name in dict.fromkeys(name for name, _ in self._numbers):
            if (named := self._named[name]).is_param and not rebuilder.is_reached(named) and not named.holder.mutable:
                marks.set_values(named.holder, {}, self._where)
        followed = bool(self._fuzzy)
        try:
            built = self._traced() if followed else self._plain()
        except (ModelError, InputError) as error:
            if not followed or isinstance(error, FrozenError):
                raise
            built, followed = self._untraced(error), False
        self._mark(built.model)
        reached = all(rebuilder.is_reached(self._named[name]) for name in self._names)
        if self._fuzzy and self._check(built.model, followed and reached) and followed and reached:
            frozen_values.clear(built.model)
        return built

    def _is_as_written(self) -> bool:
        return all(self._named[name].numbers.get(key) == number for (name, key), number in self._centre.items())

    def _plain(self) -> Built:
        survey = self._rebuilder.survey
        return Built(survey.model.clone()) if self._is_as_written() else self._rebuilder.run(self._centre)[0]

    def _untraced(self, error: FuzzyOptError) -> Built:
        """Code that cannot take a traced number may still do, if its fuzzy Params are mutable as it stands."""
        built, self._trace = self._plain(), Trace()
        if self._fixed_params() or not all(self._named[name].is_param for name in self._names):
            raise FrozenError(
                f"{self._where}: {listing(self._names)} cannot be followed through the code, which needs a plain "
                f"number here. Leave that data crisp, or name what is computed from it instead.\n{error}"
            ) from error.__cause__
        self._find_entries(built.model, list(self._fuzzy))
        return built

    def _difference(self, model: Any, scenario: Scenario) -> str | None:
        reuse = not scenario and self._is_as_written()
        theirs = self._rebuilder.survey if reuse else self._rebuilder.run(self._centre | scenario)[0]
        ours = description(
            model, [(self._entries[entry], x) for entry, x in (self._centre | scenario).items() if entry in self._fuzzy]
        )
        return first_difference(ours, description(theirs.model, data=self._removed))

    def _check(self, model: Any, followed: bool) -> bool:
        """Whether the check could be made. Raises FrozenError if it fails."""
        supports = {entry: number.support for entry, number in self._fuzzy.items()}
        draw = random.Random(0)
        tests, unsettled = revealing(self._trace, self._centre, supports)
        for place in unsettled:
            frozen_values.cast_doubt(
                model,
                f"{place} compares or rounds a fuzzy number, and may freeze it: that was not tested in full.",
            )
        anywhere = [{entry: draw.uniform(*ends) for entry, ends in supports.items()}]
        anywhere += [{entry: ends[side] for entry, ends in supports.items()} for side in (0, 1) if not followed]
        checked = not unsettled
        for scenario, places in [*tests, *((scenario, {}) for scenario in (*anywhere, {}))]:
            try:
                difference = self._difference(model, scenario)
            except FuzzyOptError as error:
                # Where no number has left its trace, nothing that the code does can depend on it.
                if checked and (places or not followed):
                    checked = False
                    frozen_values.cast_doubt(
                        model,
                        f"The model cannot be built with other values of {listing(self._names)}, so it is not known "
                        f"whether one is frozen in it. {error}",
                    )
                continue
            if difference and self._is_repeatable():
                raise self._frozen(difference, places)
            if difference:
                if tests:
                    first = next(iter(tests[0][1]))
                    frozen_values.cast_doubt(
                        model,
                        f"{first} may freeze a fuzzy number. That cannot be checked: each run gives another model.",
                    )
                return False
        return checked

    def _is_repeatable(self) -> bool:
        return not first_difference(*(description(self._rebuilder.run(self._centre)[0].model) for _ in range(2)))

    def _frozen(self, difference: str, places: Mapping[Place | None, list[Traced]]) -> FrozenError:
        used = [entry for nodes in places.values() for entry in tracing.sources(nodes) if entry in self._fuzzy]
        names = list(dict.fromkeys(name for name, _ in used))
        lines = "".join(f"\n{place}:\n    {place.text}" for place in [*filter(None, places)][:3])
        return FrozenError(
            f"{self._where}: {difference} does not follow the fuzzy {listing(names or self._names)}: built with other "
            "values, it comes out otherwise. The code compares that number, rounds it, or makes a plain number of it. "
            f"Leave it crisp, name what is computed from it instead, or use it in arithmetic alone.{lines}",
            used,
        )


def fuzzy_model(rebuilder: Rebuilder, tables: Sequence[Section], where: str) -> Any:
    """A new model, with the numbers that some tables give. A later table overrules an earlier one."""
    params = (named for named in rebuilder.named.values() if named.is_param)
    own = {(named.name, index): number for named in params for index, number in marks_of(named.holder).items()}
    rebuilder.take_doubts()  # those of runs for other models
    model = _Marking(rebuilder, marks.numbers(rebuilder.named, tables, own | rebuilder.settled), where).model().model
    for doubt in rebuilder.take_doubts():
        frozen_values.cast_doubt(model, doubt)
    return model
