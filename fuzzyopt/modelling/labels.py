"""What a model's author calls its parts: their `doc=` strings, names and `units=`."""

import re
from typing import Any

from pyomo.common.dependencies import pint_available
from pyomo.core.base.units_container import UnitsError, units

from fuzzyopt.modelling.leaves import params_in, variables_in

_LONGEST_DOC = 80


def spoken(name: str) -> str:
    """A name from code as words. A symbol such as `x` or `Q` stays as it is."""
    words = name.replace("_", " ").strip()
    return words[0].upper() + words[1:] if len(words) > 2 and words.islower() else words


def _lineage(part: Any) -> list[Any]:
    """The part and the blocks that hold it, the outermost first, without the model."""
    parent = part.parent_block()
    return [] if parent is None else [*_lineage(parent), part]


def family(part: Any) -> str:
    """The name that the members of an indexed component share, in every block of an indexed Block."""
    return ".".join(step.parent_component().local_name for step in _lineage(part))


def key(part: Any) -> tuple[Any, ...]:
    """A member's indices, after those of its blocks."""
    indices = [step.index() for step in _lineage(part) if step is not step.parent_component()]
    return tuple(item for index in indices for item in (index if isinstance(index, tuple) else (index,)))


def headings(part: Any) -> tuple[str, ...]:
    """A title for each place of a member's `key`: that of its Set, or of its Block. Some may be empty."""
    found: list[str] = []
    for step in _lineage(part):
        component = step.parent_component()
        for subset in component.index_set().subsets() if component.is_indexed() else ():
            block = subset.parent_block()
            is_declared = block is not None and block.component(subset.local_name) is subset
            own = title(subset) if is_declared else "" if step is part else title(step)
            found += [own, *[""] * (subset.dimen - 1 if isinstance(subset.dimen, int) else 0)]
    return tuple(found)


def title(part: Any) -> str:
    """The first line of a component's `doc`, or else its name, after those of any single Blocks that hold it."""
    component = part.parent_component()
    doc = re.sub(r"^[Tt]he +", "", str(component.doc or "").strip().partition("\n")[0].rstrip("."))
    first = doc.split(" ")[0]
    doc = doc[0].upper() + doc[1:] if first.islower() and len(first) > 1 else doc
    doc = doc if len(doc) <= _LONGEST_DOC else f"{doc[: _LONGEST_DOC - 1].rstrip()}…"
    blocks = [spoken(step.local_name) for step in _lineage(part)[:-1] if step is step.parent_component()]
    return ": ".join([*blocks, doc or spoken(component.local_name)])


def in_sentence(title: str) -> str:
    """A title without the capital that only its place gave it."""
    first = title.split(" ")[0]
    return title[0].lower() + title[1:] if len(first) > 1 and first.isalpha() and first.istitle() else title


def label(part: Any) -> str:
    """One member's title and indices, as in "Capacity (North)"."""
    indices = ", ".join(map(str, key(part)))
    return f"{title(part)} ({indices})" if indices else title(part)


def unit(expression: Any) -> str:
    """The units of a Var or Param, or of an expression all of whose Vars and Params have consistent units."""
    if not hasattr(expression, "is_expression_type"):
        return ""
    if expression.is_expression_type():
        found = _derived_units(expression)
    else:
        found = expression.get_units() if hasattr(expression, "get_units") else None
    return "" if found is None or str(found) == "dimensionless" else str(found)


def _derived_units(expression: Any) -> Any:
    variables = variables_in(expression)
    params = [param for param in params_in(expression) if hasattr(param, "get_units")]
    # With bare numbers for prices, a cost would come out in the units of the amounts.
    if (variables and not params) or any(p.get_units() is None for p in (*variables, *params)) or not pint_available:
        return None
    try:
        return units.get_units(expression)
    except UnitsError:
        return None
