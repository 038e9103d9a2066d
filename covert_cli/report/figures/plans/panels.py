"""Arrangements of small panels that show one quantity against time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import MaxNLocator

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.plans.runs import Run, draw_lines, rows_by_run

MAX_STACKED = 5  # more panels stand in two columns

_MAX_NODES_APART = 4  # so many users or wardens get a panel each
_THIN: dict[str, Any] = {"linewidth": 0.9, "markersize": 2.4}


def line_options(panels: int) -> dict[str, Any]:
    """The lines are thinner where the panels are small."""
    return _THIN if panels > 2 else {}


def stack_size_in(panels: int) -> tuple[float, float]:
    rows, _ = _stack_shape(panels)
    return style.COLUMN_IN, max(2.15 if panels == 1 else 2.6, 0.5 + 0.8 * rows)


def stack(figure: FigureBase, count: int, label: str) -> list[Axes]:
    """Panels that share their time axis. Each has its own scale for the quantity `label`."""
    rows, columns = _stack_shape(count)
    panels: list[Axes] = []
    for index in range(count):
        axes = figure.add_subplot(rows, columns, index + 1, sharex=panels[0] if panels else None)
        panels.append(axes)
        if index + columns < count:  # another panel stands below it
            axes.tick_params(labelbottom=False)
        elif index // columns == rows - 1:
            axes.set_xlabel(style.TIME_LABEL)
        if count > 2:
            _use_few_ticks(axes)
    if count > 1:
        figure.supylabel(label)
    else:
        panels[0].set_ylabel(label)
    return panels


def _stack_shape(count: int) -> tuple[int, int]:
    return (count, 1) if count <= MAX_STACKED else (math.ceil(count / 2), 2)


def _use_few_ticks(axes: Axes) -> None:
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))


@dataclass(frozen=True)
class NodePanels:
    """One quantity of each user or warden, in panels that share both axes.

    A few nodes get a panel each, with a line for each run. With more nodes, each run gets a panel,
    with a thin line for each node.
    """

    runs: Sequence[Run]
    data_columns: Sequence[str]  # one for each node
    node: str  # "user" or "warden"
    is_stacked: bool = False  # one above the other, in place of side by side

    @property
    def _is_by_node(self) -> bool:
        return len(self.data_columns) <= _MAX_NODES_APART

    @property
    def _count(self) -> int:
        return len(self.data_columns) if self._is_by_node else len(self.runs)

    @property
    def columns(self) -> int:
        if self.is_stacked:
            return 1
        return self._count if self._count <= 3 else 2

    @property
    def rows(self) -> int:
        return math.ceil(self._count / self.columns)

    def draw(
        self, figure: FigureBase, grid: GridSpec, first_row: int, data: pd.DataFrame, **line: Any
    ) -> list[Axes]:
        """Fill the grid from one of its rows downwards. `line` changes the style of the lines."""
        panels: list[Axes] = []
        for index in range(self._count):
            row, column = divmod(index, self.columns)
            first = panels[0] if panels else None
            axes = figure.add_subplot(grid[first_row + row, column], sharex=first, sharey=first)
            if self._is_by_node:
                draw_lines(axes, self.runs, data, self.data_columns[index], **_THIN, **line)
                axes.set_title(f"{self.node} {index + 1}")
            else:
                self._draw_all_nodes(axes, self.runs[index], data, line)
            _use_few_ticks(axes)
            is_lowest = index + self.columns >= self._count
            axes.tick_params(labelleft=column == 0, labelbottom=is_lowest)
            panels.append(axes)
        return panels

    def _draw_all_nodes(
        self, axes: Axes, run: Run, data: pd.DataFrame, line: dict[str, Any]
    ) -> None:
        ((_, rows),) = rows_by_run([run], data)
        thin = run.line(marker="", linestyle="-", linewidth=0.4, **line)
        axes.plot(rows["time_s"], rows[list(self.data_columns)], **thin)
        axes.margins(x=0.01)
        room_in = (style.COLUMN_IN - 0.7) / self.columns
        if room_in > 1 and not (run.mark and self.columns > 1):
            axes.set_title(f"{run.title(room_in - 0.6)}: {len(self.data_columns)} {self.node}s")
        else:
            axes.set_title(run.title(room_in))
