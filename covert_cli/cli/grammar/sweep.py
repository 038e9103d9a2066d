"""The flags of `covert sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.grammar.options import (
    SCHEME_NAMES,
    Config,
    Debug,
    Force,
    Json,
    Out,
    OwnPhysics,
    Settings,
)
from covert_cli.cli.terminal import guarded


def sweep(
    context: typer.Context,
    config: Config = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="A key or symbol to sweep. Several make a grid."),
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(metavar="V", help="For each --param: 10..60, 0.01..0.1:0.01 or 1,2,6."),
    ] = None,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"{SCHEME_NAMES} Default: all.")
    ] = None,
    settings: Settings = None,
    physics: OwnPhysics = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs at a time. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    out: Out = Path("results"),
    force: Force = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve a range or a grid of scenarios. Run it again to resume."""
    with guarded(debug or context.obj):
        from covert_cli.cli.sweep import read_grid, run

        grid = read_grid(config, param or [], values or [], scheme or ["all"], settings or [])
        run(grid, physics, jobs, scheduler, out, force, as_json)


COMMANDS = {"sweep": sweep}
