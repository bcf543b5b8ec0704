"""The `new` command."""

import os
import shlex
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from fuzzyopt.commands import options as o
from fuzzyopt.commands.guard import stdout_set_aside
from fuzzyopt.errors import InputError, listing
from fuzzyopt.inputs import shipped


def _target(model: str, out: str | None) -> Path:
    from fuzzyopt.results.atomic import as_path, check_target

    path = Path() if out is None else as_path(out)
    path = path if path.suffix.lower() == ".toml" else path / f"{Path(model).stem}.toml"
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is not overwritten. Name another file with --out.")
    return check_target(path)


def new(
    model: Annotated[
        str | None,
        typer.Argument(metavar="[MODEL]", help="A shipped model, a notebook, or a .py file, written too if it is new."),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option("--table", metavar="FILE", help="Your own CSV or xlsx table, of suppliers or of a Param."),
    ] = None,
    sheet: Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The table's sheet.")] = None,
    decimal: Annotated[
        str | None, typer.Option("--decimal", metavar="MARK", help="The table's decimal mark: , or .")
    ] = None,
    data: Annotated[
        str | None, typer.Option("--data", metavar="FILE", help="The .dat file of an abstract Pyomo model.")
    ] = None,
    changes: o.Set = None,
    out: Annotated[
        str | None, typer.Option("--out", metavar="PATH", help="The .toml file to write, or its folder.")
    ] = None,
    function: Annotated[
        str | None, typer.Option("--function", metavar="NAME", help="The script's function that returns the model.")
    ] = None,
) -> None:
    """Write a starter instance, or list the models."""
    from fuzzyopt.commands import arguments
    from fuzzyopt.inputs.instances import loading, starters
    from fuzzyopt.inputs.scripts import model_files
    from fuzzyopt.report.terminal import say
    from fuzzyopt.results.atomic import as_path, write_atomically

    if model is None:
        say(f"Models, for `fuzzyopt new MODEL`: {', '.join(shipped.models())}")
        say(f"Instances, for `fuzzyopt run NAME`: {', '.join(shipped.instances())}")
        return
    target, values = _target(model, out), arguments.overrides(changes)
    own_table, own_data = (None if name is None else as_path(name) for name in (table, data))
    reading = {key: value for key, value in (("sheet", sheet), ("decimal", decimal)) if value is not None}
    if reading and own_table is None:
        raise InputError("--sheet and --decimal describe a table. Give its file with --table.")
    if model.endswith(".py") and not os.path.lexists(model) and not (table or data or values):
        say(f"Wrote {write_atomically(model, starters.MODEL_FILE)}, a model to edit.")
    adapting: list[str] | None = []
    with stdout_set_aside():
        file = model_files.import_model(model, Path(), function, has_data=bool(table or values))
        if own_data and file.builds:
            raise InputError(f"--data is for an abstract Pyomo model, and '{file.name}' defines build(data).")
        source = None if own_table is None else {"file": own_table, **reading}
        unknown = starters.unknown_heading(file, own_table, reading) if file.builds and own_table else None
        if file.builds:
            text = starters.starter(file, target.parent, own_table, values, reading, unknown)
        else:
            text, adapting = starters.for_script(file, target.parent, source, own_data, values)
        layout = tomllib.loads(text)
        complete = not file.builds or (hasattr(file.module, "STARTER") and not unknown)
        if complete and file.builds:
            # The target's folder may not exist yet, so the check takes the paths as the user gave them.
            given: dict[str, Any] = {"model": model, **({starters.table_key(file): source} if source else {})}
            given |= {"workbook": own_table} if "workbook" in layout else {}
            loading.instance_from({**layout, **given}, None, values, str(target)).build()
    say(f"Wrote {write_atomically(target, text)}.")
    if unknown:
        line = next(line for line in text.splitlines() if line.startswith(f"{starters.table_key(file)} ="))
        say(f"No column of {table} is known to be {listing(unknown.keys)}. Put its heading in place of <...> in:")
        say(f"  {line}\nThese headings are not used yet: {listing(unknown.headings, 20)}.")
    examples = {key: value for key, value in layout.get("parameters", {}).items() if key not in values}
    if own_table and examples:
        shown = ", ".join(f"{key} = {starters.toml_value(value)}" for key, value in examples.items())
        say(f"It has example values for {shown}. Put in your own.")
    if not file.builds:
        marked = listing(layout["fuzzy"], 12)
        say(f"It makes {marked} fuzzy. Put in your own spreads." if marked else "It makes no data fuzzy yet.")
    recourse = ["--recourse", ",".join(adapting)] if adapting else []
    verb = "sweep" if adapting is None else "run"
    command = shlex.join(["fuzzyopt", verb, str(target), *recourse, "--out", "report"])
    say(f"Run it with: {command}" if complete else f"Fill it in, and then: {command}")
