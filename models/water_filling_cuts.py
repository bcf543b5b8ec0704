"""The exact α-cuts of the cost and of every share of `order_splitting`, in about N log N steps per level.

The cost rises with D and b, and falls with each rate and capacity. At a fixed demand, a share rises with its
supplier's rate and capacity, and falls with those of the others. So its ends lie where one supplier is at its best
and the rest at their worst, or the reverse. In the demand a share is not monotone, and that direction is searched.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import fuzzyopt as fo
from fuzzyopt.models.rules import has_terms
from fuzzyopt.models.water_filling import NOT_AS_PRINTED, Suppliers, departure

Corner = Mapping[str, Any]
"""An array of values for each Param, in the order of its index."""


@dataclass(frozen=True, eq=False)
class End:
    """One end of one cut for every entry of an output, with its witnesses.

    Entry i is reached where the Params in `raised` are at their upper ends and the rest at their lower, but for each
    Param in `own`: it (or its entry with the same index) has the value `own[name][i]`.
    """

    values: Any
    raised: tuple[str, ...]
    own: Corner


def closed_form_cuts(data: Any, cuts: Iterable[tuple[Corner, Corner]]) -> Iterator[dict[str, Any]]:
    """For each cut, given by its lower and upper corners, the lower and upper `End` of `cost` and `share`."""
    names = [row.name for row in data.suppliers]
    capped = np.array([row.capacity is not None for row in data.suppliers])
    for low, high in cuts:
        _check(data, low, high)
        slow, fast = ({"rate": c["rate"], "capacity": _spread(c["capacity"], capped)} for c in (low, high))
        worst, best = (Suppliers(c["rate"], np.minimum(c["rate"], c["capacity"])) for c in (slow, fast))
        demands = low["demand"][0], high["demand"][0]
        if not worst.can_meet(demands[1]):
            raise fo.ModelError("In some scenarios the suppliers cannot meet the demand.")
        least, at_least = _Shares(worst, best).extreme(demands, -1)
        most, at_most = _Shares(best, worst).extreme(demands, 1)
        idle = np.flatnonzero((least == 0) & (worst.capacity > 0))
        note = NOT_AS_PRINTED.format(f"can give '{names[idle[0]]}' a negative share") if len(idle) else ""
        yield {
            "cost": (
                End(_cost(best, low), ("rate", "capacity"), {}),
                End(_cost(worst, high), ("demand", "shortage_cost"), {}),
            ),
            "share": (
                End(least, ("rate", "capacity"), {**slow, "demand": at_least}),
                End(most, (), {**fast, "demand": at_most}),
            ),
            "note": note or departure(names, Suppliers(best.rate, worst.capacity), demands[1]),
        }


def _check(data: Any, low: Corner, high: Corner) -> None:
    """Raise if the cut needs more than water-filling."""
    count = len(data.suppliers)
    prices = np.concatenate([low["unit_price"], high["unit_price"], np.zeros(count - len(low["unit_price"]))])
    positive = np.concatenate([low["demand"], low["shortage_cost"], low["rate"]])
    obstacles = {
        "a base stock": data.holding_cost is not None,
        "max_suppliers": (data.max_suppliers or count) < count,
        "business rules or price breaks": has_terms(data),
        "MOQs": low["moq"].any() or high["moq"].any(),
        "fixed costs": low["fixed_cost"].any() or high["fixed_cost"].any(),
        "unit prices that are fuzzy or differ": np.ptp(prices) > 0,
        "scenarios outside the model's domain": positive.min() <= 0 or low["capacity"].min(initial=0) < 0,
    }
    for obstacle, present in obstacles.items():
        if present:
            raise fo.ModelError(f"With {obstacle}, the cuts have no closed form.")


def _spread(capacities: Any, capped: Any) -> Any:
    whole = np.full(len(capped), np.inf)
    whole[capped] = capacities
    return whole


def _cost(suppliers: Suppliers, corner: Corner) -> Any:
    orders = suppliers.fill(corner["demand"][0])
    price = corner["unit_price"].max(initial=0)
    return corner["shortage_cost"] * (orders / (suppliers.rate - orders)).sum() + price * corner["demand"]


class _Shares:
    """The share of each supplier k, when it has the data `own[k]` and all others have the data `rest`.

    At τ, it gets own_k(τ) of the demand F(τ) − rest_k(τ) + own_k(τ), where the broken line F is the total of `rest`.
    """

    def __init__(self, own: Suppliers, rest: Suppliers) -> None:
        self.own, self.rest = own, rest
        self.taus, self.totals = rest.totals(np.sqrt(max(own.rate.max(), rest.rate.max())))

    def _at(self, k: Any, tau: Any, total: Any) -> tuple[Any, Any]:
        """The share of suppliers k and the demand, given τ and F(τ)."""
        orders = self.own[k].orders(tau)
        demand = np.maximum(total - self.rest[k].orders(tau), 0) + orders
        return orders / np.maximum(demand, 1e-300), demand

    def _solve(self, demand: float) -> tuple[Any, Any]:
        """Each supplier's τ and share at one demand, by bisection over the corners of F."""
        own, taus = self.own, self.taus

        def others(corner: Any) -> Any:
            return self.totals[corner] - self.rest.orders(taus[corner])

        left, right = np.zeros(len(own.rate), int), np.full(len(own.rate), len(taus) - 1)
        while (right - left).max() > 1:
            middle = (left + right) // 2
            enough = others(middle) + own.orders(taus[middle]) >= demand
            left, right = np.where(enough, middle, left), np.where(enough, right, np.maximum(middle, left + 1))
        # Between two corners the others' total is a straight line, start − slope·(τ − τ_left).
        start, root = others(left), np.sqrt(own.rate)
        slope = np.maximum(start - others(right), 0) / (taus[right] - taus[left])
        free = taus[left] + (start + own.rate - root * taus[left] - demand) / (slope + root)
        orders = own.orders(free)
        clipped = taus[left] + (start + orders - demand) / np.maximum(slope, 1e-200)
        tau = np.where(((orders > 0) & (orders < own.capacity)) | (slope == 0), free, clipped)
        return np.clip(tau, taus[left], taus[right]), np.minimum(orders / demand, 1)

    def extreme(self, demands: tuple[float, float], sign: int) -> tuple[Any, Any]:
        """The largest (sign 1) or smallest (−1) value of each share over a range of demand, and the demand there."""
        last, best = self._solve(demands[0])
        where = np.full(len(best), demands[0])
        if demands[0] == demands[1]:
            return best, where
        best *= sign

        def offer(k: Any, share: Any, demand: Any) -> None:
            np.maximum.at(best, k, sign * share)
            won = sign * share == best[k]
            where[k[won]] = np.clip(demand[won], *demands)

        everyone = np.arange(len(best))
        first, share = self._solve(demands[1])
        offer(everyone, share, np.full(len(best), demands[1]))
        # A share is a ratio of two broken lines in τ, so its extremes lie at their corners. First the supplier's own.
        stops = np.sort([first, last, *np.clip([*self.own.kinks(), *self.rest.kinks()], first, last)], axis=0)
        for tau in stops[1:-1]:
            k = np.flatnonzero((first < tau) & (tau < last))
            offer(k, *self._at(k, tau[k], np.interp(tau[k], self.taus, self.totals)))
        piece, k = np.nonzero(stops[:-1] < stops[1:])
        self._search(k, stops[piece, k], stops[piece + 1, k], sign, best, offer)
        return sign * best, where

    def _search(self, k: Any, start: Any, stop: Any, sign: int, best: Any, offer: Callable[..., None]) -> None:
        """Offer every corner of F that could improve a share, on pieces where own_k and rest_k are straight.

        Runs of corners are halved. On a run, F stays within a known distance of its chord, and with that straight line
        for F the share is monotone. So two values bound it, and nearly every run is dropped at once.
        """
        taus, totals, last = self.taus, self.totals, len(self.taus) - 1
        left = np.zeros(len(k), int)
        for size in 2 ** np.arange(int(last - 1).bit_length(), 0, -1):
            edges = np.append(np.arange(0, last, size), last)
            slopes = np.diff(totals[edges]) / np.diff(taus[edges])
            below = sign * (np.interp(taus, taus[edges], totals[edges]) - totals)
            shifted = totals[edges[:-1]] - sign * np.maximum.reduceat(below, edges[:-1])
            run = left // size
            bounds = [self._at(k, tau, shifted[run] + slopes[run] * (tau - taus[left])) for tau in (start, stop)]
            hopeful = np.maximum(sign * bounds[0][0], sign * bounds[1][0]) > best[k] + 1e-12 * np.abs(best[k])
            k, start, stop, left = k[hopeful], start[hopeful], stop[hopeful], left[hopeful]

            middle = np.minimum(left + size // 2, last)
            before, after = start < taus[middle], taus[middle] < stop
            inside = before & after
            offer(k[inside], *self._at(k[inside], taus[middle[inside]], totals[middle[inside]]))
            k, left = np.append(k[before], k[after]), np.append(left[before], middle[after])
            start, stop = (
                np.append(start[before], np.maximum(start, taus[middle])[after]),
                np.append(np.minimum(stop, taus[middle])[before], stop[after]),
            )
