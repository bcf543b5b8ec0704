"""The choices of settings that a table of prices cannot rule out: the master problem of Benders' decomposition,

    min over choices k of  max over prices g of  c_g + Σ_b V[k_b, b, g].

A setting is dropped if its reduced cost lifts some price's bound to the cutoff. The few blocks that keep a choice are
the core, which is branched on breadth first, the nodes of all scenarios in one array. The first branch is on how many
of the core's blocks are on. Given that number, the best completion at each price comes from a recursion over the
blocks, and the gap that comes from wanting 5.4 blocks of much the same size is gone.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.solvers.integers.decomposition.pricing import IMPOSSIBLE, ROUNDING, Table
from fuzzyopt.solvers.settings import Settings


@dataclass(frozen=True, eq=False)
class Candidates:
    owner: Ints
    rank: Ints
    """Among its scenario's, by bound."""
    choice: Ints
    """(candidate, block): the setting."""
    bound: Floats
    """For each scenario: no choice at all has a lower one. It is at most the cutoff."""
    complete: Flags
    """For each scenario: whether the limits on the search hid nothing."""


def _ranks(owner: Ints, bounds: Floats) -> Ints:
    order = np.lexsort((bounds, owner))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    return ranks


def forced_bounds(table: Table) -> Floats:
    """(scenario, setting, block): a bound on all the choices that include a setting."""
    best = table.values.min(axis=1, keepdims=True)
    return np.asarray(
        (table.values + (table.constants[:, None, None] + best.sum(axis=2, keepdims=True) - best)).max(axis=3)
    )


def _count_bounds(values: Floats, on: Flags, constants: Floats) -> Floats:
    """(scenario, count): a bound for each number of blocks that are on. At one price, those are the cheapest."""
    off_value, on_value = (np.where(mask[..., None], values, np.inf).min(axis=1) for mask in (~on, on))
    forced = np.isinf(off_value)
    total = constants + np.where(forced, on_value, off_value).sum(axis=1)
    steps = np.sort(np.where(forced, np.inf, on_value - off_value), axis=1).cumsum(axis=1)
    bounds = np.hstack([total.max(axis=1)[:, None], (total[:, None] + steps).max(axis=2)])
    extra = np.arange(bounds.shape[1]) - forced[:, :, 0].sum(axis=1)[:, None]
    return np.where(extra >= 0, np.take_along_axis(bounds, np.maximum(extra, 0), axis=1), np.inf)


def search(
    table: Table, on: Flags, cutoff: Floats, depth: int, width: int, wanted: int, settings: Settings
) -> Candidates:
    """The best `wanted` choices below the cutoff, from a core of `depth` blocks with `width` nodes a scenario."""
    count, layers, blocks, _ = table.values.shape
    scenarios, cutoff = np.arange(count), np.minimum(cutoff, IMPOSSIBLE)
    forced = forced_bounds(table)
    favourite, (lowest, second) = forced.argmin(axis=1), np.sort(forced, axis=1).swapaxes(0, 1)[[0, min(1, layers - 1)]]
    second = second if layers > 1 else np.full_like(second, np.inf)
    # Ties are broken by the block's values, so that blocks which are alike lie side by side.
    order = np.lexsort((table.values[:, -1, :, -1], second))
    depth = max(min(depth, int((second < cutoff[:, None]).sum(axis=1).max())), 1)
    hidden = second[scenarios, order[:, depth]] if depth < blocks else np.full(count, np.inf)
    core = order[:, depth - 1 :: -1]  # the most decided come first, which keeps the tree narrow for longest
    outside = np.ones((count, blocks))
    outside[scenarios[:, None], core] = 0
    favourites = table.values[scenarios[:, None], favourite, np.arange(blocks)]
    constants = table.constants + (outside[:, None] @ favourites)[:, 0]
    at = scenarios[:, None, None], np.arange(layers)[:, None], core[:, None]
    values = np.where((forced[at] < cutoff[:, None, None])[..., None], table.values[at], np.inf)
    lit = on[at[1:]]
    close = np.abs(values[:, :, 1:] - values[:, :, :-1]) <= ROUNDING * np.minimum(np.abs(values[:, :, 1:]), 1e300)
    twin = ((close | (values[:, :, 1:] == values[:, :, :-1])).all(axis=3) & (lit[:, :, 1:] == lit[:, :, :-1])).all(
        axis=1
    )

    owner, left = np.nonzero(_count_bounds(values, lit, constants) < cutoff[:, None])
    rest = _completions(values, lit, int(left.max(initial=0)))
    sums, setting, bounds = constants[owner], np.zeros_like(owner), np.zeros(len(owner))
    history: list[tuple[Ints, Ints]] = []
    for level in range(depth):
        # Of blocks that the table cannot tell apart, only one order of settings is tried.
        first = setting * twin[owner, level - 1] if level else setting
        open_ = (values[owner, :, level, 0] < np.inf) & (lit[owner, :, level] <= left[:, None])
        parent, setting = np.nonzero(open_ & (np.arange(layers) >= first[:, None]))
        owner = owner[parent]
        sums, left = sums[parent] + values[owner, setting, level], left[parent] - lit[owner, setting, level]
        bounds = (sums + rest[level + 1][owner, left]).max(axis=1)
        kept = np.flatnonzero(bounds < cutoff[owner])
        width = 1 if settings.late else width
        if len(kept) > width and np.bincount(owner[kept]).max() > width:
            over = _ranks(owner[kept], bounds[kept]) >= width
            np.minimum.at(hidden, owner[kept[over]], bounds[kept[over]])
            kept = kept[~over]
        owner, sums, left, setting, bounds = owner[kept], sums[kept], left[kept], setting[kept], bounds[kept]
        history.append((parent[kept], setting))

    bound = np.minimum(hidden, cutoff)
    np.minimum.at(bound, owner, bounds)
    rank = _ranks(owner, bounds)
    node = np.flatnonzero(rank < wanted)
    owner, rank = owner[node], rank[node]
    choice = favourite[owner]
    for level in range(depth - 1, -1, -1):
        parent, setting = history[level]
        choice[np.arange(len(owner)), core[owner, level]], node = setting[node], parent[node]
    return Candidates(owner, rank, choice, np.maximum(bound, np.minimum(lowest.max(axis=1), cutoff)), hidden >= cutoff)


def _completions(values: Floats, on: Flags, most: int) -> Floats:
    """(level, scenario, count, price): the least that the blocks from a level on can add, with `count` of them on."""
    count, _, depth, prices = values.shape
    off_value, on_value = (np.where(mask[..., None], values, np.inf).min(axis=1) for mask in (~on, on))
    rest = np.empty((depth + 1, count, most + 1, prices))
    rest[depth] = np.inf
    rest[depth, :, 0] = 0.0
    for level in range(depth - 1, 0, -1):
        np.add(rest[level + 1], off_value[:, level, None], out=rest[level])
        np.minimum(rest[level, :, 1:], rest[level + 1, :, :-1] + on_value[:, level, None], out=rest[level, :, 1:])
    return rest
