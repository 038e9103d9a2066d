"""The flags of `covert init` and `covert schema`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.grammar.options import (
    Debug,
)
from covert_cli.cli.terminal import guarded


def init(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml"),
    debug: Debug = False,
) -> None:
    """Write the default scenario, with every key explained. Never overwrites."""
    with guarded(debug or context.obj):
        from covert_cli.cli.scenarios import write_template

        write_template(file)


def schema(context: typer.Context, debug: Debug = False) -> None:
    """Print the JSON Schema of a scenario, for completion in editors."""
    with guarded(debug or context.obj):
        from covert_cli.cli.scenarios import print_schema

        print_schema()


COMMANDS = {"init": init, "schema": schema}
