"""Business rules for `order_splitting`: limits on the share of a supplier or a group, and on how many are used.

    min_share ≤ Σ_{k in G} x_k ≤ max_share,      min_suppliers ≤ Σ_{k in G} used_k ≤ max_suppliers

Each limit is one linear constraint, so the suppliers stay apart but for those.
"""

import re
import unicodedata
import warnings
from dataclasses import dataclass
from typing import Any, Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

import fuzzyopt as fo
from fuzzyopt.models.domain import Share, column, lowest, nearest, quoted

_TIGHTER = {"min_share": max, "max_share": min, "min_suppliers": max, "max_suppliers": min}


class Rule(fo.Schema):
    """Without `by`, the shares are those of each supplier, and the counts are of all suppliers."""

    by: str | None = None
    only: str | None = None
    min_share: Share | None = column(percent=True)
    max_share: Share | None = column(percent=True)
    min_suppliers: int | None = Field(default=None, ge=0)
    max_suppliers: int | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if all(getattr(self, limit) is None for limit in _TIGHTER):
            raise ValueError(f"The rule limits nothing. Give it one of {', '.join(_TIGHTER)}")
        if self.only is not None and self.by is None:
            raise ValueError(f"only = '{self.only}' needs the column that it is in, as in by = \"region\"")
        return self


@dataclass
class Group:
    """Some suppliers, and the tightest limits that the data put on them."""

    members: list[str]
    min_share: float | None = None
    max_share: float | None = None
    min_suppliers: int | None = None
    max_suppliers: int | None = None

    def tighten(self, source: Any, *limits: str) -> None:
        for limit in limits:
            given = [value for value in (getattr(self, limit), getattr(source, limit)) if value is not None]
            setattr(self, limit, _TIGHTER[limit](given, default=None))


@dataclass(frozen=True)
class Limits:
    """What the columns, the parameters and the rules say together."""

    everyone: Group
    each: dict[str, Group]
    groups: dict[tuple[str, str], Group]
    """By the column and the value that the members share."""

    def floored(self) -> set[str]:
        """The suppliers that must get a share."""
        return {g.members[0] for g in (*self.each.values(), *self.groups.values()) if g.min_share and not g.members[1:]}

    def counted(self, data: Any) -> set[str]:
        """Those that min_suppliers counts. Any other could meet it with a share as near to 0 as one likes."""
        return self.floored() | {row.name for row in data.suppliers if lowest(row.moq or 0) > 0}


def _folded(text: str) -> str:
    """One spelling for `U.S.` and `us`, and for `Asia Pacific` and `AsiaPacific`."""
    return "".join(re.sub(r"\.(?!\d)", "", unicodedata.normalize("NFKC", text)).casefold().split())


def _labels(data: Any, by: str) -> tuple[str, dict[str, str | None]]:
    """The key of the column that `by` names, and each supplier's text in it."""
    keys = list(dict.fromkeys(key for row in data.suppliers for key in row.other_columns))
    known = {re.sub(r"[\W_]", "", _folded(key)): key for key in keys}
    known = dict.fromkeys(("name", "supplier", "suppliers"), "name") | known
    key = known.get(re.sub(r"[\W_]", "", _folded(by)))
    if key is None:
        raise ValueError(f"A rule has by = '{by}', and the suppliers have no such text column. "
                         f"{nearest(by, [*keys, 'name'])}")  # fmt: skip
    return key, {row.name: row.name if key == "name" else row.other_columns.get(key) for row in data.suppliers}


def _members(data: Any, rule: Any) -> dict[tuple[str, str], list[str]]:
    """The groups that a rule is about. 'Asia' and 'ASIA' are one group, under the first spelling."""
    key, labels = _labels(data, rule.by)
    fold = str if key == "name" and rule.only in (None, *labels) else _folded
    spelling: dict[str, str] = {}
    groups: dict[tuple[str, str], list[str]] = {}
    for name, label in labels.items():
        if label:
            groups.setdefault((key, spelling.setdefault(fold(label), label)), []).append(name)
    if rule.only is None:
        return groups
    if fold(rule.only) not in spelling:
        hint = nearest(rule.only, [*spelling.values()])
        raise ValueError(f"A rule has only = '{rule.only}', and no supplier has that {key}. {hint}")
    chosen = key, spelling[fold(rule.only)]
    return {chosen: groups[chosen]}


def limits_of(data: Any) -> Limits:
    everyone = Group([row.name for row in data.suppliers], None, None, data.min_suppliers, data.max_suppliers)
    limits = Limits(everyone, {row.name: Group([row.name], row.min_share, row.max_share) for row in data.suppliers}, {})
    for rule in data.rules:
        if rule.by is None:
            everyone.tighten(rule, "min_suppliers", "max_suppliers")
            for group in limits.each.values():
                group.tighten(rule, "min_share", "max_share")
        else:
            for key, members in _members(data, rule).items():
                limits.groups.setdefault(key, Group(members)).tighten(rule, *_TIGHTER)
    return limits


