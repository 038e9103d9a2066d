"""Small panels against time: one for each node, or with many, one for each run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.legend import fitted
from covert_cli.report.figures.plans.runs import Run, by_run, overlay

_MOST_APART = 4  # users or wardens that get a panel each
_MOST_STACKED = 5  # more stand in two columns
SMALL: dict[str, Any] = {"linewidth": 0.9, "markersize": 2.4}


def _shape(count: int) -> tuple[int, int]:
    return (count, 1) if count <= _MOST_STACKED else (math.ceil(count / 2), 2)


def stack_size(count: int) -> tuple[float, float]:
    return style.COLUMN_IN, max(2.15 if count == 1 else 2.6, 0.5 + 0.8 * _shape(count)[0])


def stack(figure: FigureBase, count: int, label: str) -> list[Axes]:
    """Panels that share their time, each with its own scale for the quantity that `label` names."""
    down, across = _shape(count)
    panels: list[Axes] = []
    for at in range(count):
        first = panels[0] if panels else None
        panels.append(axes := figure.add_subplot(down, across, at + 1, sharex=first))
        if at + across < count:
            axes.tick_params(labelbottom=False)
        elif at // across == down - 1:
            axes.set_xlabel(style.TIME)
        if count > 2:
            axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
    if count > 1:
        figure.supylabel(label, fontsize=8)
    else:
        panels[0].set_ylabel(label)
    return panels


@dataclass(frozen=True)
class Panels:
    """`columns` hold one quantity against time, for each `thing`."""

    runs: Sequence[Run]
    columns: Sequence[str]
    thing: str
    stacked: bool = False  # one above the other, in place of side by side

    @property
    def few(self) -> bool:
        return len(self.columns) <= _MOST_APART

    @property
    def count(self) -> int:
        return len(self.columns if self.few else self.runs)

    @property
    def across(self) -> int:
        return 1 if self.stacked else self.count if self.count <= 3 else 2

    @property
    def rows(self) -> int:
        return math.ceil(self.count / self.across)

    def draw(
        self, figure: Any, cells: Sequence[SubplotSpec], data: pd.DataFrame, **line: Any
    ) -> list[Axes]:
        """Fill the cells, which share both axes."""
        panels: list[Axes] = []
        for at in range(self.count):
            first = panels[0] if panels else None
            axes = figure.add_subplot(cells[at], sharex=first, sharey=first)
            if self.few:
                overlay(axes, self.runs, data, self.columns[at], **SMALL | line)
                axes.set_title(f"{self.thing} {at + 1}")
            else:
                ((run, rows),) = by_run([self.runs[at]], data)
                thin = run.look.line(marker="", linestyle="-", linewidth=0.4, **line)
                axes.plot(rows["time_s"], rows[list(self.columns)], **thin)
                axes.margins(x=0.01)
                room = (style.COLUMN_IN - 0.7) / self.across
                suffix = f": {len(self.columns)} {self.thing}s" if room > 1 else ""
                axes.set_title(fitted(run.name, room - 0.6 * bool(suffix)) + suffix)
            axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
            lowest = at + self.across >= self.count
            axes.tick_params(labelleft=at % self.across == 0, labelbottom=lowest)
            panels.append(axes)
        return panels

    def cells(self, grid: Any, first_row: int) -> list[SubplotSpec]:
        return [grid[first_row + at // self.across, at % self.across] for at in range(self.count)]
