"""`covert list`: the stored runs as one table."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import typer
from rich.table import Table
from rich.text import Text

from covert_cli.cli import summary, terminal
from covert_cli.cli.options import Json, Results, command
from covert_cli.errors import StoreError
from covert_cli.objectives import wording_of
from covert_cli.plan import maximises_min_rate, rounded_up
from covert_cli.scenario.text import printable, user_path
from covert_cli.store.catalogue import Entry, catalogue

_UNLIMITED_WIDTH = 10_000  # characters; in a file or a pipe, each run has one line


@command
def list_runs(path: Results = Path("results"), as_json: Json = False) -> None:
    """Show the stored runs as one table, with what differs between them."""
    entries, problems = catalogue(path)
    if not entries and not problems:
        raise StoreError(f"{path} holds no stored run")
    if as_json:
        records = [e.summary | {"path": str(e.path), "differs": e.differs} for e in entries]
        terminal.print_json(records)
    elif entries:
        _print_table(entries, user_path(path))
    for problem in problems:
        terminal.say(f"Not listed: {problem}", "yellow")
    if problems:
        raise typer.Exit(terminal.UNFINISHED)


def _print_table(entries: Sequence[Entry], path: Path) -> None:
    """One line for each run. On a narrow screen, a folder's runs share a row, under their title."""
    console = terminal.console()
    screen_width = console.width
    console.width = _UNLIMITED_WIDTH
    columns = _columns(entries)
    table = _table(columns)
    table.add_column("folder")
    for entry in entries:
        table.add_row(entry.title, *_cells(entry, columns), _folder(entry, path))
    if console.is_terminal and console.measure(table).maximum > screen_width:
        console.width = screen_width
        table = _table(columns)
        for (title, folder), runs in groupby(entries, lambda e: (e.title, _folder(e, path))):
            cells = zip(*(_cells(entry, columns) for entry in runs), strict=True)
            table.add_row(Text.assemble(title, "\n", (folder, "dim")), *map("\n".join, cells))
    console.print(table)


def _columns(entries: Sequence[Entry]) -> dict[str, str]:
    """Each summary field to show, with its heading. The objective is shown if it is not usual."""
    columns = {field: summary.COLUMNS[field][0] for field in ("min_rate_bps_hz", "min_dep")}
    if not all(maximises_min_rate(e.scenario) and not e.scenario.eavesdroppers for e in entries):
        columns = {"objective": "objective", "objective_value": "value"} | columns
        columns["min_rate_bps_hz"] = summary.MIN_RATE_HEADING
    if any(entry.summary["upper_bound_bps_hz"] is not None for entry in entries):
        columns["upper_bound_bps_hz"] = "upper\nbound"
    if any(entry.summary["violated"] for entry in entries):
        columns["violated"] = "violates"
    return columns


def _table(columns: dict[str, str]) -> Table:
    """An empty table with these columns after the run, the scheme and the status."""
    table = summary.new_table()
    table.add_column("run", overflow="fold")
    table.add_column("scheme", no_wrap=True)
    table.add_column("status", no_wrap=True)
    for field, heading in columns.items():
        is_text = field in ("objective", "violated")
        table.add_column(heading, justify="left" if is_text else "right", no_wrap=not is_text)
    return table


def _cells(entry: Entry, columns: dict[str, str]) -> list[str]:
    """A run's scheme, its status, and its text in each of the `columns`."""
    record, bound = entry.summary, entry.summary["upper_bound_bps_hz"]
    objective = wording_of(entry.scenario)
    texts = {field: summary.cell(record, field) for field in columns if field in summary.COLUMNS}
    texts["objective"] = f"{objective.label}, {objective.unit}"
    texts["upper_bound_bps_hz"] = "-" if bound is None else rounded_up(bound)
    texts["violated"] = printable(record["violated"])
    cells = [texts[field] for field in columns]
    return [printable(record["scheme"]), printable(record["status"]), *cells]


def _folder(entry: Entry, path: Path) -> str:
    """The scenario's folder, relative to the `path` that is listed."""
    folder = entry.path.parent
    return printable(str(folder.relative_to(path) if path in folder.parents else folder))
