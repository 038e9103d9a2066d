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
    from covert_cli.plots.averages import account, averaged
    from covert_cli.store.sweeps import sweep_table

    keys = [key for key in grid.columns if key != _SEED]
    places = list(dict.fromkeys(tuple(row[key] for key in keys) for row in rows))
    numbers = {place: number for number, place in enumerate(places)}
    runs = sweep_table(rows, grid.columns).to_pandas()  # in the order of `rows`
    runs["point"] = [numbers[tuple(row[key] for key in keys)] for row in rows]
    means = averaged(runs, ["point"], _RATE)
    counts = means.groupby("point")["count"].max()
    points: Cells = {place: {} for place in places}
    for line in means.to_dict("records"):
        mean, count = line[f"{_RATE}_mean"], line["count"]
        text = f"{mean:#.4g}" if count else "no plan"
        if count > 1:
            text += f" ± {line[f'{_RATE}_ci_high'] - mean:.2g}"
        layouts = f"{counts[line['point']]} of {line['layouts']}"
        points[places[line["point"]]] |= {line["scheme"]: text, "layouts": layouts}
    _print(keys, [*grid.schemes, "layouts"], points)
    terminal.console().print(account(runs, means))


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
