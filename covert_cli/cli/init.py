"""`covert init`: write a scenario file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli import terminal
from covert_cli.cli.options import command
from covert_cli.errors import CovertError
from covert_cli.scenario.writing.template import template
from covert_cli.store.atomic import create_file


@command
def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml"),
) -> None:
    """Write the default scenario, with every key explained. It never overwrites a file."""
    if not create_file(file, template().encode()):
        raise CovertError(f"{file} exists and is left as it is; give another name")
    terminal.say(f"Wrote {file}. Edit it, then run: {terminal.command('solve', file)}")
