"""The `covert` command. Each subcommand is one function in a file of its own in this folder.

Only the file of the subcommand that is run gets imported, so that start-up is quick.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from covert_cli.cli.options import Debug
from covert_cli.cli.startup import whole_process
from covert_cli.version import __version__

# Each subcommand's file, its function, and its line in `covert --help`.
COMMANDS = {
    "solve": ("solve", "solve", "Solve one scenario and store the plan."),
    "sweep": ("sweep", "sweep", "Solve a grid of scenarios, or the experiment in a file."),
    "plot": ("plot", "plot", "Draw the stored runs and sweeps."),
    "table": ("table", "table", "Print average results as text, LaTeX, Markdown or CSV."),
    "list": ("listing", "list_runs", "List the stored runs, with what differs between them."),
    "verify": ("verify", "verify", "Audit stored plans, with none of the solver's code."),
    "score": ("score", "score", "Evaluate your own trajectories, and store them as a run."),
    "init": ("init", "init", "Write the default scenario, with every key explained."),
    "schema": ("schema", "schema", "Print the JSON Schema of a scenario file."),
}


class _LazyCommands(Mapping[str, Any]):
    """The subcommands by name. Looking one up imports its file."""

    def __getitem__(self, name: str) -> Any:
        file, function, _ = COMMANDS[name]
        module = import_module(f"covert_cli.cli.{file}")
        single = typer.Typer(add_completion=False, rich_markup_mode=None)
        single.command(name)(getattr(module, function))
        return typer.main.get_command(single)

    def __iter__(self) -> Iterator[str]:
        return iter(COMMANDS)

    def __len__(self) -> int:
        return len(COMMANDS)


class _LazyGroup(TyperGroup):
    """A group of subcommands that can list them without importing them."""

    def __init__(self, **settings: Any) -> None:
        settings["commands"] = _LazyCommands()
        super().__init__(**settings)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return self.commands[cmd_name] if cmd_name in COMMANDS else None

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, _, summary) in COMMANDS.items()])


app = typer.Typer(
    cls=_LazyGroup,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(requested: bool) -> None:
    if requested:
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
    """Plan covert UAV communication: the trajectories and the transmit power.

    Start with `covert solve`, then `covert plot results`.
    """
    context.obj = debug  # so that --debug works before the subcommand's name too


def main() -> None:
    """Run the command. The script of an editable install made with version 0.1 starts here."""
    with whole_process():
        app(prog_name="covert")
