"""Drawing one quantity of a sweep as curves, in one panel or several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from numpy.typing import NDArray

from covert_cli.arrays import Floats
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.drawing.text import fitted, text_width_in
from covert_cli.report.figures.sweep.bands import Band, draw_bands
from covert_cli.report.figures.sweep.swept_keys import SweptKey
from covert_cli.report.figures.sweep.x_axis import XAxis
from covert_cli.report.figures.sweep.y_axis import YAxis

VIOLATING_MARKER: dict[str, Any] = {"color": "k", "marker": "x", "markersize": 3.5, "ls": "none"}

_MAX_LABELS = 7  # on one family of curves
_LABEL_SPACING = 0.09  # between those, as a part of the panel's height
_MAX_COUNTS = 14  # with more points, their counts of layouts are not written above them
_MAX_BANDS = 6  # more would be one dark patch, so the intervals are then error bars
_MAX_MARKED = 16  # a curve with more points has a marker only at some


class Series(NamedTuple):
    """One scheme in a sweep's figure."""

    name: str  # as in the data's column `scheme`
    mark: str  # such as " (violating)"
    style: style.LineStyle

    def title(self, width_in: float) -> str:
        return fitted(self.name, width_in) + self.mark


class Panel(NamedTuple):
    title: str
    rows: pd.DataFrame


def panels_of(data: pd.DataFrame, keys: Sequence[SweptKey]) -> list[Panel]:
    """A panel for each combination of these keys' values that has any rows."""
    panels = []
    for indices in product(*(range(len(key.values)) for key in keys)):
        rows, settings = data, []
        for key, index in zip(keys, indices, strict=True):
            rows = key.rows_at(rows, index)
            settings.append(key.setting(index))
        if len(rows):
            separator = ", " if text_width_in(", ".join(settings)) < 2.1 else "\n"
            panels.append(Panel(separator.join(settings), rows))
    return panels


