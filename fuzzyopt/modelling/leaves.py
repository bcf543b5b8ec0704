"""The variables and Params of an expression. Pyomo's own search walks a shared part once for each path to it."""

from typing import Any

from fuzzyopt.modelling.walking import is_variable, leaves


def _distinct(expression: Any) -> list[Any]:
    """Each leaf once, from left to right."""
    return list({id(leaf): leaf for leaf in reversed(list(leaves([expression])))}.values())


def variables_in(expression: Any, include_fixed: bool = True) -> list[Any]:
    return [leaf for leaf in _distinct(expression) if is_variable(leaf) and (include_fixed or not leaf.fixed)]


def params_in(expression: Any) -> list[Any]:
    return [leaf for leaf in _distinct(expression) if hasattr(leaf, "is_parameter_type") and leaf.is_parameter_type()]
