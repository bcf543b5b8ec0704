"""The [goals] and [require] tables of an instance, and overrides of them such as `require.meet.necessity`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from pyomo.core import Constraint, Objective

from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.inputs.instances import marks
from fuzzyopt.inputs.instances.values import source_of
from fuzzyopt.inputs.scripts import named_data
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.goals import Goal, goal, mark_of
from fuzzyopt.modelling.requirements import MEASURES, require, requirement_of

_OPTIONS = {"goals": ("best", "worst", "weight"), "require": MEASURES}
_KINDS = {"goals": Objective, "require": Constraint}


def _settings(table: Mapping[str, Any], options: tuple[str, ...]) -> dict[tuple[Any, ...], dict[str, Any]]:
    """The options of each name. A value without an option is under the empty one."""
    found: dict[tuple[Any, ...], dict[str, Any]] = {}

    def leaves(given: Any, keys: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
        if isinstance(given, Mapping) and (given or not keys):
            for key, inner in given.items():
                yield from leaves(inner, (*keys, key))
        else:
            yield keys, given

    for keys, given in leaves(table, ()):
        stem, _, last = str(keys[-1]).rpartition(".")
        name = (*keys[:-1], *filter(None, [stem]))
        option, name = (last, name) if last in options and name else ("", keys)
        found.setdefault(name, {})[option] = given
    return found


def _mark(section: str, entry: Any, given: dict[str, Any]) -> None:
    given = {option: cells.parse(value) if isinstance(value, str) else value for option, value in given.items()}
    bare = given.pop("", {})
    if section == "require":
        present = requirement_of(entry)
        require(entry, **given, **({} if bare == {} else {present.measure if present else "necessity": bare}))
    elif bare is not True and bare != {}:
        raise InputError(f"A goal takes {listing(_OPTIONS[section])}, as in {{ weight = 2 }}, or {{}} for none.")
    else:
        goal(entry, **(asdict(mark_of(entry) or Goal()) | given))


def _mark_section(model: Any, section: str, table: Mapping[str, Any], title: str) -> None:
    """A whole component comes first, so that a single entry wins."""
    kind, options, chosen = _KINDS[section], _OPTIONS[section], []
    known = named_data.components(model, kind)
    for keys, given in _settings(table, options).items():
        try:
            entries = list(marks._entries(known, marks.Section({keys: 0}, title), kind.__name__))  # type: ignore[dict-item]
        except InputError as error:
            stem, _, last = ".".join(map(str, keys)).rpartition(".")
            if "" in given and stem in known and not known[stem].holder.is_indexed():
                raise InputError(f"{title}, '{stem}': unknown key {last!r}. {suggestion(last, options)}") from None
            raise InputError(f"{error} The keys of a row are {listing(options)}." if stem else str(error)) from None
        chosen.append((entries, given))
    for entries, given in sorted(chosen, key=lambda item: -len(item[0])):
        for named, index, _, place, _ in entries:
            try:
                _mark(section, named.holder[index], given)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None


def mark_methods(model: Any, given: Mapping[str, Any], where: str) -> None:
    """`given` has whole tables, under "goals" and "require", and overrides, whose keys begin with those and a dot."""
    for section in _OPTIONS:
        lead = f"{section}."
        keys = [key for key in given if key.startswith(lead)]
        overrides = {key.removeprefix(lead): given[key] for key in keys}
        for table, source in ((given.get(section), where), (overrides, source_of(keys, where))):
            if table:
                _mark_section(model, section, table, f"{source}, [{section}]")
