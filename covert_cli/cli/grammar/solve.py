"""The flags of `covert solve` and `covert list`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.options import SCHEME_NAMES, Json, Results, Study, command


@command
def solve(
    study: Study,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"{SCHEME_NAMES} Default: proposed.")
    ] = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Prove an upper bound on the best possible rate.")
    ] = False,
) -> None:
    """Solve one scenario and store the plan."""
    from covert_cli.cli.solve import run

    run(study, scheme or ["proposed"], certify)


@command
def list_runs(
    path: Results = Path("results"),
    as_json: Json = False,
) -> None:
    """Show the stored runs as one table, with what differs between them."""
    from covert_cli.cli.listing import run

    run(path, as_json)


COMMANDS = {"solve": solve, "list": list_runs}
