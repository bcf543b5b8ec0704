"""The choices of settings that a table of prices cannot rule out: the master problem of Benders' decomposition,

    min over choices k of  max over prices g of  c_g + Σ_b V[k_b, b, g].

A setting is dropped if its reduced cost lifts some price's bound to the cutoff. The few blocks that keep a choice are
the core, which is branched on breadth first, the nodes of all scenarios in one array. The first branches are on how
many blocks of each group are on. Given those numbers, the best completion at each price comes from a recursion over
the blocks, and the gap that comes from wanting 5.4 blocks of much the same size is gone.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.integers.decomposition.blocks import Blocks
from fuzzyopt.solvers.integers.decomposition.pricing import IMPOSSIBLE, PriceTable
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.tolerances import ROUNDING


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
    """The place of each bound among those of its owner. The owners are in order."""
    ranks = np.empty_like(owner)
    ranks[np.lexsort((bounds, owner))] = np.arange(len(owner)) - np.searchsorted(owner, owner)
    return ranks


def search(
    table: PriceTable, blocks: Blocks, cutoff: Floats, depth: int, width: int, wanted: int, settings: Settings
) -> Candidates:
    """The best `wanted` choices below the cutoff, from a core of `depth` blocks with `width` nodes a scenario."""
    count, layers, size, _ = table.values.shape
    scenarios, cutoff = np.arange(count), np.minimum(cutoff, IMPOSSIBLE)
    best = table.values.min(axis=1, keepdims=True)
    # A bound on all the choices that include a setting.
    forced = (table.values + (table.constants[:, None, None] + best.sum(axis=2, keepdims=True) - best)).max(axis=3)
    favourite, ordered = forced.argmin(axis=1), np.sort(forced, axis=1)
    second = ordered[:, 1] if layers > 1 else np.full((count, size), np.inf)
    # Ties are broken by the block's values, so that blocks which are alike lie side by side.
    order = np.lexsort((table.values[:, -1, :, -1], np.tile(blocks.group, (count, 1)), second))
    depth = max(min(depth, int((second < cutoff[:, None]).sum(axis=1).max())), 1)
    hidden = second[scenarios, order[:, depth]] if depth < size else np.full(count, np.inf)
    core = order[:, depth - 1 :: -1]  # the most decided come first, which keeps the tree narrow for longest
    outside = np.ones((count, size))
    outside[scenarios[:, None], core] = 0
    favourites = table.values[scenarios[:, None], favourite, np.arange(size)]
    at = scenarios[:, None, None], np.arange(layers)[:, None], core[:, None]
    values = np.where((forced[at] < cutoff[:, None, None])[..., None], table.values[at], np.inf)
    on, group = blocks.on[at[1:]], blocks.group[core]
    twin = _twins(values, on)
    rest, following, first = _completions(values, on, group)

    def kept(owner: Ints, bounds: Floats) -> Ints:
        clock.tick()
        nodes, most = np.flatnonzero(bounds < cutoff[owner]), min(width, 8) if settings.late else width
        if len(nodes) > most and np.bincount(owner[nodes]).max() > most:
            over = _ranks(owner[nodes], bounds[nodes]) >= most
            np.minimum.at(hidden, owner[nodes[over]], bounds[nodes[over]])
            return nodes[~over]
        return nodes

    # A node has its bound at each price, and the number of blocks that each group has yet to turn on.
    counted = rest[first, scenarios[:, None]]
    free = counted.min(axis=2)
    owner, sums = scenarios, table.constants + (outside[:, None] @ favourites)[:, 0] + free.sum(axis=1)
    left = np.zeros((count, first.shape[1]), dtype=int)
    for which in range(first.shape[1]):
        rises = counted[:, which] - free[:, which, None]
        # The last price is the hull's, and on its own it rules out most numbers.
        parent, number = np.nonzero(sums[:, -1:] + rises[owner, :, -1] < cutoff[owner, None])
        owner = owner[parent]
        sums = sums[parent] + rises[owner, number]
        nodes = kept(owner, sums.max(axis=1))
        owner, sums, left = owner[nodes], sums[nodes], left[parent[nodes]]
        left[:, which] = number[nodes]
    setting, history = np.zeros_like(owner), list[tuple[Ints, Ints]]()
    for level in range(depth):
        which = group[owner, level]
        number = left[np.arange(len(owner)), which]
        sums -= rest[level, owner, number]
        # Of blocks that the table cannot tell apart, only one order of settings is tried.
        open_ = (np.arange(layers) >= (setting * twin[owner, level])[:, None]) & (values[owner, :, level, 0] < np.inf)
        parent, setting = np.nonzero(open_ & (on[owner, :, level] <= number[:, None]))
        owner = owner[parent]
        number = number[parent] - on[owner, setting, level]
        sums = sums[parent] + values[owner, setting, level] + rest[following[owner, level], owner, number]
        nodes = kept(owner, sums.max(axis=1))
        owner, sums, setting, parent = owner[nodes], sums[nodes], setting[nodes], parent[nodes]
        left = left[parent]
        left[np.arange(len(owner)), which[parent]] = number[nodes]
        history.append((parent, setting))

    bounds, bound = sums.max(axis=1), np.minimum(hidden, cutoff)
    np.minimum.at(bound, owner, bounds)
    rank = _ranks(owner, bounds)
    node = np.flatnonzero(rank < wanted)
    owner, rank = owner[node], rank[node]
    chosen = np.empty((len(owner), depth), dtype=int)
    for level, (parent, setting) in reversed(list(enumerate(history))):
        chosen[:, level], node = setting[node], parent[node]
    choice = favourite[owner]
    choice[np.arange(len(owner))[:, None], core[owner]] = chosen
    bound = np.maximum(bound, np.minimum(ordered[:, 0].max(axis=1), cutoff))
    return Candidates(owner, rank, choice, bound, hidden >= cutoff)


def _twins(values: Floats, on: Flags) -> Flags:
    """(scenario, level): whether a block has the same values as the one before it."""
    this, last = values[:, :, 1:], values[:, :, :-1]
    same = (this == last) | (np.abs(this - last) < ROUNDING / 10 * np.abs(this))
    twin = np.zeros_like(on[:, 0])
    twin[:, 1:] = (same.all(axis=3) & (on[:, :, 1:] == on[:, :, :-1])).all(axis=1)
    return twin


def _completions(values: Floats, on: Flags, group: Ints) -> tuple[Floats, Ints, Ints]:
    """The least that a level's block and the later ones of its group can add, by (level, scenario, number on, price).

    Also the next level of the same group, by (scenario, level), and the first of each, by (scenario, group).
    """
    count, _, depth, prices = values.shape
    off_value, on_value = (np.where(mask[..., None], values, np.inf).min(axis=1) for mask in (~on, on))
    scenarios, groups = np.arange(count), group.max() + 1
    most = np.bincount((group + groups * scenarios[:, None]).ravel()).max()
    rest, following, first = np.empty((depth + 1, count, most + 1, prices)), 0 * group, np.full((count, groups), depth)
    rest[depth] = np.inf
    rest[depth, :, 0] = 0.0
    for level in range(depth - 1, -1, -1):
        following[:, level], first[scenarios, group[:, level]] = first[scenarios, group[:, level]], level
        later = rest[following[:, level], scenarios] if groups > 1 else rest[level + 1]
        np.add(later, off_value[:, level, None], out=rest[level])
        np.minimum(rest[level, :, 1:], later[:, :-1] + on_value[:, level, None], out=rest[level, :, 1:])
    return rest, following, first
