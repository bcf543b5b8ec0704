"""From a finished search to the table of ends."""

from dataclasses import replace

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search import Found
from fuzzyopt.program.scaling import Units
from fuzzyopt.results.sweep_result import CODE, Ends, Status
from fuzzyopt.results.witnesses import Packed, Witnesses


class EndTable:
    """Ends at a growing set of levels. Each search adds its own, and the cuts are nested again at the end."""

    def __init__(self) -> None:
        self._parts: list[dict[str, Floats]] = []
        self._boxes: list[tuple[Floats, Floats]] = []

    def add(self, levels: Floats, found: Found, empty_above: bool) -> None:
        pool = found.oracle.pool
        index = np.arange(len(levels))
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
            "levels": levels[None], "score": pool.score, "ceiling": found.ceiling, "proved": found.proved,
            "witness": witness, "empty": empty, "void": index <= void[:, None],
        })  # fmt: skip

    def add_empty(self, levels: Floats) -> None:
        """Levels above the height of a parameter, whose cuts hold no scenario at all."""
        blanks = {"score": np.nan, "ceiling": np.inf, "proved": False, "witness": None, "empty": True, "void": False}
        shapes = {name: (len(array), len(levels), *array.shape[2:]) for name, array in self._parts[0].items()}
        part = {name: np.full(shapes[name], blank, self._parts[0][name].dtype) for name, blank in blanks.items()}
        self._parts.append(part | {"levels": levels[None]})

    def merged(self) -> dict[str, Floats]:
        table = {name: np.concatenate([part[name] for part in self._parts], axis=1) for name in self._parts[0]}
        order = np.argsort(table["levels"][0])
        table = {name: array[:, order] for name, array in table.items()}
        score, witness, proved = table["score"], table["witness"], table["proved"]
        for level in range(len(order) - 2, -1, -1):
            wider = score[:, level + 1] > score[:, level]
            with np.errstate(invalid="ignore"):
                proved[:, level] &= ~(score[:, level + 1] - score[:, level] > 1e-7 * np.abs(score[:, level]))
            score[:, level][wider], witness[:, level][wider] = score[:, level + 1][wider], witness[:, level + 1][wider]
        table["void"] = np.logical_or.accumulate(table["void"][:, ::-1], axis=1)[:, ::-1]
        table["ceiling"] = np.minimum.accumulate(table["ceiling"], axis=1)
        return table

    def ends(self, asked: Floats, units: Units) -> Ends:
        """In the user's units."""
        table = self.merged()
        levels, score, ceiling = table["levels"][0], table["score"], table["ceiling"]
        with np.errstate(invalid="ignore"):
            # A bound that a scenario passes is void, and so is any proof by it.
            sound: Flags = np.isfinite(ceiling) & (ceiling >= score - 1e-6 * np.abs(score) - 1e-9)
        missing = np.where(table["empty"], CODE[Status.EMPTY], CODE[Status.FAILED])[..., None]
        cases = [np.isnan(score), np.isinf(score), table["proved"] & sound]
        status = np.select(cases, [missing, CODE[Status.UNBOUNDED], CODE[Status.PROVED]], CODE[Status.ATTAINED])
        rows: dict[Packed, int] = {}
        witness = [-1 if packed is None else rows.setdefault(packed, len(rows)) for packed in table["witness"].ravel()]
        lows, highs = (np.vstack(ends) for ends in zip(*self._boxes, strict=True))
        scenarios = Witnesses.of(list(rows), lows * units.p, highs * units.p)
        unit, offset = SIGN * units.outputs[:, None, None], units.offsets[:, None, None] + 0.0
        return Ends(
            levels=levels,
            asked=np.isin(levels, asked),
            value=score * unit + offset,
            status=status.astype(np.int8),
            bound=np.where(sound, np.maximum(ceiling, score) * unit + offset, np.nan),
            witness=np.array(witness, dtype=np.int32).reshape(score.shape),
            has_infeasible=table["void"],
            scenarios=replace(scenarios, values=scenarios.values * units.p[scenarios.columns]),
        )
