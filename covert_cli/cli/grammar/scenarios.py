"""The flags of `covert score`, `covert init` and `covert schema`."""

from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.options import (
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
            help="CSV, Parquet, a workbook, .mat, .npy, .npz, or a run's folder. For each UAV "
            "that flies it has source_x_m, source_y_m, jammer_x_m, jammer_y_m, jammer2_x_m, ...; "
            "optionally source_altitude_m, ..., power_w (on the uplink power_1_w, ...), "
            "jammer_power_w, ... and share_1, ...",
        ),
    ],
    config: Config = None,
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="Names the run. Default: the file's stem.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OURS=THEIRS",
            help="Read one of our columns from a heading, an array or a column's number from 1, "
            "as in source_x_m=agent_x or source=q_s. Repeatable.",
        ),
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

    run(file, config, label, column or [], repair, settings or [], out, force, physics, as_json)


COMMANDS = {"score": score}
