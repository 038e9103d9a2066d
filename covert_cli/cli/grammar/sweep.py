"""The flags of `covert sweep`."""

from typing import Annotated

import typer

from covert_cli.cli.options import SCHEME_NAMES, Study, command


@command
def sweep(
    study: Study,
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
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs at a time. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
) -> None:
    """Solve a range or a grid of scenarios. Run it again to resume."""
    from covert_cli.cli.sweep import run

    run(study, param or [], values or [], scheme or ["all"], jobs, scheduler)


COMMANDS = {"sweep": sweep}
