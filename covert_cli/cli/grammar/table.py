"""The flags of `covert table`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.options import Rename, Results, command


@command
def table(
    path: Results = Path("results"),
    against: Annotated[
        str | None,
        typer.Option(metavar="SCHEME", help="The baseline of the differences. Default: proposed."),
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="F", help="text, latex, markdown or csv. Default: text."),
    ] = None,
    rename: Rename = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON record for each point and scheme.")
    ] = False,
) -> None:
    """Print means over layouts, and each scheme's difference from a baseline."""
    from covert_cli.cli.table import run

    run(path, against, format_name, rename or [], as_json)


COMMANDS = {"table": table}
