"""`covert sweep`."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import typer
from rich import box, progress
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.cli.scenarios import read_draft
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.text import shown
from covert_cli.schemes import read_schemes
from covert_cli.study.grid import Axis, Grid

if TYPE_CHECKING:
    from covert_cli.plan import Record

_TABLE_ROWS = 12
_PROBLEMS_SHOWN = 5


def read_grid(
    config: Path | None,
    params: Sequence[str],
    values: Sequence[str],
    schemes: Sequence[str],
    settings: Sequence[str],
) -> Grid:
    if len(params) != len(values):
        raise ScenarioError(
            f"there are {len(params)} --param and {len(values)} --values; give one --values after "
            "each --param, as in --param I --values 10..60"
        )
    draft = read_draft(config, settings)
    base = draft.scenario()
    axes = [
        Axis.read(name, text, f"--param {shown(name)} --values {shown(text)}")
        for name, text in zip(params, values, strict=True)
    ]
    cause = "is both set and swept; keep one"
    if twice := [
        Mistake(a.key.name, cause, a.where) for a in axes if a.key.name in draft.overrides
    ]:
        raise ScenarioError(twice)
    return Grid(base, axes, read_schemes(schemes))


def run(
    grid: Grid, jobs: int | None, scheduler: str | None, out: Path, force: bool, as_json: bool
) -> None:
    from covert_cli.study.runner import Sweep, open_executor

    sweep = Sweep(grid, out, force=force)
    executor = open_executor(jobs, scheduler)
    with terminal.working(), _progress(len(grid)) as advance:
        sweep.run(executor, advance)
    if as_json:
        terminal.print_json(sweep.rows)
    else:
        _print_rates(grid, sweep.rows)
    problems = [row for row in sweep.rows if row["status"] != "converged"]
    for row in problems[:_PROBLEMS_SHOWN]:
        point = ", ".join(f"{key}={_cell(row[key])}" for key in grid.columns)
        terminal.say(f"{point}, {row['scheme']}: {row['status']}: {row['message']}", "yellow")
    if len(problems) > _PROBLEMS_SHOWN:
        terminal.say(f"and {len(problems) - _PROBLEMS_SHOWN} more; see the column `message`")
    counts = Counter(row["status"] for row in sweep.rows)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    terminal.say(f"{len(grid)} runs: {tally}; {sum(row['cached'] for row in sweep.rows)} reused")
    terminal.say(f"Stored in {sweep.folder / 'sweep.parquet'}")
    terminal.say(f"Draw it with: {terminal.command('plot', sweep.folder)}")
    if problems:
        raise typer.Exit(terminal.UNFINISHED)


@contextmanager
def _progress(total: int) -> Iterator[Callable[["Record"], None]]:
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
    done = solved = failed = 0

    def advance(row: "Record") -> None:
        nonlocal done, solved, failed
        done += 1
        solved += not row["cached"]  # reused runs say nothing of the time that the rest will take
        failed += row["status"] != "converged"
        state = f"{failed} failed"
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


def _cell(value: Any) -> str:
    return (
        f"{value:.10g}" if isinstance(value, float) else shown("null" if value is None else value)
    )


def _print_rates(grid: Grid, rows: Sequence["Record"]) -> None:
    """The rates of a few evenly spread points, one column for each scheme."""
    points: dict[tuple[Any, ...], dict[str, str]] = {}
    for row in rows:
        rate = row["min_rate_bps_hz"]
        shown_rate = f"{rate:#.6g}" if row["status"] == "converged" else row["status"]
        points.setdefault(tuple(row[key] for key in grid.columns), {})[row["scheme"]] = shown_rate
    listed = list(points.items())
    if len(listed) > _TABLE_ROWS:
        listed = [listed[round(at * (len(listed) - 1) / 10)] for at in range(11)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in (*grid.columns, *grid.schemes):
        table.add_column(heading, justify="right", overflow="fold")
    for cells, rates in listed:
        table.add_row(*map(_cell, cells), *(rates[scheme] for scheme in grid.schemes))
    console = terminal.console()
    some = f", at {len(listed)} of {len(points)} points" if len(listed) < len(points) else ""
    console.print(f"Worst user's mean rate in bit/s/Hz{some}", style="bold")
    console.print(table)
