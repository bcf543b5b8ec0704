"""Exact ends of rough outputs: the best scenario on each piece, then a step across its boundary to the next.

On a piece the output is smooth, and the piece ends where a slack or a multiplier reaches 0, or where a rival (other
integers, or another basin) becomes better. So its best scenario is a small smooth program in p alone.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.analysis.search.explorer import Explorer
from fuzzyopt.analysis.search.pieces import Calculus, Piece, Sheet
from fuzzyopt.analysis.search.pool import SIGN
from fuzzyopt.analysis.search.survey import MANY_PARAMETERS, Survey
from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.solvers.engine import Engine
from fuzzyopt.solvers.solutions import Solutions

_LARGEST = 150  # variables and rows
_MOST_ENDS = 1500  # past this many, each gets the least effort
_INSIDE = 2e-8  # how far to stay from a boundary where the optimum can jump, as a fraction of the support
_ACROSS = 2e-5


def can_walk(engine: Engine) -> bool:
    return len(engine.low) <= MANY_PARAMETERS and len(engine.program.start) + len(engine.program.row_low) <= _LARGEST


@dataclass(frozen=True, eq=False)
class _Summit:
    p: Floats
    score: float
    exits: Floats  # a step across each boundary that binds


class _Abandoned(Exception):
    """The piece has no point at a scenario that the optimiser tried."""


class Walker:
    def __init__(self, explorer: Explorer, survey: Survey) -> None:
        self._explorer, self._pool, self._survey = explorer, explorer.pool, survey
        self._calculus = Calculus(explorer.engine)
        self._atlas: dict[tuple[bytes, bytes], list[Piece]] = {}
        self._piece_at: dict[bytes, Piece | None] = {}
        width = self._pool.highs[0] - self._pool.lows[0]
        self._width = np.where(width > 0, width, 1.0)

    def run(self, open_ends: Flags) -> None:
        """Walk the ends marked in an (outputs, levels, 2) mask."""
        engine = self._explorer.engine
        effort = 2 if open_ends.sum() > _MOST_ENDS else 4 if engine.slow else 12
        for output, side in zip(*np.nonzero(open_ends.any(axis=1)), strict=True):
            ceilings: dict[Piece, float] = {}  # what a piece reached on a wider cut, it cannot pass on a narrower one
            carried: list[tuple[Piece, Floats]] = []
            for level in np.flatnonzero(open_ends[output, :, side]):
                if np.isfinite(self._pool.score[output, level, side]) and not engine.settings.late:
                    with np.errstate(all="ignore"):
                        carried = self._walk((int(output), int(level), int(side)), carried, ceilings, effort)

    def _piece(self, p: Floats, at: Solutions) -> Piece | None:
        if p.tobytes() not in self._piece_at:
            piece = Piece.through(self._calculus, p, at) if at.solved[0] else None
            if piece is not None:
                alike = self._atlas.setdefault(piece.key, [])
                convex = self._explorer.engine.convex
                known = next((other for other in alike[:6] if convex or other.holds(p, at)), None)
                alike += [] if known else [piece]
                piece = known or piece
            self._piece_at[p.tobytes()] = piece
        return self._piece_at[p.tobytes()]

    def _visit(self, p: Floats) -> list[tuple[Piece | None, Floats]]:
        found, values = self._explorer.probe(p, tentative=True)
        return [(self._piece(p[i], found[i]), values[i]) for i in range(len(p))]

    def _seeds(self, end: tuple[int, int, int], count: int) -> list[tuple[Piece | None, Floats]]:
        """The piece of the end's witness, and those of the best samples in and near the cut."""
        (output, level, side), survey = end, self._survey
        witness = self._pool.scenario(self._pool.witness[end])
        seeds = {self._visit(witness[None])[0][0]: witness}
        scores = np.nan_to_num(SIGN[side] * survey.values[:, output], nan=-np.inf)
        for rows in (np.flatnonzero(survey.levels >= level), np.flatnonzero(survey.levels < level)):
            wanted = len(seeds) + count
            for i in rows[np.argsort(-scores[rows], kind="stable")][: 15 * count]:
                if len(seeds) < wanted:
                    seeds.setdefault(self._piece(survey.p[i], survey.solutions[i]), survey.p[i])
        return list(seeds.items())

    def _walk(self, end: tuple[int, int, int], carried: list[tuple[Piece, Floats]], ceilings: dict[Piece, float],
              effort: int) -> list[tuple[Piece, Floats]]:  # fmt: skip
        """Search one end. Returns its best pieces, as starts for the next level."""
        output, level, side = end
        pool, scale = self._pool, self._survey.scale[output]
        seeds = self._seeds(end, max(effort // 4, 1))
        queue = seeds[:1] + carried + seeds[1:]
        reached: dict[Piece, _Summit | None] = {}
        while queue and len(reached) < effort:
            piece, start = queue.pop(0)
            if piece is None or piece in reached or (reached and ceilings.get(piece, np.inf) <= pool.score[end]):
                continue
            summit, rivals = self._verified_summit(piece, start, end)
            reached[piece] = summit
            if summit is None:
                continue
            if self._explorer.engine.nlp.linear or summit.score >= pool.score[end] - 1e-7 * scale:
                ceilings[piece] = summit.score - 1e-9 * scale
            queue += rivals
            if summit.score >= pool.score[end] - (1e-7 + 0.02 * (effort > 4)) * scale and len(summit.exits):
                beyond = np.clip(summit.p + summit.exits[: 2 * effort // 3 + 1], pool.lows[level], pool.highs[level])
                visited = self._visit(beyond)
                order = np.argsort([-SIGN[side] * values[output] for _, values in visited], kind="stable")
                found = [(visited[i][0], beyond[i]) for i in order]
                queue = found + queue if summit.score >= pool.score[end] - 1e-7 * scale else queue + found
        ranked = sorted(((s.score, i, piece, s.p) for i, (piece, s) in enumerate(reached.items()) if s), reverse=True)
        return [(piece, p) for _, _, piece, p in ranked[:2]]

    def _verified_summit(
        self, piece: Piece, start: Floats, end: tuple[int, int, int]
    ) -> tuple[_Summit | None, list[tuple[Piece | None, Floats]]]:
        """A piece's best scenario, solved for real. A rival that wins there joins the piece's boundary."""
        output, level, side = end
        rivals: list[tuple[Piece | None, Floats]] = []
        tolerance = 1e-7 * self._survey.scale[output]
        for _ in range(6):
            summit = self._summit(piece, start, end)
            if summit is None or summit.score < self._pool.score[end] - 2e5 * tolerance:
                return summit, rivals
            ((winner, values),) = self._visit(summit.p[None])
            if SIGN[side] * values[output] >= summit.score - 10 * tolerance:
                return summit, rivals
            contested = self._explorer.engine.integers or not self._explorer.engine.convex
            if winner is None or winner is piece or winner in piece.rivals or not contested:
                # Rounding has put the summit just outside the piece.
                inside = np.clip(start, self._pool.lows[level], self._pool.highs[level]) - summit.p
                self._visit(summit.p + np.array([[1e-8], [1e-6], [1e-4]]) * inside)
                return summit, [*rivals, (winner, summit.p)]
            piece.rivals = [*piece.rivals[-11:], winner]
            rivals.append((winner, summit.p))
        return None, rivals

    def _boundaries(self, piece: Piece, sheet: Sheet, p: Floats) -> Floats:
        """Rows of (value, gradient) that are not negative on the piece: slacks, prices, then one for each rival."""
        rows = [sheet.slacks, sheet.prices]
        for rival in piece.rivals:
            other = rival.at(p)
            if other is None:
                rival.restart()
                rows.append(np.eye(1, 1 + len(p)))
                continue
            # The rival loses if it costs more or breaks a constraint, whichever is the further from changing.
            ways = np.vstack([other.objective - sheet.objective, -other.slacks, other.slacks[rival.equal]])
            lengths = np.linalg.norm(ways[:, 1:] * self._width, axis=1)
            ways = ways[(lengths > 1e-12) | (ways[:, 0] > 1e-9) | (np.arange(len(ways)) == 0)]
            ways = ways / np.maximum(np.linalg.norm(ways[:, 1:] * self._width, axis=1), 1e-12)[:, None]
            rows.append(np.clip(ways[[ways[:, 0].argmax()]], -1e6, 1e6))
        return np.vstack(rows)

    def _summit(self, piece: Piece, start: Floats, end: tuple[int, int, int]) -> _Summit | None:
        from scipy.optimize import minimize

        output, level, side = end
        low, high, width = self._pool.lows[level], self._pool.highs[level], self._width
        wide = np.flatnonzero(high > low)
        cache: dict[bytes, Floats] = {}

        def scenario(u: Floats) -> Floats:
            p = low.copy()
            p[wide] += u * width[wide]
            return np.where(p >= high - 1e-13 * width, high, np.where(p <= low + 1e-13 * width, low, p))

        def table(u: Floats) -> Floats:
            """The score in row 0 and the boundaries below, each as a value and a gradient in u."""
            if u.tobytes() not in cache:
                sheet = piece.at(p := scenario(u))
                if sheet is None or not np.isfinite(sheet.outputs[output, 0]):
                    if not cache:
                        raise _Abandoned
                    rows = next(iter(cache.values())).copy()
                    rows[0, 0] -= 1e3 * (abs(rows[0, 0]) + np.abs(rows[0, 1:]).sum())  # so that the step is cut back
                else:
                    rows = np.vstack([SIGN[side] * sheet.outputs[output], self._boundaries(piece, sheet, p)])
                    rows = np.column_stack([rows[:, 0], rows[:, 1 + wide] * width[wide]])
                cache[u.tobytes()] = rows
            return cache[u.tobytes()]

        piece.restart()
        top, u = (high - low)[wide] / width[wide], (np.clip(start, low, high) - low)[wide] / width[wide]
        try:
            first = table(u)
        except _Abandoned:
            return None
        lengths = np.linalg.norm(first[:, 1:], axis=1)
        moving = lengths > 1e-11 * np.maximum(np.abs(first[:, 0]), 1)
        units = np.where(moving, lengths, np.maximum(np.abs(first[:, 0]), 1))
        units[0] = max(lengths[0], 1e-3 * self._survey.scale[output]) / 4
        kinds = np.arange(len(first)) - 1
        equal = np.append(False, np.append(piece.equal, np.zeros(len(first) - 1 - len(piece.equal), dtype=bool)))
        keep = np.where(moving, np.where(kinds >= len(piece.equal), _INSIDE, 0.0), -1e-7)
        thin, sided = equal & moving, (kinds >= 0) & ~equal

        def rule(kind: str, rows: Flags) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda u: table(u)[rows, 0] / units[rows] - keep[rows],
                "jac": lambda u: table(u)[rows, 1:] / units[rows, None],
            }

        if len(wide):
            u = minimize(
                lambda u: ((first[0, 0] - table(u)[0, 0]) / units[0], -table(u)[0, 1:] / units[0]),
                u,
                jac=True,
                method="SLSQP",
                bounds=np.column_stack([0 * top, top]),
                constraints=[rule(kind, rows) for kind, rows in (("eq", thin), ("ineq", sided)) if rows.any()],
                options={"ftol": 1e-11, "maxiter": 60},
            ).x
        last = table(u)
        margins = last[:, 0] / units - keep
        if not np.isfinite(last).all() or (margins[sided] < -1e-6).any() or (np.abs(margins[thin]) > 1e-6).any():
            return None
        normals = -last[sided & (margins < 1e-6), 1:]
        if thin.any():  # stay on the thin set
            normals = normals - normals @ np.linalg.pinv(last[thin, 1:]) @ last[thin, 1:]
        normals = normals[np.linalg.norm(normals, axis=1) > 1e-10]
        normals = np.unique(np.round(normals / np.linalg.norm(normals, axis=1, keepdims=True), 10), axis=0)
        exits = np.zeros((len(normals), len(low)))
        exits[:, wide] = _ACROSS * normals[np.argsort(-normals @ last[0, 1:], kind="stable")] * width[wide]
        return _Summit(scenario(u), float(last[0, 0]), exits)
