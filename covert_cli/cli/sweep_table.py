"""The values of a sweep, as a table in the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.objectives import wording_of
from covert_cli.plan import FINISHED, Record
from covert_cli.run.grid import Grid
from covert_cli.scenario.text import shown

if TYPE_CHECKING:
    from covert_cli.report.comparison.means import Point

_MOST_ROWS = 12

Cells = dict[tuple[Any, ...], list[str]]  # the text of each point, under each heading


def cell(value: Any) -> str:
    return (
        f"{value:.10g}" if isinstance(value, float) else shown("null" if value is None else value)
    )


def print_values(grid: Grid, rows: Sequence[Record]) -> None:
    """One column for each scheme. Random layouts are averaged."""
    from covert_cli.report.comparison.means import SEED, account, points_of
    from covert_cli.store.sweeps import sweep_table

    averaged = len({row.get(SEED) for row in rows}) > 1
    keys = [key for key in grid.columns if key != SEED or not averaged]
    points = points_of(sweep_table(rows, grid.columns), keys, "objective_value")
    texts: Cells = {}
    for point in points:
        texts[point.cells] = [(_mean if averaged else _value)(point, s) for s in grid.schemes]
        texts[point.cells] += [f"{len(point.shared)} of {len(point.layouts)}"] * averaged
    kinds: dict[str, list[Record]] = {}
    for row in rows:
        kinds.setdefault(row["objective"], []).append({key: row[key] for key in keys})
    objectives = [wording_of(grid.base, swept) for swept in kinds.values()]
    title = ", or ".join(
        f"{label} in {unit}{' (less is better)' * (sign < 0)}" for label, unit, sign in objectives
    )
    _print(title[0].upper() + title[1:], keys, [*grid.schemes, *["layouts"] * averaged], texts)
    if averaged:
        terminal.console().print(account(points))


def _value(point: "Point", scheme: str) -> str:
    ((layout, status),) = point.statuses[scheme].items()
    return f"{point.values[scheme][layout]:#.6g}" if status in FINISHED else status


def _mean(point: "Point", scheme: str) -> str:
    """With the digits of `covert table`."""
    from covert_cli.report.tables.cells import mean_at

    return str(mean_at(point, scheme) or "no plan")


def _print(title: str, keys: Sequence[str], headings: Sequence[str], points: Cells) -> None:
    """A long sweep shows a few evenly spread points."""
    listed = list(points.items())
    if len(listed) > _MOST_ROWS:
        listed = [listed[round(at * (len(listed) - 1) / 10)] for at in range(11)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in (*keys, *headings):
        table.add_column(heading, justify="right", overflow="fold")
    for place, texts in listed:
        table.add_row(*map(cell, place), *texts)
    console = terminal.console()
    some = f", at {len(listed)} of {len(points)} points" if len(listed) < len(points) else ""
    console.print(title + some, style="bold")
    console.print(table)
