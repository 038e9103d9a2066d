"""The arguments and flags that several commands take, and the wrapper of every command."""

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
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON list, with a record for each run.")
]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
SCHEME_NAMES = "proposed, fixed-s, fixed-j, hover-j, a baseline's label, or all. Repeatable."
CustomPhysics = Annotated[
    str | None,
    typer.Option("--physics", metavar="FILE.py:CLASS", help="Your subclass of Physics or System."),
]
CustomMethods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="[LABEL=]FILE.py:FUNCTION",
        help="Also run your function from a scenario to a table of paths. Repeatable.",
    ),
]
Repair = Annotated[
    bool,
    typer.Option(
        "--repair", help="If your plan violates a constraint, take the nearest valid plan."
    ),
]
KeepViolations = Annotated[
    bool,
    typer.Option(
        "--keep-violations", help="Store your plan even if it violates a constraint, and mark it."
    ),
]
Resume = Annotated[bool, typer.Option("--resume", help="Keep the methods' finished runs.")]
Force = Annotated[bool, typer.Option("--force", help="Compute again what is already stored.")]


@dataclass(frozen=True)
class RunOptions:
    """The flags that `solve` and `sweep` both take."""

    config: Config = None
    settings: Settings = None
    physics: CustomPhysics = None
    methods: CustomMethods = None
    repair: Repair = False
    keep_violations: KeepViolations = False
    resume: Resume = False
    out: Out = Path("results")
    force: Force = False
    as_json: Json = False


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Make a function a command: it gains `--debug`, and its errors become messages.

    Typer reads a command's flags from its signature. If the function has a parameter `options`,
    the fields of `RunOptions` take its place there, and are gathered into one object again.
    """
    parameters = dict(signature(function).parameters)
    shared: dict[str, Parameter] = {}
    if parameters.pop("options", None):
        shared = dict(signature(RunOptions).parameters)

    def wrapper(context: typer.Context, debug: Debug = False, **arguments: Any) -> None:
        if shared:
            arguments["options"] = RunOptions(**{name: arguments.pop(name) for name in shared})
        with exit_on_error(debug or context.obj):
            function(**arguments)

    context, debug, _ = signature(wrapper).parameters.values()
    flags = [context, *parameters.values(), *shared.values(), debug]
    wrapped: Any = wraps(function)(wrapper)
    wrapped.__signature__ = Signature([flag.replace(kind=Parameter.KEYWORD_ONLY) for flag in flags])
    wrapped.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return wrapper
