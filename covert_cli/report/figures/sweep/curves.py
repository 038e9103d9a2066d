"""One measure of a sweep as curves, in one panel or several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.legend import fitted
from covert_cli.report.figures.sweep import words
from covert_cli.report.figures.sweep.bands import Band, draw_bands
from covert_cli.report.figures.sweep.x_axis import XAxis, ordered, spans_decades

_FLAT = 0.01  # the y axis spans at least this part of its values, so rounding is not a trend
_MOST_LABELS = 7  # on one family of curves
_MOST_COUNTS = 14  # points of a panel above which their counts of layouts are written
_MOST_BANDS = 6  # more would be one dark patch, so they are whiskers, side by side


def matching(data: pd.DataFrame, key: str, value: Any) -> pd.DataFrame:
    return data[data[key].isna() if pd.isna(value) else data[key] == value]


def panels_of(data: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """The title and the rows of each combination of these keys that has any."""
    panels, listed = [], [ordered(key, data[key]) for key in keys]
    said = list(map(words.counted, keys, listed))
    for values in product(*listed):
        rows = data
        for key, value in zip(keys, values, strict=True):
            rows = matching(rows, key, value)
        if len(rows):
            names = [words.setting(k, shown[v]) for (k, shown), v in zip(said, values, strict=True)]
            panels.append((("\n" if len("".join(names)) > 44 else ", ").join(names), rows))
    return panels


@dataclass(frozen=True)
class Curves:
    """With a family, each scheme has a panel of its own, so its look keeps its meaning."""

    x: str
    y: str
    label: str
    looks: Mapping[str, style.LineStyle]  # of the schemes, in their order
    family: str | None
    panel_keys: list[str]
    interval: tuple[str, str] | None = None  # the columns of its two ends

    def _schemes(self, data: pd.DataFrame) -> list[str]:
        present = set(data["scheme"])
        return [scheme for scheme in self.looks if scheme in present]

    def _banded(self, x: XAxis) -> int:
        """How many of the places have their intervals joined into bands."""
        return x.joined if x.joined > 1 and len(self.looks) <= _MOST_BANDS else 0

    def interval_look(self, data: pd.DataFrame) -> tuple[dict[str, Any], bool]:
        """For the legend: the look, and whether it is an area."""
        if self._banded(XAxis(self.x, data[self.x])):
            return {"facecolor": style.tint("k"), "linewidth": 0}, True
        return {"color": "k", "marker": "|", "markersize": 7, "linestyle": "none"}, False

    def cells(self, data: pd.DataFrame) -> list[list[tuple[str, pd.DataFrame]]]:
        """The title and the rows of each panel, by row and column."""
        panels, schemes = panels_of(data, self.panel_keys), self._schemes(data)
        if self.family and len(schemes) > 1:
            panels = [
                (
                    ", ".join(filter(None, [fitted(scheme, 1.5), title])),
                    matching(rows, "scheme", scheme),
                )
                for title, rows in panels
                for scheme in schemes
            ]
        across = 3 if (len(schemes) if self.family else len(panels)) == 3 else 2
        return [panels[at : at + across] for at in range(0, len(panels), across)]

    def size(self, data: pd.DataFrame) -> tuple[float, float]:
        cells = self.cells(data)
        width = style.COLUMN_IN if len(cells[0]) == 1 else style.PAGE_IN
        return width, 0.35 + 1.8 * len(cells)

    def draw(self, figure: FigureBase, data: pd.DataFrame) -> None:
        cells, x = self.cells(data), XAxis(self.x, data[self.x])
        grid = figure.subplots(len(cells), len(cells[0]), sharex=True, sharey=True, squeeze=False)
        first = grid[0, 0]
        family = words.counted(self.family or "", data[self.family] if self.family else ())
        lowest = data[self.interval[0] if self.interval else self.y].min()
        first.set_yscale("log" if spans_decades(data[self.y].dropna()) and lowest > 0 else "linear")
        x.scale(first, 0.1 if self.family else 0.5)
        ends: list[tuple[Axes, list[tuple[float, str]]]] = []
        for row_axes, row in zip(grid, cells, strict=True):
            row_axes[0].set_ylabel(self.label)
            for axes, (title, rows) in zip(row_axes, row, strict=False):
                counted = self._count(axes, rows, x, data)
                axes.set_title(title, pad=11 if counted else None)
                ends.append((axes, self._curves(axes, rows, x, family)))
            for axes in row_axes[len(row) :]:
                axes.set_visible(False)
        for column in grid.T:
            x.label([axes for axes in column if axes.get_visible()][-1], len(grid.T))
        low, high = first.get_ylim()
        if 0 < high - low < _FLAT * high:
            first.set_ylim((1 - _FLAT / 2) * low, (1 + _FLAT / 2) * high)
        for axes, labels in ends:
            _label_curves(axes, labels)

    def _count(self, axes: Axes, rows: pd.DataFrame, x: XAxis, data: pd.DataFrame) -> bool:
        """Where layouts are left out, write above each point how many its means are of."""
        if not self.interval or (data["count"] == data["layouts"].max()).all():
            return False
        counts = x.along(rows.groupby(self.x, dropna=False)["count"].max().reset_index(), "count")
        where: dict[str, Any] = {
            "xycoords": ("data", "axes fraction"),
            "textcoords": "offset points",
        }
        for place, count in (
            zip(x.places, counts, strict=True) if len(counts) <= _MOST_COUNTS else ()
        ):
            text = f"{'$n$ = ' * (len(counts) < 8)}{np.nan_to_num(count):.0f}"
            axes.annotate(text, (place, 1), (0, 2), ha="center", fontsize=6, **where)
        return len(counts) <= _MOST_COUNTS

    def _curves(
        self, axes: Axes, data: pd.DataFrame, x: XAxis, family: tuple[str, dict[Any, Any]]
    ) -> list[tuple[float, str]]:
        """Draw one panel, and give the height and the name of each curve of the family."""
        labels, bands, schemes = [], [], self._schemes(data)
        banded, (said, shown) = self._banded(x), family
        for order, scheme in enumerate(schemes):
            runs, look = matching(data, "scheme", scheme), self.looks[scheme]
            places = x.places if self.x == "scheme" else x.beside(order, len(schemes))
            if self.interval and x.joined > 1 and not banded:
                places = x.nudged(places, (order + 0.5) / len(schemes) - 0.5)
            for value in ordered(self.family, runs[self.family]) if self.family else [None]:
                rows = matching(runs, self.family, value) if self.family else runs
                heights = x.along(rows, self.y)
                joined = len(places) if self.family and not x.joined else x.joined
                _draw_curve(axes, places, heights, joined, scheme, look)
                if self.interval:
                    low, high = (x.along(rows, end) for end in self.interval)
                    bands.append(Band(scheme, look.color, low[:banded], high[:banded]))
                    bar = _alone(low, banded)
                    spread = heights[bar] - low[bar], high[bar] - heights[bar]
                    if bar.any():
                        whisker = {
                            "fmt": "none",
                            "color": look.color,
                            "elinewidth": 0.8,
                            "capsize": 2,
                        }
                        axes.errorbar(places[bar], heights[bar], spread, **whisker)  # type: ignore[arg-type]
                if self.family and np.isfinite(heights).any():
                    name = words.setting if words.is_brief(self.family) else words.value_text
                    labels.append(
                        (heights[np.isfinite(heights)][-1], name(said, shown.get(value, value)))
                    )
        if bands and banded:
            draw_bands(axes, x.places[:banded], bands)
        return labels


def _alone(values: Any, joined: int) -> Any:
    """Which values no line leads to."""
    known = np.isfinite(values)
    linked = np.pad(known & (np.arange(len(values)) < joined), 1)
    return known & ~(linked[1:-1] & (linked[:-2] | linked[2:]))


def _draw_curve(
    axes: Axes, places: Any, heights: Any, joined: int, scheme: str, look: style.LineStyle
) -> None:
    if joined:
        alone = np.flatnonzero(_alone(heights[:joined], joined))
        marked = sorted({*look.marks(joined), *alone}) if joined > 16 else None
        axes.plot(places[:joined], heights[:joined], gid=scheme, **look.line(markevery=marked))
    if joined < len(places):
        dots = look.line(linestyle="none")
        axes.plot(places[joined:], heights[joined:], gid=f"{scheme} apart", **dots)


def _label_curves(axes: Axes, labels: list[tuple[float, str]]) -> None:
    """Name curves beside their right ends, outside the axes, pushed apart where they crowd."""
    labels = sorted(labels)[:: max(1, math.ceil(len(labels) / _MOST_LABELS))]
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    ends = (scale.transform(np.array([height for height, _ in labels])) - low) / (high - low)
    rungs = 0.09 * np.arange(len(labels))
    spots = np.minimum(np.maximum.accumulate(ends - rungs), 0.98 - rungs[-1:]) + rungs
    for (_, text), end, spot in zip(labels, ends, spots, strict=True):
        leader = {
            "arrowstyle": "-",
            "linewidth": 0.4,
            "color": "0.4",
            "shrinkA": 1,
            "shrinkB": 0,
            "relpos": (0, 0.5),
        }
        axes.annotate(
            text,
            (0.97, end),
            (1.07, spot),
            xycoords="axes fraction",
            va="center",
            fontsize=7,
            arrowprops=leader,
        )
