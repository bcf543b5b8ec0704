"""A SweepResult from a model file's `closed_form_cuts`, which gives the exact ends of whole indexed outputs at once.

See `End` in models/water_filling_cuts.py for what it returns.
"""

import itertools
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pyomo.core import Objective, Param

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.errors import ModelError
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.results import naming
from fuzzyopt.results.claims import KIND, Argument, Claim
from fuzzyopt.results.sweep_result import Ends, SweepResult, statuses
from fuzzyopt.results.witnesses import Witnesses
from fuzzyopt.studies.closed_source import Source
from fuzzyopt.uncertainty.box import Box


class _Parameters:
    """A model's Params as arrays, and the column of each fuzzy entry in a scenario (−1 for a crisp one)."""

    def __init__(self, model: Any) -> None:
        marked = list(fuzzy_params(model))
        self.numbers = {param.name: number for param, number in marked}
        self.box = Box(list(self.numbers.values()))
        column = {id(param): j for j, (param, _) in enumerate(marked)}
        params = {param.name: param for param in model.component_objects(Param)}
        self._nominal = {name: np.array([p.value for p in param.values()], float) for name, param in params.items()}
        self._by_index = {
            name: {index: column.get(id(p), -1) for index, p in param.items()} for name, param in params.items()
        }
        self._columns = {name: np.fromiter(found.values(), np.int32) for name, found in self._by_index.items()}

    def corner(self, scenario: Floats) -> dict[str, Floats]:
        padded = np.append(scenario, 0)
        return {name: np.where(j < 0, self._nominal[name], padded[j]) for name, j in self._columns.items()}

    def pattern(self, raised: Sequence[str]) -> Ints:
        bits = np.zeros(len(self.box) + 1, bool)
        for name in raised:
            bits[self._columns[name]] = True
        return np.packbits(bits[:-1])

    def beside(self, name: str, indices: Sequence[Any]) -> Ints:
        """For each index of an output, the column of the Param's entry with that index, or of the Param if scalar."""
        found = self._by_index[name]
        return np.array([found.get(index, found.get(None, -1)) for index in indices], np.int32)


class _Collector:
    """The ends of the chosen outputs and their witnesses, filled in level by level."""

    def __init__(self, model: Any, parameters: _Parameters, first: dict[str, Any], outputs: Any, levels: int) -> None:
        entries = {e.name: (key, i, e.index()) for key in first for i, e in enumerate(model.component(key).values())}
        self.names = list(entries) if outputs is None else naming.select(outputs, list(entries))
        self.value = np.empty((len(self.names), levels, 2))
        self.witness = np.empty(self.value.shape, np.int32)
        self._parameters = parameters
        self._groups = {}
        for key, (end, _) in first.items():
            chosen = [(row, *entries[name][1:]) for row, name in enumerate(self.names) if entries[name][0] == key]
            if chosen:
                rows, positions, indices = zip(*chosen, strict=True)
                columns = {name: parameters.beside(name, indices) for name in end.own}
                self._groups[key] = np.array(rows), np.array(positions), columns
        self._patterns: dict[tuple[str, ...], int] = {}
        self._parts: list[tuple[Any, ...]] = []
        self._count = 0

    def add(self, level: int, ends: dict[str, Any]) -> None:
        for (key, (rows, positions, beside)), side in itertools.product(self._groups.items(), (0, 1)):
            end, count = ends[key][side], len(rows)
            self.value[rows, level, side] = end.values[positions]
            self.witness[rows, level, side] = self._count + np.arange(count)
            self._count += count
            columns = np.array(list(beside.values()), np.int32).reshape(-1, count).T
            values = np.array([end.own[name][positions] for name in beside]).reshape(-1, count).T
            fuzzy = columns >= 0
            pattern = self._patterns.setdefault(end.raised, len(self._patterns))
            shared = np.full(count, level, np.int32), np.full(count, pattern, np.int32)
            self._parts.append((*shared, fuzzy.sum(axis=1), columns[fuzzy], values[fuzzy]))

    def witnesses(self, lows: Floats, highs: Floats) -> Witnesses:
        level, pattern, sizes, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        patterns = np.array([self._parameters.pattern(raised) for raised in self._patterns], np.uint8)
        return Witnesses(lows, highs, patterns, level, pattern, np.append(0, np.cumsum(sizes)), columns, values)


def sweep_by_formula(model: Any, source: Source, alphas: Any, outputs: Any) -> tuple[SweepResult, dict[float, str]]:
    """The result, and the model's note on each level. `alphas` are checked levels."""
    started = time.perf_counter()
    parameters = _Parameters(model)
    if parameters.box.height < 1:
        raise ModelError("A fuzzy number has a height below 1.")
    levels = np.union1d(alphas, [0.0, 1.0])
    lows, highs = parameters.box.bounds(levels)
    corners = ((parameters.corner(low), parameters.corner(high)) for low, high in zip(lows, highs, strict=True))
    found: Iterator[dict[str, Any]] = source.module.closed_form_cuts(source.data, corners)
    notes, collector = {}, None
    for level, ends in enumerate(found):
        notes[float(levels[level])] = ends.pop("note", "")
        collector = collector or _Collector(model, parameters, ends, outputs, len(levels))
        collector.add(level, ends)
    assert collector is not None
    value, witness = collector.value, collector.witness
    _nest(value, witness)
    claim = Claim(np.full(value.shape, KIND[Argument.CLOSED_FORM], np.int8), value, value, checked=True)
    result = SweepResult(
        outputs=tuple(collector.names),
        objective=next(model.component_data_objects(Objective, active=True)).name,
        parameters=parameters.numbers,
        _ends=Ends(
            levels=levels,
            asked=np.isin(levels, alphas),
            value=value,
            status=statuses(claim, empty=False),
            bound=value,
            argument=claim.kind,
            doubt=np.zeros(value.shape, bool),
            witness=witness,
            has_infeasible=np.zeros(value.shape[:2], bool),
            scenarios=collector.witnesses(lows, highs),
        ),
        seconds=time.perf_counter() - started,
        notes=tuple(filter(None, ["These ends come from the model's closed form, with no solver.", notes[0.0]])),
    )
    return result, notes


def _nest(value: Floats, witness: Ints) -> None:
    """Rounding can leave equal ends an ulp out of order. Each then takes the inner one, which is also in its cut."""
    crossed = value[:, -1, 0] > value[:, -1, 1]
    for array in (value, witness):
        array[crossed, -1, 0] = array[crossed, -1, 1]
    for level in range(value.shape[1] - 2, -1, -1):
        inner_is_wider = (value[:, level + 1] - value[:, level]) * [-1, 1] > 0
        for array in (value, witness):
            array[:, level] = np.where(inner_is_wider, array[:, level + 1], array[:, level])
