"""All that a program can rely on, as plain data. Run under a release, this file prints that release's list.

In a copy of `files`: python surface.py > surface.json
"""

import ast
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import shlex

import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import fuzzyopt as fo
import fuzzyopt.models
from fuzzyopt.cli import app

JSON_COMMANDS = (
    "run split.toml --alphas 2 --compare",
    "decide split.toml",
    "evaluate split.toml --plan plan.csv",
    "compromise soft.toml",
    "vary split.toml demand 9",
    "papers ritha",
    "batch parts.csv --model order_splitting --alphas 2 --out batch",
)
KEYED_BY_THE_MODEL = {"values", "multipliers", "violations", "solves", "drivers", "parameters", "files"}
NAMED_BASES = {*fo.__all__, "ValueError", "UserWarning"}
CLASS_CALLS = {"__getitem__", "__len__", "__iter__", "__contains__", "_repr_html_"}


def arguments(function):
    """Each argument as Python writes it, with `*` before those that are by keyword alone."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    written = [str(each) for each in bare]
    keyword = [each.kind is each.KEYWORD_ONLY for each in bare]
    if any(keyword) and not any(each.kind is each.VAR_POSITIONAL for each in bare):
        written.insert(keyword.index(True), "*")
    return written


def described(name, value):
    """(name, its arguments or None) for a value and for each of its public members."""
    yield name, arguments(value) if inspect.isfunction(value) else None
    if inspect.isclass(value) and issubclass(value, enum.Enum):
        yield from ((f"{name}.{member.name} = {member.value}", None) for member in value)
    elif inspect.isclass(value) and issubclass(value, BaseModel):
        for key, field in value.model_fields.items():
            yield f"{name}.{key}", [] if field.is_required() else [f"default={field.default!r}"]
    elif inspect.isclass(value):
        yield from described_class(name, value)
    elif type(value).__module__.startswith("fuzzyopt"):
        yield from described_class(name, type(value))


def described_class(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("fuzzyopt")]
    yield from ((f"{name} < {base.__name__}", None) for base in kind.__mro__[1:] if base.__name__ in NAMED_BASES)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    if not fields and any("__init__" in vars(base) for base in ours):
        yield f"{name}()", arguments(kind.__init__)
    for member in sorted({*fields, *(key for base in ours for key in vars(base))}):
        if not member.startswith("_") or member in CLASS_CALLS:
            value = getattr(kind, member, None)
            yield f"{name}.{member}", arguments(value) if inspect.isfunction(value) else None


def defined_in(module):
    """The public names that a module defines, or exports on purpose with `import name as name`."""
    names = []
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            names.append(node.name)
        elif isinstance(node, (ast.Assign, ast.AnnAssign)):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names += [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
        elif isinstance(node, ast.ImportFrom):
            names += [alias.name for alias in node.names if alias.asname == alias.name]
    return [name for name in names if not name.startswith("_")]


def python_names(members=defined_in):
    roots = {f"fo.{name}": getattr(fo, name) for name in [*fo.__all__, "__version__"]}
    modules = [f"fuzzyopt.models.{found.name}" for found in pkgutil.iter_modules(fuzzyopt.models.__path__)]
    for module in map(importlib.import_module, ["fuzzyopt.models", *modules]):
        roots |= {f"{module.__name__}.{name}": getattr(module, name) for name in members(module)}
    return dict(pair for name, value in roots.items() for pair in described(name, value))


def commands():
    """For each command, its arguments by position and its flags, each with how it is given and its default."""
    found = {}
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        places = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            many = each.multiple or each.nargs == -1
            form = "switch" if getattr(each, "is_flag", False) else "values" if many else "value"
            for spelling in [f"#{places.index(each) + 1}"] if each in places else each.opts:
                found[f"{name} {spelling}".strip()] = f"{form}, " + (
                    "required" if each.required else repr(each.default)
                )
    return found


def keys(node, path=""):
    """The path of every key in a JSON document, but for those that a model names."""
    if isinstance(node, list):
        return set().union(*(keys(item, f"{path}[]") for item in node))
    if not isinstance(node, dict):
        return set()
    inner = (keys(value, f"{path}.{key}") for key, value in node.items() if key not in KEYED_BY_THE_MODEL)
    return {f"{path}.{key}" for key in node}.union(*inner)


def json_keys(line):
    result = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return sorted(keys(json.loads(result.stdout)))


def components(instance):
    """The names that a program can use on a shipped model: in outputs, plans, recourse and rules of its own."""
    return sorted(each.name for each in fo.load(instance).component_objects() if not each.name.startswith("_"))


if __name__ == "__main__":
    from importlib.resources import files

    instances = sorted(file.name[:-5] for file in files("fuzzyopt.instances").iterdir() if file.name.endswith(".toml"))
    surface = {
        "python": python_names(),
        "commands": commands(),
        "json": {line: json_keys(line) for line in JSON_COMMANDS},
        "instances": {name: components(name) for name in instances},
    }
    sections = (
        f' "{title}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for title, part in surface.items()
    )
    print("{\n" + "\n },\n".join(sections) + "\n }\n}")
