"""Arguments and flags that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    Path | None,
    typer.Argument(metavar="[CONFIG]", help="A YAML scenario. Without one: the paper's Table I."),
]
Results = Annotated[Path, typer.Argument(metavar="PATH", help="A run, or any folder above runs.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key: dotted, or one of I, K, eps, PJ, Pmax, T, radius. Repeatable.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="FOLDER", help="Where results are stored.")]
Force = Annotated[bool, typer.Option("--force", help="Solve again what is already stored.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON list, with a record per run.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
SCHEME_NAMES = "proposed, fixed-s, fixed-j, hover-j or all. Repeatable."
OwnPhysics = Annotated[
    str | None,
    typer.Option("--physics", metavar="FILE.py:CLASS", help="Your own subclass of Physics."),
]
