"""The flags of `covert solve` and `covert list`."""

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


def solve(
    context: typer.Context,
    config: Config = None,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"{SCHEME_NAMES} Default: proposed.")
    ] = None,
    settings: Settings = None,
    out: Out = Path("results"),
    force: Force = False,
    certify: Annotated[
        bool, typer.Option("--certify", help="Prove an upper bound on the best possible rate.")
    ] = False,
    physics: OwnPhysics = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve one scenario and store the plan."""
    with guarded(debug or context.obj):
        from covert_cli.cli.solve import run

        run(config, scheme or ["proposed"], settings or [], out, force, certify, as_json, physics)


def list_runs(
    context: typer.Context,
    path: Annotated[
        Path, typer.Argument(metavar="[PATH]", help="A run, or any folder above runs.")
    ] = Path("results"),
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show the stored runs as one table, with what differs between them."""
    with guarded(debug or context.obj):
        from covert_cli.cli.listing import run

        run(path, as_json)


COMMANDS = {"solve": solve, "list": list_runs}
