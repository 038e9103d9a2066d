"""The flags of `covert verify`."""

from typing import Annotated

import typer

from covert_cli.cli.options import Json, OwnPhysics, Results, command


@command
def verify(
    path: Results,
    trials: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=10**7, help="Simulated tests for each hypothesis."),
    ] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the simulation.")] = 0,
    physics: OwnPhysics = None,
    as_json: Json = False,
) -> None:
    """Audit stored plans, with none of the solver's code."""
    from covert_cli.cli.verify import run

    run(path, trials, seed, as_json, physics)


COMMANDS = {"verify": verify}
