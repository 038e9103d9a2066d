"""The flags of `covert plot`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.options import Rename, Results, command


@command
def plot(
    path: Results,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format", metavar="F", help="png, pdf, svg or eps. Repeatable. Default: png."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to draw. Default: PATH/figures.")
    ] = None,
    animate: Annotated[bool, typer.Option("--animate", help="Add a GIF of each flight.")] = False,
    rename: Rename = None,
) -> None:
    """Draw every stored run and sweep, with CSV files and an index.html."""
    from covert_cli.cli.plot import run

    run(path, formats or ["png"], out, animate, rename or [])


COMMANDS = {"plot": plot}
