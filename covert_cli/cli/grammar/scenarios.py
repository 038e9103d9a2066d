"""The flags of `covert score`, `covert init` and `covert schema`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.grammar.options import (
    Config,
    Json,
    Out,
    OwnPhysics,
    Settings,
    command,
)


@command
def score(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A CSV or Parquet table with a row for each slot: source_x_m, source_y_m, "
            "jammer_x_m, jammer_y_m, and optionally source_altitude_m, jammer_altitude_m, "
            "power_w and share_1, share_2, ...",
        ),
    ],
    config: Config = None,
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="Names the run. Default: the file's stem.")
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="If it breaks a rule, store the nearest valid plan.")
    ] = False,
    settings: Settings = None,
    out: Out = Path("results"),
    force: Annotated[bool, typer.Option("--force", help="Score again what is stored.")] = False,
    physics: OwnPhysics = None,
    as_json: Json = False,
) -> None:
    """Judge your own paths by the scenario's rules, and store them as a run."""
    from covert_cli.cli.score import run

    run(file, config, label, repair, settings or [], out, force, physics, as_json)


@command
def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml"),
) -> None:
    """Write the default scenario, with every key explained. Never overwrites."""
    from covert_cli.cli.scenarios import write_template

    write_template(file)


@command
def schema() -> None:
    """Print the JSON Schema of a scenario, for completion in editors."""
    from covert_cli.cli.scenarios import print_schema

    print_schema()


COMMANDS = {"score": score, "init": init, "schema": schema}
