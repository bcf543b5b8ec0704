"""Compact storage for witness scenarios.

Most witnesses are corners of a cut, or differ from one in a few parameters. So each is kept as a level, a shared
pattern of one bit per parameter, and its exceptions.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Floats, Ints


@dataclass(frozen=True)
class Packed:
    """One scenario: the corner `bits` of the cut at level index `level`, but for `values` at `columns`."""

    level: int
    bits: bytes
    columns: tuple[int, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, scenario: Floats, level: int, lows: Floats, highs: Floats) -> "Packed":
        high = scenario == highs[level]
        columns = np.flatnonzero(~high & (scenario != lows[level]))
        return cls(level, np.packbits(high).tobytes(), tuple(columns.tolist()), tuple(scenario[columns].tolist()))

    def unpack(self, lows: Floats, highs: Floats) -> Floats:
        high = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=lows.shape[1]).astype(bool)
        scenario = np.where(high, highs[self.level], lows[self.level])
        scenario[list(self.columns)] = self.values
        return scenario


@dataclass(frozen=True, eq=False)
class Witnesses:
    """Many packed scenarios as flat arrays. Scenario i has the exceptions offsets[i]:offsets[i + 1]."""

    lows: Floats  # (levels, parameters): the lower corner of each cut
    highs: Floats
    patterns: Ints  # (patterns, ⌈parameters/8⌉) uint8, from np.packbits: 1 is the upper end
    level: Ints  # (scenarios,) row of lows and highs
    pattern: Ints  # (scenarios,) row of patterns
    offsets: Ints  # (scenarios + 1,)
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, scenarios: Sequence[Packed], lows: Floats, highs: Floats) -> "Witnesses":
        rows: dict[bytes, int] = {}
        pattern = [rows.setdefault(scenario.bits, len(rows)) for scenario in scenarios]
        return cls(
            lows=lows,
            highs=highs,
            patterns=np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), (lows.shape[1] + 7) // 8),
            level=np.array([scenario.level for scenario in scenarios], dtype=np.int32),
            pattern=np.array(pattern, dtype=np.int32),
            offsets=np.cumsum([0, *(len(scenario.columns) for scenario in scenarios)]),
            columns=np.array([column for scenario in scenarios for column in scenario.columns], dtype=np.int32),
            values=np.array([value for scenario in scenarios for value in scenario.values], dtype=float),
        )

    def __getitem__(self, i: int) -> Floats:
        span = slice(self.offsets[i], self.offsets[i + 1])
        bits = self.patterns[self.pattern[i]].tobytes()
        packed = Packed(int(self.level[i]), bits, tuple(self.columns[span]), tuple(self.values[span]))
        return packed.unpack(self.lows, self.highs)