@dataclass(frozen=True)
class Curves:
    """The layout of one figure.

    A family has a curve for each value of a second key. All of those have their scheme's style, so
    each scheme then gets a panel of its own.
    """

    x: XAxis
    y: str  # the column of the values
    y_label: str
    series: Sequence[Series]
    panel_keys: Sequence[SweptKey]
    family: SweptKey | None = None
    interval: tuple[str, str] | None = None  # the columns of its two ends
    may_break_y: bool = True  # not if the user has given that axis a range

    def interval_entry(self, label: str) -> LegendEntry:
        if self._has_bands:
            return LegendEntry(label, {"facecolor": style.tint("k"), "linewidth": 0}, is_area=True)
        return LegendEntry(label, {"color": "k", "marker": "|", "markersize": 7, "ls": "none"})

    def size_in(self, data: pd.DataFrame) -> tuple[float, float]:
        grid = self._grid(data)
        row_in = 2.2 if len(self.series) > _MAX_BANDS and not self.family else 1.8
        height_in = row_in * len(grid) + 0.35 * self.x.lines_of_text * style.font_scale()
        return style.COLUMN_IN if len(grid[0]) == 1 else style.PAGE_IN, height_in

    def draw(self, figure: FigureBase, data: pd.DataFrame) -> None:
        grid = self._grid(data)
        all_axes = figure.subplots(len(grid), len(grid[0]), sharex=True, sharey=True, squeeze=False)
        first = all_axes[0, 0]
        y_axis = YAxis(data, self.y, self.interval, may_break=self.may_break_y)
        y_axis.set_scale(first)
        self.x.set_scale(first, margin=0.1 if self.family else 0.5)
        shows_counts = (
            self.interval is not None
            and len(self.x.values) <= _MAX_COUNTS
            and bool((data["count"] < data["layouts"].max()).any())
        )
        curve_ends = []
        for row_axes, panels in zip(all_axes, grid, strict=True):
            row_axes[0].set_ylabel(self.y_label)
            for axes, panel in zip(row_axes, panels, strict=False):
                axes.set_title(panel.title, pad=11 if shows_counts else None)
                if shows_counts:
                    self._write_counts(axes, panel.rows)
                curve_ends.append((axes, self._draw_panel(axes, panel.rows)))
            for unused in row_axes[len(panels) :]:
                unused.set_visible(False)
        for column in all_axes.T:
            self.x.set_label([axes for axes in column if axes.get_visible()][-1], len(all_axes.T))
        y_axis.finish([axes for axes, _ in curve_ends])
        for axes, ends in curve_ends:
            _label_curves(axes, ends)

    @property
    def _has_bands(self) -> bool:
        return self.x.numbers > 1 and len(self.series) <= _MAX_BANDS

    def _grid(self, data: pd.DataFrame) -> list[list[Panel]]:
        """The panels, by row and column."""
        panels = panels_of(data, self.panel_keys)
        in_a_group = len(panels)
        if self.family and len(self.series) > 1:
            in_a_group = len(self.series)
            panels = [
                Panel(
                    f"{series.title(1.2)}, {title}" if title else series.title(1.5),
                    rows[rows["scheme"] == series.name],
                )
                for title, rows in panels
                for series in self.series
            ]
        columns = 3 if in_a_group == 3 or (self.family and in_a_group > 4) else 2
        return [panels[first : first + columns] for first in range(0, len(panels), columns)]

    def _write_counts(self, axes: Axes, rows: pd.DataFrame) -> None:
        """Write above each point how many layouts its means are taken over."""
        by_point = rows.groupby(self.x.column, dropna=False)["count"].max().reset_index()
        counts = np.nan_to_num(self.x.column_along(by_point, "count"))
        for position, count in zip(self.x.positions, counts, strict=True):
            axes.annotate(
                f"$n$ = {count:.0f}" if len(counts) < 8 else f"{count:.0f}",
                (position, 1),
                (0, 2),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                ha="center",
                fontsize=6 * style.font_scale(),
            )

    def _draw_panel(self, axes: Axes, data: pd.DataFrame) -> list[tuple[float, str]]:
        """Draw one panel. Returns the last value and the label of each curve of a family."""
        present = [series for series in self.series if (data["scheme"] == series.name).any()]
        curve_ends, bands = [], []
        for index, series in enumerate(present):
            positions = self.x.positions_of(index, len(present))
            for label, rows in self._family_of(data[data["scheme"] == series.name]):
                values = self.x.column_along(rows, self.y)
                self._draw_curve(axes, positions, values, series)
                is_violating = self.x.column_along(rows, "violating") > 0
                if is_violating.any():
                    x, y = positions[is_violating], values[is_violating]
                    axes.plot(x, y, zorder=4, gid=f"{series.name} violating", **VIOLATING_MARKER)
                if self.interval:
                    low, high = (self.x.column_along(rows, end) for end in self.interval)
                    band = Band(series.name, series.style.color, low, high)
                    bands.append(self._draw_error_bars(axes, positions, values, band))
                if label and np.isfinite(values).any():
                    curve_ends.append((values[np.isfinite(values)][-1], label))
        if bands and self._has_bands:
            draw_bands(axes, self.x.positions[: self.x.numbers], bands)
        return curve_ends

    def _family_of(self, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """The label and the rows of each of a scheme's curves. A lone curve has no label."""
        key = self.family
        if key is None:
            return [("", rows)]
        curves = []
        for index in range(len(key.values)):
            label = key.setting(index) if key.has_short_settings else key.tick(index, ", ")
            if len(of_value := key.rows_at(rows, index)):
                curves.append((label.replace(", ", ",\n") if len(label) > 30 else label, of_value))
        return curves

    def _draw_curve(self, axes: Axes, positions: Floats, values: Floats, series: Series) -> None:
        """Numbers are joined by a line. So are words in a family, to tell its curves apart."""
        joined = len(positions) if self.family and not self.x.numbers else self.x.numbers
        options = series.style.options(label=series.name)
        if joined:
            marked = None
            if joined > _MAX_MARKED:
                isolated = np.flatnonzero(_is_isolated(values[:joined], joined))
                marked = sorted({*series.style.marked_points(joined), *isolated})
            x, y = positions[:joined], values[:joined]
            axes.plot(x, y, gid=series.name, markevery=marked, **options)
        if joined < len(positions):
            options["linestyle"] = "none"
            axes.plot(positions[joined:], values[joined:], gid=f"{series.name} apart", **options)

    def _draw_error_bars(self, axes: Axes, positions: Floats, means: Floats, band: Band) -> Band:
        """Draw the intervals that no band will show. Returns the part that may be a band."""
        in_band = self.x.numbers if self._has_bands else 0
        is_bar = _is_isolated(band.low, in_band)
        if is_bar.any():
            errors = np.array([means - band.low, band.high - means])[:, is_bar]
            look: dict[str, Any] = {"fmt": "none", "elinewidth": 0.8, "capsize": 2}
            axes.errorbar(positions[is_bar], means[is_bar], errors, color=band.colour, **look)
        return band._replace(low=band.low[:in_band], high=band.high[:in_band])


def _is_isolated(values: Floats, joined: int) -> NDArray[np.bool_]:
    """Which known values no line leads to, if lines join neighbours among the first `joined`."""
    is_known = np.isfinite(values)
    on_line = np.pad(is_known & (np.arange(len(values)) < joined), 1)
    has_neighbour = on_line[:-2] | on_line[2:]
    return np.asarray(is_known & ~(on_line[1:-1] & has_neighbour))


def _label_curves(axes: Axes, curve_ends: list[tuple[float, str]]) -> None:
    """Label the curves at the right of the axes. Labels that would crowd are pushed apart."""
    if not curve_ends:
        return
    step = math.ceil(len(curve_ends) / _MAX_LABELS)
    values, labels = zip(*sorted(curve_ends)[::step], strict=True)
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    wanted = (scale.transform(np.array(values)) - low) / (high - low)  # as parts of the height
    # Each label is at least one spacing above the one before, and the last stays below the top.
    lines = max(label.count("\n") + 1 for label in labels)
    offsets = _LABEL_SPACING * lines * np.arange(len(labels))
    heights = np.minimum(np.maximum.accumulate(wanted - offsets), 0.98 - offsets[-1]) + offsets
    leader = {"arrowstyle": "-", "linewidth": 0.4, "color": "0.4", "relpos": (0, 0.5)}
    for label, value, height in zip(labels, values, heights, strict=True):
        axes.annotate(
            label,
            (0.97, value),
            (1.07, height),
            xycoords=("axes fraction", "data"),
            textcoords="axes fraction",
            va="center",
            fontsize=7 * style.font_scale(),
            arrowprops=leader | {"shrinkA": 1, "shrinkB": 0},
            annotation_clip=True,
        )
