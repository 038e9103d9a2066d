"""`covert solve`."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer
from rich.text import Text

from covert_cli import progress
from covert_cli.cli import summary, terminal
from covert_cli.cli.options import SCHEME_NAMES, RunOptions, command
from covert_cli.cli.request import read_request
from covert_cli.cli.scenarios import read_scenario
from covert_cli.cli.terminal import show_warnings
from covert_cli.errors import InfeasibleError
from covert_cli.objectives import wording_of
from covert_cli.plan import FINISHED, Record, note_of
from covert_cli.run.task import Task
from covert_cli.run.worker import Progress, Worker, WorkerContext
from covert_cli.scenario.experiment import read_experiment
from covert_cli.scenario.text import printable, user_path

if TYPE_CHECKING:
    from covert_cli.run.solve import Solve


@command
def solve(
    options: RunOptions,
    scheme: Annotated[
        list[str] | None,
        typer.Option(metavar="S", help=f"{SCHEME_NAMES} Default: proposed and the baselines."),
    ] = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Prove an upper bound on the best possible rate.")
    ] = False,
) -> None:
    """Solve one scenario and store the plan."""
    draft, scenario = read_scenario(options.config, options.settings or [], uses=["baselines"])
    request = read_request(options, scheme, read_experiment(draft).baselines, default="proposed")
    from covert_cli.run.solve import Solve
    from covert_cli.store.catalogue import title_in

    # A cone solver may print, and so may the user's code.
    with (
        redirect_stdout(sys.stderr),
        closing(Worker(WorkerContext.of(request, scenario))) as worker,
    ):
        try:
            work = Solve(scenario, request, worker, user_path(options.out), certify=certify)
        except InfeasibleError as error:
            raise InfeasibleError(map(draft.locate, error.mistakes)) from None
        with terminal.working():
            work.read_stored()
        work.check_writable()
        records = _solve_each(work, options)

    if options.as_json:
        terminal.print_json(records)
    else:
        title = title_in(work.folder, scenario, work.identity, draft.overrides)
        judged_under = {run.task.label: run.task.scenario for run in work.runs}
        summary.print_summary(title, scenario, records, request.physics, judged_under)
    if any(record["path"] for record in records):
        terminal.say(f"Stored in {work.folder}")
        terminal.say(f"Draw it with: {terminal.command('plot', work.folder)}")
    if any(record["status"] not in FINISHED for record in records):
        raise typer.Exit(terminal.UNFINISHED)


def _solve_each(work: "Solve", options: RunOptions) -> list[Record]:
    """Make each run in turn, and tell the user what became of it."""
    records = []
    show_warnings(work.take_warnings())
    for run in work.runs:
        certifies = work.certifies(run.task)
        with terminal.working(), _show_progress(run.task, certifies) as on_iteration:
            record = work.record_of(run, on_iteration)
        show_warnings(work.take_warnings())
        _report(run.task, record, options)
        if certifies and record["path"] and record["upper_bound_bps_hz"] is None:
            _explain_missing_bound(run.task, work.physics)
        records.append(record)
    return records


def _report(task: Task, record: Record, options: RunOptions) -> None:
    """Say what the table of results will not show about one run."""
    label, message = task.label, record["message"]
    if record["status"] not in FINISHED:
        terminal.say(f"{label}: {record['status']}: {message}", "yellow")
        if "breaches" in record:
            terminal.say(summary.violation_hint(options.repair))
    elif task.is_method:
        kept = "kept, by --resume; " if record["cached"] else ""
        terminal.say(f"{label}: {kept}{message}", "yellow" if record["violated"] else None)
    else:
        if record["cached"]:
            terminal.say(f"{label}: already solved; --force solves it again")
        if note := note_of(message):
            terminal.say(f"{label}: {note}", "yellow")


def _explain_missing_bound(task: Task, physics: type | None) -> None:
    from covert_cli.model.system.definition import System
    from covert_cli.unbounded import why_no_bound

    is_system = physics is not None and issubclass(physics, System)
    # If nothing else is the cause, the user's own `gain` must be.
    cause = why_no_bound(
        task.scenario, task.scheme or "proposed", custom_gain=True, system=is_system
    )
    terminal.say(f"{task.label}: there is no bound for --certify with {cause}", "yellow")


@contextmanager
def _show_progress(task: Task, certifies: bool) -> Iterator[Progress]:
    """Show a spinner with the best objective so far. A log gets a line now and then instead."""
    console = terminal.console(stderr=True)
    activity = "running" if task.is_method else "solving"
    activity = printable(f"{task.label}: {activity}{' and certifying' if certifies else ''}")
    objective = wording_of(task.scenario)
    spinner = console.status(Text(activity))
    progress.report(activity)

    def on_iteration(iteration: int, best: float) -> None:
        text = f"{activity}, iteration {iteration}, {objective.label} {best:.6g} {objective.unit}"
        progress.report(text)
        if console.is_terminal:
            spinner.update(Text(text))
        elif iteration == 1:
            terminal.say(activity)

    if console.is_terminal:
        with spinner, progress.displayed():
            yield on_iteration
    else:
        yield on_iteration