def has_terms(data: Any) -> bool:
    """Whether there are price breaks, or limits other than max_suppliers. A user's own `Data` may lack their keys."""
    own = any(getattr(row, "min_share", 0) or getattr(row, "max_share", None) is not None for row in data.suppliers)
    return own or any(getattr(data, key, None) for key in ("rules", "min_suppliers", "price_breaks"))


def check_rules(data: Any) -> None:
    """Refuse limits that contradict themselves or mean nothing, and warn of suppliers that a rule misses."""
    limits = limits_of(data)
    counted = limits.counted(data)
    named = {"all suppliers": limits.everyone} | {f"'{name}'": group for name, group in limits.each.items()}
    for name, group in (named | {f"{by} '{value}'": group for (by, value), group in limits.groups.items()}).items():
        for what in ("share", "suppliers"):
            least, most = getattr(group, f"min_{what}"), getattr(group, f"max_{what}")
            if least is not None and most is not None and least > most:
                raise ValueError(f"For {name}, min_{what} ({least:g}) is above max_{what} ({most:g}). Change one")
        if not group.min_suppliers:
            continue
        if group.min_suppliers > len(group.members):
            raise ValueError(f"For {name}, min_suppliers is {group.min_suppliers}, of only {len(group.members)}")
        loose = [member for member in group.members if member not in counted]
        reason = f"min_suppliers needs an MOQ or a min_share, or else the tiniest order would count. For {name}, "
        if group.min_suppliers > len(group.members) - len(loose):
            raise ValueError(f"{reason}give a moq or a min_share to {quoted(loose)}")
        if loose:
            warnings.warn(f"{reason}it does not count {quoted(loose)}.", fo.FuzzyOptWarning, stacklevel=2)
    for key, labels in dict(_labels(data, rule.by) for rule in data.rules if rule.by).items():
        if blank := [name for name, label in labels.items() if not label]:
            message = f"No {key} is given for {quoted(blank)}, so the rules by {key} do not count them in any group."
            warnings.warn(message, fo.FuzzyOptWarning, stacklevel=2)


def needing_a_binary(limits: Limits) -> set[str]:
    """The suppliers under a limit on their number that can bind. Those under a minimum have one for their MOQ."""
    groups = (limits.everyone, *limits.groups.values())
    return {name for group in groups if _caps_the_count(group) for name in group.members}


def _caps_the_count(group: Group) -> bool:
    return group.max_suppliers is not None and group.max_suppliers < len(group.members)


def add_rules(m: Any, data: Any, limits: Limits) -> None:
    """Add a constraint for each limit. Those on shares are Params, so that they can be made fuzzy."""
    floored, counted = limits.floored(), limits.counted(data)

    def share(group: Group) -> Any:
        return pyo.quicksum(m.share[k] for k in group.members)

    def few_enough(group: Group) -> Any:
        return pyo.quicksum(m.used[k] for k in group.members) <= group.max_suppliers

    def enough(group: Group) -> Any:
        lacking = (group.min_suppliers or 0) - len(floored.intersection(group.members))
        optional = [k for k in group.members if k in counted and k not in floored]
        return pyo.quicksum(m.used[k] for k in optional) >= lacking if lacking > 0 else None

    def add(name: str, doc: str, rows: dict[Any, Any]) -> None:
        rows = {key: row for key, row in rows.items() if row is not None}
        if rows:
            index = [] if None in rows else [list(rows)]
            m.add_component(name, pyo.Constraint(*index, rule=rows if index else rows[None], doc=doc))

    def param(name: str, groups: dict[Any, Group], limit: str) -> dict[Any, Any]:
        values = {key: getattr(group, limit) for key, group in groups.items() if getattr(group, limit) is not None}
        if not values:
            return {}
        m.add_component(name, fo.FuzzyParam(list(values), initialize=values))
        return dict(m.component(name).items())

    each, groups, everyone = limits.each, limits.groups, limits.everyone
    floors, caps = param("min_share", each, "min_share"), param("max_share", each, "max_share")
    add("share_floor", "the least share", {k: m.share[k] >= floor for k, floor in floors.items()})
    add("share_cap", "the cap on the share", {k: m.share[k] <= cap for k, cap in caps.items()})
    floors, caps = param("group_min_share", groups, "min_share"), param("group_max_share", groups, "max_share")
    add("group_floor", "the least share of the group", {g: share(groups[g]) >= floor for g, floor in floors.items()})
    add("group_cap", "the cap on the share of the group", {g: share(groups[g]) <= cap for g, cap in caps.items()})
    for prefix, words, some in (("", "", {None: everyone}), ("group_", " in the group", groups)):
        capped = {key: few_enough(group) for key, group in some.items() if _caps_the_count(group)}
        add(f"{prefix}supplier_limit", f"the limit on the number of suppliers{words}", capped)
        floors = {key: enough(group) for key, group in some.items()}
        add(f"{prefix}supplier_minimum", f"the least number of suppliers{words}", floors)
