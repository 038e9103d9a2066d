"""`covert sweep`."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import islice
from time import monotonic
from typing import TYPE_CHECKING

import typer
from rich import progress

from covert_cli.cli import terminal
from covert_cli.cli.methods import read_methods
from covert_cli.cli.options import Study
from covert_cli.cli.scenarios import read_draft, show_doubts
from covert_cli.cli.sweep_table import cell, print_values
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.plan import FINISHED, REPAIRED, Record
from covert_cli.run.grid import Axis, Grid
from covert_cli.run.methods.hosting import check_loaded, hosted
from covert_cli.run.methods.method import Methods
from covert_cli.scenario.text import shown, user_path
from covert_cli.schemes import read_schemes

if TYPE_CHECKING:
    from covert_cli.run.runner import Sweep

_PROBLEMS_SHOWN = 5


def _read_grid(
    study: Study, params: Sequence[str], values: Sequence[str], schemes: Sequence[str]
) -> Grid:
    if len(params) != len(values):
        raise ScenarioError(
            f"there are {len(params)} --param and {len(values)} --values; give one --values after "
            "each --param, as in --param I --values 10..60"
        )
    draft = read_draft(study.config, study.settings or [])
    base = draft.scenario()
    axes = [
        Axis.read(name, text, f"--param {shown(name)} --values {shown(text)}")
        for name, text in zip(params, values, strict=True)
    ]
    cause = "is both set and swept; keep one"
    if twice := [
        Mistake(a.key.name, cause, a.where) for a in axes if a.key.target in draft.overrides
    ]:
        raise ScenarioError(twice)
    grid = Grid(base, axes, schemes)
    show_doubts(draft.warning_texts(base, grid.warning_texts()))
    return grid


def run(
    study: Study,
    params: Sequence[str],
    values: Sequence[str],
    schemes: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
) -> None:
    methods = read_methods(study)
    with redirect_stdout(sys.stderr):  # the user's class may print
        with hosted(methods.by_label.values()):
            grid = _read_grid(study, params, values, [*read_schemes(schemes), *methods.by_label])
            sweep = _planned(study, grid, methods)
            check_loaded(methods.by_label.values())
        executor = sweep.open_executor(jobs, scheduler, lambda text: terminal.say(text, "yellow"))
        with terminal.working(), _progress(len(grid)) as advance:
            sweep.run(executor, advance)
    if study.as_json:
        terminal.print_json(sweep.rows)
    else:
        print_values(grid, sweep.rows)
    _report(sweep)
    if any(row["status"] not in FINISHED for row in sweep.rows):
        raise typer.Exit(terminal.UNFINISHED)


def _planned(study: Study, grid: Grid, methods: Methods) -> "Sweep":
    from covert_cli.plugins import load
    from covert_cli.run.runner import Sweep

    own = None if study.physics is None else load(study.physics)
    return Sweep(grid, user_path(study.out), force=study.force, physics=own, methods=methods)


def _report(sweep: "Sweep") -> None:
    grid = sweep.grid
    for warning in list(sweep.warning_texts)[:_PROBLEMS_SHOWN]:
        terminal.say(f"Warning: {warning}", "yellow")
    problems = [row for row in sweep.rows if row["status"] not in FINISHED]
    # One of each scheme and status first, so that a method's many do not hide another's.
    firsts = list({(row["scheme"], row["status"]): row for row in reversed(problems)}.values())
    others = (row for row in problems if all(row is not first for first in firsts))
    for row in (listed := [*firsts[::-1], *islice(others, max(_PROBLEMS_SHOWN - len(firsts), 0))]):
        point = ", ".join(f"{key}={cell(row[key])}" for key in grid.columns)
        terminal.say(f"{point}, {row['scheme']}: {row['status']}: {row['message']}", "yellow")
    if len(problems) > len(listed):
        terminal.say(f"and {len(problems) - len(listed)} more; see the column `message`")
    if not sweep.methods.repair and any("breaches" in row for row in problems):
        terminal.say("--repair finds the nearest valid plans.")
    counts = Counter(
        "repaired" if row["message"].startswith(REPAIRED) else row["status"] for row in sweep.rows
    )
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    terminal.say(f"{len(grid)} runs: {tally}; {sum(row['cached'] for row in sweep.rows)} reused")
    terminal.say(f"Stored in {sweep.folder / 'sweep.parquet'}")
    terminal.say(f"Draw it with: {terminal.command('plot', sweep.folder)}")
    terminal.say(f"Tabulate it with: {terminal.command('table', sweep.folder)}")


@contextmanager
def _progress(total: int) -> Iterator[Callable[[Record], None]]:
    """A bar on a terminal; in a log, a plain line at every tenth."""
    console, began = terminal.console(stderr=True), monotonic()
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("runs, {task.description}"),
        progress.TimeElapsedColumn(),
        console=console,
        disable=not console.is_terminal,
        refresh_per_second=4,
    )
    task = bar.add_task("0 failed", total=total)
    done = solved = failed = impossible = 0

    def advance(row: Record) -> None:
        nonlocal done, solved, failed, impossible
        done += 1
        solved += not row["cached"]  # reused runs say nothing of the time that the rest will take
        impossible += row["status"] == "infeasible"
        failed += row["status"] not in (*FINISHED, "infeasible")
        state = f"{failed} failed" + f", {impossible} infeasible" * bool(impossible)
        if solved and done < total:
            minutes, seconds = divmod(round((monotonic() - began) / solved * (total - done)), 60)
            state += f", {minutes}:{seconds:02} left"
        bar.update(task, completed=done, description=state)
        if not console.is_terminal and solved and 10 * done // total > 10 * (done - 1) // total:
            terminal.say(f"{done}/{total} runs, {state}")

    if console.is_terminal:
        with bar:
            yield advance
    else:
        yield advance
