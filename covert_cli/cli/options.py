"""Arguments and flags that several commands take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from covert_cli.cli.terminal import exit_on_error

Config = Annotated[
    Path | None,
    typer.Argument(metavar="CONFIG", help="A YAML scenario. Without one: the paper's Table I."),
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
Json = Annotated[bool, typer.Option("--json", help="Print one JSON list, with a record per run.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
SCHEME_NAMES = "proposed, fixed-s, fixed-j, hover-j or all. Repeatable."
OwnPhysics = Annotated[
    str | None,
    typer.Option("--physics", metavar="FILE.py:CLASS", help="Your own subclass of Physics."),
]
OwnMethods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="[LABEL=]FILE.py:FUNCTION",
        help="Also run your function from a scenario to a table of paths. Repeatable.",
    ),
]
Repair = Annotated[
    bool, typer.Option("--repair", help="If a method breaks a rule, take the nearest valid plan.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Keep the methods' finished runs.")]
Rename = Annotated[
    list[str] | None,
    typer.Option("--rename", metavar="OLD=NEW", help="Call a scheme by another name. Repeatable."),
]


@dataclass(frozen=True)
class Study:
    """What `solve` and `sweep` both take."""

    config: Config = None
    settings: Settings = None
    physics: OwnPhysics = None
    methods: OwnMethods = None
    repair: Repair = False
    resume: Resume = False
    out: Out = Path("results")
    force: Annotated[bool, typer.Option("--force", help="Solve again what is already stored.")] = (
        False
    )
    as_json: Json = False


def command(run: Callable[..., None]) -> Callable[..., None]:
    """`run` with `--debug`, and errors as messages. An argument `study` becomes its flags."""
    own = dict(signature(run).parameters)
    shared = dict(signature(Study).parameters) if own.pop("study", None) else {}

    def start(context: typer.Context, debug: Debug = False, **given: Any) -> None:
        if shared:
            given["study"] = Study(**{name: given.pop(name) for name in shared})
        with exit_on_error(debug or context.obj):
            run(**given)

    context, debug, _ = signature(start).parameters.values()
    flags = [context, *own.values(), *shared.values(), debug]
    made: Any = wraps(run)(start)
    made.__signature__ = Signature([flag.replace(kind=Parameter.KEYWORD_ONLY) for flag in flags])
    made.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return start
