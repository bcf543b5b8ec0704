"""From a finished search to the table of ends."""

from dataclasses import replace

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.results.claims import Claim
from fuzzyopt.results.sweep_result import Ends, statuses
from fuzzyopt.results.witnesses import Packed, Witnesses

_BLANKS = {"score": np.nan, "exact": False, "witness": None, "ceiling": np.inf, "kind": 0, "empty": True, "void": False}


class EndTable:
    """Ends at a growing set of levels. Each search adds its own, and the cuts are nested again at the end."""

    def __init__(self) -> None:
        self._parts: list[dict[str, Floats]] = []
        self._boxes: list[tuple[Floats, Floats]] = []

    def add(self, levels: Floats, search: Search, empty_above: bool) -> None:
        pool, index = search.pool, np.arange(len(levels))
        witness, offset = pool.witness, sum(len(lows) for lows, _ in self._boxes)
        if offset:
            moved = {packed: replace(packed, level=packed.level + offset) for packed in set(witness.ravel()) if packed}
            witness = np.frompyfunc(moved.get, 1, 1)(witness)
        # With no value, a cut is empty if it has no feasible scenario, or the output is undefined in all of them.
        empty = np.where(
            index <= pool.feasible, index <= pool.no_value[:, None], empty_above & (index > pool.unbounded)
        )
        void = np.maximum(pool.no_value, np.where(empty & np.isnan(pool.score[..., 0]), index, -1).max(axis=1))
        self._boxes.append((pool.lows, pool.highs))
        self._parts.append({
            "levels": levels[None], "score": pool.score, "exact": pool.gap == 0, "witness": witness,
            "ceiling": search.bounds.ceiling, "kind": search.bounds.kind,
            "empty": empty, "void": index <= void[:, None],
        })  # fmt: skip

    def add_empty(self, levels: Floats) -> None:
        """Levels above the height of a parameter, whose cuts hold no scenario at all."""
        shapes = {name: (len(array), len(levels), *array.shape[2:]) for name, array in self._parts[0].items()}
        part = {name: np.full(shapes[name], blank, self._parts[0][name].dtype) for name, blank in _BLANKS.items()}
        self._parts.append(part | {"levels": levels[None]})

    def merged(self) -> dict[str, Floats]:
        table = {name: np.concatenate([part[name] for part in self._parts], axis=1) for name in self._parts[0]}
        order = np.argsort(table["levels"][0])
        table = {name: array[:, order] for name, array in table.items()}

        def carry(source: int, target: int, where: Floats, *names: str) -> None:
            for name in names:
                table[name][:, target][where] = table[name][:, source][where]

        # A scenario of a narrower cut lies in the wider ones too, and a bound on a wider cut holds on the narrower.
        for k in range(len(order) - 1, 0, -1):
            carry(k, k - 1, table["score"][:, k] > table["score"][:, k - 1], "score", "witness", "exact")
        for k in range(1, len(order)):
            carry(k - 1, k, table["ceiling"][:, k - 1] < table["ceiling"][:, k], "ceiling", "kind")
        table["void"] = np.logical_or.accumulate(table["void"][:, ::-1], axis=1)[:, ::-1]
        return table

    def ends(self, asked: Floats, compiled: Compiled) -> Ends:
        """In the user's units."""
        table, units, program = self.merged(), compiled.units, compiled.program
        levels, score = table["levels"][0], table["score"]
        sizes = np.abs(np.where(np.isfinite(score), score, 0)).max(axis=(1, 2), keepdims=True)
        claim = Claim(table["kind"] * (not compiled.doubted), table["ceiling"], score, table["exact"], sizes)
        doubt = np.isfinite(score) & ~table["exact"]
        if program.objective_output is not None:  # the true optimum can only be better still
            doubt[program.objective_output, :, int(program.sense < 0)] = False
        rows: dict[Packed, int] = {}
        witness = [-1 if packed is None else rows.setdefault(packed, len(rows)) for packed in table["witness"].ravel()]
        lows, highs = (np.vstack(ends) * units.p for ends in zip(*self._boxes, strict=True))
        scenarios = Witnesses.of(list(rows), lows, highs)
        unit, offset = SIGN * units.outputs[:, None, None], units.offsets[:, None, None] + 0.0
        return Ends(
            levels=levels,
            asked=np.isin(levels, asked),
            value=score * unit + offset,
            status=statuses(claim, table["empty"][..., None]),
            bound=np.where(claim.stands, np.maximum(claim.bound, score) * unit + offset, np.nan),
            argument=(claim.kind * claim.stands).astype(np.int8),
            doubt=doubt,
            witness=np.array(witness, dtype=np.int32).reshape(score.shape),
            has_infeasible=table["void"],
            scenarios=replace(scenarios, values=scenarios.values * units.p[scenarios.columns]),
        )
