"""`covert list`."""

from collections.abc import Sequence
from pathlib import Path

import typer

from covert_cli.cli import summary, terminal
from covert_cli.errors import StoreError
from covert_cli.plan import rounded_up
from covert_cli.scenario.text import printable
from covert_cli.store.catalogue import Entry, catalogue
from covert_cli.store.layout import user_path

_FIELDS = ("min_rate_bps_hz", "min_dep")
_UNCUT = 10_000  # columns: in a file or a pipe, each run has one line


def run(path: Path, as_json: bool) -> None:
    entries, problems = catalogue(path)
    if not entries and not problems:
        raise StoreError(f"{path} holds no stored run")
    if as_json:
        terminal.print_json(
            [
                entry.summary | {"path": str(entry.path), "differs": entry.differs}
                for entry in entries
            ]
        )
    elif entries:
        _print_table(entries, user_path(path))
    for problem in problems:
        terminal.say(f"Not listed: {problem}", "yellow")
    if problems:
        raise typer.Exit(terminal.UNFINISHED)


def _print_table(entries: Sequence[Entry], path: Path) -> None:
    certified = any(entry.summary["upper_bound_bps_hz"] is not None for entry in entries)
    table = summary.new_table()
    table.add_column("run", overflow="fold")
    table.add_column("scheme", overflow="fold", min_width=8)
    table.add_column("status", no_wrap=True)
    for heading in [summary.COLUMNS[field][0] for field in _FIELDS] + ["upper\nbound"] * certified:
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("folder", overflow="fold")
    for entry in entries:
        record, bound = entry.summary, entry.summary["upper_bound_bps_hz"]
        cells = [entry.title, record["scheme"], record["status"]]
        cells += [summary.cell(record, field) for field in _FIELDS]
        cells += ["-" if bound is None else rounded_up(bound)] * certified
        home = entry.path.parent
        folder = home.relative_to(path) if path in home.parents else entry.path
        table.add_row(*map(printable, [*cells, str(folder)]))
    console = terminal.console()
    if not console.is_terminal:
        console.width = _UNCUT
    console.print(table)
