"""The rates of a sweep, as a table in the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.scenario.text import shown
from covert_cli.study.grid import Grid

if TYPE_CHECKING:
    from covert_cli.plan import Record

_MOST_ROWS = 12
_RATE, _SEED = "min_rate_bps_hz", "layout.seed"

Cells = dict[tuple[Any, ...], dict[str, str]]  # the text of each point, under each heading


def cell(value: Any) -> str:
    return (
        f"{value:.10g}" if isinstance(value, float) else shown("null" if value is None else value)
    )


def print_rates(grid: Grid, rows: Sequence["Record"]) -> None:
    """One column for each scheme. Random layouts are averaged."""
    if len({row.get(_SEED) for row in rows}) > 1:
        _print_means(grid, rows)
        return
    points: Cells = {}
    for row in rows:
        rate = f"{row[_RATE]:#.6g}" if row["status"] == "converged" else row["status"]
        points.setdefault(tuple(row[key] for key in grid.columns), {})[row["scheme"]] = rate
    _print(list(grid.columns), grid.schemes, points)


def _print_means(grid: Grid, rows: Sequence["Record"]) -> None:
    from covert_cli.comparison.means import account, points_of
    from covert_cli.store.sweeps import sweep_table

    keys = [key for key in grid.columns if key != _SEED]
    points, texts = points_of(sweep_table(rows, grid.columns), keys, _RATE), {}
    for point in points:
        texts[point.cells] = {"layouts": f"{len(point.shared)} of {len(point.layouts)}"}
        for scheme in grid.schemes:
            mean, _, high = point.mean(scheme)
            half = "" if mean is None or high is None else f" ± {high - mean:.2g}"
            texts[point.cells][scheme] = "no plan" if mean is None else f"{mean:#.4g}{half}"
    _print(keys, [*grid.schemes, "layouts"], texts)
    terminal.console().print(account(points))


def _print(keys: Sequence[str], headings: Sequence[str], points: Cells) -> None:
    """A long sweep shows a few evenly spread points."""
    listed = list(points.items())
    if len(listed) > _MOST_ROWS:
        listed = [listed[round(at * (len(listed) - 1) / 10)] for at in range(11)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in (*keys, *headings):
        table.add_column(heading, justify="right", overflow="fold")
    for place, texts in listed:
        table.add_row(*map(cell, place), *(texts[heading] for heading in headings))
    console = terminal.console()
    some = f", at {len(listed)} of {len(points)} points" if len(listed) < len(points) else ""
    console.print(f"Worst user's mean rate in bit/s/Hz{some}", style="bold")
    console.print(table)
