"""The flags of `covert plot`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.grammar.options import (
    Debug,
    Results,
)
from covert_cli.cli.terminal import guarded


def plot(
    context: typer.Context,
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
    debug: Debug = False,
) -> None:
    """Draw every stored run and sweep, with CSV files and an index.html."""
    with guarded(debug or context.obj):
        from covert_cli.cli.plot import run

        run(path, formats or ["png"], out, animate)


COMMANDS = {"plot": plot}
