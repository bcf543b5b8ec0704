"""The order in time of the periods that a table names."""

import graphlib
import re
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import pairwise

import fuzzyopt as fo
from fuzzyopt.models.domain import quoted

# In English, German, French, Spanish, Italian, Portuguese and Dutch. The first three letters or more will do.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_IN_A_YEAR = {
    **dict.fromkeys(("h", "half"), 2),
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "trimestre"), 4),
    **dict.fromkeys(("month", "monat", "mois", "mes", "月", "월"), 12),
    **dict.fromkeys(("w", "wk", "week", "cw", "kw", "woche", "semaine", "semana", "settimana"), 53),
}
_KINDS = {word: next(first for first in _IN_A_YEAR if _IN_A_YEAR[first] == count) for word, count in _IN_A_YEAR.items()}
_ENDINGS = ("st", "nd", "rd", "th")

Order = list[str]
Lists = Sequence[Sequence[str]]


def _month(word: str) -> int | None:
    found = [at for at, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) > 2 else None


def _fields(label: str) -> tuple[tuple[str, ...], list[float]]:
    """The pattern of a label, and its numbers. In the pattern a number is `#`, and the name of a month is `@`."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold().removesuffix(" 00:00:00")))
    if re.fullmatch(r"-?\d+|\d{1,3}\.\d", text):
        return ("#",), [float(text)]
    pattern, numbers = [], []
    for word in re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", text)):
        number = int(word) if word.isdecimal() else _month(word)
        kind = _KINDS.get(word, word) if number is None else "#" if word.isdecimal() else "@"
        pattern += [] if word in _ENDINGS else [kind]
        numbers += [] if number is None else [float(number)]
    return tuple(pattern), numbers


def _agrees(order: Order, lists: Lists) -> bool:
    place = {label: at for at, label in enumerate(order)}
    return all(place[first] < place[second] for own in lists for first, second in pairwise(own))


def _sorted(times: dict[str, tuple[float, ...]]) -> Order:
    order = sorted(times, key=times.__getitem__)
    for first, second in (pair for pair in pairwise(order) if times[pair[0]] == times[pair[1]]):
        raise ValueError(f"the periods '{first}' and '{second}' are the same. Spell them alike")
    return order


def _doubt(order: Order) -> Order:
    message = f"The periods are taken in the order {quoted(order, 12)}. If that is wrong, write all as dates."
    warnings.warn(message, fo.FuzzyOptWarning, stacklevel=2)
    return order


def _around_the_year(times: dict[str, float], year: int, lists: Lists) -> Order:
    """With no year, November may come before January. The periods start after their longest gap, or in January."""
    calendar = _sorted({label: (time,) for label, time in times.items()})
    turns = [calendar[at:] + calendar[:at] for at in range(len(calendar))]
    gaps = [(int(times[turn[0]]) - int(times[turn[-1]]) - 1) % year for turn in turns]
    shortest = [turn for turn, gap in zip(turns, gaps, strict=True) if gap == max(gaps) and gap < year - 1]
    agreeing = [turn for turn in (*shortest, calendar) if _agrees(turn, lists)]
    if agreeing:
        return list(times) if list(times) in agreeing else agreeing[0]
    order = shortest[0] if shortest else calendar
    return _doubt(order) if order != calendar or (order[2:] and any(_agrees(turn, lists) for turn in turns)) else order


def _natural(labels: Order, lists: Lists) -> Order | None:
    """The order of numbers, dates, months, quarters or weeks that are all written alike."""
    patterns, rows = zip(*map(_fields, labels), strict=True)
    kinds, pattern = [word for word in patterns[0] if word in "#@"], patterns[0]
    if len(set(patterns)) > 1 or not kinds:
        return None
    fields = [dict(zip(labels, column, strict=True)) for column in zip(*rows, strict=True)]
    year = 12 if "@" in kinds else next((_IN_A_YEAR[word] for word in pattern if word in _IN_A_YEAR), 0)
    # A year has four digits. Else it is the last of three numbers, or a number in the twenties beside a part of a year.
    years = [at for at, field in enumerate(fields) if min(field.values()) > 1000] or [2] * (len(fields) == 3)
    short = [at for at, field in enumerate(fields) if fields[1:] and all(20 <= n < 30 for n in field.values())]
    first = max(years or short, default=None)
    rest = sorted((at for at in range(len(fields)) if at != first), key=lambda at: kinds[at] != "@")
    if "fy" in pattern and first is not None and "@" in kinds:
        return None  # a financial year may start in any month
    if first is None and year and (len(fields) == 1 or "@" in kinds):
        return _around_the_year(
            {t: sum(fields[at][t] / 32**k for k, at in enumerate(rest)) for t in labels}, year, lists
        )
    if first is None and fields[1:]:
        return None
    ways = [rest]
    if len(rest) == 2 and first == 2 and "@" not in kinds:  # the day or the month may come first
        ways = [way for way in ([1, 0], [0, 1]) if max(fields[way[0]].values()) <= 12][: 1 if "." in labels[0] else 2]
    head = [] if first is None else [first]
    orders = [_sorted({t: tuple(fields[at][t] for at in (*head, *way)) for t in labels}) for way in ways]
    if not orders or orders[0] != orders[-1]:
        return next((order for order in orders if _agrees(order, lists)), None)
    # 11, 12, 1 may have passed the end of a year, and T-2, T-1 may count down.
    ends = min(fields[0].values()), max(fields[0].values())
    doubtful = not fields[1:] and (ends in ((1, 12), (1, 52), (1, 53)) or "-" in labels[0])
    return _doubt(orders[0]) if doubtful and not _agrees(orders[0], lists) else orders[0]


def _only_order(labels: Order, lists: Lists) -> Order | str:
    """The one order that agrees with all the lists, or else why there is none."""
    sorter = graphlib.TopologicalSorter(dict.fromkeys(labels, ()))
    for first, second in (pair for own in lists for pair in pairwise(own)):
        sorter.add(second, first)
    try:
        order = list(sorter.static_order())
    except graphlib.CycleError as circle:
        return f"the items list the periods {quoted(circle.args[1][1:])} in different orders"
    known = {pair for own in lists for pair in pairwise(own)}
    return next(
        (f"nothing shows whether '{a}' or '{b}' comes first" for a, b in pairwise(order) if (a, b) not in known), order
    )


def in_order(labels: Order, lists: Lists, hints: Lists = ()) -> Order:
    """`lists` has the periods of each item, as the table gives them. `hints` settle what those leave open."""
    if len(labels) < 2:
        return labels
    if natural := _natural(labels, lists):
        return natural
    order = _only_order(labels, lists)
    if isinstance(order, str) and isinstance(order := _only_order(labels, [*lists, *hints]), str):
        raise ValueError(f"{order}. Number the periods, write them as dates, or list them all in order for each item")
    # Months or numbers that are not all written alike may be out of order, or have a total among them.
    return _doubt(order) if sum(bool(_fields(label)[1]) for label in labels) > 1 else order
