"""`covert sweep`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Annotated

import typer

from covert_cli.cli import terminal
from covert_cli.cli.options import SCHEME_NAMES, RunOptions, command
from covert_cli.cli.request import read_request
from covert_cli.cli.scenarios import read_draft
from covert_cli.cli.sweep_output import print_values, report_outcome, show_progress
from covert_cli.cli.terminal import show_warnings
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.plan import FINISHED
from covert_cli.run.grid import Grid
from covert_cli.run.methods.running import check_methods
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.experiment import Axis, read_axis, scenario_and_experiment
from covert_cli.scenario.text import shown, user_path


@command
def sweep(
    options: RunOptions,
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY", help="A key or symbol to sweep. Several make a grid, with the file's."
        ),
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(metavar="V", help="For each --param: 10..60, 0.01..0.1:0.01 or 1,2,6."),
    ] = None,
    scheme: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"{SCHEME_NAMES} Default: all.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs at a time. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
) -> None:
    """Solve a grid of scenarios, or the experiment in a file. Run it again to resume."""
    draft = read_draft(options.config, options.settings or [])
    base, experiment = scenario_and_experiment(draft)
    axes = experiment.axes_with(_read_axes(param or [], values or []))
    _refuse_set_and_swept(draft, axes)
    request = read_request(options, scheme, experiment.baselines, default="all")
    grid = Grid(base, axes, baselines=experiment.baselines.values())
    show_warnings(draft.warning_texts(base, grid.warnings()))
    from covert_cli.run.sweep import Sweep

    with redirect_stdout(sys.stderr):  # the user's class may print
        work = Sweep(grid, request, user_path(options.out))
        check_methods(request.methods.values())
        executor = work.open_executor(jobs, scheduler, lambda text: terminal.say(text, "yellow"))
        with terminal.working(), show_progress(work.run_count) as on_row:
            work.run(executor, on_row)

    if options.as_json:
        terminal.print_json(work.rows)
    else:
        print_values(work)
    report_outcome(work)
    if any(row["status"] not in FINISHED for row in work.rows):
        raise typer.Exit(terminal.UNFINISHED)


def _read_axes(params: Sequence[str], values: Sequence[str]) -> list[Axis]:
    """The keys of `--param`, with their `--values`."""
    if len(params) != len(values):
        raise ScenarioError(
            f"there are {len(params)} --param and {len(values)} --values; give one --values after "
            "each --param, as in --param I --values 10..60"
        )
    return [
        read_axis(name, text, f"--param {shown(name)} --values {shown(text)}")
        for name, text in zip(params, values, strict=True)
    ]


def _refuse_set_and_swept(draft: Draft, axes: Sequence[Axis]) -> None:
    mistakes = []
    for axis in axes:
        cause = "is both set and swept; keep one"
        if not axis.where.startswith("--param"):
            cause += ", or give its values with --param and --values, which replace the file's"
        for key in axis.keys:
            if key.target in draft.overrides:
                mistakes.append(Mistake(key.name, cause, axis.where))
    if mistakes:
        raise ScenarioError(mistakes)
