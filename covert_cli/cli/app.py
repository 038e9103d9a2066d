"""The command line's grammar. Each command imports its work when it runs, so help is instant."""

import os
from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli.terminal import guarded
from covert_cli.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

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
_SCHEMES = "proposed, fixed-s, fixed-j, hover-j or all. Repeatable."


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"covert {__version__}")
        raise typer.Exit


@app.callback()
def covert(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
    debug: Debug = False,
) -> None:
    """Plan covert UAV communication: both flight paths and the transmit power.

    Start with `covert solve`, then `covert plot results`.
    """
    context.obj = debug


@app.command()
def solve(
    context: typer.Context,
    config: Config = None,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"{_SCHEMES} Default: proposed.")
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


@app.command()
def sweep(
    context: typer.Context,
    config: Config = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="A key or symbol to sweep. Several make a grid."),
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(metavar="V", help="For each --param: 10..60, 0.01..0.1:0.01 or 1,2,6."),
    ] = None,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"{_SCHEMES} Default: all.")
    ] = None,
    settings: Settings = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs at a time. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    out: Out = Path("results"),
    force: Force = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve a range or a grid of scenarios. Run it again to resume."""
    with guarded(debug or context.obj):
        from covert_cli.cli.sweep import read_grid, run

        grid = read_grid(config, param or [], values or [], scheme or ["all"], settings or [])
        run(grid, jobs, scheduler, out, force, as_json)


@app.command()
def plot(
    context: typer.Context,
    path: Results,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="F", help="png, pdf or svg. Repeatable. Default: png."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to draw. Default: PATH/figures.")
    ] = None,
    animate: Annotated[bool, typer.Option("--animate", help="Add a GIF of each flight.")] = False,
    debug: Debug = False,
) -> None:
    """Draw every stored run and sweep, with CSV files and an index.html."""
    with guarded(debug or context.obj):
        from covert_cli.cli.plot import run

        run(path, formats or ["png"], out, animate)


@app.command()
def verify(
    context: typer.Context,
    path: Results,
    trials: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=10**7, help="Simulated tests for each hypothesis."),
    ] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the simulation.")] = 0,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Audit stored plans, with none of the solver's code."""
    with guarded(debug or context.obj):
        from covert_cli.cli.verify import run

        run(path, trials, seed, as_json)


@app.command()
def init(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml"),
    debug: Debug = False,
) -> None:
    """Write the default scenario, with every key explained. Never overwrites."""
    with guarded(debug or context.obj):
        from covert_cli.cli.scenarios import write_template

        write_template(file)


@app.command()
def schema(context: typer.Context, debug: Debug = False) -> None:
    """Print the JSON Schema of a scenario, for completion in editors."""
    with guarded(debug or context.obj):
        from covert_cli.cli.scenarios import print_schema

        print_schema()


def main() -> None:
    """The `covert` command."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small or sparse
    app(prog_name="covert")
