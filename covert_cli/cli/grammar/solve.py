"""The flags of `covert solve`."""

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
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve one scenario and store the plan."""
    with guarded(debug or context.obj):
        from covert_cli.cli.solve import run

        run(config, scheme or ["proposed"], settings or [], out, force, certify, as_json)


COMMANDS = {"solve": solve}
