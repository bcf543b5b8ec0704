"""From budgets, ties and common causes to the set of scenarios that they leave."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.errors import ModelError, listing
from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal
from fuzzyopt.uncertainty.box import Box
from fuzzyopt.uncertainty.cluster import NOISE, SLACK, Cluster, share
from fuzzyopt.uncertainty.restricted import Restricted

_COMPARED = 9  # levels at which shapes are compared, besides their knots


@dataclass(frozen=True)
class Restrictions:
    """By the parameters' names."""

    budgets: Sequence[tuple[Sequence[str], float]] = ()
    together: Sequence[Sequence[str]] = ()
    ties: Sequence[tuple[Mapping[str, float], float, float]] = ()
    """The coefficients of a sum, and its least and greatest values."""


def restricted(restrictions: Restrictions, numbers: Mapping[str, FuzzyNumber]) -> Box:
    """A budget or a tie that rules nothing out is dropped, so the box's own answers and proofs stay."""
    box, names = Box(list(numbers.values())), np.array(list(numbers), dtype=object)
    position, (low, high) = {name: j for j, name in enumerate(numbers)}, box.bounds(0)

    def wide(chosen: Iterable[str]) -> list[int]:
        return [j for j in map(position.__getitem__, chosen) if high[j] > low[j]]

    budgets = [(own, most) for chosen, most in restrictions.budgets if len(own := wide(chosen)) > most]
    causes = [own for chosen in restrictions.together if len(own := wide(chosen)) > 1]
    ties = []
    for terms, least, most in restrictions.ties:
        row = np.zeros(len(names))
        row[[position[name] for name in terms]] = list(terms.values())
        ties += _binding(box, row, least, most, listing(terms))
    linked = [*causes, *(own for own, _ in budgets), *(np.flatnonzero(row).tolist() for row, *_ in ties)]
    group, label, clusters = _components(len(names), causes), _components(len(names), linked), []
    for one in np.unique([label[own[0]] for own in linked]):
        members = np.flatnonzero(label == one)
        members = members[np.argsort(group[members], kind="stable")]
        own_budgets = [(np.isin(members, own), most) for own, most in budgets if label[own[0]] == one]
        own_ties = [(row[members], *rest) for row, *rest in ties if row[members].any()]
        cluster = Cluster(
            members=members,
            group=(own_group := np.unique(group[members], return_inverse=True)[1]),
            bent=np.zeros(own_group[-1] + 1, dtype=bool),
            middle=np.array([sum(box.numbers[j].core) / 2 for j in members]),
            knots=np.zeros(0),
            budgets=np.array([row for row, _ in own_budgets], dtype=float).reshape(-1, len(members)),
            at_most=np.array([most for _, most in own_budgets], dtype=float),
            ties=np.array([tie[0] for tie in own_ties]).reshape(-1, len(members)),
            limits=np.array([tie[1] for tie in own_ties], dtype=float),
            equal=np.array([tie[2] for tie in own_ties], dtype=bool),
        )
        clusters.append(_shaped(cluster, Box([box.numbers[j] for j in members]), names[members]))
    if not clusters:
        return box
    found = Restricted(box.numbers, clusters)
    if np.isnan(found.centre).any():
        raise ModelError(
            f"No scenario of the core obeys all the ties and budgets on {listing(names[np.isnan(found.centre)])} at "
            "once. Loosen one of them, or correct the most likely values."
        )
    if not found.contains(found.centre, found.height):
        raise ModelError(
            f"No scenario of the core obeys the ties on {listing(names[found.coupled])} while some move together. "
            "Loosen a tie, or correct the most likely values."
        )
    return found


def _components(count: int, linked: Iterable[Sequence[int]]) -> Ints:
    labels = np.arange(count)
    for own in linked:
        labels[np.isin(labels, labels[own])] = labels[own[0]]
    return labels


def _binding(box: Box, row: Floats, least: float, most: float, names: str) -> list[tuple[Floats, float, bool]]:
    """The sides of a tie that rule something out, each as row·p ≤ limit, and whether it is an equality."""
    (bottom, top), (low, high) = ([row @ box.maximise(way * row, at) for way in (-1, 1)] for at in (box.height, 0))
    noise = NOISE * np.abs(row) @ np.abs(box.centre) + SLACK * (top - bottom)
    if bottom > most + noise or top < least - noise:
        allowed = f"{bottom:.10g}" + f" to {top:.10g}" * bool(top > bottom)
        asked = (
            f"{most:.10g}" if least == most else f"at most {most:.10g}" if bottom > most else f"at least {least:.10g}"
        )
        raise ModelError(
            f"The tie on {names} asks for a sum of {asked}, and their cores allow only {allowed}. Correct the tie, "
            "or the most likely values."
        )
    if least == most:
        return [(row, most, True)] * bool(high > low)
    return [(row, most, False)] * bool(high > most) + [(-row, -least, False)] * bool(low < least)


def _shaped(cluster: Cluster, own: Box, names: Floats) -> Cluster:
    """With what the shapes of its numbers say of its paths and its cuts."""
    levels = np.union1d(own.knots, np.linspace(0, own.height, _COMPARED))
    sides = np.abs(np.array(own.bounds(levels)) - cluster.middle)  # by side, level and member
    widest = sides[:, :1]
    slack = SLACK * widest.sum(axis=0) + NOISE * np.abs(cluster.middle)

    def all_in_group(flags: Floats) -> Floats:
        return np.asarray(cluster.by_group(np.where(flags, 0, 1).reshape(-1, len(names)).sum(axis=0)) == 0)

    def scaled_like_group(part: Floats, whole: Floats) -> Floats:
        factors = share(cluster.by_group(part), cluster.by_group(whole))[..., cluster.group]
        return all_in_group(np.abs(part - factors * whole) <= slack)

    two_legs = scaled_like_group(sides, widest)
    bent = ~two_legs | ~scaled_like_group(widest[0], widest.sum(axis=0))
    even = all_in_group(widest > 0) | ~bent  # so a move costs as much of a budget on either side
    for refused, mark, shapes in (
        (bent & bool(len(cluster.ties)), "tie", "multiples of one shape, such as ±10% for each"),
        (~(two_legs & even) & bool(len(cluster.budgets)), "budget", "two-sided triangles, or multiples of one shape"),
    ):
        if refused.any():
            raise ModelError(
                f"{listing(names[cluster.group == refused.argmax()])} move together, and are bound by a {mark} too. "
                f"That needs their spreads to be {shapes}. Change the spreads, or leave out one of the two marks."
            )
    if not two_legs.all():
        if not own.straight:
            raise ModelError(
                f"{listing(names)} move together, but their sides curve in different ways. Give them one kind of "
                "shape, or straight sides."
            )
        return replace(cluster, bent=bent, middle=own.centre, knots=np.array(own.knots))
    tight = (np.abs(cluster.ties @ cluster.middle - cluster.limits) <= np.abs(cluster.ties) @ slack[0]).all()
    factors = sides.sum(axis=(0, 2), keepdims=True) / widest.sum()
    similar = all(isinstance(n, Trapezoidal) for n in own.numbers) and (np.abs(sides - factors * widest) <= slack).all()
    return replace(
        cluster,
        bent=bent,
        symmetric=bool(tight and cluster.equal.all() and (np.abs(sides[0] - sides[1]) <= slack).all()),
        conical=bool(similar and (tight or (factors == 1).all())),
    )
