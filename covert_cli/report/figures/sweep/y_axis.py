"""The y axis of a sweep: linear, logarithmic, or with a break where no curve runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from covert_cli.report.figures.sweep.x_axis import spans_decades

_SMALLEST_RANGE = 0.01  # of the axis, over its values; so rounding never looks like a trend
_FAR_BELOW = 0.1  # a scheme with less than this part of the usual values does not make a log axis
_LARGE_GAP = 0.5  # an empty part of the axis that is larger than this is cut out
_BREAK = 0.06  # what is left of it, as a part of the rest
_SMALLEST_SIDE = 0.12  # the range on one side of a break, as a part of both sides' ranges
_SLASHES: dict[str, Any] = {"marker": [(-1, -0.5), (1, 0.5)], "markersize": 6, "color": "k"}

Range = tuple[float, float]


class YAxis:
    """The scale that suits some schemes' values.

    A baseline such as "No jammer" may lie far below the others. On a plain axis those would then
    crowd into a thin strip, so the empty part between is cut out, and slashes mark the break.
    """

    def __init__(
        self, data: pd.DataFrame, value: str, interval: tuple[str, str] | None, *, may_break: bool
    ) -> None:
        """`value` and `interval` name the data's columns."""
        data = data.dropna(subset=value)
        by_scheme = data.groupby("scheme")[[value, *(interval or ())]]
        lows, highs = by_scheme.min().min(axis="columns"), by_scheme.max().max(axis="columns")
        usual = data
        if len(highs) > 2:
            usual = data[data["scheme"].map(highs) >= _FAR_BELOW * highs.median()]
        self._is_log = spans_decades(usual[value]) and lows.min() > 0
        self._sides: tuple[Range, Range] | None = None  # below and above the break
        if may_break and not self._is_log and len(highs) > 2:
            self._sides = _sides_of_gap(sorted(zip(lows, highs, strict=True)))

    def set_scale(self, axes: Axes) -> None:
        """Call this before drawing. All the panels share their y axis, so one of them is enough."""
        if self._sides is None:
            axes.set_yscale("log" if self._is_log else "linear")
            return
        (bottom, gap_begins), (gap_ends, top) = self._sides
        shown = (gap_begins - bottom) + (top - gap_ends)
        removed = (gap_ends - gap_begins) - _BREAK * shown
        gap, break_on_page = [gap_begins, gap_ends], [gap_begins, gap_ends - removed]

        def to_page(y: Any) -> Any:
            return y - np.interp(y, gap, [0, removed])

        def from_page(y: Any) -> Any:
            return y + np.interp(y, break_on_page, [0, removed])

        axes.set_yscale("function", functions=(to_page, from_page))
        step = np.diff(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, shown))[0]
        ticks: list[float] = []
        for low, high in self._sides:
            multiples = np.arange(np.ceil(low / step), np.floor(high / step) + 1)
            ticks += list(step * multiples) or [float(f"{(low + high) / 2:.3g}")]
        axes.set_yticks(ticks)
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.set_ylim(bottom, top)

    def finish(self, panels: Sequence[Axes]) -> None:
        """Call this after drawing. It marks the break, or widens a range that is too narrow."""
        if self._sides is None:
            low, high = panels[0].get_ylim()
            if 0 < high - low < _SMALLEST_RANGE * high:
                panels[0].set_ylim(
                    (1 - _SMALLEST_RANGE / 2) * low, (1 + _SMALLEST_RANGE / 2) * high
                )
            return
        (_, gap_begins), (gap_ends, _) = self._sides
        heights = np.linspace(gap_begins, gap_ends, 4)[[1, 2, 1, 2]]
        for axes in panels:
            where: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
            axes.plot([0, 0, 1, 1], heights, ls="none", gid="axis break", **_SLASHES, **where)


def _sides_of_gap(ranges: Sequence[Range]) -> tuple[Range, Range] | None:
    """What the axis must show below and above a large gap between the sorted ranges, if any."""
    bottom, top = ranges[0][0], max(high for _, high in ranges)
    if top - bottom <= _LARGE_GAP * abs(top):  # the values are near enough for a plain axis
        return None
    reached = ranges[0][1]
    for low, high in ranges[1:]:
        if low - reached > _LARGE_GAP * (top - bottom):
            used = max((reached - bottom) + (top - low), 0.05 * (top - bottom))
            below, above = _with_margins(bottom, reached, used), _with_margins(low, top, used)
            return below, above
        reached = max(reached, high)
    return None


def _with_margins(low: float, high: float, used: float) -> Range:
    margin = max(0.05 * used, (_SMALLEST_SIDE * used - (high - low)) / 2)
    return low - margin, high + margin
