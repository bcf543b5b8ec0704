"""The `fuzzyopt` command. Nothing here, or at the top of a command's module, imports a solver, Pyomo or pandas."""

import atexit
import gc
from typing import Annotated

import typer

from fuzzyopt.commands import batch, check, new, studies, verbs
from fuzzyopt.commands.guard import guarded, owning_the_process
from fuzzyopt.version import __version__

_NEW_OBJECTS = 100_000
"""Between runs of the cycle collector. At Python's 700, it walks the libraries over and over while they load."""

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    verbs.run,
    verbs.sweep,
    verbs.decide,
    verbs.what_if,
    verbs.evaluate,
    verbs.compromise,
    verbs.fully_fuzzy,
    check.check,
    studies.vary,
    batch.batch,
    new.new,
    studies.papers,
):
    app.command()(guarded(command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fuzzyopt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Optimisation under fuzzy parameters, for any Pyomo model. Try: fuzzyopt run sapco"""


def main() -> None:
    """Run the command line."""
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # or the collector walks them once more as the process ends
    with owning_the_process():
        app(prog_name="fuzzyopt")
