"""The `covert` command."""

from typing import Annotated

import typer

from covert_cli.cli.grammar import plot, scenarios, solve, sweep, table, verify
from covert_cli.cli.options import Debug
from covert_cli.cli.startup import whole_process
from covert_cli.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"covert {__version__}")
        raise typer.Exit


@app.callback()
def covert(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
    debug: Debug = False,
) -> None:
    """Plan covert UAV communication: both flight paths and the transmit power.

    Start with `covert solve`, then `covert plot results`.
    """
    context.obj = debug


# Each module of the grammar lists its commands, and help shows them in this order.
for _module in (solve, sweep, plot, table, verify, scenarios):
    for _name, _command in _module.COMMANDS.items():
        app.command(_name)(_command)


def main() -> None:
    """The script of an editable install made with version 0.1 starts here."""
    with whole_process():
        app(prog_name="covert")
